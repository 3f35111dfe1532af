"""Run a campaign on a bench into a run file, or resume one."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calibration.reuse import COPIED
from drivers import PositionLostError
from drivers.prompt import ask_on_terminal
from experiments.bench.control import RunControl
from experiments.bench.file import BenchSource, read_bench
from experiments.bench.given_settings import SettingsSource
from experiments.bench.header import run_header
from experiments.bench.live import Ask, Bench, open_bench
from experiments.bench.stepping import RF_SENTENCES, Rf
from experiments.campaigns.base import Campaign, read_campaign, require_campaign
from experiments.campaigns.live_session import Recorder
from experiments.campaigns.recheck import require_known_position
from experiments.campaigns.stored_session import DivergedError
from experiments.campaigns.stored_settings import changed_setting, recorded_bench_settings
from experiments.campaigns.survey import Survey, survey_plan
from hil.errors import HilError, InputError, argument, warn
from hil.results import Rows, attributes
from hil.runfile import Header, Run, RunWriter, Setup
from hil.runfile.lock import sole_writer
from hil.runfile.writer import require_new


@dataclass(frozen=True)
class RunResult:
    """A finished run. `result` is what the campaign itself found, as JSON data.

    `rf` is how the source was left: ``off``, ``on``, ``as-found`` or ``unknown``.
    """

    path: Path
    positions: int
    points: int
    chamber_seconds: float
    result: Mapping[str, Any]
    rf: Rf = "as-found"

    @property
    def rf_sentence(self) -> str:
        """`rf`, for a person."""
        return RF_SENTENCES[self.rf]

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil run --json``."""
        figures = attributes(self, "positions points chamber_seconds rf")
        return {**self.result, **figures, "run": self.path}

    def table(self) -> Rows:
        """What the run took."""
        row = [self.path, self.positions, self.points, round(self.chamber_seconds)]
        return Rows(("run", "positions", "points", "chamber time, s"), [row])


def survey_campaign(campaign: SettingsSource, bench: BenchSource) -> Survey:
    """Check a campaign against a bench and say what it will take, without any instrument.

    Each of the two is a file, or its tables as a dict::

        survey_campaign("campaign.toml", "bench.toml").chamber_seconds
    """
    return survey_plan(read_campaign(campaign, read_bench(bench)))


def run_campaign(
    campaign: SettingsSource,
    bench: BenchSource | Bench,
    out: str | Path,
    *,
    resume: bool = False,
    seed: int | None = None,
    ask: Ask = ask_on_terminal,
    progress: Callable[[int, int], None] | None = None,
    wire_log: str | Path | None = None,
    on_open: Callable[[Bench], None] | None = None,
    on_connection: Callable[[str], None] | None = None,
    trust_position: bool = False,
    control: RunControl | None = None,
    connected: bool = False,
) -> RunResult:
    """Measure a campaign on a bench, each a file or a dict, into the new run file `out`.

    On any failure or interrupt the axes stop, the RF goes off, and `resume` continues the run.
    A `Bench` that is open stays so, and keeps its own seed, prompts and wire log.

    Args:
        resume: continue `out` if it exists. The plan and the wiring must be unchanged. Damaged
            points are measured again.
        seed: reseeds a simulated bench.
        ask: has a person do something, and returns when it is done.
        progress: receives the points done and planned.
        wire_log: a file to which all traffic with the instruments is appended.
        on_open: receives the open bench before anything is sent.
        on_connection: receives a sentence on each connection that a person has made, with its
            level. The run keeps them as events of the kind ``connection``.
        trust_position: resume although the axes' position was lost, since it has been restored.
        control: pauses and stops the run from another thread.
        connected: the antenna is known to be on its cables, so nobody is asked for that.
    """
    out, file = Path(out), bench.file if isinstance(bench, Bench) else bench
    if wire_log and Path(wire_log).resolve() == out.resolve():
        raise InputError(f"{out} is the run file; give {argument('wire_log')} another name")
    with ExitStack() as stack:
        stack.enter_context(sole_writer(out))
        run = None
        if resume and out.exists():
            run = stack.enter_context(RunWriter(out))
            plan = _same_plan(run, campaign, file, seed)
            if run.finished and not run.damaged:
                return _result(run)
        else:
            require_new(out)
            plan = read_campaign(campaign, read_bench(file).reseeded(seed))
        survey = survey_plan(plan)
        start_s = run.chamber_seconds if run else 0.0
        live = stack.enter_context(
            bench.lent(control, start_s)
            if isinstance(bench, Bench)
            else open_bench(
                plan.bench, ask=ask, wire_log=wire_log, start_s=start_s, control=control
            )
        )
        if on_open is not None:
            on_open(live)
        try:
            header = _prepare(live, plan, survey)
            if connected:
                live.connected = Setup()
            if earlier := header.inputs.get("calibration"):
                _require_same_correction(earlier, header, "the earlier calibration")
                if COPIED in earlier and run is None:
                    _require_same_analyzer(earlier, header)
            if run is None:
                run = stack.enter_context(RunWriter.create(out, header))
            else:
                _require_same_correction(run.header.sweep, header, str(run.path))
                if not trust_position:
                    require_known_position(run, live)
                _note_resume(run, header, live)
            report = progress or (lambda done, planned: None)
            # A connection that is repeated adds points to the plan.
            recorder = Recorder(
                run,
                live,
                lambda done: report(done, max(done, survey.points)),
                on_connection,
                trust_position,
            )
            _record(plan, run, live, recorder)
        except BaseException as error:
            _stop(live, run, error)
            raise
        live.record_events_in(None)
        _park(plan, live)
        return _result(run, live.rf)


def _same_plan(
    run: Run, campaign: SettingsSource, bench: BenchSource, seed: int | None
) -> Campaign:
    require_campaign(run)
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
    identities = live.identify()
    live.controller_limits()
    live.require_zero_holds()
    for name, ends in survey.extents.items():
        for end in ends:
            live.require_reach({name: end})
    try:
        read_back = live.configure(plan.settings.sweep)
    except InputError as error:
        raise plan.source.error("sweep", str(error)) from error
    if live.simulation is not None:
        try:
            live.simulation.require_known(read_back.frequencies_hz, plan.steps())
        except InputError as error:
            raise InputError(f"{plan.source.path}: in the simulated world, {error}") from error
    live.planned = survey.connections
    if not survey.setups:
        live.connected = Setup()
    return run_header(
        live,
        identities,
        plan.settings.model_dump(mode="json"),
        text=plan.source.text,
        inputs=plan.source.inputs,
        points_planned=survey.points,
    )


def _require_same_correction(before: Mapping[str, Any], now: Header, what: str) -> None:
    """Raw and corrected readings must not meet in one calibration."""
    if (was_on := bool(before.get("corrected"))) != now.sweep["corrected"]:
        then, since = ("on", "off") if was_on else ("off", "on")
        raise InputError(
            f"{what} was measured with the analyser's own correction {then}, and it is now "
            f"{since}; turn it {then} again, or measure everything anew"
        )


def _require_same_analyzer(earlier: Mapping[str, Any], now: Header) -> None:
    if (identity := now.instruments[now.bench["vna"]["name"] or "vna"]) != earlier["analyzer"]:
        raise InputError(
            f"{earlier['name']} was calibrated on {earlier['analyzer']!r}, and the analyser is "
            f"now {identity!r}; calibrate again"
        )


def _note_resume(run: RunWriter, now: Header, live: Bench) -> None:
    for name, identity in now.instruments.items():
        if identity != (before := run.header.instruments.get(name)):
            warn(f"{name} was {before!r} when this run began, and is now {identity!r}")
    details = {key: getattr(now, key) for key in ("instruments", "sweep", "software_version")}
    run.note(
        "resumed", "the run was resumed", live.clock.run_seconds(), details | {"bench": now.bench}
    )


def _record(plan: Campaign, run: RunWriter, live: Bench, recorder: Recorder) -> None:
    try:
        result = plan.run(recorder)
    except DivergedError as error:
        raise InputError(f"{run.path} cannot be resumed: {error}; start a new run") from error
    live.retrying(live.rest)
    wanted = plan.settings.leave_rf_on
    live.leave_rf_on = bool(live.resting_states) if wanted is None else wanted
    live.finish(live.leave_rf_on)
    details = {"positions": len(recorder.positions), "result": result}
    run.note("finished", "the campaign is complete", live.clock.run_seconds(), details)


def _park(plan: Campaign, live: Bench) -> None:
    """The run is complete by now, whatever becomes of this. A beam that stays on stays aimed."""
    if not live.leave_rf_on if plan.settings.park is None else plan.settings.park:
        try:
            live.park()
        except HilError as error:
            warn(f"the run is complete, but the axes are not parked: {error}")


def _stop(live: Bench, run: RunWriter | None, error: BaseException) -> None:
    live.make_safe_after(error)
    live.record_events_in(None)
    if run is not None:
        with suppress(HilError):
            lost = {"position_lost": True} if isinstance(error, PositionLostError) else {}
            run.note("stopped", str(error) or "interrupted", live.clock.run_seconds(), lost)
        with suppress(HilError):  # on a full disk the event fails, and the cure matters most
            cure = f"; continue with {argument('resume', True)}" * (
                not isinstance(error, InputError | PositionLostError)
            )
            error.add_note(f"{run.points_done} points are in {run.path}{cure}")


def _result(run: Run, rf: Rf = "as-found") -> RunResult:
    details = run.events("finished")[-1].details
    return RunResult(
        run.path, details["positions"], run.points_done, run.chamber_seconds, details["result"], rf
    )
