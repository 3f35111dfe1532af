"""The health of a tuning run."""

from calibration.health.result import Check, Health, judged
from experiments.tuning.outcome import headline
from hil.runfile import Run


def check_tuning(run: Run) -> Health:
    """Whether the goal was met, with every channel alive and readings that can be believed."""
    if not run.finished:
        return Health(
            (
                Check(
                    "goal",
                    "warning",
                    "The tuning is unfinished; continue with hil tune … --resume.",
                ),
            )
        )
    result = run.events("finished")[-1].details["result"]
    dead = ", ".join(map(str, result["dead_channels"]))
    changes = [e.message for e in run.events("recheck") if e.details.get("changed")]
    doubts = [*result["doubts"], *(f"the bench changed during a stop: {c}" for c in changes)]
    return Health(
        (
            judged("goal", not result["converged"], headline(result), "hil report shows how near."),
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
