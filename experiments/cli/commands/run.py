"""``hil run``."""

import typer

from experiments.cli.bench_flags import BenchFlags, CampaignArgument, duration
from experiments.cli.shell import Output, add_command


def run(campaign: CampaignArgument, flags: BenchFlags) -> Output:
    """Measure a campaign into a run file."""
    if flags.dry_run:
        return flags.survey(campaign)
    done = flags.measure(campaign)
    where = f" at {done.positions} positions" * (done.positions > 1)
    verdict = ""
    if "stopped" in done.result:  # a tuning, which may have missed its goal
        from experiments.tuning.outcome import headline

        verdict = f"{headline(done.result)}\n"
    return Output(
        done.to_dict(),
        f"{done.points} points{where}, in "
        f"{duration(done.chamber_seconds)} of chamber time: {done.path}\n"
        f"{verdict}{done.rf_sentence}\nNext: hil report {done.path} --out report.html",
    )


def register(app: typer.Typer) -> None:
    add_command(app, "run", run, "Measure")
