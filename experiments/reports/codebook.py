"""A codebook's coverage and its beams."""

from experiments.reports.page import Plot, Section, Table
from hil.coupling import Codebook


def codebook_sections(codebook: Codebook) -> list[Section]:
    """The map with its percentiles, and a row for each beam."""
    caption = f"In each direction, the best of the {len(codebook.beams)} beams."
    coverage = Plot(codebook.plot(), caption, wide=True), Table(*codebook.coverage.table())
    return [Section("Coverage", list(coverage)), Section("Beams", [Table(*codebook.table())])]
