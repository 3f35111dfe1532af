"""Every design of Weng et al. (2024), §4 to §8, in the first-order model."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from experiments.reports.hologram import wave_table
from experiments.reports.page import Block, Notice, Plot, Section, Table
from experiments.studies import Study, StudyOptions
from hil.errors import gathered_warnings
from hil.holography import (
    CellSettings,
    HologramDesign,
    HologramPrediction,
    cancel_sidelobe,
    design_hologram,
    predict_pattern,
    unit_cell,
)
from hil.holography.cell import PAPER_FREQUENCY_HZ, PAPER_GAPS_M, patch_reactance
from hil.holography.hologram import MODEL_NOTE
from hil.holography.plots import plot_cuts
from hil.text_table import text_table
from hil.units import SPEED_OF_LIGHT_M_S, amplitude_db


@dataclass(frozen=True)
class PaperDesign:
    """One of the paper's antennas; a beam is (θ, φ, polarisation, amplitude)."""

    title: str
    beams: tuple[tuple[float, float, str, float], ...]
    taper: str = "none"

    def design(self, recipe: str) -> HologramDesign:
        """On the paper's half disc of 9.4 λ."""
        keys = ("theta_deg", "phi_deg", "polarization", "level_db")
        beams = [
            dict(zip(keys, (*beam[:3], float(amplitude_db(beam[3]))), strict=True))
            for beam in self.beams
        ]
        radius = 9.4 * SPEED_OF_LIGHT_M_S / PAPER_FREQUENCY_HZ
        return HologramDesign.model_validate(
            {"frequency_hz": PAPER_FREQUENCY_HZ, "radius_m": radius, "beams": beams}
            | {"recipe": recipe, "taper": self.taper}
        )


_PAIR = ((20, 45, "tm", 0.5), (35, 135, "te", 0.5))
PAPER_DESIGNS = {
    "dual": PaperDesign("§4, Figs. 4-5: TM and TE", ((20, 45, "tm", 0.5), (50, 135, "te", 0.5))),
    "equal": PaperDesign("§5, Figs. 6-7: 1:1", ((15, 45, "tm", 0.5), (45, 135, "te", 0.5))),
    "one_to_two": PaperDesign(
        "§5, Figs. 8-9: 1:2", ((15, 45, "tm", 0.333), (45, 135, "te", 0.667))
    ),
    "four_tm": PaperDesign(
        "§5, Figs. 10-11: four TM beams",
        ((30, 150, "tm", 0.2), (30, 120, "tm", 0.15), (30, 60, "tm", 0.4), (30, 30, "tm", 0.25)),
    ),
    "four_mixed": PaperDesign(
        "§5, Figs. 12-13: two TM and two TE",
        ((15, 150, "tm", 0.25), (5, 60, "tm", 0.25), (45, 120, "te", 0.25), (55, 30, "te", 0.25)),
    ),
    "circular": PaperDesign("§6, Figs. 14-18: circular", ((20, 45, "lhcp", 1.0),)),
    "single": PaperDesign("§7, Fig. 19: one beam", ((30, 45, "tm", 1.0),)),
    "untapered": PaperDesign("§7, Figs. 20-21: no window", _PAIR),
    "hamming": PaperDesign("§7, Figs. 20-21: Hamming", _PAIR, "hamming"),
    "prototype": PaperDesign(
        "§8, Fig. 27: the prototype", ((35, 45, "tm", 0.667), (20, 135, "te", 0.333))
    ),
}
PAPER_SIDELOBE_DEG = (38.0, 57.0)

# Each headline figure's description, and what the paper's full-wave solver or range gave.
_HEADLINES = {
    "pointing_error_deg": ("worst pointing error, plain, °", None),
    "solved_pointing_error_deg": ("worst pointing error, solved, °", None),
    "level_error_db": ("worst level error, plain, dB", None),
    "solved_level_error_db": ("worst level error, solved, dB", None),
    "ratio_shift_db": ("1:1 to 1:2 shifts the beams' ratio, plain, dB", 6.0),
    "step_db": ("amplitude 0.4 over 0.25, plain, dB", 4.0),
    "prototype_step_db": ("the prototype's TM over TE, plain, dB", 6.0),
    "axial_ratio_db": ("LHCP axial ratio, plain, dB", 1.09),
    "isolation_db": ("LHCP over RHCP, plain, dB", 24.04),
    "sidelobe_reduction_db": ("fall of the lobe at (38°, 57°), dB", 5.2),
    "beam_change_db": ("the beam after that cancellation, dB", 0.54),
    "hamming_tm_change_db": ("Hamming: the TM beam, dB", -1.5),
    "hamming_te_change_db": ("Hamming: the TE beam, dB", -2.12),
    "hamming_sidelobe_change_db": ("Hamming: the highest sidelobe, dB", None),
    "narrow_gap_reactance_ohm": ("patch model at a gap of 0.4 mm, Ω", 280.0),
    "wide_gap_reactance_ohm": ("patch model at a gap of 1.2 mm, Ω", 214.0),
}


def compute_study(options: StudyOptions) -> Study:
    """Each design by the paper's plain recipe and by the solved one. Nothing is random."""
    plain, solved = (
        {
            key: predict_pattern(design_hologram(p.design(recipe)))
            for key, p in PAPER_DESIGNS.items()
        }
        for recipe in ("plain", "solved")
    )
    # The report counts the cells that the cancellation holds at the ends of their range.
    with gathered_warnings():
        cancelled = cancel_sidelobe(plain["single"].hologram, PAPER_SIDELOBE_DEG)
    narrow, wide = patch_reactance(PAPER_GAPS_M, PAPER_FREQUENCY_HZ, CellSettings())
    results = _beam_figures(plain, solved) | {
        "sidelobe_reduction_db": cancelled.reduction_db,
        "beam_change_db": cancelled.beam_change_db,
        "narrow_gap_reactance_ohm": narrow,
        "wide_gap_reactance_ohm": wide,
    }
    header = ("figure", "first-order model", "paper")
    rows = [(text, results[key], paper) for key, (text, paper) in _HEADLINES.items()]
    cell = unit_cell(PAPER_FREQUENCY_HZ)
    sections = [
        Section(
            "Beside the paper",
            [
                Notice(MODEL_NOTE),
                Table(header, rows, "The paper's figures are from a full-wave solver or a range."),
                "The plain recipe writes the paper's amplitudes. In this model a beam's field then "
                "falls as cos θ, so equal TM and TE amplitudes at 15° and 45° come out 2.7 dB "
                "apart, where the paper's solver shows them level. The solved recipe finds the "
                "amplitudes for which the model gives what was asked.",
            ],
        ),
        Section("§4, Fig. 3: the unit cell", [Plot(cell.plot(), f"From {cell.description}.")]),
    ]
    for key, paper in PAPER_DESIGNS.items():
        blocks = _design_blocks(plain[key], solved[key], options.quick)
        if key == "single":
            blocks += [
                f"{cancelled!r}. In this model the paper's lobe is a shoulder of the beam, not a "
                f"separate peak. {cancelled.hologram.cells_out_of_range} cells are held at the "
                "ends of their range.",
                Plot(cancelled.plot(), "The plane of the sidelobe.", wide=True),
                wave_table(cancelled.hologram),
            ]
        sections.append(Section(paper.title, blocks))
    results["designs"] = {
        key: {
            recipe: [asdict(beam) for beam in predictions[key].beams]
            for recipe, predictions in (("plain", plain), ("solved", solved))
        }
        for key in PAPER_DESIGNS
    }
    return Study("Holographic leaky-wave antennas", sections, results, text_table(header, rows))


def _beam_figures(
    plain: Mapping[str, HologramPrediction], solved: Mapping[str, HologramPrediction]
) -> dict[str, Any]:
    def step_db(key: str, upper: int, lower: int) -> float:
        return plain[key].beams[upper].level_db - plain[key].beams[lower].level_db

    figures = {
        f"{prefix}{name}": max(abs(getattr(b, name)) for p in group.values() for b in p.beams)
        for prefix, group in (("", plain), ("solved_", solved))
        for name in ("pointing_error_deg", "level_error_db")
    }
    bare, tapered = plain["untapered"], plain["hamming"]
    tm, te = (tapered.beams[n].directivity_dbi - bare.beams[n].directivity_dbi for n in (0, 1))
    return figures | {
        "ratio_shift_db": step_db("one_to_two", 1, 0) - step_db("equal", 1, 0),
        "step_db": step_db("four_tm", 2, 3),
        "prototype_step_db": step_db("prototype", 0, 1),
        "axial_ratio_db": plain["circular"].beams[0].axial_ratio_db,
        "isolation_db": plain["circular"].beams[0].isolation_db,
        "hamming_tm_change_db": tm,
        "hamming_te_change_db": te,
        "hamming_sidelobe_change_db": tapered.sidelobes[0].level_db - bare.sidelobes[0].level_db,
    }


def _design_blocks(
    plain: HologramPrediction, solved: HologramPrediction, quick: bool
) -> list[Block]:
    blocks: list[Block] = [
        Table(
            *prediction.table(),
            f"The {recipe} recipe. Highest sidelobe: {prediction.sidelobes[0]}.",
        )
        for recipe, prediction in (("plain", plain), ("solved", solved))
    ]
    if quick:
        return blocks
    blocks += [
        Plot(plain.hologram.plot(), "Surface reactance, plain recipe."),
        Plot(plain.plot(), "Total field, plain recipe."),
    ]
    holograms = {"plain": plain.hologram, "solved": solved.hologram}
    for number, beam in enumerate(plain.hologram.design.beams, 1):
        blocks.append(Plot(plot_cuts(holograms, beam), f"The plane of beam {number}."))
    return blocks
