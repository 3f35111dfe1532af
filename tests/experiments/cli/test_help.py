import re

import typer

from experiments.cli import build_app


def test_no_help_names_a_python_type_and_each_lists_its_flags(hil):
    for name, command in typer.main.get_command(build_app()).commands.items():
        for more, one in [
            ((), command),
            *(((k,), c) for k, c in getattr(command, "commands", {}).items()),
        ]:
            text = hil(name, *more, "--help").out
            assert not re.search(r"<\w+[^>]*>", text)
            assert all(flag in text for p in one.params for flag in p.opts if flag.startswith("-"))


def test_the_commands_are_grouped_by_task(hil):
    text = hil("--help").out
    order = ["Start:", "demo", "Set up the bench:", "align", "Measure:", "Hand over:", "export"]
    places = [text.index(f"\n{'' if word.endswith(':') else '  '}{word}") for word in order]
    assert places == sorted(places)
