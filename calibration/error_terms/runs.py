"""The S-matrix from an s-parameters run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from calibration.description import RunDescription
from calibration.error_terms.cables import Pair, Standards, SwitchedCables
from calibration.error_terms.kit import Kit, read_kit
from calibration.error_terms.raw import as_network
from calibration.error_terms.readings import Readings, from_rows, keyed
from calibration.error_terms.solt import KitSource
from calibration.error_terms.terminations import assemble_ports
from calibration.error_terms.terms import correct_two_port
from calibration.error_terms.trust import name_frequencies
from calibration.run_access import opened, provenance
from hil.arrays import Complexes
from hil.errors import InputError, warn
from hil.formats.touchstone import CORRECTED
from hil.runfile import Run
from hil.settings import check_settings
from hil.text_table import text_table
from hil.units import amplitude_db, describe_frequencies

if TYPE_CHECKING:
    import plotly.graph_objects as go

# Sound connectors repeat to a few thousandths.
_DOUBTFUL = 0.02
_CHECKS = {
    "thru_residual": (
        "The last thru, once corrected, differs from the kit's by",
        "a standard was badly connected, or the kit's thru is wrong",
    ),
    "reflection_spread": (
        "A port's reflection differs from one pair to the next by",
        "a connection or a load changed, or something moved near the antenna",
    ),
    "reciprocity_error": (
        "Sij and Sji differ by",
        "unless the array is active, a cable moved or the calibration has drifted",
    ),
    "passivity_excess": (
        "The largest singular value of S exceeds 1 by",
        "unless the array is active, the kit is wrong or the calibration has drifted",
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class MeasuredNetwork:
    """A run's corrected `skrf.Network`, whose ports are the array's `ports`.

    `checks` holds the largest value over the sweep of ``thru_residual``, ``reflection_spread``,
    ``reciprocity_error`` and ``passivity_excess``, or None where a run cannot give one.
    """

    network: Any
    ports: tuple[int, ...]
    method: str
    checks: Mapping[str, float | None]
    notes: tuple[str, ...]

    def plot(self, port: int | None = None) -> "go.Figure":
        """Every port's reflection, or the column of S with `port` driven."""
        from hil.plots.style import new_figure

        if port not in (None, *self.ports):
            raise InputError(f"port {port} was not measured; choose among {list(self.ports)}")
        figure, s = new_figure("Frequency, GHz", "|S|, dB"), self.network.s
        for row, to in enumerate(self.ports):
            level = amplitude_db(s[:, row, self.ports.index(port or to)])
            figure.add_scatter(x=self.network.f / 1e9, y=level, name=f"S({to},{port or to})")
        return figure.update_layout(showlegend=True)

    def rows(self) -> list[tuple[str, str]]:
        """The checks that could be made, in words."""
        return [(k.replace("_", " "), f"{v:.4f}") for k, v in self.checks.items() if v is not None]

    def __repr__(self) -> str:
        title = f"{len(self.ports)}-port by {self.method}, {describe_frequencies(self.network.f)}"
        return "\n".join([title, text_table(("check", "largest"), self.rows()), *self.notes])


@dataclass(frozen=True, eq=False)
class BenchTerms:
    """The terms for any two array ports, and the loads (frequencies, ports) on the idle ones."""

    pair: Callable[[int, int], Pair]
    loads: Complexes
    thru_residual: float | None = None


def bench_terms(standards: Standards, ports: Sequence[int], by_hand: bool) -> BenchTerms:
    """Solve a bench's standards. By hand, the same two cables serve every pair of ports."""
    readings = standards.readings
    loads = np.zeros((len(readings.frequencies_hz), len(ports)), complex)
    if standards.method == "one-port":
        drive = standards.port(1 if by_hand else ports[0])
        return BenchTerms(lambda *_: (drive, drive), loads)
    if not by_hand:
        cables = SwitchedCables(standards, ports)
        return BenchTerms(cables.pair, cables.idle_loads(), cables.thru_residual())
    pair = standards.pair(1, 2)
    for index, port in enumerate(ports):
        if readings.has(name := f"load of port {port}"):
            loads[:, index] = pair[0].reflection(readings.one_port(name, 1).s[:, 0, 0])
    return BenchTerms(lambda *_: pair, loads)


def standards_of(run: Run, kit: KitSource = None) -> Standards:
    """The run's own standards, or those that it took from an earlier run."""
    header, plan = run.header, RunDescription.of_run(run)
    traces = keyed(run.readings("standard"))
    if earlier := header.inputs.get("calibration"):
        traces = from_rows(earlier["standards"])
    if kit is None:
        kit = check_settings(Kit, header.inputs["kit"], run.path, "kit")
    return Standards(
        Readings(run.frequencies_hz, traces),
        plan.method,
        kit if isinstance(kit, Kit) else read_kit(kit),
        plan.reflect_type,
    )


def require_finished(run: Run) -> None:
    """A matrix with gaps cannot be corrected."""
    if not run.finished:
        raise InputError(
            f"{run.path}: has only {run.points_done} of {run.header.points_planned} points; "
            "continue with hil run … --resume"
        )


def doubts_of(checks: Mapping[str, float | None]) -> list[str]:
    """A sentence, with the likely cause, for each of a network's checks that is too large."""
    return [
        f"{_CHECKS[key][0]} {value:.3f}: {_CHECKS[key][1]}."
        for key, value in checks.items()
        if value is not None and value > _DOUBTFUL
    ]


def calibrate_network(run: Run | str | Path, kit: KitSource = None) -> MeasuredNetwork:
    """The S-matrix at the array's ports, corrected for the analyser, the cables, the switch and
    the loads on the idle ports. `kit` replaces the definitions that the run was made with."""
    with opened(run, "s-parameters") as source:
        require_finished(source)
        plan = RunDescription.of_run(source)
        _require_same_analyzer(source, plan.analyzer_name)
        standards = standards_of(source, kit)
        ports, hertz = plan.ports or [], source.frequencies_hz
        try:
            terms = bench_terms(standards, ports, bool(plan.by_hand))
        except InputError as error:
            raise InputError(f"{source.path}: {error}") from error
        readings = Readings(hertz, keyed(source.readings("network")))
        s, spread = solve_matrix(readings, terms, ports, standards.method)
        kept = ~np.isin(hertz, list(standards.left_out_hz))
        left_out = [
            f"Left out, since the standards disagree there: {name_frequencies(hertz, ~kept)}."
        ]
        s, hertz = s[kept], hertz[kept]
        checks = {
            "thru_residual": terms.thru_residual,
            "reflection_spread": spread,
            "reciprocity_error": float(np.abs(s - s.mT).max()) if len(ports) > 1 else None,
            "passivity_excess": max(float(np.linalg.svd(s, compute_uv=False).max()) - 1, 0.0),
        }
        doubts = doubts_of(checks)
        for doubt in doubts:
            warn(f"{source.path}: {doubt}")
        network = as_network(hertz, s, standards.kit.reference_ohm)
        names = plan.array.port_names
        network.port_names = [names[n - 1] if n <= len(names) else str(n) for n in ports]
        network.name = str(source.path)
        bench = "simulated bench" if source.header.simulated else "bench"
        network.comments = f"{CORRECTED} {standards.method} on the {bench}"
        notes = (*provenance(source), *_assumptions(source, plan, terms), *doubts)
        notes = (*notes, *left_out * (not kept.all()))
        return MeasuredNetwork(network, tuple(ports), standards.method, checks, notes)


def solve_matrix(
    readings: Readings, terms: BenchTerms, ports: Sequence[int], method: str
) -> tuple[Complexes, float | None]:
    """The array's S, and how far a port's reflection differs from one pair to the next."""
    if method == "one-port":
        raw = readings.one_port("array", ports[0]).s[:, 0, 0]
        return terms.pair(0, 0)[0].reflection(raw)[:, None, None], None
    pairs = {}
    for first, second in combinations(ports, 2):
        if ("array", first, second, "S21") not in readings.traces:
            first, second = second, first
        (forward, reverse), raw = (
            terms.pair(first, second),
            readings.two_port("array", first, second).s,
        )
        if method == "one-path":
            reverse = terms.pair(second, first)[0]
            raw[:, ::-1, 1] = readings.two_port("array", second, first).s[:, :, 0]
        pairs[ports.index(first), ports.index(second)] = correct_two_port(forward, reverse, raw)
    return assemble_ports(pairs, terms.loads)


def _require_same_analyzer(run: Run, name: str) -> None:
    if not (earlier := run.header.inputs.get("calibration")):
        return
    if (now := run.header.instruments[name]) != earlier["analyzer"]:
        raise InputError(
            f"{run.path}: was measured with {now!r}, but its calibration with "
            f"{earlier['analyzer']!r}; calibrate again"
        )


def _assumptions(run: Run, plan: RunDescription, terms: BenchTerms) -> list[str]:
    ports, notes = plan.ports or [], []
    if earlier := run.header.inputs.get("calibration"):
        hours = (run.header.unix_time - earlier["unix_time"]) / 3600
        notes.append(f"The standards are those of {plan.calibration}, {hours:.1f} h earlier.")
    if len(ports) > 2 and not terms.loads.any():
        notes.append("The loads on the idle ports were not measured, and are taken as matched.")
    switched = max((len(switch.ports) for switch in plan.switch), default=0)
    if max(switched, 2, *ports) > len(ports):
        notes.append("Any other ports keep the loads that they had; nothing corrects for those.")
    return notes
