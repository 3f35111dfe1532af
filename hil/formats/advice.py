"""When a table does not open: what was understood of it, and options that would open it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from hil.errors import InputError, argument, gathered_warnings
from hil.formats import registry
from hil.formats.options import ReadOptions
from hil.formats.table_files import read_tables
from hil.formats.tables.guesses import guess_columns
from hil.formats.tables.headings import FREE, Heading
from hil.formats.tables.table import Table
from hil.formats.unclear import UnclearError

# Advice reads the files again for each option that it tries.
_LARGEST_BYTES = 20_000_000
_MOST_TRIALS = 8
_SHOWN_COLUMNS = 10


def explained(
    error: UnclearError,
    paths: Sequence[Path],
    options: ReadOptions,
    attempt: Callable[[ReadOptions], object],
) -> InputError:
    """The error with what was found, and with options under which `attempt` has succeeded."""
    files = [path for path in paths if path.is_file()]
    if sum(path.stat().st_size for path in files) > _LARGEST_BYTES:
        return error
    sentences = [str(error)]
    with gathered_warnings():
        if tables := _tables(files, options):
            sentences.append(_describe(tables))
        if working := _working_options(error, files, options, attempt):
            sentences.append(f"If these guesses are right, it opens with: {spell_options(working)}")
    return UnclearError(". ".join(sentences), **error.cure)


def spell_options(options: ReadOptions) -> str:
    """The options that differ from the defaults, as arguments or as flags."""
    given = {one.name: getattr(options, one.name) for one in fields(options)}
    del given["frequency_hz"]  # a command takes it apart from the options
    if not isinstance(options.s_parameters, str | Path):
        del given["s_parameters"]
    spelled = [argument(name, value) for name, value in given.items() if value]
    return (" " if all(one.startswith("-") for one in spelled) else ", ").join(spelled)


def _tables(files: Sequence[Path], options: ReadOptions) -> list[Table]:
    for path in files[:1]:
        with suppress(InputError):
            if registry.identify(path) in registry.ALL_TABLES:
                return read_tables(path, options)
    return []


def _describe(tables: list[Table]) -> str:
    first = tables[0]
    starts = [table.place(0).rpartition(", ")[2] for table in tables]
    blocks = f"{len(tables)} blocks, from {', '.join(starts[:4])}{', …' * (len(tables) > 4)}"
    found = blocks if len(tables) > 1 else f"{len(first.columns[0])} rows from {starts[0]}"
    columns = [
        f"{number} {f'{heading[:30]!r} ' * (heading != f'column {number}')}{_meaning(role)}"
        for number, (heading, role) in enumerate(zip(first.headings, first.roles, strict=True), 1)
        if heading or role
    ]
    more = f", and {len(columns) - _SHOWN_COLUMNS} more" * (len(columns) > _SHOWN_COLUMNS)
    return f"Found {found}, with the columns {', '.join(columns[:_SHOWN_COLUMNS])}{more}"


def _meaning(role: Heading | None) -> str:
    if role is None:
        return "(unknown)"
    words = [role.coordinate, role.component, role.quantity.replace("field", ""), role.part]
    words = [*filter(None, words)] or ["value"]
    at = {name: value for name, value in role.at if name != FREE}
    if "to" in at:
        words.append(f"of S({at.pop('to'):g},{at.pop('from'):g})")
    words += [f"at {name} {value:g}" for name, value in at.items()]
    return f"({' '.join(words)}{f' in {role.unit}' * bool(role.unit)})"


def _working_options(
    error: UnclearError,
    files: Sequence[Path],
    options: ReadOptions,
    attempt: Callable[[ReadOptions], object],
) -> ReadOptions | None:
    for _ in range(_MOST_TRIALS):
        cure: dict[str, Any] = dict(error.cure)
        if not cure and (tables := _tables(files, options)):
            cure = {"columns": guess_columns(tables[0])}
        columns = dict(options.columns)
        for role, target in cure.get("columns", {}).items():
            columns = {r: t for r, t in columns.items() if t != target or t == "*"}
            columns[role] = (
                f"{columns[role]},{target}" if role == "ignore" and role in columns else target
            )
        cure["columns"] = columns
        try:
            if (changed := replace(options, **cure)) == options:
                return None
            attempt(options := changed)
        except UnclearError as following:
            error = following
        except InputError:
            return None
        else:
            return options
    return None
