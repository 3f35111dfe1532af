"""``hil tune``."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.bench_flags import BenchFlags, CampaignArgument
from experiments.cli.shell import Output, add_command
from hil.errors import InputError


def tune(
    campaign: CampaignArgument,
    flags: BenchFlags,
    save_table: Annotated[
        Path | None, typer.Option(help="Save the array calibration table as this new TOML file.")
    ] = None,
) -> Output:
    """Tune a beamformer towards a goal in closed loop, and leave the best state applied."""
    from calibration.beamformer.table import ArrayTable
    from experiments.tuning.outcome import describe_outcome
    from hil.settings import read_toml

    tables = read_toml(campaign)
    if str(tables.get("kind")).lower() != "tune" and "vna" not in tables:
        raise InputError(f'{campaign}: kind is not "tune"; measure it with hil run')
    if flags.dry_run:
        plan = flags.survey(campaign)
        waiting = " The time leaves out the waits of the hold." * ("hold" in tables)
        return Output(plan.data, f"At most {plan.text}{waiting}")
    run_path = flags.out and flags.out.resolve()
    if save_table is not None and (save_table.exists() or save_table.resolve() == run_path):
        raise InputError(f"{save_table} is taken; give --save-table another name")
    done = flags.measure(campaign)
    result = done.result
    if save_table is not None:
        ArrayTable(**result["table"]).save(save_table)
    hint = f"Next: hil report {done.path} --out report.html"
    data = {**result, "chamber_seconds": done.chamber_seconds, "run": done.path, "rf": done.rf}
    return Output(data, f"{describe_outcome(result)}\n\n{done.rf_sentence}\n{hint}")


def register(app: typer.Typer) -> None:
    add_command(app, "tune", tune, "Measure")
