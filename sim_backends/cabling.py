"""Cables and switch paths between one analyser port and the things that it can reach."""

from collections.abc import Mapping

import numpy as np

from hil.arrays import Complexes, Floats
from hil.units import SPEED_OF_LIGHT_M_S
from sim_backends.settings import SimulationSettings
from sim_backends.wiring import AxisWiring

_CABLE_SPEED_M_S = 0.7 * SPEED_OF_LIGHT_M_S


def ripple(
    random: np.random.Generator, frequencies_hz: Floats, level_db: float, count: int
) -> Complexes:
    """`count` small reflections (frequencies, count), each with its own phase and short delay."""
    phases, delays_s = random.uniform(0, 2 * np.pi, count), random.uniform(0, 1e-9, count)
    turns = phases - 2 * np.pi * frequencies_hz[:, None] * delays_s
    return np.asarray(10 ** (level_db / 20) * np.exp(1j * turns))


class Leg:
    """Paths of unequal length and loss from one analyser port, each array (frequencies, paths).

    Attributes:
        transmission: through each path when it is selected.
        near_reflection: seen by the analyser with that path selected and its end matched.
        far_reflection, idle_reflection: seen from a path's end, selected and not.
    """

    def __init__(
        self, name: str, paths: int, frequencies_hz: Floats, settings: SimulationSettings
    ) -> None:
        random = settings.random(f"leg {name}")
        lengths_m = settings.cable_length_m + settings.cable_spread_m * random.random(paths)
        losses_db = settings.cable_loss_db + settings.cable_spread_db * random.random(paths)
        phases = 2 * np.pi * frequencies_hz[:, None] * lengths_m / _CABLE_SPEED_M_S
        self.transmission: Complexes = 10 ** (-losses_db / 20) * np.exp(-1j * phases)
        self.near_reflection, self.far_reflection, self.idle_reflection = (
            ripple(random, frequencies_hz, settings.cable_mismatch_db, paths) for _ in range(3)
        )
        self._leakage = ripple(random, frequencies_hz, settings.switch_leakage_db, paths)

    def waves(self, selected: int | None) -> Complexes:
        """What arrives at each path's end for a unit wave from the analyser."""
        share = self._leakage.copy()
        if selected is not None:
            share[:, selected] = 1
        return self.transmission * share


class Flex:
    """What bending does to the cables that follow the axes: nothing with every axis at zero.

    Each axis adds a seeded parabola, whose rms is the stated one after half a turn or a metre.
    """

    def __init__(
        self, axes: Mapping[str, AxisWiring], ports: int, settings: SimulationSettings
    ) -> None:
        self._ports, self._axes = ports, axes
        self._shapes: dict[str, Complexes] = {}
        rms = np.array([settings.flex_db * np.log(10) / 20, 1j * np.radians(settings.flex_deg)])
        own = settings.flex_port_share
        for name in axes if rms.any() else ():
            draws = settings.random(f"flex {name}").standard_normal((1 + ports, 2, 2)) @ rms
            mixed = np.sqrt(1 - own**2) * draws[0] + own * draws[1:]
            self._shapes[name] = (draws[:1] if self._moves_probe(name) else mixed) / np.sqrt(2)

    def _moves_probe(self, name: str) -> bool:
        return name == "polarization" or self._axes[name].carries == "rx"

    def factors(self, pose: Mapping[str, float]) -> tuple[Complexes, Complexes]:
        """On the transmission of each port's cable (ports,), and of the receiver's (1,)."""
        exponents = [np.zeros(self._ports, complex), np.zeros(1, complex)]
        for name, shape in self._shapes.items():
            bend = pose.get(name, 0.0) / (1.0 if self._axes[name].carries else 180.0)
            exponents[self._moves_probe(name)] += shape @ (bend, bend**2)
        return np.exp(exponents[0]), np.exp(exponents[1])
