"""``hil precode``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from experiments.cli.angle_flags import parse_numbers
from experiments.cli.channel_flags import (
    FrequencyOption,
    IndexOption,
    choose_frequency,
)
from experiments.cli.output_flags import ReportFlags
from experiments.cli.precode_flags import (
    ArrayFlags,
    EhbFlags,
    SectorFlags,
    UserFlags,
)
from experiments.cli.shell import Output, add_command, given_flags
from experiments.cli.source_flags import SourceArgument, SourceFlags
from hil.errors import InputError, warn

if TYPE_CHECKING:
    from hil.arrays import Complexes
    from hil.channel import Channel
    from hil.hcs import SectorArray
    from hil.precoding import Downlink, Precoding, Users
    from hil.precoding.array_fields import Array

_METHODS = ("ehb", "hcs", "leakage-zf", "zf", "iso", "wmmse")
# The last tenth of a decibel can cost most of the rate.
_NEAR_LOWEST_DB = 0.1


def precode(
    sources: SourceArgument,
    method: Annotated[str, typer.Option(metavar="NAME", help=f"{', '.join(_METHODS)}.")],
    snr_db: Annotated[float, typer.Option(help="P/σ² on the channel as given, loss included.")],
    page: ReportFlags,
    placing: UserFlags,
    behind: ArrayFlags,
    cell: SectorFlags,
    ehb: EhbFlags,
    flags: SourceFlags,
    chains: Annotated[
        int | None, typer.Option(metavar="N", help="RF chains; one an element unless given.")
    ] = None,
    wiring: Annotated[
        str, typer.Option(metavar="NAME", help="subarrays, full or per-element.")
    ] = "subarrays",
    power_limit: Annotated[
        str, typer.Option(metavar="NAME", help="What P limits: available or radiated power.")
    ] = "available",
    regularization: Annotated[
        float | None, typer.Option(metavar="EPS", help="Radiated limit: M = B + EPS·I; else 1e-6.")
    ] = None,
    user_weights: Annotated[
        str | None, typer.Option(metavar="LIST", help="What each user's rate is worth: 1,2,1.")
    ] = None,
    frequency: FrequencyOption = None,
    frequency_index: IndexOption = None,
    seed: Annotated[int, typer.Option(min=0, help="For users, multipath and EHB's starts.")] = 0,
) -> Output:
    """Serve several users at once, from their channel or from patterns and their directions."""
    from experiments.cli.precode_output import precode_output
    from hil.ehb import hybrid_beamforming
    from hil.hcs import evaluate_in_sector, isophoric, prepare_sector
    from hil.precoding import Downlink, wmmse, zero_forcing

    _refuse_unused(method, ehb, cell, user_weights)
    in_sector = method in ("hcs", "leakage-zf") or bool(given_flags(cell))
    channel, array = _open(sources, flags, frequency, frequency_index, behind, placing, in_sector)
    if ehb.mask and channel and not (behind.patterns or behind.spacing or flags.elements):
        raise InputError("--mask needs the array; give --patterns, --spacing or --elements")
    users = placing.place(array, cell.build(), seed) if array else None
    if channel is None:
        if users is None or array is None:
            raise InputError(
                f"{sources[0]} holds patterns, so users must be placed: "
                "--user 90,0 --user 90,40, or --random-users 4"
            )
        channel = users.channel(array)
    weights = parse_numbers("--user-weights", user_weights, "1,2,1") if user_weights else None
    link = Downlink(channel, snr_db, _power_matrix(power_limit, regularization, array), weights)
    if users and users.count != link.users:
        raise InputError(f"{users.count} users were placed, but the channel has {link.users}")
    analog = _fixed_analog(method, link, chains, wiring)

    prepared = None
    if in_sector and array:
        prepared = prepare_sector(array, cell.build(), integration=cast(Any, cell.integration))
    if prepared and method in ("hcs", "leakage-zf"):
        result = _in_sector(method, link, prepared, users, cell.out_of_sector_db)
    else:
        if method == "ehb":
            result = hybrid_beamforming(
                link,
                chains,
                wiring=wiring,
                max_amplitude=ehb.max_amplitude,
                mask=ehb.pattern_mask(array),
                quantization=ehb.quantization(),
                starts=ehb.starts,
                seed=seed,
            )
        elif method == "iso":
            result = isophoric(link, array, users)
        else:
            result = (zero_forcing if method == "zf" else wmmse)(link, analog)
        result = evaluate_in_sector(result, prepared) if prepared else result
    return precode_output(sources[0], method, result, channel, array, users, page)


def _refuse_unused(method: str, ehb: EhbFlags, cell: SectorFlags, weights: str | None) -> None:
    if method not in _METHODS:
        raise InputError(f"unknown --method {method!r}; use {', '.join(_METHODS)}")
    if method != "ehb" and (unused := given_flags(ehb)):
        raise InputError(f"{unused[0]} belongs to --method ehb")
    if method != "leakage-zf" and cell.out_of_sector_db is not None:
        raise InputError("--out-of-sector-db belongs to --method leakage-zf")
    if weights and method not in ("ehb", "wmmse"):
        raise InputError(f"{method} gives every user the same power; only ehb and wmmse weigh them")


def _open(
    sources: list[Path],
    flags: SourceFlags,
    frequency: str | None,
    frequency_index: int | None,
    behind: ArrayFlags,
    placing: UserFlags,
    in_sector: bool,
) -> "tuple[Channel | None, Array | None]":
    """A channel and, if described, its array; or patterns alone."""
    from experiments.sources import source_kind
    from hil.coupling.checks import warn_of_faults

    # With a channel, --elements describes the array behind it.
    of_channel = replace(flags, elements=None)
    if source_kind(sources, of_channel.options()) == "patterns":
        if unused := given_flags(behind) + ["--frequency-index"] * bool(frequency_index):
            raise InputError(f"{unused[0]} goes with a channel, and {sources[0]} holds patterns")
        patterns = flags.one_frequency(sources, frequency)
        warn_of_faults(patterns, None)
        if patterns.scale == "relative":
            warn(f"{sources[0]}: its levels are relative, so --snr-db must make up for their scale")
        return None, patterns
    if placing.multipath or placing.random_users is not None:
        raise InputError(f"{sources[0]} is a channel already; only patterns take modelled users")
    whole = of_channel.channel(sources, frequency)
    channel = choose_frequency(whole, frequency_index)
    if placing.polarization and not placing.user:
        raise InputError("--polarization is that of the users; place them with --user")
    needed = in_sector or bool(placing.user)
    hertz = float(channel.frequencies_hz[0])
    array = behind.build(channel.transmitters, hertz, flags.elements, needed)
    if array and array.ports != channel.transmitters:
        raise InputError(
            f"{sources[0]} has {channel.transmitters} transmitters, the array {array.ports} ports"
        )
    return channel, array


def _power_matrix(
    limit: str, regularization: float | None, array: "Array | None"
) -> "Complexes | None":
    from hil.patterns import EmbeddedPatterns
    from hil.precoding.array_fields import REGULARIZATION, radiated_power_limit

    if limit not in ("available", "radiated"):
        raise InputError(f"unknown --power-limit {limit!r}; use available or radiated")
    if limit == "available":
        if regularization is not None:
            raise InputError("--regularization belongs to --power-limit radiated")
        return None
    if not isinstance(array, EmbeddedPatterns):
        raise InputError("the radiated power follows from embedded patterns; give --patterns")
    return radiated_power_limit(array, REGULARIZATION if regularization is None else regularization)


def _fixed_analog(
    method: str, link: "Downlink", chains: int | None, wiring: str
) -> "Complexes | None":
    """For zf and wmmse on fewer chains than elements, F in phase with the users' channels."""
    from hil.precoding.baseline_methods import steered_analog
    from hil.precoding.wiring import wiring_mask

    mask = wiring_mask(link.elements, chains, wiring)
    if method == "ehb" or mask.shape[1] == link.elements:
        return None
    if method not in ("zf", "wmmse"):
        raise InputError(f"{method} needs a chain for every element; drop --chains, or use ehb")
    return steered_analog(link.matrix, mask)


def _in_sector(
    method: str,
    link: "Downlink",
    prepared: "SectorArray",
    users: "Users | None",
    level_db: float | None,
) -> "Precoding":
    from hil.hcs import hybrid_synthesis, leakage_zero_forcing
    from hil.hcs.beams import lowest_leakage_db

    if users and not (inside := prepared.sector.contains(users.theta_deg, users.phi_deg)).all():
        warn(f"the user at φ = {users.phi_deg[~inside][0]:g}° is out of the sector; see --sector")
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


def register(app: typer.Typer) -> None:
    add_command(app, "precode", precode, "Analyse")
