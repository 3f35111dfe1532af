"""Rules that hold across the packages, which no single module's tests can see."""

import ast
import re
from importlib import import_module
from pathlib import Path

import typer

from experiments.cli import build_app
from experiments.cli.flag_names import as_flag
from tests.test_promises import public_modules

ROOT = Path(__file__).parents[1]
LIBRARY = [
    path
    for package in ("hil", "drivers", "calibration", "sim_backends", "experiments")
    for path in sorted((ROOT / package).rglob("*.py"))
    if "cli" not in path.relative_to(ROOT).parts
]


def _nodes(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def _texts(path):
    """Every string but the docstrings, with an f-string's parts joined."""
    nodes = _nodes(path)
    skipped = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            skipped |= set(map(id, node.values))
            yield "…".join(part.value for part in node.values if isinstance(part, ast.Constant))
        elif isinstance(getattr(node, "value", None), str) and id(node) not in skipped:
            yield node.value


def test_the_library_spells_a_flag_only_within_a_whole_command():
    bare = [
        f"{path.relative_to(ROOT)}: {text}"
        for path in LIBRARY
        for text in _texts(path)
        if re.search(r"(?<![\w(-])--[a-z]{2}", text) and not re.search(r"\bhil [a-z]", text)
    ]
    assert not bare


def test_every_argument_that_a_message_names_has_its_flag():
    commands = typer.main.get_command(build_app()).commands.values()
    flags = {
        flag
        for command in commands
        for one in [command, *getattr(command, "commands", {}).values()]
        for parameter in one.params
        for flag in parameter.opts
    }
    unknown = [
        f"{path.relative_to(ROOT)}: {name}"
        for path in LIBRARY
        for node in _nodes(path)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "argument"
        if isinstance(name := getattr(node.args[0], "value", None), str)
        if not {as_flag(name, None), as_flag(name, False)} & flags
    ]
    assert not unknown


def test_a_public_result_with_a_dict_has_a_table_too():
    modules = map(import_module, public_modules())
    kinds = {
        getattr(module, name)
        for module in modules
        for name in getattr(module, "__all__", ())
        if isinstance(getattr(module, name), type)
    }
    results = [kind for kind in kinds if hasattr(kind, "to_dict")]
    assert len(results) > 15
    assert not [kind.__name__ for kind in results if not hasattr(kind, "table")]
