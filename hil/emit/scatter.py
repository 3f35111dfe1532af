"""From a scene to its channel, at one frequency or many."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hil.arrays import Floats, Integers
from hil.channel import Channel
from hil.emit.green import dyadic_channel, scalar_channel
from hil.emit.scene import Scene
from hil.emit.solver import MEMORY_GB, TOLERANCE, CylinderSolver
from hil.emit.sweep import sweep_modes
from hil.errors import InputError, argument, warn
from hil.results import Rows, attributes, complex_parts
from hil.units import SPEED_OF_LIGHT_M_S, describe_frequencies, format_frequency, parse_frequency

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Frequencies = float | str | Sequence[float | str] | Floats | None


@dataclass(frozen=True, eq=False, repr=False)
class SceneSolution:
    """A scene's channel and what it took. The arrays have one entry a frequency.

    `truncation_error` is estimated, and relative to the channel's largest entry.
    """

    channel: Channel
    truncation_error: Floats
    highest_order: Integers
    unknowns: Integers
    solve_seconds: float

    def plot(self, frequency_hz: float | str | None = None) -> "Figure":
        """The level of every entry."""
        return self.channel.plot(frequency_hz)

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil scatter --json``. Only a sweep has an axis of frequencies."""
        channel, modes = self.channel, sweep_modes(self.channel)
        pick = slice(None) if len(channel.frequencies_hz) > 1 else 0
        each = complex_parts(channel=channel.matrix)
        each |= attributes(modes, "singular_values effective_capacity")
        each |= attributes(self, "truncation_error highest_order unknowns")
        picked = {key: values[pick] for key, values in each.items()}
        return {
            "frequencies_hz": channel.frequencies_hz,
            **picked,
            "solve_seconds": self.solve_seconds,
        }

    def table(self) -> Rows:
        """The channel's modes across the band."""
        return sweep_modes(self.channel).table()

    def __repr__(self) -> str:
        channel = self.channel
        text = (
            f"{channel.receivers} receivers × {channel.transmitters} transmitters, "
            f"{describe_frequencies(channel.frequencies_hz)}, computed in "
            f"{self.solve_seconds:.3f} s"
        )
        if self.unknowns.any():
            text += (
                f"\nOrders up to {self.highest_order.max()}, {self.unknowns.max():,} unknowns, "
                f"estimated error {self.truncation_error.max():.0e} of the largest entry"
            )
        return text


def scene_channel(scene: Scene, frequencies_hz: Frequencies = None) -> Channel:
    """The scene's channel at its own frequencies, or at `frequencies_hz`.

    The matrix is (frequencies, receivers, transmitters)::

        scene_channel(read_scene("scene.toml"), [2.4e9]).matrix
    """
    return solve_scene(scene, frequencies_hz).channel


def solve_scene(
    scene: Scene,
    frequencies_hz: Frequencies = None,
    *,
    tolerance: float = TOLERANCE,
    memory_gb: float = MEMORY_GB,
    progress: Callable[[int], None] | None = None,
) -> SceneSolution:
    """The channel within `tolerance` of its largest entry, with an account of the solution.

    `progress` is told how many frequencies are done.
    """
    started = time.perf_counter()
    frequencies = scene_frequencies(scene, frequencies_hz)
    _check_channel_size(scene, len(frequencies), memory_gb)
    solved = {}
    # The highest frequency needs the most memory, so a refusal comes at once.
    for done, index in enumerate(np.argsort(-frequencies), 1):
        solved[index] = _solve(scene, float(frequencies[index]), tolerance, memory_gb)
        if progress:
            progress(done)
    channels, errors, orders, unknowns = zip(*(solved[i] for i in sorted(solved)), strict=True)
    model = f"the {scene.green or 'scalar'} Green's function of free space"
    if scene.is_planar:
        model = "a two-dimensional model of line sources"
    channel = replace(
        channels[0],
        matrix=np.concatenate([channel.matrix for channel in channels]),
        frequencies_hz=frequencies,
        noise_rms=np.zeros(len(frequencies)),
        origin="the scene",
        notes=(f"Computed with {model}, not measured.",),
    )
    seconds = time.perf_counter() - started
    return SceneSolution(channel, np.array(errors), np.array(orders), np.array(unknowns), seconds)


def scene_frequencies(scene: Scene, frequencies_hz: Frequencies) -> Floats:
    """The frequencies to solve at, checked against any T-matrix that the scene supplies."""
    frequencies = scene.frequencies_hz
    if frequencies_hz is not None:
        listed = np.atleast_1d(np.asarray(frequencies_hz, object))
        frequencies = np.array([parse_frequency(value) for value in listed])
        if not len(frequencies):
            raise InputError("the list of frequencies is empty")
    span_m = np.ptp(scene.transmitters_m + scene.receivers_m, axis=0).max()
    if span_m * frequencies.min() < 1e-5 * SPEED_OF_LIGHT_M_S:
        warn(
            f"at {format_frequency(frequencies.min())} the scene is a tiny fraction of a "
            "wavelength across; if that is not meant, write the unit, as in 2.4GHz"
        )
    for number, cylinder in enumerate(scene.cylinders, 1):
        if (t_matrix := cylinder.t_matrix) is None:
            continue
        own = scene.frequency_hz
        if own is None or not np.allclose(frequencies, own, rtol=1e-6, atol=0):
            raise InputError(
                f"the T-matrix of cylinder {number} holds at one frequency only"
                + (f", the scene's {format_frequency(own)}" if own else "; give frequency_hz")
            )
        if np.linalg.norm(np.eye(len(t_matrix)) + 2 * t_matrix, 2) > 1.001:
            warn(
                f"the T-matrix of cylinder {number} gives out more power than it receives "
                "(‖I + 2T‖ > 1); check its sign and normalisation"
            )
    return frequencies


def _check_channel_size(scene: Scene, frequencies: int, memory_gb: float) -> None:
    ports = len(scene.polarizations or "xyz") if scene.green == "dyadic" else 1
    receivers, transmitters = ports * len(scene.receivers_m), ports * len(scene.transmitters_m)
    # The sweep is held twice while it is joined, beside the working arrays of one frequency.
    needed = 16e-9 * receivers * transmitters * (2 * frequencies + 8)
    if needed > max(memory_gb, 0.5):
        raise InputError(
            f"a channel of {frequencies:,} × {receivers:,} × {transmitters:,} entries would need "
            f"{needed:,.1f} GB of memory; the limit is {memory_gb:g} GB. Raise "
            f"{argument('memory_gb')}, or "
            "use fewer antennas or frequencies"
        )


def _solve(
    scene: Scene, frequency_hz: float, tolerance: float, memory_gb: float
) -> tuple[Channel, float, int, int]:
    transmitters, receivers = np.array(scene.transmitters_m), np.array(scene.receivers_m)
    if scene.green == "dyadic":
        axes = scene.polarizations or "xyz"
        return dyadic_channel(transmitters, receivers, frequency_hz, axes), 0.0, 0, 0
    if not scene.is_planar:
        return scalar_channel(transmitters, receivers, frequency_hz), 0.0, 0, 0
    solver = CylinderSolver(scene.cylinders, frequency_hz, tolerance=tolerance, memory_gb=memory_gb)
    matrix, error = solver.refine(transmitters, receivers)
    channel = Channel.from_matrix(
        matrix,
        frequency_hz,
        receivers_m=np.pad(receivers, ((0, 0), (0, 1))),
        transmitters_m=np.pad(transmitters, ((0, 0), (0, 1))),
    )
    return channel, error, int(solver.orders.max(initial=0)), solver.unknowns
