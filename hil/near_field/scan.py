"""A near-field scan: where the probe stood, how it was turned, and what it read."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Booleans, Complexes, Floats, Integers, frozen_array
from hil.errors import InputError
from hil.sphere.waves.motion import axes_of
from hil.units import describe_frequencies, frequency_index


@dataclass(frozen=True, eq=False, repr=False)
class Poses:
    """The probe's places and turns, in the antenna's coordinates.

    Attributes:
        positions_m: (poses, 3), of the origin of the probe's pattern.
        axes: (poses, 3, 3), whose columns are the probe's x, y and z. It looks along its z.
    """

    positions_m: Floats
    axes: Floats

    def __post_init__(self) -> None:
        positions = frozen_array("positions_m", self.positions_m, float, ("poses", 3))
        axes = frozen_array("axes", self.axes, float, (len(positions), 3, 3))
        x, y, z = np.moveaxis(axes, -1, 0)
        faults = (np.cross(x, y) - z, np.vecdot(x, x) - 1, np.vecdot(y, y) - 1, np.vecdot(x, y))
        if max(np.abs(fault).max() for fault in faults) > 1e-4:
            raise InputError("axes must be rotations: unit columns x, y and z = x × y")
        object.__setattr__(self, "positions_m", positions)
        object.__setattr__(self, "axes", axes)

    @classmethod
    def from_angles(
        cls,
        positions_m: ArrayLike,
        aim_theta_deg: ArrayLike = 0.0,
        aim_phi_deg: ArrayLike = 0.0,
        roll_deg: ArrayLike = 0.0,
    ) -> Self:
        """Poses whose axes are the columns of Rz(aim φ) Ry(aim θ) Rz(roll).

        ``Poses.from_angles([(0, 0, 0.4)], 180, 180, 0)`` looks down the z axis, and reads x̂.
        """
        positions = frozen_array("positions_m", np.atleast_2d(positions_m), float, ("poses", 3))
        try:
            angles = [
                np.broadcast_to(np.asarray(angle, float), len(positions))
                for angle in (aim_theta_deg, aim_phi_deg, roll_deg)
            ]
        except (TypeError, ValueError):
            raise InputError("give each angle once, or once for every position") from None
        return cls(positions, axes_of(*angles))

    def __len__(self) -> int:
        return len(self.positions_m)

    def take(self, indices: Integers | Booleans | slice | list[int]) -> Self:
        """The poses with these indices."""
        return replace(self, positions_m=self.positions_m[indices], axes=self.axes[indices])

    def __repr__(self) -> str:
        return f"<Poses: {len(self)}>"


@dataclass(frozen=True, eq=False, repr=False)
class NearFieldScan:
    """S21 between each port and a probe, for exp(+jωt).

    Attributes:
        readings: (ports, frequencies, poses).
        frequencies_hz: (frequencies,).
        scale: ``realized-gain`` for S21 between the two connectors; ``relative`` if it holds one
            unknown factor, such as a cable.
        positions_m: (ports, 3), of the elements, where known.
        radius_m, box_m: what holds the antenna, where the source says.
    """

    readings: Complexes
    frequencies_hz: Floats
    poses: Poses
    port_names: tuple[str, ...] = ()
    scale: Literal["realized-gain", "relative"] = "realized-gain"
    positions_m: Floats | None = None
    radius_m: float | None = None
    box_m: tuple[float, ...] | None = None
    origin: str = ""
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        shape = ("ports", "frequencies", len(self.poses))
        readings = frozen_array("readings", self.readings, complex, shape)
        hertz = frozen_array("frequencies_hz", self.frequencies_hz, float, readings.shape[1:2])
        names = tuple(self.port_names) or tuple(str(n + 1) for n in range(len(readings)))
        if len(names) != len(readings):
            raise InputError(f"{len(names)} port names were given for {len(readings)} ports")
        if hertz.min() <= 0:
            raise InputError("frequencies_hz must be positive")
        for name, value in (("readings", readings), ("frequencies_hz", hertz)):
            object.__setattr__(self, name, value)
        object.__setattr__(self, "port_names", names)

    @property
    def ports(self) -> int:
        """The number of ports."""
        return len(self.readings)

    def select_frequency(self, frequency_hz: float | str | None = None) -> Self:
        """The scan at one of its frequencies; None takes the only or the middle one."""
        index = frequency_index(self.frequencies_hz, frequency_hz, self.origin)
        return self.take_frequencies([index])

    def take_frequencies(self, indices: slice | list[int]) -> Self:
        """The scan at the frequencies with these indices."""
        hertz = self.frequencies_hz[indices]
        return replace(self, readings=self.readings[:, indices], frequencies_hz=hertz)

    def take_poses(self, indices: Integers | Booleans | slice | list[int]) -> Self:
        """The readings with these indices."""
        return replace(self, readings=self.readings[..., indices], poses=self.poses.take(indices))

    def __repr__(self) -> str:
        return (
            f"<NearFieldScan: {self.ports} ports, {describe_frequencies(self.frequencies_hz)}, "
            f"{len(self.poses)} poses>"
        )
