"""Every design of Weng et al. (2024), §4 to §8, in the sheet solver."""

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
from hil.holography.cell import PAPER_FREQUENCY_HZ, PAPER_GAPS_M
from hil.holography.floquet import floquet_reactance
from hil.holography.plots import plot_cuts
from hil.holography.prediction import capped
from hil.holography.solution import SHEET_NOTE
from hil.results import Rows
from hil.units import SPEED_OF_LIGHT_M_S, amplitude_db


@dataclass(frozen=True)
class PaperDesign:
    """One of the paper's antennas; a beam is (θ, φ, polarisation, amplitude)."""

    title: str
    beams: tuple[tuple[float, float, str, float], ...]
    taper: str = "none"

    def design(self, recipe: str, **changes: object) -> HologramDesign:
        """On the paper's half disc of 9.4 λ, with the paper's reactances."""
        keys = ("theta_deg", "phi_deg", "polarization", "level_db")
        beams = [
            dict(zip(keys, (*beam[:3], float(amplitude_db(beam[3]))), strict=True))
            for beam in self.beams
        ]
        radius = 9.4 * SPEED_OF_LIGHT_M_S / PAPER_FREQUENCY_HZ
        return HologramDesign.model_validate(
            {"frequency_hz": PAPER_FREQUENCY_HZ, "radius_m": radius, "beams": beams}
            | {"recipe": recipe, "taper": self.taper, "cell": {"curve": "paper"}}
            | changes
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
# What the paper's text and its tables state, by design and beam: gain in dBi, isolation in dB.
_PAPER_GAINS = {
    "one_to_two": (14, 20),
    "four_tm": (None, None, 19, 15),
    "four_mixed": (16, 16, 16, 16),
    "single": (21.15,),
    "untapered": (None, 18.12),
    "hamming": (None, 16),
    "prototype": (19, 13),
}
_PAPER_ISOLATIONS = {"circular": (24.04,), "prototype": (10, 12)}
_RECIPES = ("plain", "solved")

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
    "solved_axial_ratio_db": ("LHCP axial ratio, solved, dB", None),
    "gain_dbi": ("gain of the single beam, plain, dBi", 21.15),
    "solved_gain_dbi": ("gain of the single beam, solved, dBi", None),
    "most_gain_dbi": ("gain of the single beam, most-gain, dBi", None),
    "sidelobe_reduction_db": ("fall of the lobe at (38°, 57°), dB", 5.2),
    "beam_change_db": ("the beam after that cancellation, dB", 0.54),
    "hamming_tm_change_db": ("Hamming: the TM beam, dB", -1.5),
    "hamming_te_change_db": ("Hamming: the TE beam, dB", -2.12),
    "hamming_sidelobe_change_db": ("Hamming: the highest sidelobe, dB", None),
    "narrow_gap_reactance_ohm": ("the cell's reactance at a gap of 0.4 mm, Ω", 280.0),
    "wide_gap_reactance_ohm": ("the cell's reactance at a gap of 1.2 mm, Ω", 214.0),
}


def compute_study(options: StudyOptions) -> Study:
    """Each design by the paper's plain recipe and by the solved one. Nothing is random."""
    # The page says how much reaches the rim, and how many cells are held.
    with gathered_warnings():
        plain, solved = (
            {key: _predicted(paper.design(recipe)) for key, paper in PAPER_DESIGNS.items()}
            for recipe in _RECIPES
        )
        first_order = {key: predict_pattern(p.hologram, "first-order") for key, p in plain.items()}
        strongest = _predicted(PAPER_DESIGNS["single"].design("solved", taper="most-gain"))
        cancelled = cancel_sidelobe(solved["single"].hologram, PAPER_SIDELOBE_DEG)
    narrow, wide = floquet_reactance(PAPER_GAPS_M, PAPER_FREQUENCY_HZ, CellSettings())
    results = _beam_figures(plain) | {
        f"solved_{key}": value
        for key, value in _beam_figures(solved).items()
        if f"solved_{key}" in _HEADLINES
    }
    results |= {
        "most_gain_dbi": strongest.peak_gain_dbi,
        "sidelobe_reduction_db": cancelled.reduction_db,
        "beam_change_db": cancelled.beam_change_db,
        "narrow_gap_reactance_ohm": narrow,
        "wide_gap_reactance_ohm": wide,
        "first_order": _beam_figures(first_order),
    }
    headlines = Rows(
        ("figure", "sheet solver", "first-order model", "paper"),
        [
            (text, results[key], results["first_order"].get(key), paper)
            for key, (text, paper) in _HEADLINES.items()
        ],
    )
    beams = _beam_table(plain, solved)
    cells = [
        unit_cell(PAPER_FREQUENCY_HZ, CellSettings(curve=curve)) for curve in ("paper", "auto")
    ]
    sections = [
        Section(
            "Beside the paper",
            [
                Notice(SHEET_NOTE),
                Table(*headlines, "The paper's figures are from a full-wave solver or a range."),
                "The plain recipe writes the paper's amplitudes. The solved recipe finds those for "
                "which the sheet solver gives what was asked. Both take the paper's reactances. "
                "The paper's boards have an edge, and one radiates 96 % of the power; on the "
                "unbounded slab here, most of it passes the rim and never comes back.",
                Table(*beams, "Every beam. A dash stands where the paper states no number."),
            ],
        ),
        Section(
            "§4, Fig. 3: the unit cell",
            [Plot(cell.plot(), f"From {cell.description}.") for cell in cells],
        ),
    ]
    for key, paper in PAPER_DESIGNS.items():
        blocks = _design_blocks({"plain": plain[key], "solved": solved[key]}, options.quick)
        if key == "single":
            blocks += [
                f"With the solved recipe: {cancelled!r}. "
                f"{cancelled.hologram.cells_out_of_range} cells are held at an end of the range.",
                Plot(cancelled.plot(), "The plane of the sidelobe.", wide=True),
                wave_table(cancelled.hologram),
            ]
        sections.append(Section(paper.title, blocks))
    gains = {"plain": plain["single"], "most-gain": strongest}
    sections.append(
        Section("The single beam, designed for gain", _design_blocks(gains, options.quick))
    )
    results["designs"] = {
        key: {
            recipe: [asdict(beam) for beam in predictions[key].beams]
            for recipe, predictions in zip(_RECIPES, (plain, solved), strict=True)
        }
        for key in PAPER_DESIGNS
    }
    return Study("Holographic leaky-wave antennas", sections, results, f"{headlines}\n\n{beams}")


def _predicted(design: HologramDesign) -> HologramPrediction:
    return predict_pattern(design_hologram(design))


def _beam_table(
    plain: Mapping[str, HologramPrediction], solved: Mapping[str, HologramPrediction]
) -> Rows:
    header = (
        *("design", "beam", "gain, plain, dBi", "solved", "paper"),
        *("isolation, plain, dB", "solved", "paper"),
    )
    rows = []
    for key, paper in PAPER_DESIGNS.items():
        gains, isolations = (
            dict(enumerate(t.get(key, ()))) for t in (_PAPER_GAINS, _PAPER_ISOLATIONS)
        )
        for n, (theta, phi, polarization, _) in enumerate(paper.beams):
            ours = plain[key].beams[n], solved[key].beams[n]
            rows.append(
                (
                    *(key.replace("_", " "), f"{polarization.upper()} ({theta}°, {phi}°)"),
                    *(*(beam.gain_dbi for beam in ours), gains.get(n)),
                    *(*(capped(beam.isolation_db) for beam in ours), isolations.get(n)),
                )
            )
    return Rows(header, rows)


def _beam_figures(designs: Mapping[str, HologramPrediction]) -> dict[str, Any]:
    def step_db(key: str, upper: int, lower: int) -> float:
        return designs[key].beams[upper].level_db - designs[key].beams[lower].level_db

    figures = {
        name: max(abs(getattr(b, name)) for p in designs.values() for b in p.beams)
        for name in ("pointing_error_deg", "level_error_db")
    }
    bare, tapered = designs["untapered"], designs["hamming"]
    tm, te = (
        (after.gain_dbi or after.directivity_dbi) - (before.gain_dbi or before.directivity_dbi)
        for before, after in zip(bare.beams, tapered.beams, strict=True)
    )
    return figures | {
        "ratio_shift_db": step_db("one_to_two", 1, 0) - step_db("equal", 1, 0),
        "step_db": step_db("four_tm", 2, 3),
        "prototype_step_db": step_db("prototype", 0, 1),
        "axial_ratio_db": designs["circular"].beams[0].axial_ratio_db,
        "isolation_db": designs["circular"].beams[0].isolation_db,
        "gain_dbi": designs["single"].peak_gain_dbi,
        "hamming_tm_change_db": tm,
        "hamming_te_change_db": te,
        "hamming_sidelobe_change_db": tapered.sidelobes[0].level_db - bare.sidelobes[0].level_db,
    }


def _design_blocks(predictions: Mapping[str, HologramPrediction], quick: bool) -> list[Block]:
    blocks: list[Block] = [
        Table(*p.table(), f"{name.capitalize()}. Highest sidelobe: {p.sidelobes[0]}. {p.power}.")
        for name, p in predictions.items()
    ]
    if quick:
        return blocks
    for name, prediction in predictions.items():
        blocks += [
            Plot(prediction.hologram.plot(), f"Surface reactance, {name}."),
            Plot(prediction.plot(), f"Total field, {name}."),
        ]
    holograms = {name: prediction.hologram for name, prediction in predictions.items()}
    for number, beam in enumerate(next(iter(holograms.values())).design.beams, 1):
        blocks.append(Plot(plot_cuts(holograms, beam), f"The plane of beam {number}."))
    return blocks
