"""The channel between two arrays, from their embedded patterns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.channel import Channel
from hil.emit import Modes, channel_modes
from hil.errors import InputError, argument, warn
from hil.near_field.fit import ModelFit, within_limits
from hil.near_field.models import Box, BoxModel
from hil.near_field.point_sources import dipole_coupling
from hil.near_field.probe import electrical_radius, ideal_probe, trimmed
from hil.near_field.samples import scan_of
from hil.near_field.scan import Poses
from hil.patterns import EmbeddedPatterns
from hil.results import Rows
from hil.sphere.directions import angles_of
from hil.sphere.interpolation import field_where_known
from hil.sphere.waves.expansion import wavenumbers
from hil.sphere.waves.fit import lowest_fit
from hil.sphere.waves.motion import coupling_rows, degree_of
from hil.units import amplitude_db, describe_frequencies, format_frequency

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# In wavelengths: how far elements reach beyond their ports, and the gap across which the fields
# that patterns do not hold have faded.
_ELEMENT_REACH, _LEAST_GAP = 0.3, 0.5
_POOR_FIT_DB = -35.0
# Of the two radii together: nearer than this, the sum of waves is checked against a shorter one.
_NEAR = 1.5


@dataclass(frozen=True, eq=False)
class _Side:
    """One array at one frequency."""

    patterns: EmbeddedPatterns
    given_box: Box | None

    @cached_property
    def k(self) -> float:
        return float(wavenumbers(self.patterns)[0])

    @cached_property
    def waves(self) -> Complexes:
        waves, left_db = lowest_fit(self.patterns)
        self._judge(left_db, "spherical waves")
        return waves

    @cached_property
    def box(self) -> Box | None:
        if self.given_box or (places := self.patterns.positions_m) is None:
            return self.given_box
        reach_m = _ELEMENT_REACH * 2 * np.pi / self.k
        return Box(places.min(axis=0) - reach_m, places.max(axis=0) + reach_m)

    @cached_property
    def radius_m(self) -> float:
        stated = self.given_box.radius_m if self.given_box else self.patterns.radius_m
        return stated or (electrical_radius(self.waves) + 1) / self.k

    @cached_property
    def model(self) -> BoxModel:
        assert self.box is not None
        return BoxModel(self.box, float(self.patterns.frequencies_hz[0]))

    @cached_property
    def moments(self) -> Complexes:
        """Of the model's dipoles: (points, 3, ports)."""
        model, probe = self.model, ideal_probe()
        scan = scan_of(self.patterns, probe)
        enough = 2 * min(model.unknowns, model.degree * (model.degree + 2))
        if len(scan.poses) > enough:
            areas = np.hypot(*scan.poses.axes[:, :2, 2].T) + 0.02
            random, count = np.random.default_rng(0), len(scan.poses)
            scan = scan.take_poses(random.choice(count, enough, False, areas / areas.sum()))
        if not within_limits(len(scan.poses), model.unknowns):
            raise InputError(f"{self.patterns.origin}: its box is too large; move the arrays apart")
        fit = ModelFit(model, probe.waves(model.frequency_hz), scan.poses, scan.readings[:, 0])
        self._judge(fit.residual_db, "sources in the array's box")
        if fit.strained:
            warn(f"{self.patterns.origin}: the array seems to reach beyond its box; give a larger")
        return fit.unknowns.reshape(len(model.points_m), 3, -1)

    def _judge(self, left_db: float, model: str) -> None:
        if left_db > _POOR_FIT_DB:
            warn(
                f"{self.patterns.origin}: {model} fit the patterns only to {left_db:.0f} dB rms, "
                "so the channel is no better"
            )

    def require_view(self, towards: Floats) -> None:
        if not field_where_known(self.patterns, *angles_of(towards))[1].all():
            raise InputError(
                f"{self.patterns.origin}: the other array lies outside the directions of the data"
            )
        if not self.patterns.covers_sphere:
            warn(
                f"{self.patterns.origin} holds part of the sphere; the channel is right only while "
                "all of the other array lies well within that part"
            )


def channel_between(
    transmitter: EmbeddedPatterns,
    receiver: EmbeddedPatterns,
    position_m: ArrayLike,
    aim_deg: Sequence[float] | None = None,
    *,
    tx_box_m: ArrayLike | None = None,
    rx_box_m: ArrayLike | None = None,
) -> Channel:
    """S21 (frequencies, receivers, transmitters) in free space, without reflections between them.

    ``channel_between(array, array, (0, 0, 1.5))`` faces an array with a copy of itself.

    Args:
        position_m: the receiver's origin, in the transmitter's coordinates.
        aim_deg: θ, φ and roll; the receiver's axes are the columns of Rz(φ) Ry(θ) Rz(roll). By
            default its +z axis looks at the transmitter's origin, with no roll.
        tx_box_m, rx_box_m: x₀, x₁, y₀, y₁, z₀, z₁ around each array in its own coordinates, for
            arrays whose spheres overlap. By default they are 0.3 wavelengths around the ports.
    """
    pose = _pose(position_m, aim_deg)
    pairs = _sides(transmitter, receiver, tx_box_m, rx_box_m)
    matrix = np.array([_matrix(tx, rx, pose) for tx, rx in pairs])
    places_m = receiver.positions_m
    notes = ["From embedded patterns in free space, without reflections between the arrays."]
    if {transmitter.scale, receiver.scale} != {"realized-gain"}:
        notes.append("The patterns are not both realized gain, so the level is relative.")
    return Channel(
        matrix,
        transmitter.frequencies_hz,
        None if places_m is None else pose.positions_m + places_m @ pose.axes[0].T,
        transmitter.positions_m,
        origin=f"{transmitter.origin or 'patterns'} to {receiver.origin or 'patterns'}",
        notes=tuple(notes),
    )


def _pose(position_m: ArrayLike, aim_deg: Sequence[float] | None) -> Poses:
    position = frozen_array(argument("position_m"), position_m, float, (3,))
    if not position.any():
        raise InputError(f"{argument('position_m')} puts one array on the other")
    theta, phi = angles_of(position)
    aim = (180 - float(theta), float(phi) + 180, 0) if aim_deg is None else aim_deg
    return Poses.from_angles(position, *frozen_array(argument("aim_deg"), aim, float, (3,)))


def _sides(
    transmitter: EmbeddedPatterns, receiver: EmbeddedPatterns, *boxes_m: ArrayLike | None
) -> list[tuple[_Side, _Side]]:
    for patterns in (transmitter, receiver):
        origin = patterns.origin or "patterns"
        if patterns.phase != "absolute" or patterns.components != "both":
            raise InputError(f"{origin}: a channel needs both polarisations, with their phase")
        if patterns.ports > 1 and patterns.scale in ("gain", "directivity"):
            raise InputError(f"{origin}: each port is scaled by itself; use realized gain")
    ours, theirs = wavenumbers(transmitter), wavenumbers(receiver)
    if ours.shape != theirs.shape or not np.allclose(ours, theirs, rtol=1e-6, atol=0):
        raise InputError(
            f"the transmitter is at {describe_frequencies(transmitter.frequencies_hz)}, and the "
            f"receiver at {describe_frequencies(receiver.frequencies_hz)}; choose one that both "
            f"hold with {argument('frequency_hz')}"
        )
    tx_box, rx_box = (None if box is None else Box.of(box) for box in boxes_m)
    return [
        (
            _Side(transmitter.take_frequencies([n]), tx_box),
            _Side(receiver.take_frequencies([n]), rx_box),
        )
        for n in range(len(ours))
    ]


def _through_waves(ours: Complexes, theirs: Complexes, pose: Poses, k: float) -> Complexes:
    every = pose.take([0] * len(theirs))
    rows = coupling_rows(degree_of(ours), theirs, k * every.positions_m, every.axes)
    return np.asarray(np.tensordot(rows, ours, ((1, 2), (1, 2))))


def _matrix(tx: _Side, rx: _Side, pose: Poses) -> Complexes:
    place_m, axes, k = pose.positions_m[0], pose.axes[0], tx.k
    tx.require_view(place_m)
    rx.require_view(-place_m @ axes)
    distance_m = float(np.linalg.norm(place_m))
    boxed = tx.box and rx.box and not (tx.patterns.ground_plane or rx.patterns.ground_plane)
    # Waves converge slowly where the spheres nearly touch.
    if distance_m > (1.15 if boxed else 1) * (tx.radius_m + rx.radius_m):
        ours = trimmed(tx.waves, k * (distance_m - rx.radius_m))
        theirs = trimmed(rx.waves, k * (distance_m - tx.radius_m))
        matrix = _through_waves(ours, theirs, pose, k)
        if distance_m < _NEAR * (tx.radius_m + rx.radius_m):
            ours, theirs = (one[:, : max(degree_of(one) ** 2 - 1, 3)] for one in (ours, theirs))
            change = np.abs(_through_waves(ours, theirs, pose, k) - matrix).max()
            if (change_db := amplitude_db(change / np.abs(matrix).max())) > _POOR_FIT_DB:
                warn(
                    f"{distance_m:.4g} m apart, the arrays' spheres nearly touch, and the channel "
                    f"is uncertain by about {change_db:.0f} dB of its largest entry; move them "
                    f"apart, or give {argument('tx_box_m')} and {argument('rx_box_m')}"
                )
        return matrix
    if not boxed:
        raise InputError(
            f"{distance_m:.4g} m apart, the arrays' spheres of {tx.radius_m:.3g} m and "
            f"{rx.radius_m:.3g} m overlap; move them apart, or say where they are with "
            f"{argument('tx_box_m')} and {argument('rx_box_m')}"
        )
    assert tx.box is not None
    rx_points = place_m + rx.model.points_m @ axes.T
    if tx.box.gap_m(rx_points) < _LEAST_GAP * 2 * np.pi / k:
        raise InputError(
            f"{distance_m:.4g} m apart, the arrays' boxes come within half a wavelength, where "
            "patterns do not tell the field; move them apart"
        )
    return dipole_coupling(k * rx_points, axes @ rx.moments, k * tx.model.points_m, tx.moments)


@dataclass(frozen=True, eq=False, repr=False)
class DistanceModes:
    """What `modes_against_distance` returns: the `modes` at each of `distances_m`."""

    distances_m: Floats
    modes: tuple[Modes, ...]

    def to_dict(self) -> dict[str, Any]:
        """One entry a distance under each key."""
        each = ("singular_values", "effective_capacity", "available_modes")
        return {
            "frequency_hz": self.modes[0].frequency_hz,
            "distances_m": self.distances_m,
            **{name: [getattr(modes, name) for modes in self.modes] for name in each},
        }

    def table(self) -> Rows:
        """A row for each distance."""
        shown = min(len(self.modes[0].singular_values), 4)
        header = ["distance, m", "effective capacity", "available modes"]
        rows = [
            [
                f"{at:.4g}",
                one.effective_capacity,
                one.available_modes,
                *amplitude_db(one.singular_values[:shown]),
            ]
            for at, one in zip(self.distances_m, self.modes, strict=True)
        ]
        return Rows([*header, *(f"σ{n + 1}, dB" for n in range(shown))], rows)

    def plot(self) -> "Figure":
        """The strongest modes against distance."""
        from hil.near_field.plots import plot_distance_modes

        return plot_distance_modes(self)

    def __repr__(self) -> str:
        return f"Modes at {format_frequency(self.modes[0].frequency_hz)}\n{self.table()}"


def modes_against_distance(
    transmitter: EmbeddedPatterns,
    receiver: EmbeddedPatterns,
    position_m: ArrayLike,
    distances_m: ArrayLike,
    aim_deg: Sequence[float] | None = None,
    *,
    tx_box_m: ArrayLike | None = None,
    rx_box_m: ArrayLike | None = None,
) -> DistanceModes:
    """The modes of `channel_between` at one frequency, as the receiver slides along the line from
    the transmitter's origin through `position_m`. `distances_m` are between the origins."""
    pose = _pose(position_m, aim_deg)
    distances = frozen_array(argument("distances_m"), distances_m, float, ("distances",))
    if distances.min() <= 0:
        raise InputError(f"{argument('distances_m')} must be positive")
    transmitter = transmitter.select_frequency()
    hertz = float(transmitter.frequencies_hz[0])
    (sides,) = _sides(transmitter, receiver.select_frequency(hertz), tx_box_m, rx_box_m)
    along = pose.positions_m / np.linalg.norm(pose.positions_m)
    matrices = (_matrix(*sides, replace(pose, positions_m=at * along)) for at in distances)
    return DistanceModes(
        distances, tuple(channel_modes(Channel.from_matrix(each, hertz)) for each in matrices)
    )
