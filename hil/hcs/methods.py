"""Precoders for a sector, with their capacity, out-of-sector power and directivity."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.hcs.beams import find_leakage_weight, hcs_beams, isophoric_beams, leakage_beams
from hil.hcs.locate import locate_users
from hil.hcs.sector_array import SectorArray
from hil.precoding import Downlink, Precoding, Users
from hil.precoding.array_fields import Array
from hil.results import attributes
from hil.units import power_db

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class SectorPrecoding(Precoding):
    """A `Precoding` with what its beams do in space. A user without power has NaN.

    Attributes:
        prepared: the array in its sector.
        out_of_sector: (users,), the share of each beam's radiated power that leaves the sector.
        directivity: (users,), each beam's peak as a ratio; None without the whole sphere.
        leakage_weight: μ, for leakage-weighted zero forcing.
    """

    prepared: SectorArray
    out_of_sector: Floats
    directivity: Floats | None
    leakage_weight: float | None = None

    @property
    def out_of_sector_db(self) -> float:
        """The mean of the beams' shares, in dB."""
        return float(power_db(np.nanmean(self.out_of_sector)))

    @property
    def peak_directivity_dbi(self) -> float | None:
        """The mean of the beams' directivities, in dBi."""
        return None if self.directivity is None else float(power_db(np.nanmean(self.directivity)))

    def plot(self) -> "Figure":
        """Each beam's pattern along φ, as near to the horizon as the sector comes."""
        from hil.precoding.plots import plot_user_beams

        sector = self.prepared.sector
        theta_deg = float(np.clip(90, *sector.theta_deg))
        return plot_user_beams(self, self.prepared.array, theta_deg, sector.phi_deg)

    def to_dict(self) -> dict[str, Any]:
        """The figures under the keys of ``hil precode --json``."""
        added = attributes(self, "out_of_sector_db peak_directivity_dbi leakage_weight")
        return super().to_dict() | added | {"integration": self.prepared.integration}

    def headlines(self) -> list[str]:
        """The overall figures, a line each."""
        lines = [
            *super().headlines(),
            f"out of the sector {self.prepared.sector}: {self.out_of_sector_db:.2f} dB "
            f"(mean over beams, integration: {self.prepared.integration})",
        ]
        if self.peak_directivity_dbi is not None:
            lines.append(f"peak directivity: {self.peak_directivity_dbi:.2f} dBi (mean over beams)")
        if self.leakage_weight is not None:
            lines.append(f"leakage weight μ: {self.leakage_weight:.4g}")
        return lines


def hybrid_synthesis(
    link: Downlink, prepared: SectorArray, users: Users | None = None
) -> SectorPrecoding:
    """HCS (Oliveri, Gottardi, Anselmi and Massa): zero forcing inside, isophoric outside.

    `users` gives the directions for the isophoric beams; without it each is aimed where in the
    sector its user's channel is strongest.
    """
    require_fit(link.elements, prepared.array, link.users, users)
    beams = hcs_beams(link.matrix, prepared, users or locate_users(link.matrix, prepared))
    return evaluate_in_sector(_with_equal_power(link, beams, "HCS"), prepared)


def isophoric(link: Downlink, array: Array | None = None, users: Users | None = None) -> Precoding:
    """ISO: equal amplitudes, steered at `users`; without them, in phase with the channel.

    It is the simplest method, and serves as a baseline::

        print(isophoric(link))
    """
    if array is None and users is not None:
        raise InputError("steering at users' directions needs the array too")
    require_fit(link.elements, array, link.users, users)
    return _with_equal_power(link, isophoric_beams(link.matrix, array, users), "ISO")


def leakage_zero_forcing(
    link: Downlink,
    prepared: SectorArray,
    out_of_sector_db: float | None = None,
    *,
    leakage_weight: float | None = None,
) -> SectorPrecoding:
    """Zero forcing that also shuns the directions out of the sector; interference stays zero.

    State either the mean out-of-sector level, and the least weight μ that meets it is found,
    or μ itself. Raises `InputError`, with the lowest level there is, when none meets it.
    """
    require_fit(link.elements, prepared.array)
    if out_of_sector_db is not None and leakage_weight is None:
        if not -math.inf < out_of_sector_db <= 0:
            raise InputError(
                f"the out-of-sector level is a share in dB, such as -25; not {out_of_sector_db:g}"
            )
        leakage_weight = find_leakage_weight(link.matrix, prepared, out_of_sector_db)
    elif out_of_sector_db is not None or leakage_weight is None:
        raise InputError("give either out_of_sector_db or leakage_weight")
    if not 0 <= leakage_weight <= 1e12:
        raise InputError(f"the leakage weight must be from 0 to 1e12, not {leakage_weight:g}")
    beams = leakage_beams(link.matrix, prepared, leakage_weight)
    result = _with_equal_power(link, beams, "leakage-weighted ZF")
    return replace(evaluate_in_sector(result, prepared), leakage_weight=leakage_weight)


def evaluate_in_sector(result: Precoding, prepared: SectorArray) -> SectorPrecoding:
    """Any method's result, with its beams' out-of-sector power and directivity.

    `prepared` is the `SectorArray` that `prepare_sector` gives::

        evaluate_in_sector(zero_forcing(link), prepared)
    """
    require_fit(len(result.analog), prepared.array)

    def per_user(values: Floats) -> Floats:
        filled = np.full(len(result.sinr), np.nan)
        filled[result.powered] = values
        return filled

    beams = result.precoder[:, result.powered]
    directivity = prepared.directivity(beams)
    return SectorPrecoding(
        **{name: getattr(result, name) for name in Precoding.__dataclass_fields__},
        prepared=prepared,
        out_of_sector=per_user(prepared.out_of_sector(beams)),
        directivity=None if directivity is None else per_user(directivity),
    )


def _with_equal_power(link: Downlink, beams: Complexes, method: str) -> Precoding:
    return link.score(beams / np.sqrt(link.beam_powers(beams)), method)


def require_fit(ports: int, array: Array | None, rows: int = 0, users: Users | None = None) -> None:
    """Refuse an array or users that are not those of a channel of `rows` users."""
    if array and ports != array.ports:
        raise InputError(f"the channel has {ports} transmitters, the array {array.ports} ports")
    if users and users.count != rows:
        raise InputError(f"{users.count} users were placed, but the channel has {rows}")
