"""A pattern campaign: every port and polarisation over cuts or the sphere."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, StrictBool, model_validator

from calibration.corrections import PURPOSES, at_frequencies
from calibration.moving import AT_REST, MOVING
from calibration.reuse import MAX_AGE_HOURS
from calibration.scan import ends_and_middle
from experiments.bench.file import BenchFile, OneOrMany
from experiments.campaigns.base import Campaign, CampaignSettings, CampaignSource, Session
from experiments.campaigns.connecting import JUDGED, by_setup, make_connections, with_witness
from experiments.campaigns.directions import DirectionPlan
from experiments.campaigns.moving import ScatteredScan
from experiments.campaigns.moving_plan import Moving
from experiments.campaigns.near_field import NearField, ScannerPlan, on_scanner, record_probe
from experiments.campaigns.probe import (
    empty_steps,
    path_steps,
    probes_of,
    reference_steps,
    with_other_channels,
)
from experiments.campaigns.reflections import ReflectionPlan
from experiments.campaigns.remounting import TurnedCuts
from experiments.campaigns.reusing import EarlierCalibration
from experiments.campaigns.revisits import Revisits
from experiments.campaigns.sampling import Round, Sampling, judge_round
from experiments.campaigns.spans import MOST_POSITIONS, Values
from experiments.campaigns.standards import suggesting
from experiments.campaigns.upright import as_components
from hil.arrays import Floats
from hil.errors import InputError, warn
from hil.runfile import Reading, Step
from hil.settings import Settings
from hil.sphere.directions import grid_directions

# A degree, which is 0 for a plain scan, and the plans of its samples and check points.
_Round = tuple[int, list[DirectionPlan | ScannerPlan]]

_JUDGED_PURPOSES = (*PURPOSES, "empty", "pattern", "check", MOVING, AT_REST)


class Scan(Settings):
    """Every θ with every φ. A negative θ continues a cut through the pole.

    For one with `remount`, a person lays the antenna on its side.
    """

    theta_deg: Values
    phi_deg: Values
    remount: bool = False


class CalibrationSteps(Settings):
    """Which calibration readings to take. The first three come before the array is connected.

    `mismatch` is true to measure the reflections by `method` with the standards of `kit`, or
    names the s-parameters run or Touchstone file that has them. `port_order` checks that the
    cables are on the right ports while the person is still there. `run` names an earlier
    run whose calibration is used again.
    """

    path: bool = True
    empty: bool = False
    reference: bool = True
    noise_repeats: int = Field(default=10, ge=0, le=1000)
    drift_every_positions: int | None = Field(default=None, ge=1)
    drift_point_deg: tuple[float, float] | None = None
    mismatch: StrictBool | Annotated[str, Field(min_length=1)] = False
    method: Literal["solt", "one-path"] = "solt"
    kit: str = ""
    port_order: bool = False
    run: str = ""
    same_antenna: bool | None = None
    max_age_hours: float = Field(default=MAX_AGE_HOURS, gt=0)

    @model_validator(mode="after")
    def _revisited(self) -> Self:
        if self.drift_point_deg and not self.drift_every_positions:
            raise ValueError("drift_point_deg needs drift_every_positions; add it")
        if self.same_antenna is not None and not self.run:
            raise ValueError("same_antenna compares with an earlier run; name it with run")
        if self.mismatch and not self.path:
            raise ValueError("mismatch needs the thrus; leave out path = false")
        if not self.mismatch and (self.kit or self.method != "solt"):
            raise ValueError("kit and method serve the mismatch correction; add mismatch = true")
        return self


class PatternSettings(CampaignSettings):
    """`ports` count from 1; all by default."""

    ports: list[int] | None = None
    polarizations: list[Literal["theta", "phi", "vertical", "horizontal"]] = Field(
        default=["theta", "phi"]
    )
    scan: Annotated[list[Scan], OneOrMany] = Field(default_factory=list)
    sampling: Sampling | None = None
    near_field: NearField | None = None
    moving: Moving | None = None
    calibration: Annotated[
        CalibrationSteps, BeforeValidator(lambda it: {"run": it} if isinstance(it, str) else it)
    ] = CalibrationSteps()


def chosen_ports(
    ports: list[int] | None, count: int, source: CampaignSource, key: str
) -> list[int]:
    """The ports of a campaign file, checked against the `count` that the bench can switch."""
    if ports is None:
        return list(range(1, count + 1))
    if not ports or len(set(ports)) < len(ports) or not all(1 <= n <= count for n in ports):
        raise source.error(key, f"list each wanted one once, from 1 to {count}; got {ports}")
    return ports


class PatternCampaign(Campaign):
    """Thrus and the reference antenna first, so that a person can then leave it for the night."""

    Options = PatternSettings
    settings: PatternSettings

    def __init__(self, settings: PatternSettings, bench: BenchFile, source: CampaignSource) -> None:
        self.bench, self.source = bench, source
        settings = on_scanner(settings, bench, source)
        self._earlier = None
        if settings.calibration.run:
            self._earlier = EarlierCalibration(settings, bench, source)
            settings = self._earlier.settings
        switched = len(bench.port_leg.channels) or 1
        self.ports = sorted(chosen_ports(settings.ports, switched, source, "ports"))
        self.settings = settings.model_copy(update={"ports": self.ports})
        named = as_components(settings.polarizations, bench, source, self._directions)
        self.settings = settings = self.settings.model_copy(update={"polarizations": named})
        if len(set(settings.polarizations)) != max(len(settings.polarizations), 1):
            raise source.error("polarizations", 'list "theta", "phi" or both, once each')
        if len(settings.polarizations) > len(probes_of(bench)):
            raise source.error(
                "polarizations",
                f"{bench.path} has a probe of one polarisation; ask for that one, "
                "or add switch.probe or a polarization axis",
            )
        if settings.calibration.reference:
            self._require_reference()
        record_probe(bench, source, settings.sweep.frequencies_hz)
        if settings.near_field is not None:
            self._rounds: list[_Round] = [(0, [ScannerPlan(self, settings.near_field)])]
        elif settings.sampling is None:
            self._rounds = [(0, [DirectionPlan(self, *self._directions())])]
        elif settings.scan:
            raise source.error("sampling", "takes the place of [[scan]]; keep one of the two")
        else:
            self._rounds = self._sparse_rounds(settings.sampling)
        self.scan = self._rounds[0][1][0]
        self._turned, self._probes = None, list(self.scan.probes_used)
        if any(scan.remount for scan in settings.scan):
            self._turned = TurnedCuts(self, *self._directions(True), len(self._directions()[0]))
            self._probes = sorted({*self._probes, *self._turned.probes_used})
        if self._earlier is not None:
            self._earlier.require_covered(self.ports, self._probes)
        self._reflections = ReflectionPlan(self) if settings.calibration.mismatch else None
        self._judged = source.has(JUDGED)
        if settings.calibration.port_order and not (
            bench.settings.array.positions_m and settings.calibration.path
        ):
            raise source.error("calibration.port_order", "needs array.positions_m, and the thrus")
        self.scattered = self._scattered_scan()

    def _scattered_scan(self) -> ScatteredScan | None:
        settings, start = self.settings, dict[str, float]()
        if not (settings.moving or (settings.sampling and settings.sampling.box_m)):
            return None
        if self._turned is not None:
            raise self.source.error("scan.remount", "needs a scan that stops; leave out [moving]")
        if settings.near_field is not None:
            raise self.source.error("moving", "serves axes that turn, not a scanner; leave it out")
        for step in self._calibration_steps():
            start.update(step.axes)
        scan = ScatteredScan(self, start)
        return scan if scan.plan else None

    def _require_reference(self) -> None:
        antenna = self.bench.settings.reference_antenna
        if antenna is None:
            raise self.bench.error(
                "reference_antenna",
                "is missing; add it, or go without gain by calibration.reference = false",
            )
        try:
            antenna.gain_at(self.settings.sweep.frequencies_hz)
        except InputError as error:
            raise InputError(f"{self.bench.path}: {error}") from error

    def _directions(self, remount: bool = False) -> tuple[Floats, Floats]:
        scans = [scan for scan in self.settings.scan if scan.remount == remount]
        if self.settings.scan and not scans:
            raise self.source.error("scan.remount", "needs a scan without it, to start from")
        if not scans:
            raise self.source.error("scan", "is missing or empty; add [[scan]] or [sampling]")
        count = sum(len(scan.theta_deg) * len(scan.phi_deg) for scan in scans)
        if count > MOST_POSITIONS:
            raise self.source.error("scan", f"has {count} positions; give 1 to {MOST_POSITIONS}")
        theta, phi = np.hstack([grid_directions(scan.theta_deg, scan.phi_deg) for scan in scans])
        if np.abs(theta).max() > 180:
            raise self.source.error("scan.theta_deg", "goes beyond 180°; keep it within ±180°")
        first = np.sort(np.unique(theta + 1j * phi, return_index=True)[1])
        return theta[first], phi[first]

    def _sparse_rounds(self, sampling: Sampling) -> list[_Round]:
        if len(self.settings.polarizations) < 2:
            raise self.source.error("polarizations", "[sampling] needs both; leave this key out")
        ground_plane = self.bench.settings.array.ground_plane
        try:
            degrees = sampling.degrees(self.bench, self.settings.sweep.stop_hz)
            grids = [sampling.directions(degree, ground_plane) for degree in degrees]
        except InputError as error:
            raise self.source.error("sampling", str(error)) from error
        rounds, first = [], 0
        for degree, grid in zip(degrees, grids, strict=True):
            plans: list[DirectionPlan | ScannerPlan] = []
            fresh = sampling.check_directions(degree, ground_plane)
            for purpose, (theta, phi) in (("pattern", grid), ("check", fresh)):
                if len(theta):
                    plans.append(DirectionPlan(self, theta, phi, first, purpose, degree))
                first += len(theta)
            rounds.append((degree, plans))
        return rounds

    def steps(self) -> Iterator[Step]:
        revisits = Revisits(self.bench, self.settings.calibration.drift_every_positions)
        yield from self._earlier.steps() if self._earlier else ()
        yield from self._calibration_steps()
        if self.scattered is not None:
            yield from chain.from_iterable(self.scattered.steps(revisits))
            return
        points = self._drift_points()
        scouting = self._scouting(revisits, points)
        yield from chain(*scouting)
        yield from self._repeats(scouting[-1][-1] if scouting[-1] else next(self.scan.steps()))
        for _, plans in self._rounds:
            yield from revisits.among(chain(*(plan.steps() for plan in plans)), points[-1])
        yield from self._turned.steps() if self._turned else ()

    def run(self, session: Session) -> Mapping[str, Any]:
        """As `steps`, but the stronger point is revisited, and refinement ends when it can."""
        revisits = Revisits(self.bench, self.settings.calibration.drift_every_positions)
        log = _Log(session, keep=bool(self.settings.sampling or self.scattered))
        log.measure(self._earlier.steps() if self._earlier else ())
        with suggesting("one-path") if self._reflections else nullcontext():
            log.add(make_connections(self, session, self._calibration_steps()))
        if self.scattered is None:
            return self._stop_in_each_direction(session, log, revisits, repeats=True)
        plan, moving = self.scattered.plan, self.settings.moving
        assert plan is not None
        for batch in self.scattered.steps(revisits, lambda: log.readings[-1]):
            log.measure(batch)
        hertz, degree = session.frequencies_hz[log.band], plan.degree * plan.whole
        done = judge_round(
            log.readings, hertz, self.settings, self.bench, degree, self.source.inputs, plan
        )
        result = {
            "shape": plan.shape,
            "likely_error_db": done.likely_error_db and round(done.likely_error_db, 1),
        }
        if done.doubt and moving and moving.fall_back:
            warn(message := f"{done.doubt} So the scan is measured again, with stops.")
            session.note("fallback", message)
            again = self._stop_in_each_direction(session, log, revisits, repeats=False)
            return {**result, "fell_back": True, **again}
        return {**result, "fell_back": False, **self._outcome([done])}

    def _stop_in_each_direction(
        self, session: Session, log: "_Log", revisits: Revisits, repeats: bool
    ) -> Mapping[str, Any]:
        points = self._drift_points()
        scouting = self._scouting(revisits, points)
        powers = [log.measure(visit) for visit in scouting]
        point = points[int(np.argmax([sum(visit) for visit in powers]))]
        strongest = scouting[-1][int(np.argmax(powers[-1]))] if powers[-1] else None
        log.measure(self._repeats(strongest or next(self.scan.steps())) * repeats)
        done: list[Round] = []
        for degree, plans in self._rounds:
            log.measure(revisits.among(chain(*(plan.steps() for plan in plans)), point))
            if not degree:
                if self._turned is not None:
                    self._turned.run(session)
                return {}
            hertz = session.frequencies_hz[log.band]
            done.append(
                judge_round(
                    log.readings, hertz, self.settings, self.bench, degree, self.source.inputs
                )
            )
            if not done[-1].doubt or (len(done) > 1 and done[-1].is_stuck_after(done[-2])):
                break
        return self._outcome(done)

    def _outcome(self, done: list[Round]) -> dict[str, Any]:
        if (last := done[-1]).doubt:
            warn(f"{self.source.path}: {last.doubt}")
        return {
            "degree": last.degree,
            "rounds": len(done),
            "check_error_db": last.check_error_db and round(last.check_error_db, 1),
            "converged": not last.doubt,
        }

    def _calibration_steps(self) -> Iterator[Step]:
        wanted, steps = self.settings.calibration, list(self._substitution_steps())
        if self._judged:
            steps = list(
                with_other_channels(self.bench, steps, self.ports, wanted.noise_repeats > 1)
            )
            steps = with_witness(steps)
        if self._reflections is not None:
            steps = list(self._reflections.around(steps))
        if self._earlier is not None:
            steps = self._earlier.still_needed(steps)
        if wanted.port_order and isinstance(self.scan, DirectionPlan):
            steps += [replace(step, purpose="order") for step in self.scan.widest_cut()]
        return chain(*by_setup(steps).values())

    def _substitution_steps(self) -> Iterator[Step]:
        bench, wanted, probes = self.bench, self.settings.calibration, self._probes
        if wanted.path:
            switched = [probe for probe in probes if probe in bench.receiver_leg.channels]
            # The reference antenna balances the probe's channels, and then one thru serves both.
            cables = switched[: 1 if wanted.reference else 2] or [probes_of(bench)[0]]
            yield from path_steps(bench, self.ports, cables)
        if wanted.empty:
            yield from empty_steps(bench, self.ports, probes)
        if wanted.reference:
            yield from reference_steps(bench, self.ports[0], probes)

    def _drift_points(self) -> list[list[Step]]:
        """The point that was asked for; else the two likely ones, since either may be a null."""
        wanted_deg = self.settings.calibration.drift_point_deg
        indices = [self.scan.nearest(*wanted_deg)] if wanted_deg else self.scan.home_and_middle()
        return [list(self.scan.steps([index])) for index in indices]

    def _scouting(self, revisits: Revisits, points: list[list[Step]]) -> list[list[Step]]:
        first = next(self.scan.steps())
        return [revisits.visit(point, first) for point in points]

    def _repeats(self, step: Step) -> list[Step]:
        return [replace(step, purpose="noise")] * self.settings.calibration.noise_repeats


class _Log:
    """Measures steps, and may `keep` their readings at the band's ends and middle."""

    def __init__(self, session: Session, keep: bool) -> None:
        self._session, self._keep = session, keep
        self.band = ends_and_middle(len(session.frequencies_hz))
        self.readings: list[Reading] = []

    def measure(self, steps: Iterable[Step]) -> list[float]:
        """Each reading's power."""
        return self.add(self._session.measure_each(steps))

    def add(self, readings: Iterable[Reading]) -> list[float]:
        """The same for readings that are taken already."""
        powers = []
        for reading in readings:
            powers.append(float(np.vdot(reading.trace, reading.trace).real))
            if self._keep and reading.step.purpose in _JUDGED_PURPOSES:
                self.readings.append(at_frequencies(reading, self.band))
        return powers
