"""Try every instrument of a bench without moving anything."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from experiments.bench.file import read_bench
from experiments.bench.live import Bench, open_bench
from experiments.bench.triggers import analyzer_parameter
from experiments.campaigns.base import read_campaign
from experiments.campaigns.survey import survey_plan
from hil.errors import HilError, InputError, warn
from hil.results import Rows
from hil.runfile import Step
from hil.sweep import Sweep
from hil.units import amplitude_db, describe_frequencies


@dataclass(frozen=True)
class InstrumentCheck:
    """One instrument. `detail` is what it showed, or what went wrong."""

    name: str
    role: str
    driver: str
    address: str
    identity: str = ""
    ok: bool = False
    detail: str = ""


@dataclass(frozen=True)
class BenchCheck:
    """Every instrument's result, in the bench file's order."""

    instruments: tuple[InstrumentCheck, ...]
    simulated: bool

    @property
    def failed(self) -> list[str]:
        """The names of the instruments that did not pass."""
        return [instrument.name for instrument in self.instruments if not instrument.ok]

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil check --json``."""
        instruments = {instrument.name: asdict(instrument) for instrument in self.instruments}
        return {"ok": not self.failed, "simulated": self.simulated, "instruments": instruments}

    def table(self) -> Rows:
        """One row an instrument."""
        rows = [(it.name, it.ok, it.identity, it.detail) for it in self.instruments]
        return Rows(("instrument", "ok", "identity", "detail"), rows)

    def __repr__(self) -> str:
        width = max(len(instrument.name) for instrument in self.instruments)
        lines = ["This bench is simulated."] * self.simulated
        for it in self.instruments:
            first, *more = [*filter(None, (it.identity, it.detail))] or [""]
            lines.append(f"{it.name:{width}}  {'ok' if it.ok else 'FAILED':6}  {_printable(first)}")
            lines += [" " * (width + 10) + _printable(text) for text in more]
        return "\n".join(lines)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def check_bench(
    bench: str | Path, *, campaign: str | Path | None = None, wire_log: str | Path | None = None
) -> BenchCheck:
    """Connect to each instrument, identify it and query it. A failure does not stop the others.

    No axis moves, no switch is thrown and nobody is prompted.

    Args:
        bench: the bench file.
        campaign: with it, the analyser is also preset, takes one trace of this campaign's sweep,
            and has its source turned off. Without it, no setting changes.
        wire_log: a file to which all traffic with the instruments is appended.
    """
    file, sweep = read_bench(bench), None
    if campaign is not None:
        plan = read_campaign(campaign, file)
        survey_plan(plan)
        sweep = plan.settings.sweep
    with open_bench(file, wire_log=wire_log) as live:
        results = tuple(_check(live, name, sweep) for name in file.parts)
    return BenchCheck(results, live.simulation is not None)


def _check(live: Bench, name: str, sweep: Sweep | None) -> InstrumentCheck:
    part, driver = live.file.parts[name], live.instruments[name]
    result = InstrumentCheck(name, part.role, part.settings.driver, part.settings.address)
    try:
        result = replace(result, identity=driver.identify())
        details = [driver.check()] if hasattr(driver, "check") else []
        if part.role == "positioner" and not part.is_manual:
            details += _read_axes(live, name)
        if part.role == "vna" and sweep is not None:
            details.append(_take_trace(live, sweep))
    except HilError as error:
        return replace(result, detail=str(error))
    return replace(result, ok=True, detail="; ".join(details))


def _read_axes(live: Bench, controller: str) -> list[str]:
    driver, details = live.instruments[controller], []
    limits, counts = driver.read_limits(), driver.read_position()
    for name, axis in live.file.axes.items():
        if axis.controller != controller:
            continue
        if axis.channel not in limits:
            raise InputError(
                f"{controller}.axes.{name}.channel: the controller has no channel "
                f"{axis.channel!r}; use {' or '.join(limits)}"
            )
        low, high = sorted(map(axis.from_controller, limits[axis.channel]))
        if low > axis.limits[0] + axis.tolerance or high < axis.limits[1] - axis.tolerance:
            warn(
                f"{controller} allows {name} only {low:g} to {high:g} {axis.unit}, less than its "
                f"limits_{axis.unit}; a plan that goes further will be refused"
            )
        details.append(f"{name} at {axis.from_controller(counts[axis.channel]):zg} {axis.unit}")
    return details


def _take_trace(live: Bench, sweep: Sweep) -> str:
    parameter = analyzer_parameter(live.file, Step("check", parameter=live.file.through))
    try:
        frequencies_hz = live.configure(sweep).frequencies_hz
        level = float(np.median(np.abs(live.analyzer.measure(parameter))))
    finally:
        live.finish()
    level_db, band = amplitude_db(level), describe_frequencies(frequencies_hz)
    raw = "corrected" if live.read_back and live.read_back.corrected else "raw"
    return f"{raw} {parameter} is {level_db:.1f} dB (median) at {band}"
