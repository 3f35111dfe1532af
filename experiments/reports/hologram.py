"""Report sections for a holographic antenna."""

import cmath
import math
from collections.abc import Sequence

from experiments.reports.page import Block, Notice, Plot, Section, Table
from hil.holography import (
    CancelledSidelobe,
    Hologram,
    HologramComparison,
    HologramPrediction,
    HologramVariations,
)
from hil.holography.hologram import MODEL_NOTE
from hil.holography.lobes import Sidelobe
from hil.holography.plots import plot_cuts, plot_measured_cut
from hil.holography.solution import SHEET_NOTE

_MOST_CUTS = 8
_LISTED_SIDELOBES = 5


def prediction_section(prediction: HologramPrediction) -> Section:
    """The beams, sidelobes and patterns, and where the power goes."""
    hologram = prediction.hologram
    blocks: list[Block] = [
        Notice(SHEET_NOTE if prediction.power else MODEL_NOTE),
        Table(
            *prediction.table(),
            "Isolation and axial ratio are on the beam's axis; cross-polar "
            "is the highest level on its flanks.",
        ),
        f"The directivity, which is not gain, is {prediction.peak_directivity_dbi:.1f} dBi."
        + (f" {prediction.power}." if prediction.power else ""),
        _sidelobe_table(prediction.sidelobes),
        "Counting the beams' shoulders too, the highest level further than 1.5 λ/R from every beam "
        f"is {prediction.outside_beams_db:.1f} dB.",
        Plot(prediction.plot(), "Total field. The rings are θ = 30°, 60° and 90°."),
    ]
    for number, beam in enumerate(hologram.design.beams[:_MOST_CUTS], 1):
        blocks.append(Plot(plot_cuts({"": hologram}, beam), f"The plane of beam {number}."))
    return Section("Predicted far field", blocks)


def variation_section(band: HologramVariations, tolerances: HologramVariations) -> Section:
    """The beams over frequency, and on a board that is not quite as drawn."""
    where = "Isolation and axial ratio are in the asked direction."
    return Section(
        "Frequency and tolerances",
        [
            Table(*band.table(), f"Over frequency. {where}"),
            Plot(band.plot(), "Gain and squint over frequency.", wide=True),
            Table(*tolerances.table(), f"With one thing wrong at a time. {where}"),
        ],
    )


def surface_section(hologram: Hologram) -> Section:
    """The reactance map, the unit cell and the object waves."""
    blocks: list[Block] = [f"{line}." for line in repr(hologram).splitlines()]
    blocks += [
        Plot(hologram.plot(), "Surface reactance, seen from the patches' side; the feed is at 0."),
        Plot(hologram.cell.plot(), "The unit cell."),
        wave_table(hologram),
    ]
    return Section("Surface", blocks)


def wave_table(hologram: Hologram) -> Table:
    """The amplitude and phase of each object wave."""
    header = ("wave", "θ, °", "φ, °", "TM amplitude", "TM phase, °", "TE amplitude", "TE phase, °")
    rows = [
        (wave.role, wave.theta_deg, wave.phi_deg, *_polar(wave.tm), *_polar(wave.te))
        for wave in hologram.waves
    ]
    return Table(header, rows, "The object waves written into the hologram.")


def measurement_section(comparison: HologramComparison) -> Section:
    """A measurement beside the prediction."""
    blocks: list[Block] = [
        f"From {comparison.measured.origin or 'the measurement'}.",
        *(f"{line}." for line in comparison.findings()),
        *(Notice(note) for note in comparison.measured.notes),
        Table(*comparison.table(), "Measured beams, with the model's level at the same samples."),
        _sidelobe_table(comparison.sidelobes),
        Plot(comparison.plot(), "Measured total field."),
    ]
    pairs = zip(comparison.hologram.design.beams, comparison.beams, strict=True)
    for number, (asked, found) in enumerate(pairs, 1):
        if found and number <= _MOST_CUTS:
            caption = f"The measured cut nearest to beam {number}."
            blocks.append(Plot(plot_measured_cut(comparison, asked), caption))
    return Section("Measurement", blocks)


def cancellation_section(cancelled: CancelledSidelobe) -> Section:
    """A sidelobe before and after."""
    return Section(
        "Sidelobe cancellation",
        [
            f"{cancelled!r}. The far field, the surface and the board below are the new design's.",
            Plot(cancelled.plot(), "The model in the plane of the sidelobe (dotted).", wide=True),
        ],
    )


def _sidelobe_table(sidelobes: Sequence[Sidelobe]) -> Table:
    rows = [
        (number, lobe.theta_deg, lobe.phi_deg, lobe.level_db)
        for number, lobe in enumerate(sidelobes[:_LISTED_SIDELOBES], 1)
    ]
    caption = "Peaks of the total field, against the strongest beam."
    return Table(("sidelobe", "θ, °", "φ, °", "level, dB"), rows, caption)


def _polar(amplitude: complex) -> tuple[str, float | None]:
    phase = math.degrees(cmath.phase(amplitude)) if abs(amplitude) >= 5e-4 else None
    return f"{abs(amplitude):.3f}", phase
