"""Line antennas among cylinders: the two-dimensional model of `hil.emit`."""

from pathlib import Path

import numpy as np
from pydantic import Field

from hil.arrays import Complexes, Floats
from hil.emit import Cylinder, CylinderSolver
from hil.errors import InputError
from hil.settings import Settings
from sim_backends.worlds.base import ChannelWorld


class ScattererWorld(ChannelWorld):
    """The antennas' places are those with every slider at zero. They do not disturb each other."""

    class Options(Settings):
        transmitters_m: list[tuple[float, float]] = Field(min_length=1)
        receivers_m: list[tuple[float, float]] = Field(min_length=1)
        cylinders: tuple[Cylinder, ...] = ()

    def __init__(self, options: Options, folder: Path) -> None:
        self._options = options
        self.ports, self.receivers = len(options.transmitters_m), len(options.receivers_m)
        self._solvers: dict[float, CylinderSolver] = {}

    def channel(self, frequencies_hz: Floats, tx_shift_m: Floats, rx_shift_m: Floats) -> Complexes:
        if tx_shift_m[2] or rx_shift_m[2]:
            raise InputError("the scatterer world is two-dimensional; move along x and y only")
        self._solvers = {
            hertz: self._solvers.get(hertz) or CylinderSolver(self._options.cylinders, hertz)
            for hertz in frequencies_hz
        }
        transmitters = np.array(self._options.transmitters_m) + tx_shift_m[:2]
        receivers = np.array(self._options.receivers_m) + rx_shift_m[:2]
        return np.array(
            [self._solvers[f].refine(transmitters, receivers)[0] for f in frequencies_hz]
        )
