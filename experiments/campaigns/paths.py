"""Choose a path for two axes, or a few stops, by the error that the fit would be left with."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import solve_triangular

from calibration.moving.models import Antenna
from hil.arrays import Complexes, Floats, Integers

# A plan is made before any reading. It takes the noise to be this far under the accuracy asked
# for, and holds the rms error in the worst direction this far under it.
_NOISE_DB, _CREST_DB = -15.0, -7.0
# The mean power of a pattern over its peak.
_MEAN_POWER = 0.4
_TRIES, _REFINEMENTS, _GROWTH, _MOST_GROWTHS = 80, 250, 1.05, 30
# Refinement is worth its time on a path whose error power is within this factor of the goal.
_HOPEFUL = 4.0
# The largest share of its travel by which an axis turns back early.
_EARLY = 0.18
_LOST_AT_CORNER_S = 0.5
_TURNS = 64


class Forecast:
    """The errors to expect in the directions at `angles` (directions, axes), of antennas that the
    model allows, in units of the noise."""

    def __init__(self, antenna: Antenna, hertz: float, angles: Floats, accuracy_db: float) -> None:
        self._antenna, self._hertz, self.angles = antenna, hertz, angles
        rows = antenna.rows(hertz, np.repeat(angles, 2, axis=0), np.arange(2 * len(angles)) % 2)
        scale = np.sqrt(_MEAN_POWER * len(angles)) / np.linalg.norm(rows)
        scale /= 10 ** ((accuracy_db + _NOISE_DB) / 20)
        powers, vectors = np.linalg.eigh(rows.conj().T @ rows * scale**2 / len(angles))
        self._reduce = scale * vectors[:, powers > 1e-4]
        self.wanted: Complexes = rows @ self._reduce
        # Those that rise above the accuracy asked for.
        self.unknowns = int(np.sum(powers * len(powers) ** 0.5 > 10 ** (-_NOISE_DB / 10)))
        self.goal = 10 ** ((_CREST_DB - _NOISE_DB) / 10)

    def worst(self, angles: Floats, probes: Integers) -> float:
        """The largest error power that these readings would leave."""
        seen = self._antenna.sees(angles)
        rows = self._antenna.rows(self._hertz, angles[seen], probes[seen]) @ self._reduce
        root = np.linalg.cholesky(rows.conj().T @ rows + np.eye(rows.shape[1]))
        left = solve_triangular(root, self.wanted.conj().T, lower=True, check_finite=False)
        return float(np.sum(np.abs(left) ** 2, axis=0).reshape(-1, 2).sum(axis=1).max())


def choose_stops(forecast: Forecast) -> list[int]:
    """Directions, each where the error is largest after those before it, until the goal is met."""
    left, chosen = forecast.wanted.astype(np.complex64), list[int]()
    while True:
        powers = np.sum(left.real**2 + left.imag**2, axis=1).reshape(-1, 2).sum(axis=1)
        if powers.max() <= forecast.goal:
            return chosen
        chosen.append(int(np.argmax(powers)))
        for row in (2 * chosen[-1], 2 * chosen[-1] + 1):  # Potter's square-root update
            read = left[row].copy()
            total = 1 + np.vdot(read, read).real
            left -= np.outer(left @ read.conj(), read / (total + np.sqrt(total)))


def short_tour(angles: Floats, speeds: Floats, start: Floats) -> list[int]:
    """An order of the stops (stops, axes) from `start`, with no two legs worth uncrossing."""
    places = np.vstack([start, angles]) / speeds
    seconds = np.pad(np.abs(places[:, None] - places).max(axis=2), (0, 1))
    tour, ahead = [0], set(range(1, len(places)))
    while ahead:
        tour.append(min(ahead, key=lambda stop: (seconds[tour[-1], stop], stop)))
        ahead.remove(tour[-1])
    order = np.array([*tour, len(places)])  # the last is free to reach, so the tour ends anywhere
    while True:
        here, there = order[:-1], order[1:]
        legs = seconds[here, there]
        saved = legs[:, None] + legs - seconds[np.ix_(here, here)] - seconds[np.ix_(there, there)]
        first, last = np.unravel_index(np.argmax(np.triu(saved, 2)), saved.shape)
        if last < first + 2 or saved[first, last] < 1e-6:
            return [int(stop) - 1 for stop in order[1:-1]]
        order[first + 1 : last + 1] = order[last:first:-1].copy()


@dataclass(frozen=True, eq=False)
class Course:
    """Both axes run at their `speeds`, and each turns back near its `bounds` (2, axes).

    The path goes from `start` to `anchor`, and on from there; if `closed`, it ends there too.
    Each port is read every `every_s`, in one polarisation or with `both`.
    """

    bounds: Floats
    speeds: Floats
    start: Floats
    anchor: Floats
    closed: bool
    every_s: float
    both: bool

    def seconds(self, corners: Sequence[Floats] | Floats) -> Floats:
        """Of each leg."""
        return np.asarray((np.abs(np.diff(corners, axis=0)) / self.speeds).max(axis=1))

    def corners(self, turns: Floats, seconds: float) -> Floats:
        """(corners, axes). `turns` (axes, any) says how early each turn comes, from 0 to 1."""
        corners, count = [self.start, self.anchor], np.zeros(2, int)
        upwards = self.anchor >= self.start
        left_s = seconds - self.seconds(corners).sum()
        while True:
            here = corners[-1]
            early = _EARLY * np.ptp(self.bounds, axis=0) * turns[[0, 1], count % turns.shape[1]]
            walls = np.where(upwards, self.bounds[1] - early, self.bounds[0] + early)
            velocity = np.where(upwards, self.speeds, -self.speeds)
            to_wall_s = np.maximum((walls - here) / velocity, 0)
            # The furthest point of this leg from which the path can still end in time.
            times_s = np.linspace(0, to_wall_s.min(), 24)
            points = here + np.outer(times_s, velocity)
            back_s = (np.abs(points - self.anchor) / self.speeds).max(axis=1) * self.closed
            reached = max(int(np.sum(times_s + back_s <= left_s)) - 1, 0)
            if times_s[reached] > 1:
                corners.append(points[reached].round().clip(*self.bounds))
            left_s -= times_s[reached]
            if reached < len(times_s) - 1 or left_s <= 0:
                return np.array(corners + [self.anchor] * self.closed)
            turning = to_wall_s < to_wall_s.min() + 1
            upwards, count = upwards ^ turning, count + turning

    def readings(self, corners: Floats) -> tuple[Floats, Integers]:
        """One port's angles (readings, axes) and the probe's channels."""
        ends_s = np.cumsum([0, *self.seconds(corners)])
        times_s = np.arange(0, ends_s[-1], self.every_s)
        angles, probes = [], []
        for (origin, target), (from_s, to_s) in zip(
            pairwise(corners), pairwise(ends_s), strict=True
        ):
            taken = np.flatnonzero(
                np.abs(times_s - (from_s + to_s) / 2) < (to_s - from_s) / 2 - _LOST_AT_CORNER_S
            )
            reach = np.outer(times_s[taken] - from_s, self.speeds)
            angles.append(origin + np.clip(target - origin, -reach, reach))
            probes.append(taken % 2)
        places, channels = np.vstack(angles), np.concatenate(probes)
        if self.both:
            return np.vstack([places, places]), np.concatenate([channels, 1 - channels])
        return places, channels


def choose_path(course: Course, forecast: Forecast, seconds: float | None = None) -> Floats:
    """The corners of a path of this length, or of the shortest found that meets the goal."""
    random = np.random.default_rng(0)
    least_s = 1.5 * forecast.unknowns * course.every_s / (1 + course.both)
    # Neighbouring passes may lie no further apart than the samples of a grid.
    area_s = np.prod(np.ptp(course.bounds, axis=0) / course.speeds)
    length_s = seconds or max(least_s, 0.9 * float(np.sqrt(area_s * forecast.unknowns / 2)))

    def error(turns: Floats) -> float:
        return forecast.worst(*course.readings(course.corners(turns, length_s)))

    for _ in range(_MOST_GROWTHS):
        # Axes that always turn alike weave a lattice, which is even if their periods suit.
        lattices = np.tile(random.random((_TRIES, 2, 2)), _TURNS // 2)
        least, best = min(((error(turns), turns) for turns in lattices), key=lambda pair: pair[0])
        if seconds or least < _HOPEFUL * forecast.goal:
            used = min(len(course.corners(best, length_s)), _TURNS) * 2 // 3
            for _ in range(_REFINEMENTS):
                # One turn earlier and the next one later leave the rest of the path in place.
                axis, turn, turns = random.integers(2), random.integers(used), best.copy()
                turns[axis, turn : turn + 2] += random.normal(0, 0.25) * np.array(
                    [1, -random.integers(2)]
                )
                if (found := error(turns := turns.clip(0, 1))) < least:
                    best, least = turns, found
                if least <= forecast.goal and not seconds:
                    break
        if seconds or least <= forecast.goal:
            break
        length_s *= _GROWTH * (_GROWTH if least > _HOPEFUL * forecast.goal else 1)
    return course.corners(best, length_s)
