"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from hil import HilWarning

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *(ROOT / "docs").rglob("*.md")])
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def name(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in blocks if block[0] in ("python", "sh") or block[1]]


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=name)
@pytest.mark.slow
def test_the_examples_run_in_an_empty_folder(page, hil, tmp_path, monkeypatch):
    """A block with a title is saved under that name; ``sh`` and ``python`` blocks are run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    namespace = {"__name__": "example"}
    for language, title, text in examples(page):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", HilWarning)
                exec(compile(text, name(page), "exec"), namespace)
        else:
            for line in text.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True) or [""]
                if program == "cd":
                    monkeypatch.chdir(*arguments)
                elif program == "hil":
                    done = hil(*arguments)
                    assert done.code == 0, f"{line}\n{done.err}"
                elif program == "nec2c" and not shutil.which(program):
                    pytest.skip("nec2c is not installed")
                elif program:
                    subprocess.run(line, shell=True, check=True)


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_link_within_the_manual_leads_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "README.md"
    listed = {
        index.parent / link for link in re.findall(r"\]\((\S+\.md)\)", index.read_text("utf-8"))
    }
    assert set(index.parent.rglob("*.md")) - listed == {index}
