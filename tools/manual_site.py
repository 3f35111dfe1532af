"""MkDocs hooks: the menu comes from the manual's index, and the API pages from the docstrings."""

import re
from importlib import import_module
from pathlib import Path

from mkdocs.structure.files import File

DOCS = Path(__file__).parents[1] / "docs"


def _public_modules():
    text = (DOCS / "reference" / "python-api.md").read_text(encoding="utf-8")
    return re.findall(r"^## `([\w.]+)`", text, re.MULTILINE)


def on_config(config):
    menu = [{"Overview": "README.md"}]
    for part in (DOCS / "README.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        pages = re.findall(r"^- \[(.+?)\]\(([\w/-]+\.md)\)", part, re.MULTILINE)
        menu.append({part.partition("\n")[0]: [{title: page} for title, page in pages]})
    config.nav = [*menu, {"API": [{name: f"api/{name}.md"} for name in _public_modules()]}]
    return config


def on_files(files, config):
    for name in _public_modules():
        module, lines = import_module(name), [f"# `{name}`"]
        for member in module.__all__:
            thing = getattr(module, member)
            if getattr(thing, "__qualname__", None) == member:
                lines.append(f"::: {thing.__module__}.{member}")
        files.append(File.generated(config, f"api/{name}.md", content="\n\n".join(lines)))
    return files
