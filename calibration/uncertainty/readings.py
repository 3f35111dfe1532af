"""The errors that any run's readings have: noise, and the drift that is left."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.corrections import Corrections, visit_scatter
from calibration.drift import Drift, follow
from calibration.run_access import Link
from calibration.uncertainty.budget import Budget
from calibration.uncertainty.monte_carlo import complex_normal
from hil.arrays import Complexes, Floats, Integers
from hil.runfile import Reading

_TIME_STEPS = 200


@dataclass(frozen=True, eq=False)
class Readings:
    """Calibrated `values` of any shape at the frequency with this `index`.

    Attributes:
        link_of, times_s: shaped like `values`: an index into `links`, and when it was read.
        empty_repeats: how many readings of the empty chamber were averaged, if any.
        visit_errors: the rms relative error that each other cause gives a visit's ratio.
    """

    values: Complexes
    corrections: Corrections
    index: int
    links: Sequence[Link]
    link_of: Integers
    times_s: Floats
    empty_repeats: int = 0
    visit_errors: Sequence[complex] = ()

    def budget(self, unknown: Mapping[str, float]) -> Budget:
        """Noise and drift, as far as the run has measured them. `unknown` is the budget's."""
        budget = Budget(unknown)
        if self.corrections.noise is None:
            budget.notes.append("Noise is left out: set calibration.noise_repeats in the campaign.")
        else:
            budget.terms["noise"] = self._noise
        if self.corrections.drift is None:
            budget.notes.append(
                "Drift is left out: it needs two visits, by calibration.drift_every_positions."
            )
        else:
            budget.terms["drift"] = self._drift
        return budget

    def scaled(self, own: Complexes, of_calibration: Complexes) -> Complexes:
        """The change in the values from relative changes of their `own` raw readings (draws,
        values) and of the `calibration` readings (draws, those)."""
        in_divisors = (of_calibration @ self.calibration[1])[:, self.link_of]
        return np.asarray(self.values * (own.reshape(in_divisors.shape) - in_divisors))

    @cached_property
    def calibration(self) -> tuple[list[Reading], Floats]:
        """The calibration readings, and the power (readings, links) of each in each divisor."""
        factors = [self.corrections.factors(link) for link in self.links]
        readings = list({r.number: r for link in factors for r, _ in link}.values())
        powers = [[sum(p for r, p in link if r is one) for link in factors] for one in readings]
        return readings, np.array(powers, float).reshape(len(readings), len(factors))

    @cached_property
    def gains(self) -> Floats:
        """(links,): what a raw reading is multiplied by."""
        return 1 / np.abs([self.corrections.divisor(link)[self.index] for link in self.links])

    def _noise(self, random: np.random.Generator, count: int) -> Complexes:
        noise, (readings, powers) = self.corrections.noise, self.calibration
        assert noise is not None
        errors = complex_normal(random, count, *self.values.shape)
        if self.empty_repeats:
            shared = complex_normal(random, count, len(self.links)) / np.sqrt(self.empty_repeats)
            errors += shared[:, self.link_of]
        errors *= self.gains[self.link_of]
        levels = np.abs([reading.trace[self.index] for reading in readings])
        in_divisors = complex_normal(random, count, len(readings)) / levels @ powers
        errors += self.values * in_divisors[:, self.link_of]
        # The noise level is itself an estimate, which makes the draws follow Student's t.
        freedom = noise.freedom[self.index]
        rms = noise.rms[self.index] * np.sqrt(freedom / random.chisquare(freedom, count))
        return np.asarray(errors * rms.reshape(-1, *[1] * self.values.ndim))

    def _drift(self, random: np.random.Generator, count: int) -> Complexes:
        drift, (readings, powers) = self.corrections.drift, self.calibration
        assert drift is not None
        read_s = np.array([reading.chamber_seconds for reading in readings])
        grid_s = np.union1d(np.linspace(0, self.times_s.max(), _TIME_STEPS), drift.times_s)
        left = self._drift_left(drift, grid_s, random, count)
        in_divisors = follow(left, grid_s, read_s) @ powers
        errors = follow(left, grid_s, self.times_s) - in_divisors[:, self.link_of]
        return np.asarray(self.values * errors)

    def _drift_left(
        self, drift: Drift, grid_s: Floats, random: np.random.Generator, count: int
    ) -> Complexes:
        """Draws (count, grid) of the relative error that drift leaves at each time."""
        visits_s, seen = drift.times_s, drift.logarithm[:, self.index]
        if not self.corrections.corrects_drift:
            return np.asarray(random.normal(size=(count, 1)) * follow(seen, visits_s, grid_s))
        noise = self.corrections.noise
        blur = 0.0 if noise is None else noise.rms[self.index] / drift.level[self.index]
        throws = {leg: found.rms for leg, found in self.corrections.throws.items()}
        scatter = visit_scatter(self.corrections.readings["drift"], throws)
        blur = np.hypot(blur, np.broadcast_to(scatter, drift.level.shape)[self.index])
        causes = np.array([*self.visit_errors, blur / np.sqrt(2), 1j * blur / np.sqrt(2)])
        misread = random.normal(size=(count, len(visits_s), len(causes))) @ causes
        walk = np.zeros((count, len(grid_s)), complex)
        for unit, part in ((1, np.real), (1j, np.imag)):
            rate = _wander_rate(visits_s, part(seen), float(np.sum(part(causes) ** 2)))
            steps = random.normal(size=walk.shape) * np.sqrt(rate * np.diff(grid_s, prepend=0))
            walk += unit * np.cumsum(steps, axis=1)
        corrected = follow(walk, grid_s, visits_s) + misread
        return np.asarray(walk - follow(corrected, visits_s, grid_s))


def _wander_rate(times_s: Floats, seen: Floats, variance: float) -> float:
    """The variance a second of a random walk that strays as the visits do from straight lines."""
    if len(times_s) < 3:
        return float(seen[-1] ** 2 / np.ptp(times_s))
    before, after = np.diff(times_s)[:-1], np.diff(times_s)[1:]
    share = before / (before + after)
    misses = seen[1:-1] - (1 - share) * seen[:-2] - share * seen[2:]
    excess = misses**2 - variance * (1 + share**2 + (1 - share) ** 2)
    return max(0.0, float(excess.sum() / (share * after).sum()))
