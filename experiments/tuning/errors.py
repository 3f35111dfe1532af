"""Draws of what a tuning's readings cannot show: echoes, pointing and bent cables."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.beamformer.model import ArrayModel
from experiments.bench.file import BenchFile
from experiments.tuning.geometry import Geometry, probe_vectors, turning_ways
from experiments.tuning.looks import Looks
from experiments.tuning.places import Place
from hil.arrays import Complexes, Floats, Integers

DRAWS = 1000
ALL = "all"
# By source of error, and under `ALL` for all together: each figure's draws (draws, ...).
Draws = dict[str, dict[str, Any]]
_RAYS = 3
_LEAST_ECHO_DEG = 20.0
_USED = (
    "reflectivity_db",
    "mismatch_db",
    "angle_error_deg",
    "theta_zero_deg",
    "flex_deg",
    "flex_db",
)


@dataclass(frozen=True)
class Errors:
    """The sizes of a bench's flaws, and seeded draws. Amplitudes are rms and linear.

    Attributes:
        assumed: the keys that the bench does not state, with the typical sizes taken for them.
    """

    bench: BenchFile
    echo: float
    mismatch: float
    pointing_rad: float
    zero_rad: float
    flex: float
    flex_share: float
    assumed: Mapping[str, float]
    random: np.random.Generator

    @classmethod
    def of(cls, bench: BenchFile) -> "Errors":
        stated = bench.settings.flaws
        flaws: Any = stated.model_copy(update={"typical": True}).completed()
        return cls(
            bench,
            echo=10 ** (flaws.reflectivity_db / 20),
            mismatch=10 ** (flaws.mismatch_db / 20),
            pointing_rad=math.radians(flaws.angle_error_deg),
            zero_rad=math.radians(flaws.theta_zero_deg) / 1.96,
            flex=math.hypot(math.radians(flaws.flex_deg), flaws.flex_db * math.log(10) / 20),
            flex_share=flaws.flex_port_share,
            assumed={key: getattr(flaws, key) for key in _USED if getattr(stated, key) is None},
            random=np.random.default_rng(0),
        )

    def circular(self, *shape: int) -> Complexes:
        """(draws, *shape), of unit variance."""
        parts = self.random.normal(0, math.sqrt(0.5), (2, DRAWS, *shape))
        return np.asarray(parts[0] + 1j * parts[1])

    def normal(self, rms: float, *shape: int) -> Floats:
        """(draws, *shape)."""
        return self.random.normal(0, rms, (DRAWS, *shape))

    def bend(self, place: Place) -> float:
        """The rms relative change of a cable between the axes' zero and `place`."""
        return self.flex * math.hypot(*(angle / 180 for angle in place.axes.values()))

    def echo_directions(self, outward: Floats) -> Floats:
        """(draws, rays, 3), in which the rays leave that the walls send to the probe."""
        across = np.cross(outward, self.random.normal(size=(DRAWS, _RAYS, 3)))
        across /= np.linalg.norm(across, axis=-1, keepdims=True)
        away = np.radians(self.random.uniform(_LEAST_ECHO_DEG, 180, (DRAWS, _RAYS, 1)))
        return np.asarray(np.cos(away) * outward + np.sin(away) * across)


def together(value: Any, changes: Mapping[str, Any], then: Callable[[Any], Any]) -> dict[str, Any]:
    """What `then` makes of `value` with each of `changes` added, and with all of them."""
    return {term: then(value + c) for term, c in {**changes, ALL: sum(changes.values())}.items()}


def far_fields(
    looks: Looks, geometry: Geometry | None, model: ArrayModel, codes: Integers, errors: Errors
) -> dict[str, Complexes]:
    """By source of error, what a state may truly radiate (draws, the goal's directions).

    The pattern's slope, and its level towards the walls, are those of the array factor.
    """
    if geometry is None or not looks.kinships:
        return {}
    count = len(looks.aims)
    doubts = [math.hypot(model.doubt(aim, codes), model.noise_rms / 2) for aim in looks.aims]
    changes = {"readings": errors.circular(count) * doubts}
    for term in ("echoes", "angle error", "theta zero", "cable flex"):
        changes[term] = np.zeros((DRAWS, count), complex)
    zero = errors.normal(errors.zero_rad)
    for index, (place, aim) in enumerate(zip(looks.places, looks.aims, strict=False)):
        parts, outward = model.gains[aim] * model.weights(codes), probe_vectors([place])[0][0]
        rays = errors.echo_directions(outward) - outward
        levels = geometry.delays(rays.reshape(-1, 3), near=False) @ parts
        echoes = levels.reshape(DRAWS, _RAYS) * errors.circular(_RAYS)
        changes["echoes"][:, index] = errors.echo * echoes.sum(axis=1) / math.sqrt(_RAYS)
        ways = turning_ways(errors.bench, place)
        slopes = 1j * geometry.wavenumber * ways @ geometry.positions_m.T @ parts
        moved = errors.normal(errors.pointing_rad, len(ways))
        changes["angle error"][:, index] = moved @ slopes
        changes["theta zero"][:, index] = zero * np.linalg.norm(slopes) * _turn(slopes)
        own = errors.bend(place) * errors.flex_share * np.linalg.norm(parts)
        changes["cable flex"][:, index] = own * errors.circular()
    return together(model.predict(codes)[looks.aims], changes, np.asarray)


def _turn(slopes: Complexes) -> complex:
    """The phase of the steepest slope: which way the mount's zero moves the probe is not asked."""
    return complex(np.exp(1j * np.angle(slopes[np.argmax(np.abs(slopes))])))
