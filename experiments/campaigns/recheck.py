"""Before a run goes on: is this still the same bench, and does it still know where it points?"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from calibration.moving import MOVING
from drivers import PositionLostError
from experiments.bench.stepping import SteppingBench
from experiments.campaigns.survey import is_of_the_array
from hil.errors import InputError, argument, warn
from hil.runfile import Reading, Run, RunWriter, Setup
from hil.units import amplitude_db

# A change that moves a pattern by 5 % matters to a superdirective excitation.
_NOTICEABLE_CHANGE = 0.05
# A difference is this many times that between two repeats before it counts.
_SIGNIFICANT = 3.0


def _cure() -> str:
    return (
        "home the axes or bring them back to their zero, and resume with "
        f"{argument('trust_position', True)}"
    )


def require_known_position(run: Run, bench: SteppingBench) -> None:
    """Refuse to go on after a controller has said that it lost its position."""
    if not run.points_done:
        return
    for event in reversed(run.events()):
        if event.kind == "resumed":
            break
        if event.details.get("position_lost"):
            raise PositionLostError(f"{run.path} stopped with its position lost; {_cure()}")
    if axes := bench.stage.unreferenced_axes():
        raise PositionLostError(
            f"the controller of {', '.join(axes)} has restarted, and takes wherever it stood as "
            f"zero; {_cure()}"
        )


@dataclass(frozen=True)
class Recheck:
    """Stored points to measure again: the `strongest`, and one on the same cables `elsewhere`.

    A cable that was disturbed changes both by one factor. An axis that has slipped does not.
    """

    strongest: Reading
    elsewhere: Reading | None

    @classmethod
    def of(cls, run: RunWriter) -> "Recheck | None":
        """None if the run holds no sound reading of the array yet."""
        # The antenna is as it was last mounted.
        strongest = max(
            _of_the_array(run),
            key=lambda r: (r.step.setup != Setup(), np.linalg.norm(r.trace)),
            default=None,
        )
        if strongest is None:
            return None
        link, level = _link(strongest), np.linalg.norm(strongest.trace)
        others = [
            # Half-way down the beam, a slip shows most.
            (abs(np.linalg.norm(r.trace) - level / 2), r.number)
            for r in _of_the_array(run)
            if _link(r) == link and r.step.axes != strongest.step.axes
        ]
        return cls(strongest, run.reading(min(others)[1]) if others else None)

    def carry_out(
        self, run: RunWriter, bench: SteppingBench, trust_position: bool, to_replace: bool
    ) -> None:
        """Store how the bench has changed, and warn of it. Refuse a slip, and `to_replace` a
        damaged point any change."""
        before = self.strongest.trace
        trace, _ = bench.read(self.strongest.step)
        ratio = np.vdot(before, trace) / np.vdot(before, before)
        change = float(np.linalg.norm(trace - before) / np.linalg.norm(before))
        message = (
            f"point {self.strongest.number + 1}, measured again, differs by {change:.1%} "
            f"({amplitude_db(ratio):+.2f} dB, {np.angle(ratio, deg=True):+.1f}°)"
        )
        slipped = False
        if (other := self.elsewhere) is not None:
            first, second = (bench.read(other.step)[0] for _ in range(2))
            scale = np.linalg.norm(before * trace) or 1.0
            unexplained = np.linalg.norm(first * before - other.trace * trace) / scale
            scatter = np.linalg.norm((first - second) * before) / scale
            if slipped := bool(unexplained > _NOTICEABLE_CHANGE + _SIGNIFICANT * scatter):
                message += f", and point {other.number + 1} by a further {unexplained:.1%}"
        changed = slipped or change > _NOTICEABLE_CHANGE
        if changed and to_replace:
            raise InputError(
                f"the bench is no longer as it was for {run.path}: {message}; "
                "set it up as it was, or leave the damaged points out"
            )
        if slipped and not trust_position:
            raise PositionLostError(
                f"an axis has lost its position, or the antenna was moved: {message}; {_cure()}"
            )
        details = {"point": self.strongest.number, "change": change, "changed": changed}
        traces = {"trace_re": trace.real.tolist(), "trace_im": trace.imag.tolist()}
        run.note("recheck", message, bench.clock.run_seconds(), details | traces)
        if changed:
            warn(f"the bench has changed since this run stopped: {message}; consider a new run")


def _of_the_array(run: RunWriter) -> Iterable[Reading]:
    run.left_out |= run.damaged  # they are about to be replaced, which needs no warning
    at_rest = (r for r in run.readings(leave_out=True) if r.step.purpose != MOVING)
    return (r for r in at_rest if is_of_the_array(r.step) and r.trace.any())


def _link(reading: Reading) -> object:
    step = reading.step
    return replace(step, purpose="", axes={}, labels={}), step.axes.get("polarization")
