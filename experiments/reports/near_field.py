"""The sections on a near-field scan, an aperture, and modes against distance."""

from experiments.reports.page import Block, Plot, Section, Table
from hil.near_field import ApertureField, DistanceModes, ScanTransform


def transform_section(found: ScanTransform) -> Section:
    """How the far field was had, and how well the readings fit."""
    caption = (
        "Levels are under the largest reading, or for the expected error under the pattern's "
        "peak. A wrong probe shows in none of them."
    )
    return Section("From the near field", [found.describe(), Table(*found.table(), caption)])


def aperture_section(found: ApertureField) -> Section:
    """Amplitude and phase, and the elements that differ."""
    blocks: list[Block] = [
        found.describe(),
        Plot(found.plot("amplitude"), "The strongest polarisation along the aperture."),
        Plot(found.plot("phase"), "Its phase, wherever it is within 20 dB of its peak."),
    ]
    if found.faults:
        blocks.append(Table(*found.table(), "Each is relative to its intended excitation."))
    return Section("Aperture", blocks)


def distance_section(found: DistanceModes) -> Section:
    """The singular values against distance."""
    plot = Plot(found.plot(), "The strongest modes of the channel.", wide=True)
    return Section("Modes against distance", [plot, Table(*found.table())])
