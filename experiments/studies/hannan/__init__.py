"""Figs. 9 to 16 of Ji et al., "Exploring Hannan Limitation for 3D Antenna Array"."""

from experiments.reports.page import Notice, Section, Table
from experiments.studies import Study, StudyOptions
from experiments.studies.hannan import arrays, regions, sweeps
from hil.text_table import text_table

_HEADER = ("trend", "paper (printed dipoles)", "here (wire dipoles)")


def compute_study(options: StudyOptions) -> Study:
    """The paper's trends with wire dipoles. Nothing in it is random."""
    sizes = range(2, 6 if options.quick else 11)
    columns = (3, 5, 7) if options.quick else (3, 4, 5, 6, 7, 9, 11, 13, 17)
    parts = [
        sweeps.efficiency_by_size(sizes),
        sweeps.directivity_over_scan(),
        sweeps.gain_by_layer_spacing(0.1 if options.quick else 0.05),
        sweeps.gain_by_size(sizes),
        sweeps.gain_by_density(columns),
        regions.feasible_regions(40 if options.quick else 100),
    ]
    rows = [row for part in parts for row in part.findings]
    length, ohm = arrays.matched_element()
    overview = Section(
        "The paper beside this study",
        [
            Table(_HEADER, rows),
            f"The elements are lossless wires along y, {length:.3f} λ long and {arrays.RADIUS} λ "
            f"in radius, {arrays.HEIGHT} λ over an infinite ground plane, at 1.6 GHz. The ports "
            f"have {ohm:.1f} Ω, which matches one element alone; nothing is re-matched in an "
            "array. The upper layer stands over the gaps of the lower one. A steered beam has "
            "equal amplitudes, linear phase in each layer and the best phase γ between the layers, "
            "which are the paper's three variables; the best beam has the most realized gain.",
            Notice(
                "Compare trends, not digits. The paper's dipoles are printed on FR-4, and its text "
                "gives neither their height nor the ground's size. Here there is no substrate, and "
                "the infinite ground leaves no field at the horizon. The paper's column holds what "
                "its text says; nothing is read off its plots."
            ),
        ],
    )
    return Study(
        "Hannan limits of planar and two-layer arrays",
        [overview, *(part.section for part in parts)],
        {key: value for part in parts for key, value in part.results.items()},
        text_table(_HEADER, rows),
    )
