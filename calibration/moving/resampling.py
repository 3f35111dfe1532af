"""A scan on the plan's own directions, from the fit of scattered readings."""

from collections.abc import Sequence

import numpy as np

from calibration.corrections import Corrections
from calibration.description import RunDescription
from calibration.moving.fit import DRAWS, ScatteredFit
from calibration.moving.plan import ScatteredPlan
from calibration.scan import PROBES, Scan, ScanIndex, ends_and_middle
from hil.arrays import Complexes
from hil.runfile import Reading, Step
from hil.units import amplitude_db

# The draws see only the plan's directions, and one run in four is worse than their estimate.
# Stops have check points to make up for that.
_MOVING_MARGIN_DB = 2.0


class Resampling:
    """Of the `scattered` readings of an index."""

    def __init__(
        self,
        plan: ScatteredPlan,
        described: RunDescription,
        corrections: Corrections,
        index: ScanIndex,
    ) -> None:
        self.plan, self._described = plan, described
        self._rows, readings = list(index.scattered), list(index.scattered.values())
        timed = ends_and_middle(len(corrections.frequencies_hz))
        self.fit = ScatteredFit(plan, described, corrections, readings, timed)

    def scan(self) -> Scan:
        """The plan's directions, each as if it was read when the axes came nearest to it."""
        from scipy.spatial import KDTree

        plan, motion, index = self.plan, self.fit.motion, ScanIndex(self._described)
        passed = motion.angles(0.5, motion.punctual)[motion.usable]
        times_s = motion.ended_s[motion.usable][KDTree(passed).query(plan.angles_deg)[1]]
        for number, angles in enumerate(plan.angles_deg):
            axes = dict(zip(plan.axes, angles, strict=True))
            where = {"theta_deg": plan.theta_deg[number], "phi_deg": plan.phi_deg[number]}
            for probe in plan.probes[number]:
                slant = {"slant_deg": plan.slant_deg[number] + 90 * probe, "probe": PROBES[probe]}
                for port in self.fit.ports:
                    labels = {"direction": number, "port": port, **where, **slant}
                    step = Step(
                        "pattern", axes=axes, port=port, receiver=PROBES[probe], labels=labels
                    )
                    index.add(Reading(0, step, np.empty(0, complex), axes, times_s[number], 0.0))
        scan = index.scan("pattern", 0)
        assert scan is not None
        return scan

    def values(self, traces: Complexes, band: Sequence[int]) -> tuple[Complexes, list[float]]:
        """From cleaned `traces` (rows, band): the calibrated readings (ports, band, directions,
        slots), and at each frequency their likely largest error in dB of the peak."""
        values, errors_db = [], []
        margin_db = _MOVING_MARGIN_DB * bool(self.fit.motion.tracks)
        for column, index in enumerate(band):
            fitted = self.fit.fit(traces[self._rows, column], index)
            values.append(fitted.values)
            errors_db.append(float(amplitude_db(fitted.largest_error + 1e-15)) + margin_db)
        return np.stack(values, axis=1), errors_db

    def errors(self, traces: Complexes, index: int) -> Complexes:
        """From one frequency's `traces` (rows,): (draws, ports, directions, slots)."""
        fitted = self.fit.fit(traces[self._rows], index)
        shared = fitted.errors.shape[1] < len(fitted.values)
        turns = np.random.default_rng(0).random((DRAWS, len(fitted.values), 1, 1)) * shared
        return np.asarray(fitted.errors * np.exp(2j * np.pi * turns))

    def note(self) -> str:
        """What was done."""
        motion = self.fit.motion
        used = f"{motion.usable.sum()} readings are fitted at their own angles"
        if not motion.tracks:
            return f"{used}, with sources in the antenna's box."
        moved = sorted({n for axis, rows, _ in motion.tracks for n in motion.lags[rows, axis]})
        late_s, doubt_s = self.fit.timing.at(0.5)
        names = [*self.plan.axes, *(f"{name} downwards, less its play," for name in self.plan.axes)]
        lateness = ", ".join(
            f"{names[n]} {1e3 * late_s[n]:z.0f} ± {1e3 * doubt_s[n]:.0f} ms" for n in moved
        )
        return (
            f"{used}, on the move. The position reports scatter by {motion.scatter_deg:.2g}° and "
            f"lag the sweeps ({lateness})."
        )

    def doubt(self, error_db: float) -> str:
        """A sentence if that error misses the accuracy."""
        if error_db <= self.plan.accuracy_db:
            return ""
        size = "box_m" if self.plan.box_m and self.plan.shape != "lines" else "radius_m"
        cause = "unsteady axes, late or coarse reports, " * bool(self.fit.motion.tracks)
        return (
            f"The fit of the scattered readings may be wrong by {error_db:.1f} dB, not the "
            f"{self.plan.accuracy_db:g} dB asked for: {cause}noise, echoes or too small a {size} "
            "do that."
        )
