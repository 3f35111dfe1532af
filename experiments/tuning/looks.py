"""The far field in a goal's directions, from readings of a probe that is nearer.

A channel's gain is a sum of the spherical waves of its element's currents, and of weaker ones on
the other elements. That ties its gains at neighbouring places to each other and to its far field,
so the far field is one more place of the model: one that is never read, and is known through the
readings around it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from experiments.tuning.geometry import Geometry
from experiments.tuning.places import Place
from experiments.tuning.search import first_lowest
from hil.arrays import Complexes, Floats, Integers

_MOST_PLACES = 15
# In choosing places: a channel's state errors, and the noise relative to the beam.
_STATE_ERROR = 0.04
_NOISE = 1e-4
# A further place must lower the variance to this share.
_WORTH_A_PLACE = 0.9


@dataclass(frozen=True, eq=False)
class Looks:
    """The model's rows: one for each of `places`, and then any for the far field.

    Attributes:
        places: the goal's own, which are calibrated, and then those around them.
        groups: for each of the goal's places, its index and those of the places around it.
        aims: for each, the row on which the goal is judged.
        kinships: for each, the covariance (channels, rows, rows) of a channel's gains at the
            group's places and in the far field; none if the goal holds at the probe.
    """

    places: list[Place]
    groups: list[list[int]]
    aims: list[int]
    kinships: Sequence[Complexes] = ()

    @classmethod
    def at_probe(cls, places: Sequence[Place]) -> "Looks":
        indices = list(range(len(places)))
        return cls(list(places), [[index] for index in indices], indices)

    @classmethod
    def far(
        cls, geometry: Geometry, own: Sequence[Place], errors_db: Sequence[float], most: int
    ) -> "Looks":
        """Up to `most` places in all, until each error is `errors_db` below the full beam."""
        offers = [[centre, *geometry.around(centre)] for centre in own]
        choices = [
            _chosen(geometry.fields(offered), geometry.shares(), error_db)
            for offered, error_db in zip(offers, errors_db, strict=True)
        ]
        while sum(map(len, choices)) > max(most, len(own)):
            max(choices, key=len).pop()
        places, groups, kinships = list(own), [], []
        for index, (offered, chosen) in enumerate(zip(offers, choices, strict=True)):
            groups.append([index, *range(len(places), len(places) + len(chosen) - 1)])
            places += [offered[n] for n in chosen[1:]]
            kept = geometry.fields([offered[n] for n in chosen])
            each = np.einsum("smc,tmc->mst", kept, kept.conj())
            kinships.append(np.tensordot(geometry.shares() ** 2, each, 1))
        return cls(places, groups, [len(places) + n for n in range(len(own))], kinships)

    def for_trial(self, index: int, number: int) -> list[int]:
        """Where trial `number` listens for one of the goal's places: the first everywhere.

        Later states differ little from it, so two places and one of the others in turn will do.
        """
        group = self.groups[index]
        if number == 0 or len(group) <= 3:
            return group
        return [*group[:2], group[2 + number % (len(group) - 2)]]

    def prior(self, gains: Complexes, spread: Floats) -> tuple[Complexes, Complexes, Integers]:
        """For `ArrayModel`, from the calibration's gains and spread (own places, channels)."""
        if not self.kinships:
            return gains, spread[..., None].astype(complex), np.arange(len(gains))
        rows, channels = self.aims[-1] + 1, gains.shape[1]
        means, owners = np.zeros((rows, channels), complex), np.zeros(rows, int)
        loadings = np.zeros((rows, channels, 1 + max(map(len, self.groups))), complex)
        # An element's pattern may dip at one place, and still vary as much around it.
        size = np.quantile(np.abs(gains), 0.75, axis=1).max()
        for index, (group, kinship) in enumerate(zip(self.groups, self.kinships, strict=True)):
            own, kinship = [*group, self.aims[index]], kinship / kinship[:, :1, :1].real
            carried = kinship[:, :, 0]
            values, vectors = np.linalg.eigh(kinship - carried[:, :, None] * kinship[:, :1])
            free = vectors[..., 1:] * np.sqrt(values[:, None, 1:].clip(min=0))
            means[own], owners[own] = carried.T * gains[index], index
            loadings[own, :, 0] = carried.T * spread[index]
            loadings[own, :, 1 : len(own)] = size * free.swapaxes(0, 1)
        return means, loadings, owners


def _chosen(fields: Complexes, shares: Floats, error_db: float) -> list[int]:
    """The first place, and those that tell most of the last row, which is the far field."""
    weighted = (fields * np.linalg.norm(shares, axis=0)[:, None]).reshape(len(fields), -1)
    total = weighted @ weighted.conj().T
    # The calibration at the first place already explains a part of each channel's gains.
    with_first = np.einsum("smc,mc->sm", fields, fields[0].conj()) @ (shares**2).T
    known = (with_first / with_first[0].real) @ with_first.conj().T
    doubt = (total - known + _STATE_ERROR**2 * total) / len(shares) ** 2
    chosen, best = [0], 0
    while True:
        doubt = doubt - np.outer(doubt[:, best], doubt[best]) / (doubt[best, best] + _NOISE**2)
        left = doubt[-1, -1].real
        gained = np.abs(doubt[-1, :-1]) ** 2 / (doubt.diagonal()[:-1].real + _NOISE**2)
        gained[chosen] = 0
        best = first_lowest(-gained.round(14))
        enough = left <= 10 ** (error_db / 10) or left - gained[best] > _WORTH_A_PLACE * left
        if enough or len(chosen) == min(_MOST_PLACES, len(fields) - 1):
            return chosen
        chosen.append(best)
