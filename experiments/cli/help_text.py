"""``--help`` in groups, with words in place of the names of Python's types."""

from collections.abc import Iterable
from typing import Any, Literal, get_args

from typer.core import TyperCommand, TyperGroup

Task = Literal[
    "Start", "Set up the bench", "Measure", "Analyse", "Excite an array", "Design", "Hand over"
]

_VALUES = {"int": "N", "float": "NUMBER", "path": "PATH"}
_Row = tuple[str, str, str]


def _parameter_row(parameter: Any, annotation: object) -> _Row:
    """Its group, how it is written, and what it does."""
    is_option = parameter.param_type_name == "option"
    kind = str(next(iter(get_args(annotation)), annotation)).lower()
    value = parameter.metavar or next((v for key, v in _VALUES.items() if key in kind), "TEXT")
    text, default = getattr(parameter, "help", "") or "", parameter.default
    if not is_option:
        return "Arguments", parameter.metavar or parameter.name.upper(), text
    written = " / ".join([*parameter.opts, *parameter.secondary_opts])
    if parameter.required:
        text += " Required."
    elif isinstance(default, str | int | float) and not parameter.is_flag and default != "":
        text += f" [default: {default}]"
    group = getattr(parameter, "rich_help_panel", None)
    return group or "Options", written + f" {value}" * (not parameter.is_flag), text


def _write(command: Any, ctx: Any, formatter: Any, more: Iterable[_Row] = ()) -> None:
    parameters = [one for one in command.get_params(ctx) if not getattr(one, "hidden", False)]
    annotations = getattr(command.callback, "__annotations__", {})
    rows = [*more, *(_parameter_row(one, annotations.get(one.name)) for one in parameters)]
    arguments = [written for group, written, _ in rows if group == "Arguments"]
    arguments += ["COMMAND"] * isinstance(command, TyperGroup)
    formatter.write_usage(ctx.command_path, " ".join([*arguments, "[OPTIONS]"]))
    formatter.write_paragraph()
    formatter.write_text(command.help or "")
    groups = dict.fromkeys(["Arguments", *(group for group, _, _ in more), "Options"])
    for title in groups | dict.fromkeys(group for group, _, _ in rows):
        if entries := [(written, text) for group, written, text in rows if group == title]:
            with formatter.section(title):
                formatter.write_dl(entries)


class Command(TyperCommand):
    """One command."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write(self, ctx, formatter)


class Commands(TyperGroup):
    """A list of commands, by `Task`."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        rows = [
            (
                getattr(one, "rich_help_panel", ""),
                name,
                " ".join((one.help or "").split("\n\n")[0].split()),
            )
            for name, one in self.commands.items()
        ]
        _write(self, ctx, formatter, sorted(rows, key=lambda row: get_args(Task).index(row[0])))
