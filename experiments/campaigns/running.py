"""Run a campaign on a bench into a run file, or resume one."""

import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from drivers.prompt import ask_on_terminal
from drivers.stage import require_reach
from experiments.bench.file import read_bench
from experiments.bench.live import Ask, Bench, open_bench
from experiments.bench.wire_log import open_wire_log
from experiments.campaigns.base import Campaign, read_campaign
from experiments.campaigns.live_session import Recorder
from experiments.campaigns.stored_session import DivergedError
from experiments.campaigns.stored_settings import changed_setting, recorded_bench_settings
from experiments.campaigns.survey import Survey, survey_plan
from hil.errors import HilError, InputError, argument, warn
from hil.results import Rows, attributes
from hil.runfile import Header, Run, RunWriter, Setup
from hil.runfile.lock import sole_writer
from hil.runfile.writer import require_new
from hil.version import __version__


@dataclass(frozen=True)
class RunResult:
    """A finished run. `result` is what the campaign itself found, as JSON data."""

    path: Path
    positions: int
    points: int
    chamber_seconds: float
    result: Mapping[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil run --json``."""
        figures = attributes(self, "positions points chamber_seconds")
        return {**self.result, **figures, "run": self.path}

    def table(self) -> Rows:
        """What the run took."""
        row = [self.path, self.positions, self.points, round(self.chamber_seconds)]
        return Rows(("run", "positions", "points", "chamber time, s"), [row])


def survey_campaign(campaign: str | Path, bench: str | Path) -> Survey:
    """Check a campaign against a bench and say what it will take, without any instrument."""
    return survey_plan(read_campaign(campaign, read_bench(bench)))


def run_campaign(
    campaign: str | Path,
    bench: str | Path,
    out: str | Path,
    *,
    resume: bool = False,
    seed: int | None = None,
    ask: Ask = ask_on_terminal,
    progress: Callable[[int, int], None] | None = None,
    wire_log: str | Path | None = None,
    on_open: Callable[[Bench], None] | None = None,
) -> RunResult:
    """Measure a campaign file on a bench file into the new run file `out`.

    On any failure or interrupt the axes stop, the RF goes off, and `resume` continues the run.

    Args:
        resume: continue `out` if it exists. The plan and the wiring must be unchanged.
        seed: reseeds a simulated bench.
        ask: has a person do something, and returns when it is done.
        progress: receives the points done and planned.
        wire_log: a file to which all traffic with the instruments is appended.
        on_open: receives the open bench before anything is sent.
    """
    out = Path(out)
    if wire_log and Path(wire_log).resolve() == out.resolve():
        raise InputError(f"{out} is the run file; give {argument('wire_log')} another name")
    with ExitStack() as stack:
        stack.enter_context(sole_writer(out))
        run = None
        if resume and out.exists():
            run = stack.enter_context(RunWriter(out))
            plan = _same_plan(run, campaign, bench, seed)
            if run.finished:
                return _result(run)
        else:
            require_new(out)
            plan = read_campaign(campaign, read_bench(bench).reseeded(seed))
        survey = survey_plan(plan)
        log = stack.enter_context(open_wire_log(Path(wire_log))) if wire_log else None
        start_s = run.chamber_seconds if run else 0.0
        live = stack.enter_context(open_bench(plan.bench, ask=ask, wire_log=log, start_s=start_s))
        if on_open is not None:
            on_open(live)
        try:
            early_retries: list[str] = []
            live.on_retry = lambda message: _keep(message, early_retries)
            header = _prepare(live, plan, survey)
            if run is None:
                run = stack.enter_context(RunWriter.create(out, header))
            else:
                _note_resume(run, header, live)
            for message in early_retries:
                run.note("retry", message, live.clock.now())
            report = progress or (lambda done, planned: None)
            _record(plan, run, live, lambda done: report(done, survey.points))
        except BaseException as error:
            _stop(live, run, error)
            raise
        return _result(run)


def _keep(message: str, messages: list[str]) -> None:
    warn(message)
    messages.append(message)


def _same_plan(run: Run, campaign: str | Path, bench: str | Path, seed: int | None) -> Campaign:
    bench_file, simulation = read_bench(bench), recorded_bench_settings(run).simulation
    if seed is None and simulation is not None and bench_file.settings.simulation is not None:
        seed = simulation.seed
    plan = read_campaign(campaign, bench_file.reseeded(seed), run.header.inputs)
    if difference := changed_setting(run, plan):
        raise InputError(
            f"{run.path} cannot be resumed with a changed plan: {difference}; "
            "undo the change, or start a new run"
        )
    return plan


def _prepare(live: Bench, plan: Campaign, survey: Survey) -> Header:
    """Identify and set up the instruments, and refuse what they cannot do. Nothing moves."""
    bench = plan.bench
    identities = live.identify()
    for name, (low, high) in live.confirmed(live.stage.controller_limits).items():
        own = {name: replace(bench.axes[name], limits=(low, high))}
        for end in survey.extents.get(name, ()):
            try:
                require_reach(own, {name: end})
            except InputError:
                raise bench.error(
                    f"positioner.axes.{name}",
                    f"the plan goes to {end:g}, but the controller allows only {low:g} to "
                    f"{high:g}; narrow the plan, or widen the controller's own limits",
                ) from None
    try:
        read_back = live.configure(plan.settings.sweep)
    except InputError as error:
        raise plan.source.error("sweep", str(error)) from error
    if live.simulation is not None:
        try:
            live.simulation.require_known(read_back.frequencies_hz, plan.steps())
        except InputError as error:
            raise InputError(f"{plan.source.path}: in the simulated world, {error}") from error
    if not survey.setups:
        live.connected = Setup()
    sweep = {key: value for key, value in vars(read_back).items() if key != "frequencies_hz"}
    return Header(
        kind=plan.settings.kind,
        campaign=plan.settings.model_dump(mode="json"),
        bench=bench.settings.model_dump(mode="json"),
        files={"campaign": plan.source.text, "bench": bench.text},
        inputs=plan.source.inputs,
        instruments=identities,
        frequencies_hz=read_back.frequencies_hz.tolist(),
        sweep=sweep,
        points_planned=survey.points,
        simulated=live.simulation is not None,
        software_version=__version__,
        unix_time=time.time(),
    )


def _note_resume(run: RunWriter, now: Header, live: Bench) -> None:
    for name, identity in now.instruments.items():
        if identity != (before := run.header.instruments.get(name)):
            warn(f"{name} was {before!r} when this run began, and is now {identity!r}")
    details = {key: getattr(now, key) for key in ("instruments", "sweep", "software_version")}
    run.note("resumed", "the run was resumed", live.clock.now(), details | {"bench": now.bench})


def _record(plan: Campaign, run: RunWriter, live: Bench, progress: Callable[[int], None]) -> None:
    recorder = Recorder(run, live, progress)
    try:
        result = plan.run(recorder)
    except DivergedError as error:
        raise InputError(f"{run.path} cannot be resumed: {error}; start a new run") from error
    live.retrying(live.rest)
    details = {"positions": len(recorder.positions), "result": result}
    run.note("finished", "the campaign is complete", live.clock.now(), details)


def _stop(live: Bench, run: RunWriter | None, error: BaseException) -> None:
    live.make_safe()
    if run is not None:
        with suppress(HilError):
            run.note("stopped", str(error) or "interrupted", live.clock.now())
            cure = f"; continue with {argument('resume', True)}" * (
                not isinstance(error, InputError)
            )
            error.add_note(f"{run.points_done} points are in {run.path}{cure}")


def _result(run: Run) -> RunResult:
    details = run.events("finished")[-1].details
    return RunResult(
        run.path, details["positions"], run.points_done, run.chamber_seconds, details["result"]
    )
