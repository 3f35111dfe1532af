"""Benches, campaigns, tuning, studies and reports: the functions behind the commands."""

from typing import TYPE_CHECKING

from hil.lazy import lazy_names

if TYPE_CHECKING:
    from experiments.alignment import Alignment, align_bench
    from experiments.bench.check import check_bench
    from experiments.bench.control import RunControl, StoppedError
    from experiments.bench.live import Bench, open_bench
    from experiments.bench.moving import move_axes
    from experiments.bench.serve import serve_bench
    from experiments.campaigns.plans import compare_plans
    from experiments.campaigns.queue import QueuedRun, run_queue, survey_queue
    from experiments.campaigns.replay import replay_run
    from experiments.campaigns.running import run_campaign, survey_campaign
    from experiments.comparing import compare_sources
    from experiments.console import serve_console, watch_run
    from experiments.demo import run_demo
    from experiments.examples import write_example
    from experiments.examples.real_bench import write_real_bench
    from experiments.holograms import make_hologram
    from experiments.plotting import PlotOptions, chart_sources, plot_sources
    from experiments.reports.cover import Cover
    from experiments.sources import (
        Source,
        assess_health,
        describe_source,
        export_source,
        load_channel,
        load_network,
        load_patterns,
        open_source,
        write_report,
    )
    from experiments.studies import StudyOptions, run_study
    from experiments.tables import export_table, source_table
    from experiments.verifying import verify_source

__all__ = [
    "Alignment",
    "Bench",
    "Cover",
    "PlotOptions",
    "QueuedRun",
    "RunControl",
    "Source",
    "StoppedError",
    "StudyOptions",
    "align_bench",
    "assess_health",
    "chart_sources",
    "check_bench",
    "compare_plans",
    "compare_sources",
    "describe_source",
    "export_source",
    "export_table",
    "load_channel",
    "load_network",
    "load_patterns",
    "make_hologram",
    "move_axes",
    "open_bench",
    "open_source",
    "plot_sources",
    "replay_run",
    "run_campaign",
    "run_demo",
    "run_queue",
    "run_study",
    "serve_bench",
    "serve_console",
    "source_table",
    "survey_campaign",
    "survey_queue",
    "verify_source",
    "watch_run",
    "write_example",
    "write_real_bench",
    "write_report",
]

__getattr__ = lazy_names(
    __name__,
    {
        "Source": "experiments.sources",
        "Bench": "experiments.bench.live",
        "RunControl": "experiments.bench.control",
        "StoppedError": "experiments.bench.control",
        "StudyOptions": "experiments.studies",
        "Alignment": "experiments.alignment",
        "align_bench": "experiments.alignment",
        "move_axes": "experiments.bench.moving",
        "QueuedRun": "experiments.campaigns.queue",
        "run_queue": "experiments.campaigns.queue",
        "survey_queue": "experiments.campaigns.queue",
        "assess_health": "experiments.sources",
        "check_bench": "experiments.bench.check",
        "compare_sources": "experiments.comparing",
        "describe_source": "experiments.sources",
        "export_source": "experiments.sources",
        "load_channel": "experiments.sources",
        "load_network": "experiments.sources",
        "load_patterns": "experiments.sources",
        **dict.fromkeys(("PlotOptions", "chart_sources", "plot_sources"), "experiments.plotting"),
        **dict.fromkeys(("export_table", "source_table"), "experiments.tables"),
        "make_hologram": "experiments.holograms",
        "open_source": "experiments.sources",
        "open_bench": "experiments.bench.live",
        "replay_run": "experiments.campaigns.replay",
        "run_campaign": "experiments.campaigns.running",
        "run_demo": "experiments.demo",
        "run_study": "experiments.studies",
        "serve_bench": "experiments.bench.serve",
        "compare_plans": "experiments.campaigns.plans",
        "survey_campaign": "experiments.campaigns.running",
        "serve_console": "experiments.console",
        "verify_source": "experiments.verifying",
        "Cover": "experiments.reports.cover",
        "watch_run": "experiments.console",
        "write_example": "experiments.examples",
        "write_real_bench": "experiments.examples.real_bench",
        "write_report": "experiments.sources",
    },
)
