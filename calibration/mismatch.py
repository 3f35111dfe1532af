"""The waves that bounce between an array and its cables, and how to take them out.

With reflections Γ behind the ports, a drive d makes the waves a = (I − ΓS)⁻¹ d enter the array.
The driven cable and the idle ones reflect differently, so each measured port has its own Γ.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration.description import RunDescription
from calibration.error_terms.cables import Standards, load_behind
from calibration.error_terms.kit import Kit
from calibration.error_terms.readings import Readings, keyed
from calibration.error_terms.runs import bench_terms, solve_matrix
from calibration.error_terms.terms import Drive
from calibration.gating import TimeGate
from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument
from hil.formats import read_network
from hil.patterns import EmbeddedPatterns
from hil.runfile import Reading, Run, Setup
from hil.settings import check_settings
from hil.units import frequency_index

FEED_NOTE = "The ports are the outputs of the feed, whose reflections are included."
# By frequency: the array's "s", and its cables' one-port "drives" and "idle" loads.
Known = dict[str, Complexes]


@dataclass(frozen=True, eq=False)
class Mismatch:
    """What a pattern run has measured of its reflections.

    Attributes:
        s: (frequencies, ports, ports), the array's, referred to `reference_ohm`.
        waves: likewise; column n enters the array when cable n sends a unit wave.
        bounces: (frequencies,) for each thru and reference: what enters it, likewise.
    """

    s: Complexes
    reference_ohm: float
    waves: Complexes
    bounces: Mapping[Setup, Complexes]

    def matched(self, reading: Reading) -> Reading:
        """A reading of a thru or the reference, as a matched cable would have given it."""
        bounce = self.bounces.get(reading.step.setup)
        return reading if bounce is None else replace(reading, trace=reading.trace / bounce)

    def behind(self, gate: TimeGate) -> "Mismatch":
        """For gated readings, which have lost the bounces that come late."""
        waves = gate.apply(np.moveaxis(self.waves, 0, -1), 0.0)
        return replace(self, waves=np.moveaxis(waves, -1, 0))


def entering_waves(s: Complexes, driven: Complexes, idle: Complexes) -> Complexes:
    """Columns (..., ports, ports) of the waves that enter an array `s` as each port is driven.

    `driven` and `idle` (..., ports) are the reflections of the cables' ends in those two states.
    """
    unit = np.eye(s.shape[-1])
    all_idle = np.linalg.inv(unit - idle[..., None] * s)
    # The driven cable's other reflection only scales its column (Sherman and Morrison).
    returned = np.einsum("...nm,...mn->...n", s, all_idle)
    return np.asarray(all_idle / (1 - (driven - idle) * returned)[..., None, :])


def switched_cables(standards: Standards, ports: Sequence[int]) -> Known:
    """What the standards of an s-parameters run through a switch say of its cables."""
    terms = bench_terms(standards, ports, by_hand=False)
    if standards.left_out_hz:
        raise InputError("its TRL standards do not hold at every frequency; calibrate again")
    drives = [terms.pair(port, ports[port == ports[0]])[0] for port in ports]
    known = {"drives": np.transpose([drive[:3] for drive in drives], (2, 0, 1))}
    return known | {"idle": terms.loads} if len(ports) > 2 else known


def to_json(known: Known) -> dict[str, Any]:
    """As JSON data, for a run to keep."""
    return {name: [part.real.tolist(), part.imag.tolist()] for name, part in known.items()}


def find_mismatch(run: Run, described: RunDescription) -> Mismatch | None:
    """None unless the run has measured its reflections, or taken them from an earlier one."""
    reflections = {r.step.setup: r for r in run.readings("reflection")}
    if not reflections:
        return None
    ports, kit = described.ports or [], check_settings(Kit, run.header.inputs["kit"], run.path)
    try:
        known = _known(run, ports, kit)
    except InputError as error:
        cure = f"or go without it by {argument('mismatch', False)}"
        raise InputError(f"{run.path}: mismatch cannot be corrected: {error}, {cure}") from error
    drives = _drives(known, ports)
    seen = {at: drives[r.step.labels["port"]].reflection(r.trace) for at, r in reflections.items()}
    s = seen.pop(Setup())[:, None, None] if Setup() in seen else known.get("s")
    if s is None:
        return None
    sources = known["drives"][:, :, 1]
    bounces = {at: 1 / (1 - sources[:, ports.index(at.port)] * own) for at, own in seen.items()}
    return Mismatch(s, kit.reference_ohm, entering_waves(s, sources, known["idle"]), bounces)


def _drives(known: Known, ports: Sequence[int]) -> dict[int, Drive]:
    zero = np.zeros(len(known["drives"]), complex)
    terms = known["drives"].transpose(1, 2, 0)
    return {n: Drive(a, b, c, zero, zero, zero) for n, (a, b, c) in zip(ports, terms, strict=True)}


def _known(run: Run, ports: Sequence[int], kit: Kit) -> Known:
    hertz, stored = run.frequencies_hz, run.header.inputs.get("mismatch", {})
    known = {name: np.array(re) + 1j * np.array(im) for name, (re, im) in stored.items()}
    if coupling := list(run.readings("coupling")):
        method, by_hand = run.header.campaign["calibration"]["method"], coupling[0].step.setup.port
        standards = Standards(Readings(hertz, keyed(run.readings("standard"))), method, kit)
        terms = bench_terms(standards, ports, bool(by_hand))
        known["s"] = solve_matrix(Readings(hertz, keyed(coupling)), terms, ports, method)[0]
        known |= {} if by_hand else switched_cables(standards, ports)
    cables = Readings(hertz, keyed(run.readings("cable")))
    if "drives" not in known:
        drives = [Standards(cables, "one-port", kit).port(port)[:3] for port in ports]
        known["drives"] = np.transpose(drives, (2, 0, 1))
    if "idle" not in known:
        known["idle"] = _idle_loads(cables, _drives(known, ports), kit)
    return known


def _idle_loads(cables: Readings, drives: Mapping[int, Drive], kit: Kit) -> Complexes:
    """Each cable's end while it is idle, seen from another cable through the thru."""
    thru, (hub, *others) = kit.thru_at(cables.frequencies_hz), drives
    if not others:
        return np.zeros((len(thru), 1), complex)
    loads = []
    for port in drives:
        driven, toward = (others[0], thru[:, ::-1, ::-1]) if port == hub else (hub, thru)
        raw = cables.one_port(f"idle cable {port}", driven).s[:, 0, 0]
        loads.append(load_behind(toward, drives[driven].reflection(raw)))
    return np.stack(loads, axis=-1)


def feed_waves(
    frequencies_hz: Floats,
    feed: str | Path,
    s_parameters: Complexes | None = None,
    reference_ohm: float = 50.0,
) -> Complexes:
    """Columns (frequencies, ports, ports) of the waves that enter for each of a feed's outputs."""
    if (s := s_parameters) is None:
        raise InputError(
            f"{argument('feed')} needs the array's S-parameters; for data files give "
            f"{argument('s_parameters')}, and for a run set calibration.mismatch in its campaign"
        )
    network, ports = read_network(feed), s.shape[1]
    if network.nports != ports or not np.allclose(network.z0, reference_ohm):
        raise InputError(
            f"{feed} has {network.nports} ports of {network.z0[0, 0].real:g} Ω; give what is seen "
            f"looking into the feed's {ports} outputs, at {reference_ohm:g} Ω"
        )
    back = network.s[[frequency_index(network.f, hertz, str(feed)) for hertz in frequencies_hz]]
    if np.linalg.svdvals(back).max() >= 1:
        raise InputError(f"{feed} reflects all that it receives, or more; check the file")
    return np.asarray(np.linalg.inv(np.eye(ports) - back @ s))


def through_feed(patterns: EmbeddedPatterns, feed: str | Path) -> EmbeddedPatterns:
    """The patterns of a beamformer's outputs, so that weights are what it must send.

    `feed` is a Touchstone file of what the array sees looking back into those outputs. A weight
    is then the wave that its output would send into a matched load, as in
    ``design_beam(through_feed(patterns, "feed.s4p"), 90, 0)``.
    """
    waves = feed_waves(patterns.frequencies_hz, feed, patterns.s_parameters, patterns.reference_ohm)
    field = np.einsum("fmn,mfdc->nfdc", waves, patterns.field)
    return replace(patterns, field=field, s_parameters=None, notes=(*patterns.notes, FEED_NOTE))
