"""Where the axes were at any moment, from position reports that are noisy and coarse."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.moving import BEGAN, ENDED, MOVING, POLLED, SET_OFF
from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.runfile import Reading

# Within this much travel of a leg's ends an axis is taken to change its speed.
_RAMP_S = 0.2
# How far beyond its reports a track is still believed.
_BEYOND_S = 0.1
_FEWEST_REPORTS, _MOST_TERMS = 4, 120


class Track:
    """A straight line and as many cosines as the reports support, by generalised cross-validation.

    `scatter_deg` is the rms of a report about it.
    """

    def __init__(self, times_s: Floats, angles_deg: Floats) -> None:
        self._start_s, self._span_s, count = times_s[0], np.ptp(times_s), len(times_s)
        # A cosine must not be able to swing within the longest gap between two reports.
        most = min(count // 2, int(self._span_s / np.diff(times_s).max()), _MOST_TERMS)
        self._terms = max(most, 2)
        orthogonal, triangle = np.linalg.qr(self._basis(times_s))
        along = orthogonal.T @ angles_deg
        left = np.sum((angles_deg - orthogonal @ along) ** 2) + np.append(
            np.cumsum(along[:1:-1] ** 2)[::-1], 0
        )
        freedom = count - np.arange(2, self._terms + 1)
        best = int(np.argmin(left / freedom**2))
        self._terms, self.scatter_deg = best + 2, float(np.sqrt(left[best] / freedom[best]))
        self._inverse = np.linalg.inv(triangle[: self._terms, : self._terms])
        self._weights = self._inverse @ along[: self._terms]

    def _basis(self, times_s: Floats) -> Floats:
        share = (times_s - self._start_s) / self._span_s
        return np.column_stack([share, np.cos(np.pi * np.outer(share, range(self._terms - 1)))])

    def at(self, times_s: Floats) -> Floats:
        """The angles."""
        return np.asarray(self._basis(times_s) @ self._weights)

    def covers(self, times_s: Floats) -> Booleans:
        """Which times lie among its reports."""
        half_s = self._span_s / 2
        return np.asarray(np.abs(times_s - self._start_s - half_s) <= half_s + _BEYOND_S)

    def errors(self, times_s: Floats, random: np.random.Generator, draws: int) -> Floats:
        """(times, draws): how far the reports' scatter may have bent it."""
        drawn = self._inverse @ random.normal(0, self.scatter_deg, (self._terms, draws))
        return np.asarray(self._basis(times_s) @ drawn)


@dataclass(frozen=True, eq=False)
class Motion:
    """The axes during every reading.

    Attributes:
        usable: (readings,), false while an axis started, stopped or settled.
        standing: (readings, axes), the angle of an axis that did not move.
        tracks: for those that did, the axis, the readings and the track.
        lags: (readings, axes), which lateness applies. Each axis has its own. One with backlash
            has a second for the way down, on which the load trails the encoder by the play.
    """

    began_s: Floats
    ended_s: Floats
    usable: Booleans
    standing: Floats
    tracks: Sequence[tuple[int, Integers, Track]]
    lags: Integers

    @property
    def punctual(self) -> Floats:
        """(lags,): no lateness at all."""
        return np.zeros(max(self.lags.max(initial=0) + 1, self.lags.shape[1]))

    def by_lag(self, values: Complexes, rows: Integers) -> Complexes:
        """(rows, lags) from `values` (rows, axes)."""
        spread = np.zeros((len(values), len(self.punctual)), values.dtype)
        np.put_along_axis(spread, self.lags[rows], values, axis=1)
        return spread

    def outrun(self, late_s: Floats) -> Booleans:
        """The readings at which an axis had left its track, though late reports still showed it."""
        beyond = np.zeros(len(self.usable), bool)
        for axis, rows, track in self.tracks:
            for times_s in (self.began_s, self.ended_s):
                beyond[rows] |= ~track.covers(times_s[rows] + late_s[self.lags[rows, axis]])
        return beyond

    def angles(self, share: float, late_s: Floats) -> Floats:
        """(readings, axes) at this share of each sweep, if reports come `late_s` (lags,)."""
        angles = self.standing.copy()
        times_s = self.began_s + share * (self.ended_s - self.began_s)
        for axis, rows, track in self.tracks:
            angles[rows, axis] = track.at(times_s[rows] + late_s[self.lags[rows, axis]])
        return angles

    def errors(self, random: np.random.Generator, draws: int) -> Floats:
        """(readings, axes, draws), in degrees."""
        errors = np.zeros((*self.standing.shape, draws))
        for axis, rows, track in self.tracks:
            errors[rows, axis] = track.errors(self.began_s[rows], random, draws)
        return errors

    @property
    def scatter_deg(self) -> float:
        """The rms of all reports about their tracks."""
        total = sum(len(rows) * track.scatter_deg**2 for _, rows, track in self.tracks)
        return float(np.sqrt(total / max(sum(len(rows) for _, rows, _ in self.tracks), 1)))


def follow_axes(readings: Sequence[Reading], axes: Mapping[str, Mapping[str, float]]) -> Motion:
    """`axes` gives each one's ``speed``, ``settle_s``, ``tolerance`` and ``backlash``."""

    def stamps(key: str) -> Floats:
        return np.array([r.axes_read_back.get(key, r.chamber_seconds) for r in readings])

    began_s, ended_s, polled_s, set_off_s = map(stamps, (BEGAN, ENDED, POLLED, SET_OFF))
    moving = np.array([r.step.purpose == MOVING for r in readings])
    stamped = np.array([POLLED in r.axes_read_back for r in readings])
    standing = np.array([[r.step.axes[name] for name in axes] for r in readings], float)
    usable, tracks = ~moving | stamped, []
    lags = np.tile(np.arange(len(axes)), (len(readings), 1))
    for start_s in np.unique(set_off_s[stamped]):
        rows = np.flatnonzero(stamped & (set_off_s == start_s))
        for number, (name, axis) in enumerate(axes.items()):
            first = readings[int(rows[0])].step
            origin, target = first.labels["from"][name], first.axes[name]
            said = np.array([readings[int(row)].axes_read_back[name] for row in rows])
            there = np.abs(said - target) <= axis["tolerance"] + 1e-9
            if origin == target:
                usable[rows] &= there
                continue
            if axis["backlash"] and target < origin:
                lags[rows, number] += len(axes)
            margin = max(_RAMP_S * axis["speed"], axis["tolerance"]) + axis["backlash"]
            running = (np.abs(said - origin) > margin) & (np.abs(said - target) > margin)
            times_s, unique = np.unique(polled_s[rows[running]], return_index=True)
            known = np.zeros(len(rows), bool)
            if len(times_s) >= _FEWEST_REPORTS:
                known = (began_s[rows] >= times_s[0]) & (ended_s[rows] <= times_s[-1])
                tracks.append((number, rows[known], Track(times_s, said[running][unique])))
            if there.any():
                settled_s = polled_s[rows[there][0]] + axis["settle_s"] + _RAMP_S
                known |= there & (began_s[rows] >= settled_s)
            usable[rows] &= known
    return Motion(began_s, ended_s, usable, standing, tracks, lags)
