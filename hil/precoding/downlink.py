"""The problem that every precoder solves: users' channels, a power limit and noise."""

import math
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.channel import Channel
from hil.coupling.beam import TYPICAL_ERRORS, WeightErrors
from hil.errors import InputError, warn
from hil.precoding.result import Precoding

# Beyond this, interference that should cancel is lost in rounding.
_HIGHEST_SNR_DB = 120.0
_LOWEST_SNR_DB = -200.0
_DRAWN_VALUES = 200_000_000


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Downlink:
    """y = H X s + noise, with tr(Xᴴ M X) ≤ P. Every precoder X is stated for P = 1.

    Args:
        channel: a `Channel`, or its users × elements matrix H.
        snr_db: P/σ² on the channel as given, path loss and all.
        power_matrix: M (elements, elements). None limits the available power;
            `radiated_power_limit` gives the M that limits the radiated power.
        user_weights: (users,), what a bit to each user is worth; 1 unless given.

    Attributes:
        error_variance: of the ports' relative errors that a design must bear; see `bearing`.
    """

    matrix: Complexes
    snr_db: float
    power_matrix: Complexes
    user_weights: Floats
    error_variance: float = 0.0

    def __init__(
        self,
        channel: Channel | ArrayLike,
        snr_db: float,
        power_matrix: ArrayLike | None = None,
        user_weights: ArrayLike | None = None,
    ) -> None:
        entries = channel.select_frequency().matrix[0] if isinstance(channel, Channel) else channel
        matrix = frozen_array("channel", entries, complex, ("users", "elements"))
        object.__setattr__(self, "matrix", matrix)
        object.__setattr__(self, "snr_db", float(snr_db))
        object.__setattr__(self, "power_matrix", _checked_power(power_matrix, self.elements))
        object.__setattr__(self, "user_weights", _checked_weights(user_weights, self.users))
        self._check_levels()

    def _check_levels(self) -> None:
        peaks = np.abs(self.matrix).max(axis=1)
        if not (peaks * self.user_weights).any():
            raise InputError("the channel is zero for every user that counts; none can be served")
        if not math.isfinite(self.snr_db):
            raise InputError(f"the SNR must be a finite number of dB, not {self.snr_db}")
        rows = self.matrix / peaks.max()
        alone = np.sum(rows.T * np.linalg.solve(self.power_matrix, rows.conj().T), axis=0).real
        received_db = self.snr_db + 20 * math.log10(peaks.max()) + 10 * math.log10(alone.max())
        if not _LOWEST_SNR_DB <= received_db <= _HIGHEST_SNR_DB:
            raise InputError(
                f"an SNR of {self.snr_db:g} dB puts the strongest user {received_db:.0f} dB above "
                f"the noise; keep that between {_LOWEST_SNR_DB:g} and {_HIGHEST_SNR_DB:g} dB"
            )
        for user in np.flatnonzero(peaks == 0):
            warn(f"user {user + 1} has a channel of zero and cannot be served")

    @property
    def users(self) -> int:
        """The number of users, each with one stream."""
        return int(self.matrix.shape[0])

    @property
    def elements(self) -> int:
        """The number of ports."""
        return int(self.matrix.shape[1])

    @cached_property
    def gains(self) -> Complexes:
        """The channel scaled so that the noise power is 1."""
        return np.asarray(self.matrix * 10 ** (self.snr_db / 20))

    @cached_property
    def limits_available_power(self) -> bool:
        """Whether M is the identity."""
        return np.array_equal(self.power_matrix, np.eye(self.elements))

    def with_power_matrix(self, power_matrix: Complexes) -> "Downlink":
        """The same users under another power limit."""
        link = copy(self)
        vars(link).pop("limits_available_power", None)
        object.__setattr__(link, "power_matrix", _checked_power(power_matrix, self.elements))
        return link

    def bearing(self, errors: WeightErrors | None) -> "Downlink":
        """The same link, with the mean interference that errors in the ports' weights cause.

        WMMSE and EHB then design for those errors. None takes them out again.
        """
        link = copy(self)
        object.__setattr__(link, "error_variance", errors.variance if errors else 0.0)
        return link

    def through(self, basis: Complexes) -> "Downlink":
        """The link, without errors, whose elements are the orthonormal columns of `basis`."""
        link = self.bearing(None)
        vars(link).pop("gains", None)
        power: Complexes = np.eye(basis.shape[1], dtype=complex)
        if not self.limits_available_power:
            power = basis.conj().T @ self.power_matrix @ basis
        object.__setattr__(link, "matrix", self.matrix @ basis)
        object.__setattr__(link, "power_matrix", power)
        return link

    def beam_powers(self, precoder: Complexes) -> Floats:
        """xᴴ M x of each column."""
        weighted = precoder if self.limits_available_power else self.power_matrix @ precoder
        return np.asarray((precoder.conj() * weighted).real.sum(axis=0))

    def sinr(self, precoder: Complexes) -> Floats:
        """Each user's signal over the other users' beams and the noise, with X as it stands."""
        received = np.abs(self.gains @ precoder) ** 2
        wanted = received.diagonal().copy()
        np.fill_diagonal(received, 0)
        return np.asarray(wanted / (received.sum(axis=1) + self.floor(precoder)))

    def floor(self, precoder: Complexes) -> Floats | float:
        """The noise, which is 1, and what the ports' errors scatter to each user."""
        if not self.error_variance:
            return 1.0
        scattered = np.abs(self.gains) ** 2 @ np.sum(np.abs(precoder) ** 2, axis=1)
        return np.asarray(1 + self.error_variance * scattered)

    def rates_with_errors(
        self, precoder: Complexes, errors: WeightErrors = TYPICAL_ERRORS
    ) -> Floats:
        """Each user's mean rate (users,) in bit/s/Hz, when each port's weight errs for all beams.

        It is the mean of seeded draws, with X (elements, users) as it stands.
        """
        random, total = np.random.default_rng(0), np.zeros(self.users)
        draws = int(np.clip(_DRAWN_VALUES // (precoder.size * self.users), 100, 2000))
        for _ in range(draws // 2):
            level_db, phase_deg = random.normal(size=(2, self.elements))
            logs = level_db * errors.amplitude_db * math.log(10) / 20
            logs = logs + 1j * np.radians(phase_deg * errors.phase_deg)
            for sign in (1, -1):  # opposite draws cancel most of the mean's own scatter
                received = np.abs((self.gains * np.exp(sign * logs)) @ precoder) ** 2
                wanted = received.diagonal().copy()
                np.fill_diagonal(received, 0)
                total += np.log1p(wanted / (received.sum(axis=1) + 1))
        return np.asarray(total / (draws // 2 * 2 * math.log(2)))

    def weighted_rate(self, precoder: Complexes) -> float:
        """Σ wₖ log₂(1 + SINRₖ) in bit/s/Hz, with X as it stands."""
        return float(self.user_weights @ np.log1p(self.sinr(precoder))) / math.log(2)

    def score(self, precoder: ArrayLike, method: str = "given precoder") -> Precoding:
        """The rates of any precoder (elements, users), scaled to use the whole power limit."""
        beams = frozen_array("precoder", precoder, complex, (self.elements, self.users))
        if not beams.any():
            raise InputError("the precoder is zero; drive at least one element")
        scaled = beams / np.sqrt(self.beam_powers(beams).sum())
        return self.result(method, np.eye(self.elements, dtype=complex), scaled)

    def result(
        self,
        method: str,
        analog: Complexes,
        digital: Complexes,
        history: ArrayLike = (),
        converged: bool = True,
    ) -> Precoding:
        """The rates of F W as it stands, with exact weights."""
        precoder = analog @ digital
        return Precoding(
            method=method,
            analog=analog,
            digital=digital,
            sinr=self.bearing(None).sinr(precoder),
            power_shares=self.beam_powers(precoder),
            user_weights=self.user_weights,
            history_bps_hz=np.asarray(history, float),
            converged=converged,
        )

    def __repr__(self) -> str:
        return f"<Downlink: {self.users} users × {self.elements} elements, {self.snr_db:g} dB>"


def _checked_power(power_matrix: ArrayLike | None, elements: int) -> Complexes:
    given = np.eye(elements) if power_matrix is None else power_matrix
    matrix = frozen_array("power_matrix", given, complex, (elements, elements))
    if power_matrix is not None:
        levels = np.linalg.eigvalsh(matrix)
        skew = np.abs(matrix - matrix.conj().T).max()
        if skew > 1e-9 * levels[-1] or levels[0] <= 1e-13 * levels[-1]:
            raise InputError(
                "power_matrix must be Hermitian and positive definite, or some excitation "
                "would cost no power; raise the regularization"
            )
    return matrix


def _checked_weights(user_weights: ArrayLike | None, users: int) -> Floats:
    given = np.ones(users) if user_weights is None else user_weights
    weights = frozen_array("user_weights", given, float, ("users",))
    if len(weights) != users:
        raise InputError(f"{len(weights)} user weights were given for {users} users")
    if weights.min() < 0 or not weights.any():
        raise InputError("user weights must not be negative, and at least one must be positive")
    return weights
