"""A report as data (sections of text, tables and figures), and its HTML."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import jinja2
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from hil.errors import gathered_warnings
from hil.output import marked, write_files
from hil.text_table import format_cell
from hil.version import __version__

OWN_PAGE = marked("<footer>antenna-hil ")

_NUMBER = re.compile(r"[-+−]?(inf|[\d.]*(e[-+]?\d+)?)( ± [\d.]+)?")


@dataclass(frozen=True)
class Notice:
    """A paragraph that stands out."""

    text: str
    level: Literal["good", "note", "warning"] = "note"


@dataclass(frozen=True)
class Table:
    """Real numbers show two decimals and None a dash; pass text for anything else."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    follows_viewer: bool = False


@dataclass(frozen=True)
class Plot:
    """A figure. Plots that are not `wide` stand two abreast."""

    figure: go.Figure
    caption: str = ""
    wide: bool = False


@dataclass(frozen=True)
class PatternViewer:
    """Patterns with selectors; `experiments.reports.viewer.pattern_viewer` packs the `data`."""

    data: Mapping[str, Any]
    caption: str = ""


@dataclass(frozen=True)
class Listing:
    """A file's text, folded away under its `title`."""

    title: str
    text: str


Block = str | Notice | Table | Plot | PatternViewer | Listing


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it. A string is a paragraph of plain text."""

    title: str
    blocks: Sequence[Block]


@contextmanager
def warnings_as_notices() -> Iterator[list[Notice]]:
    """A list that, once the block ends, holds its distinct `HilWarning`s for the page."""
    notices: list[Notice] = []
    with gathered_warnings() as messages:
        yield notices
    notices += [Notice(text, "warning") for text in messages]


def write_page(
    path: Path,
    title: str,
    sections: Sequence[Section],
    *,
    subtitle: str = "",
    facts: Mapping[str, str] | None = None,
    overwrite: bool | None = None,
) -> None:
    """Write one HTML file that needs no network. All text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("experiments.reports"), autoescape=True, trim_blocks=True
    )
    environment.filters["cell"] = format_cell
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["numeric_columns"] = _numeric_columns
    page = environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        facts={name: text for name, text in (facts or {}).items() if text},
        sections=sections,
        plotly_js=get_plotlyjs(),
        version=__version__,
    )
    write_files({path: page}, overwrite, OWN_PAGE)


def _numeric_columns(table: Table) -> set[int]:
    cells = [cell for row in table.rows for cell in enumerate(map(format_cell, row))]
    words = {column for column, text in cells if not _NUMBER.fullmatch(text)}
    return set(range(1, len(table.header))) - words
