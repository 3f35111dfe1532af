"""The report's verdict, and its headline figures with their intervals."""

import numpy as np

from calibration import PhaseCenters
from calibration.health import Health
from calibration.uncertainty import Uncertainty
from experiments.health import Assessment
from experiments.reports.page import Block, Notice, Section, Table
from hil.units import format_frequency

ADVICE = "To narrow the intervals, tackle these."
_OF_ARRAYS = ("dead-ports", "swapped-ports", "reciprocity")


def health_sections(found: Assessment, ports: int = 2) -> list[Section]:
    """The verdict, and the figures with their intervals if there are any."""
    checks = [
        check
        for check in found.health.checks
        if ports > 1 or check.name not in _OF_ARRAYS or check.status == "warning"
    ]
    sections = [verdict_section(Health(tuple(checks)))]
    if found.uncertainty is not None and found.uncertainty.intervals:
        sections.append(_figures(found.uncertainty, found.beam_caption, found.phase_centers))
    return sections


def verdict_section(health: Health) -> Section:
    """The verdict in a sentence, each tripped check, and then all the others."""
    blocks: list[Block] = [
        Notice(health.verdict, "warning" if health.warnings else "good" if health.sound else "note")
    ]
    blocks += [Notice(f"{check.name}: {check.finding}", "warning") for check in health.warnings]
    rows = [
        (check.name, check.status.replace("-", " "), check.finding)
        for check in health.checks
        if check.status != "warning"
    ]
    return Section("Health", blocks + [Table(("check", "result", "finding"), rows)] * bool(rows))


def _figures(uncertainty: Uncertainty, beam_caption: str, centers: PhaseCenters | None) -> Section:
    at = f"At {format_frequency(uncertainty.frequency_hz)}, from {uncertainty.draws} draws."
    blocks: list[Block] = [
        Table(*uncertainty.table(), f"{at} {beam_caption}".strip()),
        Table(*uncertainty.budget_rows(), "What each source of error does alone (±, 95 %)."),
        " ".join([ADVICE, *uncertainty.advice()]),
        " ".join(uncertainty.left_out),
    ]
    if centers is not None and np.isfinite(centers.centers_m).any():
        blocks.append(Table(*centers.table(), "Phase centres, within 10 dB of each port's peak."))
    return Section("Headline figures", blocks)
