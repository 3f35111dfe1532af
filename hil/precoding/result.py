"""A precoder and what it achieves."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hil.arrays import Booleans, Complexes, Floats
from hil.errors import InputError
from hil.excitation import Excitation
from hil.results import Rows, attributes, complex_parts
from hil.units import amplitude_db, power_db

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# An iteration starves a user towards zero power without ever reaching it.
_UNSERVED_POWER = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Precoding:
    """The array is driven with F W s, for P = 1 and streams s of unit power.

    Attributes:
        method: its name, for people.
        analog: F (elements, chains); the identity where every element has its own chain.
        digital: W (chains, users).
        sinr: (users,), as a ratio.
        power_shares: (users,), each beam's share of the power limit.
        user_weights: (users,).
        history_bps_hz: the weighted sum rate at the start and after each iteration, before any
            quantisation; empty for a method that does not iterate.
        converged: False when the iteration was still gaining at its last step.
    """

    method: str
    analog: Complexes
    digital: Complexes
    sinr: Floats
    power_shares: Floats
    user_weights: Floats
    history_bps_hz: Floats
    converged: bool

    @property
    def precoder(self) -> Complexes:
        """F W (elements, users)."""
        return self.analog @ self.digital

    @property
    def excitation(self) -> Excitation:
        """The analog weight of each element, where one chain feeds each."""
        if np.count_nonzero(self.analog, axis=1).max() > 1:
            raise InputError("several chains feed one element, so read `analog` instead")
        return Excitation(self.analog.sum(axis=1))

    @property
    def sinr_db(self) -> Floats:
        """Each user's SINR; −inf for one who gets no signal."""
        return power_db(self.sinr)

    @property
    def powered(self) -> Booleans:
        """Which users have a beam."""
        return np.asarray(self.power_shares > _UNSERVED_POWER * self.power_shares.sum())

    @property
    def rates_bps_hz(self) -> Floats:
        """log₂(1 + SINR) of each user."""
        return np.asarray(np.log1p(self.sinr) / np.log(2))

    @property
    def sum_rate_bps_hz(self) -> float:
        """The users' rates added up, without their weights."""
        return float(self.rates_bps_hz.sum())

    @property
    def weighted_sum_rate_bps_hz(self) -> float:
        """What EHB and WMMSE maximise."""
        return float(self.user_weights @ self.rates_bps_hz)

    @property
    def available_power(self) -> float:
        """What the amplifiers supply, over P. Far above 1, the beams are superdirective."""
        return float(np.linalg.norm(self.precoder) ** 2)

    def plot(self) -> "Figure":
        """Each user's rate."""
        from hil.precoding.plots import plot_rates

        return plot_rates(self)

    def headlines(self) -> list[str]:
        """The overall figures, a line each."""
        (elements, chains), users = self.analog.shape, len(self.sinr)
        lines = [
            f"{self.method}: {self.sum_rate_bps_hz:.4g} bit/s/Hz "
            f"(users {users}, elements {elements}, chains {chains})"
        ]
        if np.any(self.user_weights != 1):
            lines.append(f"weighted sum rate: {self.weighted_sum_rate_bps_hz:.4g} bit/s/Hz")
        if abs(self.available_power - 1) > 1e-3:
            lines.append(f"available power: {self.available_power:.4g} P")
        if not self.converged:
            lines.append(f"still gaining after {len(self.history_bps_hz) - 1} iterations")
        return lines

    def table(self) -> Rows:
        """A row for each user."""
        sinr_db = np.where(self.powered & (self.sinr > 0), self.sinr_db, np.nan)
        users = {"user": range(1, len(sinr_db) + 1), "SINR, dB": sinr_db}
        rates = {"rate, bit/s/Hz": self.rates_bps_hz, "power, %": 100 * self.power_shares}
        return Rows.of(users | rates)

    user_table = table

    def analog_table(self) -> Rows | None:
        """A row for each analog weight; None if every element has its own chain."""
        if np.array_equal(self.analog != 0, np.eye(len(self.analog))):
            return None
        chains, elements = np.nonzero(self.analog.T)
        weights = self.analog[elements, chains]
        levels = {"amplitude, dB": amplitude_db(weights), "phase, °": np.angle(weights, deg=True)}
        return Rows.of({"chain": chains + 1, "element": elements + 1, **levels})

    def to_dict(self) -> dict[str, Any]:
        """The figures under the keys of ``hil precode --json``."""
        data = attributes(
            self,
            "method sum_rate_bps_hz weighted_sum_rate_bps_hz rates_bps_hz power_shares "
            "available_power history_bps_hz converged",
        )
        data["sinr_db"] = np.where(self.powered, self.sinr_db, np.nan)
        return data | complex_parts(**attributes(self, "precoder analog digital"))

    def __repr__(self) -> str:
        return "\n".join([*self.headlines(), "", str(self.table())])
