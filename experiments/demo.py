"""The main job from end to end, on the simulated bench."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from experiments.campaigns.running import run_campaign
from experiments.examples import write_example
from experiments.reports.page import OWN_PAGE
from experiments.sources import open_source
from hil.coupling import Beam, design_beam
from hil.errors import InputError, argument
from hil.output import require_free
from hil.text_table import text_table

_FREQUENCY = "1.6GHz"
_END_FIRE_DEG = (90.0, 0.0)


@dataclass(frozen=True, repr=False)
class Demo:
    """The files that the demo wrote, and its end-fire beams by objective."""

    run: Path
    report: Path
    beams: dict[str, Beam]

    def __repr__(self) -> str:
        rows = [(name, b.directivity_dbi, b.realized_gain_dbi) for name, b in self.beams.items()]
        table = text_table(("excitation", "directivity, dBi", "realized gain, dBi"), rows)
        return (
            "Four dipoles 0.2 λ apart, measured on the simulated bench. At 1.6 GHz, end-fire:\n\n"
            f"{table}\n\nRun: {self.run}\nReport: {self.report}"
        )


def run_demo(
    out: str | Path, *, seed: int | None = None, progress: Callable[[int, int], None] | None = None
) -> Demo:
    """Write the ``patterns`` example into `out`, measure it, calibrate, and report.

    `progress` receives the points done and planned::

        run_demo("demo").beams["max-directivity"].directivity_dbi
    """
    folder = Path(out)
    run, report = folder / "run.hil", folder / "report.html"
    if run.exists():
        raise InputError(f"{run} already exists; choose a new {argument('out')}")
    require_free(report, own=OWN_PAGE)
    write_example(folder)
    run_campaign(folder / "campaign.toml", folder / "bench.toml", run, seed=seed, progress=progress)
    with open_source(run) as source:
        patterns = source.patterns(_FREQUENCY)
        source.report(report, _FREQUENCY, direction_deg=_END_FIRE_DEG)
    objectives = ("steer", "max-gain", "max-directivity", "robust")
    beams = {name: design_beam(patterns, *_END_FIRE_DEG, name) for name in objectives}
    return Demo(run, report, beams)
