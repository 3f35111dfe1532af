"""From the antenna's ports to the receivers: the pose, the range, its mast and its walls."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.units import SPEED_OF_LIGHT_M_S, power_db
from sim_backends.probe import PROBE_CHANNELS, Probe
from sim_backends.settings import OFF_DB, Echo, SimulationSettings
from sim_backends.wiring import Wiring
from sim_backends.worlds import AntennaWorld, ChannelWorld

Pose = Mapping[str, float]
# r·exp(+jkr)·E (ports, frequencies, points, 3) at points (points, 3) in the antenna's frame.
Radiator = Callable[[Floats, Floats], Complexes]
# Each channel's axes in the room, as columns: the probe looks back at the antenna.
_PROBE_FRAMES = np.array([[[1, 0, 0], [0, -1, 0], [0, 0, -1]], [[0, 1, 0], [1, 0, 0], [0, 0, -1]]])
_MAST_DISTANCE_M = 0.3


def _turn(axis: int, angle_deg: float) -> Floats:
    """A right-handed rotation about one coordinate axis."""
    cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(3)
    matrix[first, first] = matrix[second, second] = cos
    matrix[second, first], matrix[first, second] = sin, -sin
    return matrix


class _Image(NamedTuple):
    """The probe as the antenna sees it in a wall: `matrix` carries its place and polarisation."""

    matrix: Floats
    level_db: float
    path_m: float


def _images(settings: SimulationSettings) -> list[_Image]:
    random, count = settings.random("walls"), settings.wall_count
    level_db = settings.wall_echo_db - float(power_db(count))
    walls = [
        Echo(
            level_db=level_db,
            path_m=random.uniform(*settings.wall_paths_m),
            azimuth_deg=random.uniform(25, 180) * random.choice([-1, 1]),
            elevation_deg=random.uniform(-50, 50),
        )
        for _ in range(count if settings.wall_echo_db > OFF_DB else 0)
    ]
    images = [_Image(_turn(1, settings.echo_angle_deg), settings.echo_db, settings.echo_path_m)]
    for echo in (*settings.echoes, *walls):
        leaving = (_turn(1, echo.azimuth_deg) @ _turn(0, -echo.elevation_deg))[:, 2]
        normal = leaving - (0, 0, 1)
        mirror = np.eye(3) - 2 * np.outer(normal, normal) / max(float(normal @ normal), 1e-30)
        images.append(_Image(mirror, echo.level_db, echo.path_m))
    return [image for image in images if image.level_db > OFF_DB]


class Air:
    """The room's frame has x to the antenna's left, y up and z towards the probe.

    Sliders carry the antenna (``tx``) or the probe (``rx``) along the room's axes. Near the
    `idle_poses`, where no result is read, an array that the world does not know is silent.
    """

    def __init__(
        self, world: AntennaWorld | ChannelWorld, wiring: Wiring, settings: SimulationSettings
    ) -> None:
        self._world, self._wiring, self._settings = world, wiring, settings
        self._home = np.array([np.cross(wiring.up, wiring.facing), wiring.up, wiring.facing])
        self._axes = wiring.axes
        self._probe: Probe | None = None
        self.idle_poses: list[Pose] = []
        self.receivers: tuple[str, ...] = PROBE_CHANNELS
        if isinstance(world, ChannelWorld):
            self.receivers = tuple(f"rx {n + 1}" for n in range(world.receivers))
        all_round = isinstance(world, AntennaWorld) and world.known_everywhere
        self._images = _images(settings) if all_round else []

    def probe(self, frequencies_hz: Floats) -> Probe:
        """The probe at these frequencies."""
        if self._probe is None or not np.array_equal(self._probe.frequencies_hz, frequencies_hz):
            self._probe = Probe(self._settings, frequencies_hz)
        return self._probe

    def from_array(self, frequencies_hz: Floats, pose: Pose) -> Complexes:
        """The world's transmission (frequencies, receivers, ports)."""
        try:
            return self._from_array(frequencies_hz, pose)
        except InputError:
            if not any(self._is_near(pose, idle) for idle in self.idle_poses):
                raise
            return np.zeros((len(frequencies_hz), len(self.receivers), self._world.ports), complex)

    def _is_near(self, pose: Pose, other: Pose) -> bool:
        return all(
            abs(pose.get(name, 0.0) - other.get(name, 0.0)) < (0.002 if axis.carries else 2)
            for name, axis in self._axes.items()
        )

    def _from_array(self, frequencies_hz: Floats, pose: Pose) -> Complexes:
        if isinstance(self._world, ChannelWorld):
            return self._world.channel(frequencies_hz, *self._shifts_m(pose))
        return self._across_range(self._world.field_vectors, frequencies_hz, pose)

    def from_reference(self, frequencies_hz: Floats, pose: Pose, polarized: str) -> Complexes:
        """The reference horn's transmission (frequencies, receivers, 1).

        With every axis at zero it faces the probe and is `polarized` horizontal or vertical.
        """
        wiring, settings = self._wiring, self._settings
        if wiring.reference_gain_dbi is None or isinstance(self._world, ChannelWorld):
            raise InputError("the simulated bench has no [reference_antenna] on a range")
        offset_m = wiring.reference_offset_m + settings.reference_offset_error_m
        if offset_m >= wiring.distance_m:
            raise InputError(f"a reference antenna {offset_m:g} m forward would reach the probe")
        gain_dbi = wiring.reference_gain_dbi(frequencies_hz)
        amplitude = 10 ** ((gain_dbi[:, None] + settings.reference_error_db) / 20)
        along, boresight = self._home[PROBE_CHANNELS.index(polarized)], self._home[2]

        def horn(hertz: Floats, points_m: Floats) -> Complexes:
            rays = points_m - offset_m * boresight
            reach_m, radius_m = np.linalg.norm(rays, axis=1), np.linalg.norm(points_m, axis=1)
            outward = rays / reach_m[:, None]
            across = along - outward * (outward @ along)[:, None]
            taper = ((1 + outward @ boresight) / 2) ** 2 * radius_m / reach_m
            late = np.exp(-1j * np.outer(_wavenumbers(hertz), reach_m - radius_m))
            return np.asarray((amplitude * taper * late)[None, :, :, None] * across)

        return self._across_range(horn, frequencies_hz, pose)

    def between(self, frequencies_hz: Floats, names: Sequence[str], distance_m: float) -> Complexes:
        """The transmission (frequencies,) between two antennas that face each other."""
        settings, k = self._settings, _wavenumbers(frequencies_hz)
        gains_dbi = [settings.antenna_gains_dbi.get(n, settings.probe_gain_dbi) for n in names]
        echoes = sum(_echo(image, k) for image in _images(settings))
        spreading = np.exp(-1j * k * distance_m) / (2 * k * distance_m)
        return np.asarray(10 ** (sum(gains_dbi) / 20) * spreading * (1 + echoes))

    def _shifts_m(self, pose: Pose) -> tuple[Floats, Floats]:
        shifts = {"tx": np.zeros(3), "rx": np.zeros(3)}
        for name, axis in self._axes.items():
            if axis.carries:
                shifts[axis.carries] += pose.get(name, 0.0) * np.array(axis.direction)
        return shifts["tx"], shifts["rx"]

    def _across_range(self, radiator: Radiator, frequencies_hz: Floats, pose: Pose) -> Complexes:
        settings, probe = self._settings, self.probe(frequencies_hz)
        angles = {name: pose.get(name, 0.0) for name in ("azimuth", "elevation")}
        angles["elevation" if "elevation" in self._axes else "azimuth"] += settings.theta_offset_deg
        table = _turn(0, angles["elevation"]) @ _turn(1, -angles["azimuth"])
        into_room = table @ _turn(2, -pose.get("roll", 0.0)) @ self._home
        slant_deg = pose.get("polarization", 0.0) + settings.polarization_offset_deg
        frames = _turn(2, slant_deg) @ _PROBE_FRAMES
        antenna_m, probe_m = self._shifts_m(pose)
        center_m = probe_m - antenna_m + (0, 0, self._wiring.distance_m)

        # The places (channels, points, 3) at which the field counts, and with which weights.
        places_m = center_m + probe.places_m @ frames.swapaxes(1, 2)
        weights = probe.moments @ frames.swapaxes(1, 2)
        k = _wavenumbers(frequencies_hz)
        if self._images:
            matrices = np.array([image.matrix for image in self._images])
            ahead = np.einsum("cxy,fcy->fcx", frames, probe.polarizations)
            levels = np.stack([_echo(image, k) for image in self._images], axis=1)
            seen = np.einsum("ixy,fcy,fi->fcix", matrices, ahead, levels)
            weights = np.concatenate([weights, seen], axis=2)
            places_m = np.concatenate([places_m, [matrices @ center_m] * 2], axis=1)
        if settings.probe is None:  # both channels sample the same places
            places_m = places_m[:1]
        radii_m = np.linalg.norm(places_m, axis=-1)
        field = radiator(frequencies_hz, places_m.reshape(-1, 3) @ into_room)
        field = field.reshape(*field.shape[:2], *places_m.shape)
        k = k[:, None, None]
        spreading = np.exp(-1j * k * radii_m) / (2 * k * radii_m)
        if settings.mast_shadow_db:
            mast = -table[:, 2 if "roll" in self._axes else 1]
            spreading *= self._past_mast(places_m @ mast / radii_m, k)
        weights = weights @ into_room * spreading[..., None]
        return np.asarray(np.einsum("nfcdx,fcdx->fcn", field, weights))

    def _past_mast(self, cosines: Floats, wavenumbers: Floats) -> Complexes:
        """The mast scatters a forward lobe that opposes the ray, and is later off its axis."""
        settings = self._settings
        off_axis = np.degrees(np.arccos(np.clip(cosines, -1, 1))) / settings.mast_width_deg
        lobe = (1 - 10 ** (-settings.mast_shadow_db / 20)) * np.exp(-(off_axis**2))
        return np.asarray(1 - lobe * np.exp(-1j * wavenumbers * _MAST_DISTANCE_M * (1 - cosines)))


def _wavenumbers(frequencies_hz: Floats) -> Floats:
    return 2 * np.pi * frequencies_hz / SPEED_OF_LIGHT_M_S


def _echo(image: _Image, wavenumbers: Floats) -> Complexes:
    return np.asarray(-(10 ** (image.level_db / 20)) * np.exp(-1j * wavenumbers * image.path_m))
