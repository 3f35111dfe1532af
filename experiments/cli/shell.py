"""What every command shares: ``--json``, ``--debug``, warnings, errors and exit codes."""

import dataclasses
import inspect
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated, Any, get_type_hints

import typer

from experiments.cli.flag_names import as_flag
from experiments.cli.help_text import Command, Task
from hil.errors import HilError, InputError, arguments_spelled, gathered_warnings, warn
from hil.output import inputs_kept

# What the running command has warned of so far.
WARNINGS: ContextVar[list[str]] = ContextVar("warnings")

_INTERRUPTED = 130
_COMMON = {
    "as_json": Annotated[bool, typer.Option("--json", help="Print one JSON object.")],
    "debug": Annotated[bool, typer.Option("--debug", help="Show a traceback on failure.")],
}


@dataclasses.dataclass(frozen=True)
class Output:
    """A command's result, as `data` for ``--json`` and as `text` for people."""

    data: Mapping[str, Any]
    text: str
    exit_code: int = 0


def add_command(
    app: typer.Typer,
    name: str,
    function: Callable[..., Output | Iterator[Output] | None],
    task: Task,
) -> None:
    """Make `function` a command. A parameter that is a dataclass stands for a group of flags.

    A command that goes on serving after it has printed yields its output.
    """
    hints = get_type_hints(function)
    groups = {key: kind for key, kind in hints.items() if key != "return" and _is_group(kind)}
    parameters = [p for p in _parameters(function) if p.name not in groups]
    parameters += [p for group in groups.values() for p in _parameters(group)]
    parameters += [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=False, annotation=kind)
        for key, kind in _COMMON.items()
    ]

    def command(*, as_json: bool, debug: bool, **flags: Any) -> None:
        from hil.results import to_json

        with (
            _exit_codes(debug),
            arguments_spelled(as_flag),
            inputs_kept(),
            _printed_warnings() as messages,
        ):
            for key, group in groups.items():
                flags[key] = group(**{p.name: flags.pop(p.name) for p in _parameters(group)})
            result = function(**flags)
            for output in [result] if isinstance(result, Output) else result or ():
                data = {**output.data, "warnings": messages}
                print(to_json(data) if as_json else output.text, flush=True)
        if isinstance(result, Output) and result.exit_code:
            raise typer.Exit(result.exit_code)

    vars(command)["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    app.command(name, cls=Command, help=inspect.getdoc(function), rich_help_panel=task)(command)


def given_flags(group: Any) -> list[str]:
    """The flags of a group that the user set."""
    fields = dataclasses.fields(group)
    changed = [f.name for f in fields if getattr(group, f.name) not in (f.default, [])]
    return ["--" + name.replace("_", "-") for name in changed]


def _is_group(kind: object) -> bool:
    return isinstance(kind, type) and dataclasses.is_dataclass(kind)


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    parameters = inspect.signature(function).parameters.values()
    return [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in parameters]


@contextmanager
def _exit_codes(debug: bool) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # the reader has left, as `head` does; typer ends quietly
        raise
    except (Exception, KeyboardInterrupt) as error:
        code, message = _explain(error)
        if debug:
            sys.excepthook(type(error), error, error.__traceback__)
        print("; ".join([message, *getattr(error, "__notes__", ())]), file=sys.stderr)
        raise typer.Exit(code) from None


def _explain(error: BaseException) -> tuple[int, str]:
    if isinstance(error, KeyboardInterrupt):
        return _INTERRUPTED, "interrupted"
    if isinstance(error, HilError):
        return error.exit_code, f"error: {error}"
    if isinstance(error, OSError) and error.filename:
        return InputError.exit_code, f"error: {error.filename}: {error.strerror}"
    return 1, f"error: unexpected {error!r}; this is a bug, and --debug shows where"


@contextmanager
def _printed_warnings() -> Iterator[list[str]]:
    def show(message: str) -> None:
        print(f"warning: {message}", file=sys.stderr)

    # The process is the command's own, so other libraries' warnings are shown in the same way.
    with gathered_warnings(show) as messages, warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        WARNINGS.set(messages)
        yield messages
