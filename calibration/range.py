"""The tables of a bench file that describe the range and the antenna on it."""

from collections.abc import Collection
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from hil.arrays import Floats
from hil.settings import Settings

Direction = Literal["x", "y", "z", "-x", "-y", "-z"]
_AXES = {
    "roll-over-azimuth": ("azimuth", "roll"),
    "azimuth-over-elevation": ("azimuth", "elevation"),
    "turntable": ("azimuth",),
}


class ArrayDescription(Settings):
    """What is known of the antennas. With sliders, positions are those with every slider at 0."""

    port_names: list[str] = Field(default_factory=list)
    positions_m: list[tuple[float, float, float]] = Field(default_factory=list)
    receivers_m: list[tuple[float, float, float]] = Field(default_factory=list)
    radius_m: float | None = Field(default=None, gt=0)
    ground_plane: bool = False


class Range(Settings):
    """The ``[range]`` table.

    With every axis at zero, the array's `facing` axis points at the probe and its `up` axis at
    the ceiling. `probe` is the polarisation of a probe that nothing switches or turns.
    `angle_error_deg`, the rms pointing error of each move, `reflectivity_db`, the level of the
    walls' echo, and `mismatch_db`, the reflection at a cable's end, serve only the uncertainty.
    """

    mount: Literal["roll-over-azimuth", "azimuth-over-elevation", "turntable"]
    distance_m: float = Field(gt=0)
    facing: Direction | None = None
    up: Direction | None = None
    probe: Literal["horizontal", "vertical"] = "vertical"
    angle_error_deg: float | None = Field(default=None, ge=0, le=5)
    reflectivity_db: float | None = Field(default=None, le=-10)
    mismatch_db: float | None = Field(default=None, le=-6)

    @model_validator(mode="after")
    def _right_angle(self) -> Self:
        if not np.abs(self.home[0]).any():
            raise ValueError("facing and up must be two different axes of the array; give both")
        return self

    @property
    def axis_names(self) -> tuple[str, ...]:
        """The axes that turn the array."""
        return _AXES[self.mount]

    @property
    def home(self) -> Floats:
        """Rows: the mount's x, y and z in the array's coordinates."""
        facing, up = ("z", "y") if self.mount == "roll-over-azimuth" else ("x", "z")
        z, y = _vector(self.facing or facing), _vector(self.up or up)
        return np.array([np.cross(y, z), y, z])

    def require_axes(self, present: Collection[str]) -> None:
        """Refuse a positioner that is not this mount."""
        turning = {"azimuth", "elevation", "roll"}.intersection(present)
        if turning != set(self.axis_names):
            raise ValueError(
                f"range.mount: a {self.mount} has the axes {' and '.join(self.axis_names)}, but "
                f"positioner.axes has {' and '.join(sorted(turning)) or 'none of them'}"
            )


def _vector(name: str) -> Floats:
    return np.asarray((-1.0 if name.startswith("-") else 1.0) * np.eye(3)["xyz".index(name[-1])])
