"""Serve several users by any of the precoding methods, as ``hil precode`` does."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from hil.arrays import Complexes
from hil.channel import Channel
from hil.coupling.checks import warn_of_faults
from hil.ehb import hybrid_beamforming
from hil.errors import InputError, argument, warn
from hil.hcs import SectorArray, evaluate_in_sector, hybrid_synthesis, isophoric, prepare_sector
from hil.hcs.beams import lowest_leakage_db
from hil.hcs.methods import leakage_zero_forcing, require_fit
from hil.patterns import EmbeddedPatterns
from hil.precoding import Downlink, IdealArray, Precoding, Users, wmmse, zero_forcing
from hil.precoding.array_fields import REGULARIZATION, Array, radiated_power_limit
from hil.precoding.baseline_methods import steered_analog
from hil.precoding.wiring import wiring_mask
from hil.results import Rows
from hil.sphere.sector import Sector
from hil.units import power_db

__all__ = ["METHODS", "Service", "precode"]

METHODS = ("ehb", "hcs", "leakage-zf", "zf", "iso", "wmmse")

# The last tenth of a decibel can cost most of the rate.
_NEAR_LOWEST_DB = 0.1
_SUPERDIRECTIVE_DB = 20
_UNHEARD_DB = -20


@dataclass(frozen=True, eq=False, repr=False)
class Service:
    """What `precode` returns: the `precoding`, and the channel, array and users that it is for."""

    method: str
    precoding: Precoding
    channel: Channel
    array: Array | None
    users: Users | None

    @property
    def notes(self) -> list[str]:
        """What was assumed."""
        notes, users, array = [], self.users, self.array
        if users:
            pairs = zip(users.theta_deg, users.phi_deg, strict=True)
            places = ", ".join(f"({theta:.4g}°, {phi:.4g}°)" for theta, phi in pairs)
            two = ", each a θ̂ user and then a φ̂ user" * (users.count > len(users.phi_deg))
            notes.append(f"Users at (θ, φ): {places}{two}.")
        elif self.method in ("iso", "hcs"):
            notes.append("No user's direction is given, so the beams are aimed by the channel.")
        if self.method in ("zf", "wmmse") and self.precoding.analog_table():
            notes.append("Each chain is in phase for one user, in turn; ehb optimises them too.")
        if isinstance(array, IdealArray):
            notes.append(f"Patterns are modelled: uncoupled {array.element} elements that face +x.")
        return [*notes, *getattr(array, "notes", ()), *self.channel.notes]

    def table(self) -> Rows:
        """A row for each user."""
        return self.precoding.table()

    def to_dict(self) -> dict[str, Any]:
        """The figures under the keys of ``hil precode --json``."""
        data = self.precoding.to_dict() | {"method": self.method, "notes": self.notes}
        if users := self.users:
            ports = users.polarizations.shape[1]
            data["user_theta_deg"] = users.theta_deg.repeat(ports)
            data["user_phi_deg"] = users.phi_deg.repeat(ports)
        return data | {"frequency_hz": self.channel.frequencies_hz[0]}

    def __repr__(self) -> str:
        parts = (self.precoding, self.precoding.analog_table(), *self.notes)
        return "\n\n".join(str(part) for part in parts if part)


def precode(
    method: str,
    snr_db: float,
    *,
    channel: Channel | None = None,
    array: Array | None = None,
    users: Users | None = None,
    sector: Sector | None = None,
    integration: Any = None,
    chains: int | None = None,
    wiring: str = "subarrays",
    power_limit: str = "available",
    regularization: float | None = None,
    user_weights: ArrayLike | None = None,
    out_of_sector_db: float | None = None,
    **search: Any,
) -> Service:
    """Serve the receivers of `channel`, or `users` through `array`, by one of `METHODS`.

    With a `sector`, the power out of it is given. `search` goes to `hybrid_beamforming`.
    """
    if method not in METHODS:
        raise InputError(f"unknown {argument('method', method)}; use {', '.join(METHODS)}")
    if method != "leakage-zf" and out_of_sector_db is not None:
        raise InputError(f"{argument('out_of_sector_db')} belongs to the method leakage-zf")
    if user_weights is not None and method not in ("ehb", "wmmse"):
        raise InputError(f"{method} gives every user the same power; only ehb and wmmse weigh them")
    channel = _channel(array, users) if channel is None else channel.select_frequency()
    link = Downlink(channel, snr_db, _power_limit(power_limit, regularization, array), user_weights)
    require_fit(link.elements, array, link.users, users)
    wired = wiring_mask(link.elements, chains, wiring)
    analog = steered_analog(link.matrix, wired) if wired.shape[1] < link.elements else None
    if analog is not None and method not in ("ehb", "zf", "wmmse"):
        raise InputError(f"{method} needs a chain for every element; drop {argument('chains')}")

    prepared = prepare_sector(array, sector, integration=integration) if array and sector else None
    if method in ("hcs", "leakage-zf"):
        if prepared is None:
            raise InputError(f"{method} needs the array and its sector")
        result = _in_sector(method, link, prepared, users, out_of_sector_db)
    else:
        if method == "ehb":
            result = hybrid_beamforming(link, chains, wiring=wiring, **search)
        elif method == "iso":
            result = isophoric(link, array, users)
        else:
            result = (zero_forcing if method == "zf" else wmmse)(link, analog)
        result = evaluate_in_sector(result, prepared) if prepared else result
    if (drive_db := power_db(result.available_power)) > _SUPERDIRECTIVE_DB:
        warn(
            f"the amplifiers must supply {drive_db:.0f} dB more than P, and small errors will "
            f"spoil such beams; raise {argument('regularization')}"
        )
    if (best_db := result.sinr_db.max()) < _UNHEARD_DB:
        warn(
            f"the best user's SINR is only {best_db:.0f} dB; {argument('snr_db')} is the power "
            "sent over the noise, so it must make up for the channel's loss"
        )
    return Service(method, result, channel, array, users)


def _channel(array: Array | None, users: Users | None) -> Channel:
    if array is None or users is None:
        raise InputError(
            "without a channel, users must be placed in front of an array; give "
            f"{argument('directions_deg', (90, 40))} for each, or {argument('random_users', 4)}"
        )
    if isinstance(array, EmbeddedPatterns):
        warn_of_faults(array, None)
        if array.scale == "relative":
            warn(f"{array.origin}: its levels are relative, so the SNR must make up for the scale")
    return users.channel(array)


def _power_limit(limit: str, regularization: float | None, array: Array | None) -> Complexes | None:
    if limit not in ("available", "radiated"):
        raise InputError(f"unknown {argument('power_limit', limit)}; use available or radiated")
    if limit == "available":
        if regularization is not None:
            raise InputError(f"{argument('regularization')} belongs to the radiated power limit")
        return None
    if not isinstance(array, EmbeddedPatterns):
        raise InputError(f"the radiated power follows from patterns; give {argument('array')}")
    return radiated_power_limit(array, REGULARIZATION if regularization is None else regularization)


def _in_sector(
    method: str, link: Downlink, prepared: SectorArray, users: Users | None, level_db: float | None
) -> Precoding:
    if users and not (inside := prepared.sector.contains(users.theta_deg, users.phi_deg)).all():
        warn(f"the user at φ = {users.phi_deg[~inside][0]:g}° is out of the sector")
    if method == "hcs":
        return hybrid_synthesis(link, prepared, users)
    if level_db is None:
        level_db = hybrid_synthesis(link, prepared, users).out_of_sector_db
        if (lowest_db := lowest_leakage_db(link.matrix, prepared)) > level_db:
            warn(
                f"zero forcing has too few spare ports to reach HCS's {level_db:.1f} dB out of "
                f"the sector; its lowest is {lowest_db:.1f} dB"
            )
            level_db = min(lowest_db + _NEAR_LOWEST_DB, 0.0)
    return leakage_zero_forcing(link, prepared, level_db)
