"""The report's sections on an s-parameters run's calibration, and on a gain run."""

from pathlib import Path

from calibration.error_terms import MeasuredNetwork
from calibration.gain import AntennaGains
from experiments.reports.page import Block, Notice, Plot, Section, Table


def gain_section(gains: AntennaGains, run_path: Path) -> Section:
    """Each antenna's gain over frequency, by the two- or the three-antenna method."""
    caption = f"Realized gain in dBi by the {gains.method} method, at {gains.distance_m:g} m."
    blocks: list[Block] = [
        Plot(gains.plot(), wide=True),
        Table(*gains.table(), caption),
        "To use one as a bench's reference antenna, paste in what this prints: "
        f"hil calibrate gain {run_path.name} --table NAME",
    ]
    return Section("Gain", blocks + [Notice(note) for note in gains.notes])


def correction_section(measured: MeasuredNetwork) -> Section:
    """How an s-parameters run was corrected, and how well its readings agree with each other."""
    caption = f"Corrected by {measured.method}. Above 0.02, a check gives a warning."
    table = Table(("check", "largest over the sweep"), measured.rows(), caption)
    return Section("Error correction", [table, *(Notice(note) for note in measured.notes)])
