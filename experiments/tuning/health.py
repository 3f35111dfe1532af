"""The health of a tuning run, and its intervals."""

from collections.abc import Mapping
from typing import Any

from calibration.health.result import Check, Health, judged
from calibration.uncertainty.result import Interval, Uncertainty
from experiments.tuning.errors import DRAWS
from experiments.tuning.outcome import AT_PROBE, FIGURES, headline, holds_at, interval_notes
from hil.results import Rows
from hil.runfile import Run
from hil.text_table import text_table


class _TuningUncertainty(Uncertainty):
    def table(self) -> Rows:
        rows = [
            (
                f"{i.subject}: {FIGURES[i.figure]}",
                f"{i.value:.2f}",
                f"{i.low:.2f} to {i.high:.2f}",
                i.largest or "-",
            )
            for i in self.intervals
        ]
        return Rows(("figure", "value", "95 % interval", "mostly from"), rows)

    def __repr__(self) -> str:
        return "\n\n".join([text_table(*self.table()), "\n".join(self.left_out)])


def tuning_uncertainty(run: Run) -> Uncertainty | None:
    """The intervals that a finished tuning gave; None if it gave none."""
    result = run.events("finished")[-1].details["result"] if run.finished else {}
    if not result.get("intervals"):
        return None
    intervals = tuple(Interval(**interval) for interval in result["intervals"])
    hertz = result["table"]["frequency_hz"]
    notes, assumed = tuple(interval_notes(result)), result.get("assumed", {})
    return _TuningUncertainty(hertz, intervals, notes, DRAWS, assumed=assumed)


def check_tuning(run: Run) -> Health:
    """Whether the goal was met, with every channel alive and readings that can be believed."""
    if not run.finished:
        unfinished = "The tuning is unfinished; continue with hil tune … --resume."
        return Health((Check("goal", "warning", unfinished),))
    result = run.events("finished")[-1].details["result"]
    dead = ", ".join(map(str, result["dead_channels"]))
    changes = [e.message for e in run.events("recheck") if e.details.get("changed")]
    doubts = [doubt for doubt in result["doubts"] if not doubt.startswith(AT_PROBE)]
    doubts += [f"the bench changed during a stop: {change}" for change in changes]
    return Health(
        (
            judged("goal", not result["converged"], headline(result), "hil report shows how near."),
            *_where(result, asked=run.header.campaign["goal"].get("at") == "probe"),
            judged(
                "dead-ports",
                dead,
                f"Nothing arrives of channel {dead}." if dead else "Every channel is alive.",
                "Check the cable and the beamformer.",
            ),
            Check("readings", "warning", f"In doubt: {'; '.join(doubts)}.")
            if doubts
            else Check("readings", "good", "Nothing in the readings puts the result in doubt."),
        )
    )


def _where(result: Mapping[str, Any], asked: bool) -> list[Check]:
    if (at := holds_at(result)) == "receivers":
        return []
    if at == "far-field":
        return [Check("far-field", "good", "The figures are those of the far field.")]
    if asked:
        return [Check("far-field", "good", "The figures hold at the probe only, as goal.at asks.")]
    finding = next((doubt for doubt in result["doubts"] if doubt.startswith(AT_PROBE)), AT_PROBE)
    return [Check("far-field", "warning", f"{finding[0].upper()}{finding[1:]}.")]
