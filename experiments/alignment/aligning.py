"""Take the readings of an alignment."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from experiments.alignment.centres import SEARCHED_DEG, polarization_zero, symmetry_centre
from experiments.alignment.result import Alignment, AxisAlignment, Sense
from experiments.alignment.senses import (
    POSES,
    judge_senses,
    patterns_model,
    points_model,
    sense_poses,
)
from experiments.bench.live import Bench
from experiments.campaigns.probe import probes_of, range_of
from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument, warn
from hil.patterns import EmbeddedPatterns
from hil.units import SPEED_OF_LIGHT_M_S, parse_frequency

# An echo's ripple averages out over a band that is wide against its delay.
_BAND, _POINTS = 0.05, 11
_UNKNOWN_BEAMWIDTH_DEG = 4.0
_READINGS = 28
_BESIDE_A_NULL_DEG = 60.0


def align_bench(
    bench: Bench,
    frequency_hz: float | str | None = None,
    *,
    port: int | None = None,
    known: EmbeddedPatterns | None = None,
    apply: bool = False,
) -> Alignment:
    """Find where the antenna's beam faces the probe, and where its polarisation lines up.

    The antenna is taken to be symmetric about the axis that the bench file's ``range.facing``
    names, and to stand within 12° of it. The axes end at zero.

    Args:
        frequency_hz: the middle of a narrow sweep. None keeps the sweep that the bench has.
        port: the one to align on, from 1. By default an array is aligned on two opposite ports
            together, whose patterns are each other's mirror image.
        known: the antenna's patterns, such as a simulation's, against which each axis's sense is
            checked. Without them, the ports' positions in the bench file serve.
        apply: make the offsets the axes' zero, and keep that in the bench file.

    Example::

        with open_bench("bench.toml") as bench:
            print(align_bench(bench, "2.4GHz").offsets)
    """
    range_ = range_of(bench.file)
    if frequency_hz is not None:
        low, high = parse_frequency(frequency_hz) * (1 + np.array([-_BAND, _BAND]) / 2)
        power_dbm = min(
            bench.sweep.power_dbm if bench.sweep else 0, bench.file.settings.vna.max_power_dbm
        )
        bench.configure(
            start_hz=round(low), stop_hz=round(high), points=_POINTS, power_dbm=power_dbm
        )
    elif bench.sweep is None:
        raise InputError(f"give the {argument('frequency_hz')} at which the antenna works")
    if known is not None and known.ports != bench.file.ports:
        raise InputError(
            f"{known.origin} has {known.ports} ports, and the bench {bench.file.ports}"
        )
    reader = _Reader(bench, port)
    if known is not None:
        known = known.select_frequency(reader.middle_hz if len(known.frequencies_hz) > 1 else None)
    # A probe that turns shows the same angle as a roll axis, so only one of the two can be set.
    turned = [name for name in ("roll", "polarization") if name in bench.file.axes][:1]
    found = [reader.find(name) for name in range_.axis_names if name != "roll"]
    found += [reader.find(name) for name in turned]
    senses = reader.senses(known)
    axes = tuple(replace(axis, sense=senses.get(axis.name, "unknown")) for axis in found)
    result = Alignment(axes, reader.count, False, _notes(senses, known is not None))
    for name in (name for name, sense in senses.items() if sense == "reversed"):
        warn(
            f"axis {name} turns the other way than {bench.file.path} says, which mirrors every "
            f"pattern; change the sign of positioner.axes.{name}.direction, and align again"
        )
    if apply and result.offsets and "reversed" not in senses.values():
        bench.set_zero(**result.offsets)
        result = replace(result, applied=True)
    bench.park()
    return result


def _notes(senses: dict[str, Sense], has_known: bool) -> tuple[str, ...]:
    if not (untold := [name for name, sense in senses.items() if sense == "unknown"]):
        return ()
    cure = "one that is not its own mirror image"
    if not has_known:
        cure = f"{argument('known')} patterns, or array.positions_m of ports that are not in line"
    return (
        f"The sense of {' and '.join(untold)} cannot be told from this antenna; it takes {cure}.",
    )


class _Reader:
    """Reads the antenna with every axis at the zero found so far, but for those that are named."""

    def __init__(self, bench: Bench, port: int | None) -> None:
        self._bench, self._range, self.count = bench, range_of(bench.file), 0
        self._zero = dict.fromkeys(self._range.axis_names, 0.0)
        self._faces_a_null = False
        self._positions = np.array(bench.file.settings.array.positions_m).reshape(-1, 3)
        self._ends = self._opposite_ports()
        self._ports = self._ends if port is None else [port]
        self.middle_hz = float(bench.frequencies_hz[len(bench.frequencies_hz) // 2])
        self._probe = probes_of(bench.file)[0]
        if len(probes_of(bench.file)) > 1:
            self._probe = max(probes_of(bench.file), key=self._level_with)

    def _opposite_ports(self) -> list[int]:
        """The two ports that stand furthest apart; without positions, the first and the last."""
        ports = self._bench.file.ports
        if len(self._positions) < 2:
            return sorted({1, ports})
        apart = np.linalg.norm(self._positions[:, None] - self._positions, axis=-1)
        return sorted({int(index) + 1 for index in np.unravel_index(np.argmax(apart), apart.shape)})

    def _level_with(self, probe: str) -> float:
        self._probe = probe
        beside = min(SEARCHED_DEG + 2, self._bench.file.axes["azimuth"].reach[1])  # any null
        return float(np.mean(np.abs(self._traces({"azimuth": beside}, self._ports[:1])) ** 2))

    def _traces(self, pose: dict[str, float], ports: list[int]) -> Complexes:
        """(ports, frequencies)."""
        bench = self._bench
        if "polarization" in bench.file.axes:  # then the probe is chosen by turning it
            pose = {**pose, "polarization": self._turn() + pose.get("polarization", 0.0)}
            probe = self._probe if bench.file.receiver_leg.channels else None
        else:
            probe = self._probe
        bench.switch(probe=probe)
        bench.move(**{**self._zero, **pose})
        self.count += len(ports)
        return np.array([self._port_trace(port) for port in ports])

    def _turn(self) -> float:
        return 90.0 * (self._probe == "vertical" and not self._bench.file.receiver_leg.channels)

    def _port_trace(self, port: int) -> Complexes:
        file = self._bench.file
        if file.settings.beamformer is not None and not file.port_leg.channels:
            if not 1 <= port <= file.ports:
                raise InputError(f"there is no port {port}; use 1 to {file.ports}")
            self._bench.apply_weights(np.eye(file.ports)[port - 1])
            return self._bench.measure()
        return self._bench.measure(port=port)

    def _powers(
        self, name: str, ports: list[int], pose: dict[str, float], angles: Floats
    ) -> Floats:
        """The geometric mean over the ports, in which their cables' unequal losses only scale."""
        traces = np.array([self._traces({**pose, name: float(at)}, ports) for at in angles])
        powers = np.mean(np.abs(traces) ** 2, axis=-1)
        return np.asarray(np.maximum(np.prod(powers, axis=1) ** (1 / len(ports)), 1e-300))

    def find(self, name: str) -> AxisAlignment:
        """One axis's zero, at which it then stays while the others are sought."""
        axes = self._bench.file.axes
        before, (low, high) = self.count, axes[name].reach
        turns, pose = name in ("roll", "polarization"), {}
        if turns and self._faces_a_null:
            aside = self._zero["azimuth"] + _BESIDE_A_NULL_DEG
            pose = {"azimuth": min(aside, axes["azimuth"].reach[1])}
        # Beside a null, rolling shows the pattern's symmetry instead of the polarisation.
        if turns and not (pose and name == "roll"):
            start = self._turn() * (name == "polarization")
            read = partial(self._powers, name, self._ports[:1], pose)
            found = polarization_zero(read, (low - start, high - start))
        else:
            read, count = (
                partial(self._powers, name, self._ports, pose),
                _READINGS // len(self._ports),
            )
            found, is_null = symmetry_centre(read, (low, high), self._narrowest_beam_deg(), count)
            self._faces_a_null |= is_null
        if isinstance(found, str):
            return AxisAlignment(name, readings=self.count - before, problem=found)
        if name in self._zero and low <= found[0] <= high:
            self._zero[name] = found[0]
        # A probe that leaks looks like one that is turned, and no scatter shows that.
        flaws = self._bench.file.settings.flaws
        leak_db = flaws.assumed().get("cross_polar_db", flaws.cross_polar_db)
        leak_deg = 0.0 if leak_db is None or pose or not turns else np.degrees(10 ** (leak_db / 20))
        doubt = round(math.hypot(found[1], axes[name].tolerance, leak_deg), 3)
        return AxisAlignment(name, found[0], doubt, self.count - before)

    def _narrowest_beam_deg(self) -> float:
        radius_m = self._bench.file.settings.array.radius_m
        wavelength_m = SPEED_OF_LIGHT_M_S / self.middle_hz
        return _UNKNOWN_BEAMWIDTH_DEG if radius_m is None else 25 * wavelength_m / radius_m

    def senses(self, known: EmbeddedPatterns | None) -> dict[str, Sense]:
        """Of the mount's axes."""
        ends = [port - 1 for port in self._ends]
        if known is not None:
            model = patterns_model(known.take_ports(ends))
        elif len(self._positions) > 1:
            model = points_model(self._positions[ends], self.middle_hz)
        else:
            return dict.fromkeys(self._zero, "unknown")
        axes = self._bench.file.axes
        about_zero = {name: axes[name].zeroed_at(at) for name, at in self._zero.items()}
        poses = sense_poses(self._range, about_zero)
        traces = [
            self._traces(
                {name: float(poses[name][n]) + at for name, at in self._zero.items()}, self._ends
            )
            for n in range(POSES)
        ]
        readings = np.array(traces)[:, :, len(self._bench.frequencies_hz) // 2].T
        return judge_senses(
            self._range, poses, self._zero, self._probe, readings, model, phase_only=known is None
        )
