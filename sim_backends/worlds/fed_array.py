"""A grid of dipoles over a ground plane, behind one ideal feed."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.settings import Settings
from sim_backends.worlds.base import AntennaWorld
from sim_backends.worlds.dipoles import DipoleWorld

_Count = Annotated[int, Field(ge=1, le=16)]


class FedArrayWorld(AntennaWorld):
    """The dipoles lie along x, and count from 1 along x first. A matched divider gives each the
    same wave, but none to a `dead` one and the opposite to a `reversed` one."""

    ports = 1

    class Options(Settings):
        elements: tuple[_Count, _Count]
        spacing_m: float = Field(gt=0)
        height_m: float = Field(gt=0)
        length_m: float
        radius_m: float
        dead: tuple[int, ...] = ()
        reversed: tuple[int, ...] = ()

    def __init__(self, options: Options, folder: Path) -> None:
        along, across = ((np.arange(n) - (n - 1) / 2) * options.spacing_m for n in options.elements)
        wires = DipoleWorld.Options(
            positions_m=[(x, y, options.height_m) for y in across for x in along],
            length_m=options.length_m,
            radius_m=options.radius_m,
            axis=(1, 0, 0),
            ground_plane=True,
        )
        self._dipoles = DipoleWorld(wires, folder)
        self._last: tuple[bytes, Complexes] | None = None
        self._feed = np.full(self._dipoles.ports, self._dipoles.ports**-0.5)
        for numbers, factor in ((options.dead, 0), (options.reversed, -1)):
            if not all(1 <= number <= len(self._feed) for number in numbers):
                raise InputError(f"dead and reversed count elements from 1 to {len(self._feed)}")
            self._feed[np.array(numbers, int) - 1] *= factor

    def s_parameters(self, frequencies_hz: Floats) -> Complexes:
        reflected = self._feed @ self._dipoles.s_parameters(frequencies_hz) @ self._feed
        return np.asarray(reflected[:, None, None])

    def field(
        self, frequencies_hz: Floats, theta_deg: Floats, phi_deg: Floats, distance_m: float
    ) -> Complexes:
        each = self._dipoles.field(frequencies_hz, theta_deg, phi_deg, distance_m)
        return np.tensordot(self._feed, each, 1)[None]

    def field_vectors(self, frequencies_hz: Floats, points_m: Floats) -> Complexes:
        # Both of the probe's channels are read in one place, one after the other.
        asked = frequencies_hz.tobytes() + points_m.tobytes()
        if self._last is None or self._last[0] != asked:
            each = self._dipoles.field_vectors(frequencies_hz, points_m)
            self._last = asked, np.tensordot(self._feed, each, 1)[None]
        return self._last[1]
