"""The checks of how a run went: its connections, and the steps that had to be tried again."""

from collections.abc import Sequence

from calibration.health.result import Check, judged
from hil.runfile import Run

# A link that fails this often may also garble what no check notices.
_MOST_RETRIES = 5
_MOST_RETRIES_A_POINT = 0.01


def connections(problems: Sequence[str], run: Run) -> Check:
    """The `problems` of the connections as they were left, or how many had to be repeated."""
    if problems:
        return judged("connections", True, " ".join(problems), "Measure again.")
    again = sum(event.details["attempt"] > 1 for event in run.events("connection"))
    finding = "Each connection that was measured reads as it should."
    return Check("connections", "good", finding + f" Repeated at a prompt: {again}." * bool(again))


def retries(run: Run) -> Check:
    """How often an instrument failed, and its step was done again."""
    events, points = run.events("retry"), run.points_done
    if not events:
        return Check("retries", "good", "No step had to be tried again.")
    return judged(
        "retries",
        len(events) > max(_MOST_RETRIES, _MOST_RETRIES_A_POINT * points),
        f"Retries in {points} points: {len(events)}. The last: {events[-1].message}.",
        "So many mean a bad link or instrument; check it, and compare with a second run.",
    )
