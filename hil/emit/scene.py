"""The scene file: antennas, cylinders and frequencies."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from hil.arrays import Floats
from hil.emit.cylinders import (
    Cylinder,
    Length,
    check_apart,
    check_distinct,
    check_outside,
    check_separate,
    circles,
)
from hil.emit.green import polarization_axes
from hil.settings import Frequency, Settings, read_settings
from hil.sweep import Band

Points = tuple[tuple[Length, ...], ...]


class Scene(Settings):
    """What `hil scatter` solves.

    Attributes:
        frequency_hz, sweep: one of the two.
        transmitters_m, receivers_m: [x, y] for line sources, [x, y, z] for points in free space.
        cylinders: only with line sources.
        green: for [x, y, z] points, the scalar (default) or the dyadic Green's function.
        polarizations: the dipoles at each point of a dyadic scene; all three by default.
    """

    frequency_hz: Frequency | None = None
    sweep: Band | None = None
    transmitters_m: Points
    receivers_m: Points
    cylinders: tuple[Cylinder, ...] = ()
    green: Literal["scalar", "dyadic"] | None = None
    polarizations: str | None = None

    @field_validator("transmitters_m", "receivers_m")
    @classmethod
    def _points_alike(cls, points: Points) -> Points:
        if not points:
            raise ValueError("is empty; list at least one point, like [[0, 0.5]]")
        for number, point in enumerate(points, 1):
            if len(point) not in (2, 3) or len(point) != len(points[0]):
                raise ValueError(
                    f"point {number} is {list(point)}; write all as [x, y] or all as [x, y, z]"
                )
        return points

    @model_validator(mode="after")
    def _solvable(self) -> Self:
        if (self.frequency_hz is None) == (self.sweep is None):
            raise ValueError("give either frequency_hz or a [sweep] table")
        transmitters, receivers = np.array(self.transmitters_m), np.array(self.receivers_m)
        if transmitters.shape[1] != receivers.shape[1]:
            raise ValueError("write transmitters_m and receivers_m both as [x, y] or as [x, y, z]")
        if self.cylinders and not self.is_planar:
            raise ValueError("the model with cylinders is two-dimensional; write points as [x, y]")
        if self.green and self.is_planar:
            raise ValueError(f"green = {self.green!r} needs points written as [x, y, z]")
        if self.polarizations is not None:
            if self.green != "dyadic":
                raise ValueError('polarizations needs green = "dyadic"')
            polarization_axes(self.polarizations)
        centers, radii = circles(self.cylinders)
        check_apart(centers, radii)
        for role, points in (("transmitter", transmitters), ("receiver", receivers)):
            check_distinct(role, points)
            check_outside(role, points, centers, radii)
        check_separate(transmitters, receivers)
        return self

    @property
    def is_planar(self) -> bool:
        """Whether the antennas are line sources in the x-y plane."""
        return len(self.transmitters_m[0]) == 2

    @property
    def frequencies_hz(self) -> Floats:
        """The one frequency or the sweep, as an array."""
        if self.sweep is None:
            return np.array([self.frequency_hz], float)
        return self.sweep.frequencies_hz

    def __repr__(self) -> str:
        return (
            f"<Scene: {len(self.transmitters_m)} transmitters, {len(self.receivers_m)} receivers, "
            f"{len(self.cylinders)} cylinders>"
        )


def read_scene(path: str | Path) -> Scene:
    """Read and check a scene file.

    Its lengths are in metres::

        scene_channel(read_scene("scene.toml"))
    """
    return read_settings(Scene, path)
