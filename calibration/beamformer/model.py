"""What all the readings so far say about a beamformer and the paths behind it.

At a place s, a state with nominal weights w reads Σ hₛₙ wₙ exp(εₙ) + leakage + noise. The error εₙ
is the sum of one term for the channel's phase code, one for its gain code, one that grows with
attenuation, and a random walk in time. All have Gaussian priors, and Gauss-Newton steps find
the most probable values. A few readings thereby teach much about the many states not yet tried.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from hil.arrays import Complexes, Floats, Integers
from hil.states import GAIN, PHASE, BeamformerStates

_ERROR_PER_DB = 0.003
_DRIFTS_DEG_A_ROOT_HOUR = (0.3, 2.0, 12.0)
# The readings may show the state errors to be this many times what the data sheet says.
_ERROR_FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
_NOISES_DB = np.arange(-100.0, 1.0, 2.0)
# Until readings repeat they say little of the noise, so it leans towards a good analyser's.
_USUAL_NOISE_DB, _NOISE_SPREAD_DB = -70.0, 15.0
_MOST_STEPS = 8


@dataclass(frozen=True, eq=False)
class Readings:
    """For each reading its place's index, its codes (channels, 3), its value and its time.

    With `power_only` the values' phases are never looked at.
    """

    places: Integers
    codes: Integers
    values: Complexes
    seconds: Floats
    power_only: bool = False


class ArrayModel:
    """Fitted when made, from first estimates `gains` and their rms `spread` (places, channels).

    Where the gains at several places go together, `groups` (places,) gives those one number, and
    `spread` has a third axis: what each of a channel's independent unknowns adds at that place.
    A group has one leakage. Some of its places may never be read.

    Attributes:
        gains: (places, channels), h at the time of the last reading.
        leakage: (places,), what arrives with every channel off.
        noise_rms: of one complex reading; a rough figure.
    """

    def __init__(
        self,
        states: BeamformerStates,
        readings: Readings,
        gains: Complexes,
        spread: Floats | Complexes,
        start: "ArrayModel | None" = None,
        groups: Integers | None = None,
    ) -> None:
        self.states, self._readings = states, readings
        # The leakage is one more channel, whose weight is always exactly 1.
        self._prior = np.pad(gains, ((0, 0), (0, 1)))
        self._groups = np.arange(len(gains)) if groups is None else groups
        self._spread = np.pad(np.atleast_3d(spread), ((0, 0), (0, 1), (0, 0)))
        first = np.argmax(np.equal.outer(self._groups, self._groups), axis=1)
        self._spread[:, -1, 0] = 0.1 * np.abs(self._spread[first, :-1, 0]).mean(axis=1)
        self._scale = float(np.abs(gains).sum(axis=1).max())
        self._per_channel = states.phases + len(states.gains_db) + 1
        self._paths: Complexes = start._paths if start else self._prior
        self._errors: Complexes = (
            start._errors if start else np.zeros(states.channels * self._per_channel, complex)
        )
        self._factor: int = start._factor if start else _ERROR_FACTORS.index(1.0)
        self._drift: int = start._drift if start else 0
        self.noise_rms = 0.0
        self._fit()

    @property
    def gains(self) -> Complexes:
        return self._paths[:, :-1]

    @property
    def leakage(self) -> Complexes:
        return self._paths[:, -1]

    def weights(self, codes: Integers, channels: Integers | None = None) -> Complexes:
        """The likeliest true weights (...) of codes (..., 3); by default one for each channel."""
        channels = np.arange(self.states.channels) if channels is None else channels
        errors = self._loadings(channels, codes) @ self._errors
        return np.asarray(self.states.weights(codes) * np.exp(errors.reshape(codes.shape[:-1])))

    def predict(self, codes: Integers) -> Complexes:
        """The readings (..., places) to expect of codes (..., channels, 3)."""
        return np.asarray(self.weights(codes) @ self.gains.T + self.leakage)

    def covariance(self, place: int, codes: Integers, channels: Integers) -> Complexes:
        """The doubt left in the fields that single channels in states (count, 3) bring to a place.

        The matrix has one more row and column, for the leakage.
        """
        weights = np.append(self.weights(codes, channels), 1)
        loadings = self._loadings(channels, codes)
        loadings.resize((len(weights), loadings.shape[1]))
        channels = np.append(channels, self.states.channels)
        fields, spread = weights * self._paths[place, channels], self._spread[place]
        variance = np.sum(np.abs(spread) ** 2, axis=1)[channels]
        share = _ERROR_FACTORS[self._factor] ** 2
        prior = share * np.outer(fields, fields.conj()) * (loadings @ loadings.T).toarray()
        prior += np.outer(weights * variance, weights.conj()) * np.equal.outer(channels, channels)
        seen = share * fields[:, None] * (loadings @ self._by_error.conj().T).toarray()
        here = np.einsum("nu,rnu->nr", spread, self._by_unknown.conj())[channels]
        here *= self._row_groups == self._groups[place]
        explained = (seen + weights[:, None] * here) @ self._whitening / 2
        return np.asarray(prior - explained @ explained.conj().T)

    def doubt(self, place: int, codes: Integers) -> float:
        """The rms error of what `predict` gives for one state (channels, 3) at one place."""
        covariance = self.covariance(place, codes, np.arange(len(codes)))
        return float(np.sqrt(max(covariance.sum().real, 0)))

    def _loadings(self, channels: Integers, codes: Integers) -> Any:
        """The sparse map from the unknown errors, each of unit variance, to each state's ε."""
        states = self.states
        phase, gain = codes[..., PHASE], codes[..., GAIN]
        slope = np.full_like(gain, self._per_channel - 1)
        columns = np.stack([phase, states.phases + gain, slope], axis=-1)
        columns = columns + self._per_channel * channels[..., None]
        rms = np.hypot(states.error_db * np.log(10) / 20, np.radians(states.error_deg))
        sizes = np.full(columns.shape, rms / np.sqrt(2))
        sizes[..., 2] = _ERROR_PER_DB * states.gains_db[gain]
        starts = np.arange(0, columns.size + 1, 3)
        shape = (phase.size, len(self._errors))
        return sparse.csr_array((sizes.ravel(), columns.ravel(), starts), shape=shape)

    def _fit(self) -> None:
        readings, channels = self._readings, self.states.channels
        count = len(readings.values)
        # One real equation for a magnitude, two for a complex reading.
        rows = np.tile(np.arange(count), 1 if readings.power_only else 2)
        places = readings.places[rows]
        groups = self._row_groups = self._groups[places]
        nominal = self.states.weights(readings.codes[rows])
        loadings = self._loadings(np.arange(channels), readings.codes[rows])
        hours = (readings.seconds.max() - readings.seconds[rows]) / 3600
        shared_hours, same_group = np.minimum.outer(hours, hours), np.equal.outer(groups, groups)
        errors = (loadings @ self._errors).reshape(nominal.shape)
        for number in range(_MOST_STEPS):
            weights = np.column_stack([nominal * np.exp(errors), np.ones(len(rows))])
            fields = np.sum(weights * self._paths[places], axis=1)
            if readings.power_only:
                along, seen = np.exp(-1j * np.angle(fields)), np.abs(readings.values)
            else:
                along = np.repeat([1, -1j], count)
                seen = (along * readings.values[rows]).real
            by_path = along[:, None] * weights
            self._by_unknown = by_path[..., None] * self._spread[places]
            unknowns = self._by_unknown.reshape(len(rows), -1)
            terms = (by_path * self._paths[places])[:, :-1]
            by_error = self._by_error = sparse.csr_array(
                (loadings.data * terms.repeat(3), loadings.indices, loadings.indptr[::channels]),
                shape=(len(rows), len(self._errors)),
            )
            surprise = seen - np.sum(by_path * self._prior[places], axis=1).real
            surprise += np.sum(terms * errors, axis=1).real
            kernels = (
                (unknowns @ unknowns.conj().T).real * same_group / 2,
                (by_error @ by_error.conj().T).toarray().real / 2,
                (terms @ terms.conj().T).real * shared_hours / 2,
            )
            self._weigh(kernels, surprise, self._choices(hours.max(), number == 0))
            share, drift = _variances(self._factor, self._drift)

            pull = self._whitening @ (self._whitening.T @ surprise) / 2
            moved = (np.equal.outer(self._groups, groups) * pull) @ unknowns.conj()
            moved = np.sum(self._spread * moved.reshape(self._spread.shape), axis=2)
            before, self._paths = (errors, self._paths), self._prior + moved
            self._errors = share * (by_error.conj().T @ pull)
            errors = (loadings @ self._errors).reshape(nominal.shape)
            errors = errors + drift * shared_hours @ (terms.conj() * pull[:, None])
            step = np.abs(self._paths - before[1]).max() * channels / self._scale
            if max(step, np.abs(errors - before[0]).max()) < 0.005:
                break

    def _choices(self, hours: float, reconsider: bool) -> list[tuple[int, int]]:
        """The sizes of the state errors and of the drift to compare, as indices."""
        choices = [(self._factor, self._drift)]
        if reconsider:
            factors = {self._factor - 1, self._factor + 1} & {*range(len(_ERROR_FACTORS))}
            drifts = {*range(len(_DRIFTS_DEG_A_ROOT_HOUR))} - {self._drift}
            choices += [(factor, self._drift) for factor in sorted(factors)]
            choices += [(self._factor, drift) for drift in sorted(drifts) if hours > 1 / 60]
        return choices

    def _weigh(
        self, kernels: tuple[Floats, ...], surprise: Floats, choices: list[tuple[int, int]]
    ) -> None:
        """Take the choice, and the noise level, under which the readings are likeliest."""
        noises, best = self._scale**2 * 10 ** (_NOISES_DB / 10), np.inf
        for factor, drift in choices:
            share, rate = _variances(factor, drift)
            values, vectors = np.linalg.eigh(kernels[0] + share * kernels[1] + rate * kernels[2])
            totals = values.clip(min=0) + noises[:, None] / 2
            costs = np.sum(np.log(totals) + (surprise @ vectors) ** 2 / totals, axis=1)
            costs += ((_NOISES_DB - _USUAL_NOISE_DB) / _NOISE_SPREAD_DB) ** 2
            costs += np.log2(share) ** 2 / 2 + drift
            if costs[index := int(np.argmin(costs))] < best:
                best, self._factor, self._drift = costs[index], factor, drift
                self.noise_rms = float(np.sqrt(noises[index]))
                self._whitening = vectors / np.sqrt(totals[index])


def _variances(factor: int, drift: int) -> tuple[float, float]:
    """Of the state errors, relative to the data sheet's, and of an hour's drift."""
    return _ERROR_FACTORS[factor] ** 2, float(np.radians(_DRIFTS_DEG_A_ROOT_HOUR[drift])) ** 2
