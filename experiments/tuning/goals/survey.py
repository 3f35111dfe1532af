"""The waves that really enter the ports, from one state read in many directions.

Calibration takes each channel to feed its own port. But what a port sends back returns from the
cable and the beamformer, so the ports get a = (I − ΓS)⁻¹ d of the drive d. The patterns show a − d
in the field all round, with no need to know Γ or S.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from experiments.tuning.search import first_lowest
from hil.arrays import Complexes, Floats, Integers

# The readings may show the reflections, and their own errors, to be so many times those stated.
_FACTORS = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
# How far the common factor of all readings is left free, relative to the drive.
_FREE = 0.3


def telling_places(
    responses: Complexes, spread: Floats, noise: Floats, penalties: Complexes, count: int
) -> list[int]:
    """The first of `responses` (places, ports), and those that tell most of what is penalised."""
    doubt, chosen = np.diag(spread**2).astype(complex), [0]
    while len(chosen) < min(count, len(responses)):
        pull = doubt @ responses[chosen[-1]].conj()
        total = (responses[chosen[-1]] @ pull).real + noise[chosen[-1]] ** 2
        doubt = doubt - np.outer(pull, pull.conj()) / total
        pulls = doubt @ responses.conj().T
        totals = np.sum(responses.T * pulls, axis=0).real + noise**2
        gained = np.sum(np.abs(penalties @ pulls) ** 2, axis=0) / totals
        gained[chosen] = 0
        chosen.append(first_lowest(-(gained / gained.max(initial=1e-300)).round(7)))
    return chosen


@dataclass(frozen=True, eq=False)
class Survey:
    """One state's readings, scaled as its drive is, and what follows from them.

    Attributes:
        gain: (ports, places), which turns what the drive leaves unexplained into a − d.
        covariance: (ports, ports), the doubt left in a.
        error: the rms by which one reading differs from the patterns, whatever the ports get.
    """

    codes: Integers
    responses: Complexes
    values: Complexes
    gain: Complexes
    covariance: Complexes
    error: float

    @classmethod
    def of(
        cls,
        codes: Integers,
        responses: Complexes,
        values: Complexes,
        drive: Complexes,
        spread: Floats,
        noise: Floats,
    ) -> "Survey":
        """`spread` (ports,) is the rms of a − d to expect, and `noise` (places,) of a reading."""
        surprise, best = _surprise(responses, values, drive), np.inf
        for wider, noisier in product(_FACTORS, _FACTORS):
            prior = np.diag((wider * spread) ** 2) + _FREE**2 * np.outer(drive, drive.conj())
            total = responses @ prior @ responses.conj().T + np.diag((noisier * noise) ** 2)
            cost = (
                np.linalg.slogdet(total)[1]
                + np.vdot(surprise, np.linalg.solve(total, surprise)).real
            )
            if (cost := cost + np.log2(wider * noisier)) < best:
                best, chosen = cost, (prior, total)
        prior, total = chosen
        gain = np.linalg.solve(total, responses @ prior).conj().T
        unexplained = np.eye(len(values)) - responses @ gain
        error = float(np.linalg.norm(unexplained @ surprise) / np.sqrt(np.trace(unexplained).real))
        return cls(codes, responses, values, gain, prior - gain @ responses @ prior, error)

    def offset(self, drive: Complexes) -> Complexes:
        """a − d, given the latest estimate of the surveyed state's drive."""
        return np.asarray(self.gain @ _surprise(self.responses, self.values, drive))


def _surprise(responses: Complexes, values: Complexes, drive: Complexes) -> Complexes:
    expected = responses @ drive
    scale = np.vdot(expected, expected) / (np.vdot(expected, values) or 1)
    return np.asarray(scale * values - expected)
