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
    "planar": (),
    "cylindrical": ("azimuth",),
}
_SLIDES_ALONG = {"planar": "xy", "cylindrical": "y"}


class ArrayDescription(Settings):
    """What is known of the antennas. With sliders, positions are those with every slider at 0."""

    port_names: list[str] = Field(default_factory=list)
    positions_m: list[tuple[float, float, float]] = Field(default_factory=list)
    receivers_m: list[tuple[float, float, float]] = Field(default_factory=list)
    radius_m: float | None = Field(default=None, gt=0)
    box_m: tuple[float, float, float, float, float, float] | None = None
    ground_plane: bool = False

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.box_m and not np.all(np.less_equal(self.box_m[::2], self.box_m[1::2])):
            raise ValueError("box_m is [x0, x1, y0, y1, z0, z1], each pair rising")
        return self

    @property
    def radiating_box_m(self) -> tuple[float, ...] | None:
        """`box_m`, with its image in the ground plane."""
        if self.box_m is None or not self.ground_plane:
            return self.box_m
        height_m = max(map(abs, self.box_m[4:]))
        return (*self.box_m[:4], -height_m, height_m)


class Range(Settings):
    """The ``[range]`` table.

    With every axis at zero, the array's `facing` axis points at the probe and its `up` axis at
    the ceiling. `probe` is the polarisation of a probe that nothing switches or turns.
    `probe_pattern` is its pattern's file, or its model.
    `angle_error_deg`, the rms pointing error of each move, `reflectivity_db`, the level of the
    walls' echo, and `mismatch_db`, the reflection at a cable's end, serve only the uncertainty.
    """

    mount: Literal[
        "roll-over-azimuth", "azimuth-over-elevation", "turntable", "planar", "cylindrical"
    ]
    distance_m: float = Field(gt=0)
    facing: Direction | None = None
    up: Direction | None = None
    probe: Literal["horizontal", "vertical"] = "vertical"
    probe_pattern: str | None = Field(default=None, min_length=1)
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
    def scans_near_field(self) -> bool:
        """Whether the probe slides over a plane or a cylinder."""
        return self.mount in _SLIDES_ALONG

    @property
    def home(self) -> Floats:
        """Rows: the mount's x, y and z in the array's coordinates."""
        facing, up = ("z", "y") if self.mount in ("roll-over-azimuth", "planar") else ("x", "z")
        z, y = _vector(self.facing or facing), _vector(self.up or up)
        return np.array([np.cross(y, z), y, z])

    def require_axes(self, present: Collection[str]) -> None:
        """Refuse a positioner that is not this mount."""
        turning = {"azimuth", "elevation", "roll"}.intersection(present)
        for along in _SLIDES_ALONG.get(self.mount, ""):
            if not {f"rx_{along}", f"tx_{along}"}.intersection(present):
                raise ValueError(
                    f"range.mount: a {self.mount} scanner needs the axis rx_{along} or tx_{along}"
                )
        if turning and not self.axis_names:
            raise ValueError(
                f"range.mount: a planar scanner turns nothing; leave out {min(turning)}"
            )
        if turning != set(self.axis_names):
            raise ValueError(
                f"range.mount: a {self.mount} has the axes {' and '.join(self.axis_names)}, but "
                f"positioner.axes has {' and '.join(sorted(turning)) or 'none of them'}"
            )


def _vector(name: str) -> Floats:
    return np.asarray((-1.0 if name.startswith("-") else 1.0) * np.eye(3)["xyz".index(name[-1])])
