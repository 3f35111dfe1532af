"""``hil precode``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli.angle_flags import parse_numbers
from experiments.cli.channel_flags import FrequencyOption, IndexOption, choose_frequency
from experiments.cli.output_flags import ReportFlags
from experiments.cli.precode_flags import (
    ArrayFlags,
    EhbFlags,
    HardwareFlags,
    SectorFlags,
    UserFlags,
)
from experiments.cli.shell import Output, add_command, given_flags
from experiments.cli.source_flags import SourceArgument, SourceFlags
from hil.errors import InputError
from hil.output import require_free

if TYPE_CHECKING:
    from hil.channel import Channel
    from hil.precoding.array_fields import Array


def precode(
    sources: SourceArgument,
    method: Annotated[str, typer.Option(help="ehb, hcs, leakage-zf, zf, iso, wmmse.")],
    snr_db: Annotated[float, typer.Option(help="P/σ² on the channel as given, loss included.")],
    page: ReportFlags,
    placing: UserFlags,
    behind: ArrayFlags,
    cell: SectorFlags,
    ehb: EhbFlags,
    hardware: HardwareFlags,
    flags: SourceFlags,
    chains: Annotated[
        int | None, typer.Option(metavar="N", help="RF chains; one an element unless given.")
    ] = None,
    wiring: Annotated[str, typer.Option(help="subarrays, full or per-element.")] = "subarrays",
    power_limit: Annotated[str, typer.Option(help="Of available or radiated power.")] = "available",
    regularization: Annotated[
        float | None, typer.Option(metavar="EPS", help="Radiated limit: M = B + EPS·I; else 1e-6.")
    ] = None,
    user_weights: Annotated[
        str | None, typer.Option(metavar="LIST", help="What each user's rate is worth: 1,2,1.")
    ] = None,
    frequency: FrequencyOption = None,
    frequency_index: IndexOption = None,
    seed: Annotated[int, typer.Option(min=0, help="For users, multipath and EHB's starts.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Save the weights and any state codes.")
    ] = None,
) -> Output:
    """Serve several users at once, from their channel or from patterns and their directions."""
    from experiments.progress import stages_shown
    from hil import multiuser

    require_free(out, ".csv", page.overwrite)
    if method != "ehb" and (unused := given_flags(ehb)):
        raise InputError(f"{unused[0]} belongs to --method ehb")
    in_sector = method in ("hcs", "leakage-zf") or bool(given_flags(cell))
    channel, array = _open(sources, flags, frequency, frequency_index, behind, placing, in_sector)
    if ehb.mask and channel and not (behind.patterns or behind.spacing or flags.elements):
        raise InputError("--mask needs the array; give --patterns, --spacing or --elements")
    with stages_shown():
        service = multiuser.precode(
            method,
            snr_db,
            channel=channel,
            array=array,
            users=placing.place(array, cell.build() if in_sector else None, seed),
            sector=cell.build() if in_sector else None,
            integration=cell.integration,
            chains=chains,
            wiring=wiring,
            power_limit=power_limit,
            regularization=regularization,
            user_weights=user_weights and parse_numbers("--user-weights", user_weights, "1,2,1"),
            out_of_sector_db=cell.out_of_sector_db,
            max_amplitude=ehb.max_amplitude,
            mask=ehb.pattern_mask(array),
            quantization=hardware.quantization(array),
            errors=hardware.errors(),
            robust=hardware.robust,
            synthesis=cell.synthesis,
            starts=ehb.starts,
            seed=seed,
        )
    text, result = repr(service), service.precoding
    if out:
        text += "\n\nWeights: " + ", ".join(map(str, service.save(out, overwrite=page.overwrite)))
    if page.report:
        from experiments.reports.precoding import precoding_sections

        sections = precoding_sections(
            result, array, service.users, [*service.headlines(), *service.notes]
        )
        text += "\n\n" + page.write(f"{result.method} on {sources[0].name}", sections)
    return Output(service.to_dict(), text)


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

    # With a channel, --elements describes the array behind it.
    of_channel = replace(flags, elements=None)
    if source_kind(sources, of_channel.options()) == "patterns":
        if unused := given_flags(behind) + ["--frequency-index"] * bool(frequency_index):
            raise InputError(f"{unused[0]} goes with a channel, and {sources[0]} holds patterns")
        return None, flags.one_frequency(sources, frequency)
    if placing.multipath or placing.random_users is not None:
        raise InputError(f"{sources[0]} is a channel already; only patterns take modelled users")
    channel = choose_frequency(of_channel.channel(sources, frequency), frequency_index)
    if placing.polarization and not placing.user:
        raise InputError("--polarization is that of the users; place them with --user")
    needed = in_sector or bool(placing.user)
    hertz = float(channel.frequencies_hz[0])
    return channel, behind.build(channel.transmitters, hertz, flags.elements, needed)


def register(app: typer.Typer) -> None:
    add_command(app, "precode", precode, "Excite an array")
