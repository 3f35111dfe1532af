"""Whether what a person connected is what was asked for, by its readings alone.

A campaign asks this at each prompt, and the calibration asks again of the finished run.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calibration.description import RunDescription
from hil.arrays import Complexes, Floats
from hil.runfile import Reading, Setup
from hil.units import SPEED_OF_LIGHT_M_S, amplitude_db

_OF_STANDARDS = ("standard", "cable", "gain")
# The setup of an antenna that is turned by hand for another cut, and the readings that check it.
TURNED, REMOUNT = "turned", "remount"
# The purposes of the readings that tell.
TELLING = ("path", "isolation", "empty", "reference", "cross", "witness", REMOUNT, *_OF_STANDARDS)
_REFLECTS = ("short", "open", "load")
# A switch parts its ports by far more than this, and a probe its two polarisations.
_PORT_CONTRAST_DB = 15.0
_POLAR_CONTRAST_DB = 6.0
# So much contrast proves a thru, however lossy its cables are.
_PROVING_CONTRAST_DB = 30.0
_UNLIKE_CABLES_DB = 15.0
_THRU_SHORTFALL_DB = 6.0
_REMOUNT_DB = 1.5
_STRONGEST_LINK_DB = -6.0
_POOREST_ANTENNA_DBI = -12.0
_FRIIS = 4 * np.pi / SPEED_OF_LIGHT_M_S


@dataclass(frozen=True)
class Finding:
    """What was `seen` of one connection, and its `problem`, which is empty if it has none.

    `suspect` is an earlier connection that would explain the problem too.
    """

    seen: str
    problem: str = ""
    suspect: Setup | None = None

    def __str__(self) -> str:
        return f"{self.seen}{': ' * bool(self.problem)}{self.problem}."


def latest(readings: Iterable[Reading]) -> list[Reading]:
    """Without the attempts at a connection that a later one has replaced."""
    readings = list(readings)
    last = {(r.step.setup, r.step.purpose): r.step.labels.get("attempt") for r in readings}
    return [r for r in readings if r.step.labels.get("attempt") == last[_kind(r)]]


def _kind(reading: Reading) -> tuple[Setup, str]:
    return reading.step.setup, reading.step.purpose


def judge_connection(
    readings: Sequence[Reading],
    earlier: Sequence[Reading],
    frequencies_hz: Floats,
    described: RunDescription,
) -> Finding | None:
    """Of the `readings` of one setup, beside those of the `earlier` ones; None if they cannot tell.

    ``str(judge_connection(thru, [], hertz, described))`` is a sentence with the thru's level.
    """
    setup = readings[0].step.setup
    if setup.kind == "thru":
        return _thru(readings, earlier, described.max_path_loss_db)
    if setup.kind == "empty":
        return _empty(readings, earlier)
    if setup.kind == "reference":
        return _reference(readings, earlier, frequencies_hz, described)
    if setup.kind == "antennas":
        return _antennas(readings, earlier, frequencies_hz)
    if setup.kind.startswith("standard"):
        return _standard(readings, earlier, described.max_path_loss_db)
    if setup.kind == TURNED:
        return _turned(_of(readings, REMOUNT), _of(earlier, REMOUNT))
    if setup.kind != "array":
        return None
    finding = _array(readings, earlier)
    if finding and not finding.problem and (cut := _of(readings, "order")):
        from calibration.health.ports import misplaced_ports

        thrus = {thru.step.labels["port"]: thru for thru in _of(earlier, "path")[::-1]}
        return Finding(finding.seen, misplaced_ports(cut, thrus, frequencies_hz, described))
    return finding


def connection_problems(
    readings: Iterable[Reading], frequencies_hz: Floats, described: RunDescription
) -> list[str]:
    """A sentence for each connection of a run that was not made, at its last attempt."""
    readings = list(readings)
    groups: dict[Setup, list[Reading]] = {reading.step.setup: [] for reading in readings}
    for reading in latest(readings):
        groups[reading.step.setup].append(reading)
    # A thru's level alone proves nothing: the reference shows more, and an older run's bench had
    # no way to say that its cables are long.
    if _of(readings, "reference") or not any("attempt" in r.step.labels for r in readings):
        described = described.with_any_path_loss()
    earlier: list[Reading] = []
    problems = []
    for group in groups.values():
        finding = judge_connection(group, earlier, frequencies_hz, described)
        if finding is not None and finding.problem:
            problems.append(str(finding))
        earlier += group
    return problems


def level_db(trace: Complexes) -> float:
    """A trace's median level."""
    return float(amplitude_db(max(float(np.median(np.abs(trace))), 1e-15)))


def _of(readings: Sequence[Reading], *purposes: str) -> list[Reading]:
    return [reading for reading in readings if reading.step.purpose in purposes]


def _alike(first: Complexes, second: Complexes, share: float) -> bool:
    largest = max(np.linalg.norm(first), np.linalg.norm(second))
    return bool(np.linalg.norm(first - second) <= share * largest)


def _other_channels(main: Reading, readings: Sequence[Reading]) -> tuple[float, str]:
    """How far `main` stands above the switch's other channels, and what it means if not far."""
    others = _of(readings, "isolation")
    if not others:
        return 0.0, ""
    strongest = max(others, key=lambda reading: level_db(reading.trace))
    contrast_db, step = level_db(main.trace) - level_db(strongest.trace), strongest.step
    other = f"port {step.port}" if step.port != main.step.port else step.receiver
    if contrast_db < -_PORT_CONTRAST_DB:
        return contrast_db, f"the signal comes through the cable of {other} instead"
    if contrast_db < _PORT_CONTRAST_DB:
        return contrast_db, f"{other} reads about as much, so it is not connected"
    return contrast_db, ""


def _too_lossy(level: float, most_db: float) -> str:
    cure = "if your cables do lose so much, raise vna.max_path_loss_db"
    return f"that is too weak for joined cables ({cure})" * (level < -most_db)


def _thru(
    readings: Sequence[Reading], earlier: Sequence[Reading], most_db: float
) -> Finding | None:
    if not (mains := _of(readings, "path")):
        return None
    level, step = level_db(mains[0].trace), mains[0].step
    seen = f"The thru from port {step.labels['port']} to {step.setup.detail} reads {level:.1f} dB"
    contrast_db, problem = _other_channels(mains[0], readings)
    if not problem and contrast_db < _PROVING_CONTRAST_DB:
        problem = _too_lossy(level, most_db)
    for other in _of(earlier, "path")[:1] * (not problem):
        if abs(gap_db := level - level_db(other.trace)) > _UNLIKE_CABLES_DB:
            problem = f"that is {gap_db:+.0f} dB from the first, so one of them is not joined"
            return Finding(seen, problem, other.step.setup if gap_db > 0 else None)
    return Finding(seen, problem)


def _empty(readings: Sequence[Reading], earlier: Sequence[Reading]) -> Finding:
    level = max(level_db(reading.trace) for reading in readings)
    thru_db = max((level_db(thru.trace) for thru in _of(earlier, "path")), default=np.inf)
    problem = "that is nearly what a thru passes" * (level > thru_db - _UNLIKE_CABLES_DB)
    return Finding(f"The empty chamber reads {level:.1f} dB", problem)


def _reference(
    readings: Sequence[Reading],
    earlier: Sequence[Reading],
    hertz: Floats,
    described: RunDescription,
) -> Finding | None:
    if not (mains := _of(readings, "reference")) or described.reference_antenna is None:
        return None
    levels = [level_db(main.trace) for main in mains]
    seen = f"The reference antenna reads {' and '.join(f'{level:.1f}' for level in levels)} dB"
    port, probe_dbi = mains[0].step.labels["port"], 0.0
    for thru in [r for r in _of(earlier, "path") if r.step.labels["port"] == port][:1]:
        if max(levels) - level_db(thru.trace) > _STRONGEST_LINK_DB:
            problem = (
                f"no antenna passes so much beside the thru's {level_db(thru.trace):.1f} dB, so "
                "the thru is still there, or was never joined"
            )
            return Finding(seen, problem, thru.step.setup)
        friis = _FRIIS * hertz * described.chamber.distance_m
        friis = friis / 10 ** (described.reference_antenna.gain_at(hertz) / 20)
        probe_dbi = min(level_db(main.trace * friis) for main in mains) - level_db(thru.trace)
        seen += f", as with a probe of {probe_dbi:z.1f} dBi"
    if problem := _other_channels(mains[0], readings)[1]:
        return Finding(seen, problem)
    crossed = _of(readings, "cross")
    for cross in crossed:
        for main in (r for r in mains if r.step.labels["probe"] != cross.step.labels["probe"]):
            if level_db(cross.trace) > level_db(main.trace) - _POLAR_CONTRAST_DB:
                cause = "its arrow points another way, or it is not connected"
                other_db = level_db(cross.trace)
                return Finding(seen, f"the other polarisation reads {other_db:.1f} dB, so {cause}")
    both = levels + [level_db(other.trace) for other in _of(earlier, "reference")]
    if np.ptp(both) > _UNLIKE_CABLES_DB or (not crossed and probe_dbi < _POOREST_ANTENNA_DBI):
        return Finding(seen, "that is too weak, so it is crossed, turned away or not connected")
    for empty in _of(earlier, "empty"):
        if level_db(empty.trace) > min(levels) - _UNLIKE_CABLES_DB:
            problem = f"the empty chamber read {level_db(empty.trace):.1f} dB, so it was not empty"
            return Finding(seen, problem, empty.step.setup)
    return Finding(seen)


def _array(readings: Sequence[Reading], earlier: Sequence[Reading]) -> Finding | None:
    """The witness repeats the last reading of the thru or the reference, which must be gone."""
    witnesses, before = _of(readings, "witness"), _of(earlier, "path", "reference")
    if not witnesses or not before:
        return None
    what = "the thru" if before[-1].step.purpose == "path" else "the reference antenna"
    seen = f"The antenna reads {level_db(witnesses[0].trace):.1f} dB where it stands"
    state = witnesses[0].step.port, witnesses[0].step.receiver
    same = [r for r in before if (r.step.port, r.step.receiver) == state] or before
    stays = _alike(witnesses[0].trace, same[-1].trace, 0.1)
    return Finding(seen, f"that is what {what} read, so it is still connected" * stays)


def _turned(after: Sequence[Reading], before: Sequence[Reading]) -> Finding | None:
    """A turn about the range leaves the level on boresight as it was, but not every trace."""
    if not after or len(after) != len(before):
        return None
    now, then = (
        np.array([r.trace for r in sorted(side, key=lambda r: any(r.step.axes.values()))])
        for side in (after, before)
    )
    ahead, was_ahead = (np.linalg.norm(side[: len(side) // 2], axis=0) for side in (now, then))
    change_db = level_db(ahead) - level_db(was_ahead)
    seen = f"On boresight the turned antenna reads {change_db:+z.1f} dB from before"
    if abs(change_db) > _REMOUNT_DB:
        return Finding(seen, "it and the probe are crossed, or it faces another way, or is loose")
    return Finding(seen, "nothing has changed, so it was not turned" * _alike(now, then, 0.01))


def _standard(
    readings: Sequence[Reading], earlier: Sequence[Reading], most_db: float
) -> Finding | None:
    if len(_of(readings, "isolation")) == len(readings):  # the standard itself was not asked for
        return None
    setup = readings[0].step.setup
    name, _, second = setup.detail.partition(" ")
    through = [reading for reading in readings if reading.step.parameter == "S21"]
    level = level_db((through or readings)[0].trace)
    is_joining = second and name != "termination"
    where = f"from cable {setup.port} to {second}" if is_joining else f"on cable {setup.port}"
    seen = f"The {name} {where} reads {level:.1f} dB"
    if through:
        problem = _other_channels(through[0], readings)[1] or _too_lossy(level, most_db)
        return Finding(seen, problem * (name != "mismatch"))
    joins = (r for r in earlier if r.step.parameter == "S21" and r.step.purpose == "standard")
    unjoined = {join.step.setup for join in joins if level_db(join.trace) < -most_db}
    for reading in readings:
        known = {
            other.step.setup.detail.split()[0]: other
            for other in _of(earlier, "standard", "cable")
            if _cable(other) == _cable(reading) and other.step.setup not in unjoined
        }
        for was, other in known.items():
            # A load, a termination and a thru may well read alike.
            differ = was != name and {was, name} & {"short", "open"}
            if differ and _alike(reading.trace, other.trace, 0.05):
                problem = f"that is what the {was} read, so one of the two was not put on"
                return Finding(seen, problem, other.step.setup)
        if name == "load" and {"short", "open"} <= known.keys():
            short, open_ = (known[end].trace - reading.trace for end in _REFLECTS[:2])
            if np.median((short * open_.conj()).real) >= 0:
                problem = "it does not lie between the short and the open, so one was not put on"
                return Finding(seen, problem, known["short"].step.setup)
    if name == "load" and (thru := _weak_thru(_of(earlier, "standard"))):
        problem = "the thru passed less than the shorts and opens allow, so it was not joined"
        return Finding(seen, problem, thru)
    return Finding(seen)


def _weak_thru(standards: Sequence[Reading]) -> Setup | None:
    """There and back through both cables is as far as to the end of each and back."""
    levels: dict[tuple[object, ...], Complexes] = {
        (r.step.labels["what"], *_cable(r)): r.trace
        for r in standards
        if r.step.labels["what"] in _REFLECTS
    }
    for forward, reverse in pairwise(standards):
        if (forward.step.labels["what"], forward.step.parameter) != ("thru", "S21"):
            continue
        ends = ("S11", forward.step.port), ("S22", forward.step.receiver)
        if reverse.step.parameter == "S12" and all(
            (name, *end) in levels for name in _REFLECTS[:2] for end in ends
        ):
            both = sum(level_db((levels["open", *e] - levels["short", *e]) / 2) for e in ends)
            if level_db(forward.trace * reverse.trace) < both - _THRU_SHORTFALL_DB:
                return forward.step.setup
    return None


def _cable(reading: Reading) -> tuple[str, object]:
    step = reading.step
    return step.parameter, step.port if step.parameter == "S11" else step.receiver


def _antennas(
    readings: Sequence[Reading], earlier: Sequence[Reading], hertz: Floats
) -> Finding | None:
    *names, distance_m = readings[0].step.setup.detail.split("|")
    through = [r for r in (*earlier, *readings) if r.step.parameter == "S21"]
    thru, main = through[0], through[-1]
    link = main.trace / np.maximum(np.abs(thru.trace), 1e-30)
    gains_db = level_db(link * _FRIIS * hertz * float(distance_m))
    seen = (
        f"{' and '.join(names)} read {level_db(main.trace):.1f} dB, or {gains_db:z.1f} dBi in all"
    )
    if level_db(link) > _STRONGEST_LINK_DB:
        problem = "no antennas pass so much, so the thru is still there, or was never joined"
        return Finding(seen, problem, thru.step.setup)
    if gains_db < _POOREST_ANTENNA_DBI:
        return Finding(seen, "that is too weak, so they are crossed, or not connected")
    before = [r.trace for r in earlier if r.step.setup == earlier[-1].step.setup]
    now = [reading.trace for reading in readings]
    stays = len(before) == len(now) and _alike(main.trace, through[-2].trace, 0.02)
    stays = stays and _alike(np.array(before), np.array(now), 0.02)
    return Finding(seen, "that is what the last pair read, so it is still there" * stays)
