"""Serve several users by any of the precoding methods, as ``hil precode`` does."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.channel import Channel
from hil.coupling.beam import TYPICAL_ERRORS, WeightErrors
from hil.coupling.checks import warn_if_too_deep, warn_of_faults
from hil.ehb import hybrid_beamforming
from hil.ehb.quantization import peak_normalized, searched
from hil.errors import InputError, argument, warn
from hil.hcs import (
    SectorArray,
    SectorPrecoding,
    evaluate_in_sector,
    hybrid_synthesis,
    isophoric,
    prepare_sector,
)
from hil.hcs.beams import lowest_leakage_db
from hil.hcs.methods import leakage_zero_forcing, require_fit
from hil.patterns import EmbeddedPatterns
from hil.precoding import Downlink, IdealArray, Precoding, Users, wmmse, zero_forcing
from hil.precoding.array_fields import REGULARIZATION, Array, radiated_power_limit
from hil.precoding.baseline_methods import steered_analog
from hil.precoding.files import write_precoder
from hil.precoding.stepped import stepped_beams
from hil.precoding.wiring import wiring_mask
from hil.results import Rows, attributes
from hil.sphere.sector import Sector
from hil.states import Steps, listed_codes, require_ports
from hil.units import power_db

__all__ = ["METHODS", "Service", "precode"]

METHODS = ("ehb", "hcs", "leakage-zf", "zf", "iso", "wmmse")

# The last tenth of a decibel can cost most of the rate.
_NEAR_LOWEST_DB = 0.1
_SUPERDIRECTIVE_DB = 20
_UNHEARD_DB = -20


@dataclass(frozen=True, eq=False, repr=False)
class Service:
    """What `precode` returns: the `precoding`, and the channel, array and users that it is for.

    Attributes:
        rates_with_errors_bps_hz: (users,), the mean rates when the ports' weights have `errors`.
        mask_db: the highest EIRP over P in each region of a mask, in dBi.
        codes: (chains, elements, 3), the hardware's states of the analog weights.
    """

    method: str
    precoding: Precoding
    channel: Channel
    array: Array | None
    users: Users | None
    errors: WeightErrors = TYPICAL_ERRORS
    rates_with_errors_bps_hz: Floats | None = None
    mask_db: tuple[float, ...] = ()
    codes: Integers | None = None

    @property
    def sum_rate_with_errors_bps_hz(self) -> float | None:
        """The sum rate that is left, on average, when the ports' weights err."""
        rates = self.rates_with_errors_bps_hz
        return None if rates is None else float(rates.sum())

    def headlines(self) -> list[str]:
        """What the precoding's own figures do not say, a line each."""
        lines = [f"peak under mask {n}: {level:.2f} dBi" for n, level in enumerate(self.mask_db, 1)]
        if (rate := self.sum_rate_with_errors_bps_hz) is None:
            return lines
        errors = f"{self.errors.amplitude_db:g} dB, {self.errors.phase_deg:g}° errors"
        return [f"with {errors} in the weights: {rate:.4g} bit/s/Hz", *lines]

    def save(self, path: str | Path, *, overwrite: bool = False) -> list[Path]:
        """Write the weights as codebook files, with any state codes; gives the files' names."""
        names = getattr(self.array, "port_names", ())
        return write_precoder(self.precoding, path, names, self.codes, overwrite)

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
        digital = self.precoding.digital
        if self.codes is not None and np.array_equal(digital, np.diag(digital.diagonal())):
            notes.append("Each user has a chain that feeds every element, in the hardware's steps.")
        elif self.method in ("zf", "wmmse") and self.precoding.analog_table():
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
        data |= attributes(self, "sum_rate_with_errors_bps_hz rates_with_errors_bps_hz mask_db")
        data |= {"error_db": self.errors.amplitude_db, "error_deg": self.errors.phase_deg}
        data["states"] = listed_codes(self.codes)
        if users := self.users:
            ports = users.polarizations.shape[1]
            data["user_theta_deg"] = users.theta_deg.repeat(ports)
            data["user_phi_deg"] = users.phi_deg.repeat(ports)
        return data | {"frequency_hz": self.channel.frequencies_hz[0]}

    def __repr__(self) -> str:
        headlines = "\n".join([*self.precoding.headlines(), *self.headlines()])
        parts = (headlines, self.table(), self.precoding.analog_table(), *self.notes)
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
    synthesis: Any = None,
    errors: WeightErrors = TYPICAL_ERRORS,
    robust: bool = False,
    quantization: Steps | None = None,
    **search: Any,
) -> Service:
    """Serve the receivers of `channel`, or `users` through `array`, by one of `METHODS`.

    With a `sector`, the power out of it is given; `integration` and `synthesis` go to
    `prepare_sector`, and `search` to `hybrid_beamforming`. The rates are stated with `errors` in
    the weights too, and a `robust` ehb or wmmse designs for those. With a `quantization` the
    analog weights are states of that hardware; without `chains`, each user then gets a chain that
    feeds every element.

    Example: ``precode("zf", 10, array=patterns, users=place_users(patterns, random_users=4))``.
    """
    if method not in METHODS:
        raise InputError(f"unknown {argument('method', method)}; use {', '.join(METHODS)}")
    if method != "leakage-zf" and out_of_sector_db is not None:
        raise InputError(f"{argument('out_of_sector_db')} belongs to the method leakage-zf")
    if user_weights is not None and method not in ("ehb", "wmmse"):
        raise InputError(f"{method} gives every user the same power; only ehb and wmmse weigh them")
    if robust and method not in ("ehb", "wmmse"):
        raise InputError(
            f"{method} follows a fixed rule; only ehb and wmmse are {argument('robust')}"
        )
    if synthesis is not None and method not in ("hcs", "leakage-zf"):
        raise InputError(f"{argument('synthesis')} belongs to the method hcs")
    channel = _channel(array, users) if channel is None else channel.select_frequency()
    link = Downlink(channel, snr_db, _power_limit(power_limit, regularization, array), user_weights)
    require_fit(link.elements, array, link.users, users)
    require_ports(quantization, link.elements)
    link = link.bearing(errors if robust else None)
    if quantization is not None and method == "ehb" and chains is None and wiring == "subarrays":
        chains, wiring = min(link.users, link.elements), "full"
    wired = wiring_mask(link.elements, chains, wiring)
    analog = steered_analog(link.matrix, wired) if wired.shape[1] < link.elements else None
    if analog is not None and method not in ("ehb", "zf", "wmmse"):
        raise InputError(f"{method} needs a chain for every element; drop {argument('chains')}")

    prepared = (
        prepare_sector(array, sector, integration=integration, synthesis=synthesis)
        if array and sector
        else None
    )
    if method in ("hcs", "leakage-zf"):
        if prepared is None:
            raise InputError(f"{method} needs the array and its sector")
        result = _in_sector(method, link, prepared, users, out_of_sector_db)
    elif method == "ehb":
        result = hybrid_beamforming(
            link, chains, wiring=wiring, quantization=quantization, **search
        )
    elif method == "iso":
        result = isophoric(link, array, users)
    else:
        result = (zero_forcing if method == "zf" else wmmse)(link, analog)
    if quantization is not None and method != "ehb":
        result = _in_steps(
            method, link, result, quantization, None if analog is None else wired, prepared
        )
    if prepared and not isinstance(result, SectorPrecoding):
        result = evaluate_in_sector(result, prepared)
    if (
        out_of_sector_db is not None
        and isinstance(result, SectorPrecoding)
        and result.out_of_sector_db > out_of_sector_db + 0.05
    ):
        warn(
            f"in the hardware's steps the power out of the sector is {result.out_of_sector_db:.1f} "
            f"dB, not {out_of_sector_db:g} dB; ask for less to make room, or use finer steps"
        )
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
    mask, rates = search.get("mask"), link.rates_with_errors(result.precoder, errors)
    mask_db = tuple(mask.reached_db(result.precoder).tolist()) if mask and method == "ehb" else ()
    if mask and mask.regions and isinstance(array, EmbeddedPatterns):
        waves = np.linalg.norm(result.precoder, axis=1)
        level = 10 ** (min(limit for _, limit in mask.regions) / 20)
        warn_if_too_deep(array.select_frequency(), waves, 1.0, level)
    codes = None if quantization is None else np.array([*map(quantization.codes, result.analog.T)])
    return Service(method, result, channel, array, users, errors, rates, mask_db, codes)


def _in_steps(
    method: str,
    link: Downlink,
    result: Precoding,
    steps: Steps,
    wired: Booleans | None,
    prepared: SectorArray | None,
) -> Precoding:
    """A method's beams as states; or if they are `wired` to fewer chains, its F, and W anew."""
    if wired is None:
        outside = prepared.outside_power if prepared and method in ("hcs", "leakage-zf") else None
        analog, digital = stepped_beams(link, result.precoder, steps, outside)
        stepped = link.result(
            result.method, analog, digital, result.history_bps_hz, result.converged
        )
        if not (prepared and isinstance(result, SectorPrecoding)):
            return stepped
        return replace(evaluate_in_sector(stepped, prepared), leakage_weight=result.leakage_weight)
    start = peak_normalized(result.analog, result.digital)
    networks = [searched(link, steps, wired, *start, free)[0] for free in (False, True)]
    trials = []
    for network in networks:
        with suppress(InputError):  # the search may give up a user, whom zero forcing must serve
            trials.append((zero_forcing if method == "zf" else wmmse)(link, network))
    if not trials:
        raise InputError(
            "in the hardware's steps the chains cannot tell the users apart; use wmmse"
        )
    return max(trials, key=lambda trial: link.weighted_rate(trial.precoder))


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
