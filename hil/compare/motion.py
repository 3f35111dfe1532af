"""An antenna that is turned and moved, and the motion that best explains a second pattern."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.errors import InputError, warn
from hil.patterns import EmbeddedPatterns
from hil.sphere.cuts import find_cuts
from hil.sphere.directions import angles_of, unit_vectors
from hil.sphere.interpolation import field_where_known
from hil.units import wavenumber

# Takes a field (ports, frequencies, directions, 2) and a target, and gives both as they compare.
Matcher = Callable[[Complexes, Complexes], tuple[Complexes, Complexes]]

_MOST_DIRECTIONS = 500
_SEARCHED_SHIFT_RAD = np.linspace(-6 * np.pi, 6 * np.pi, 25)
_STARTS_REFINED = 3
_KEPT_TURNS = 8
# Directions are rounded to a millionth of a degree, so a slope needs a step well above that.
_STEP_RAD = 1e-4
# Data that covers part of the sphere keeps this margin free for the turn.
_MARGIN_RAD = np.radians(12)
# Of motions that fit alike, as turns about a dipole's axis do, this pull takes the smallest.
_PULL = 1e-4
_LOOSE_RAD = np.radians(3)


@dataclass(frozen=True, eq=False)
class Motion:
    """The antenna is turned about the origin, and then moved.

    Attributes:
        rotation_deg: (3,), along the axis of the right-handed turn, and as long as its angle.
        shift_m: (3,).
    """

    rotation_deg: Floats = field(default_factory=lambda: np.zeros(3))
    shift_m: Floats = field(default_factory=lambda: np.zeros(3))

    @property
    def matrix(self) -> Floats:
        """The rotation, (3, 3)."""
        return np.asarray(Rotation.from_rotvec(self.rotation_deg, degrees=True).as_matrix())

    def undone(self) -> "Motion":
        """The motion that takes the antenna back."""
        return Motion(0.0 - self.rotation_deg, 0.0 - self.shift_m @ self.matrix)

    def field(
        self, patterns: EmbeddedPatterns, theta_deg: Floats, phi_deg: Floats
    ) -> tuple[Complexes, Booleans]:
        """The moved antenna's field (ports, frequencies, directions, 2), and where it is known."""
        radial, *across = unit_vectors(theta_deg, phi_deg)
        if self.rotation_deg.any():
            matrix = self.matrix
            before = angles_of(radial @ matrix)
            values, known = field_where_known(patterns, *before)
            if patterns.components == "both" and patterns.phase != "none":
                old = np.stack(unit_vectors(*before)[1:], axis=1) @ matrix.T
                values = np.einsum(
                    "dnx,dox,pfdo->pfdn", np.stack(across, 1), old, values, optimize=True
                )
        else:
            values, known = field_where_known(patterns, theta_deg, phi_deg)
        if self.shift_m.any():
            wavenumbers = [wavenumber(hertz) for hertz in patterns.frequencies_hz]
            values = values * np.exp(1j * np.outer(wavenumbers, radial @ self.shift_m))[..., None]
        return values, known


def fit_motion(
    moved: EmbeddedPatterns, target: EmbeddedPatterns, match: Matcher, *, turn: bool, shift: bool
) -> tuple[Motion, float]:
    """The motion that takes `moved` nearest to `target`, both at one frequency, and the share of
    the target's power that it leaves unexplained. Warns of what the data does not fix."""
    axes = _turning_axes(moved) if turn else np.zeros((0, 3))
    used = _usable_directions(moved, target, axes)
    theta, phi, wanted = target.theta_deg[used], target.phi_deg[used], target.field[:, :, used]
    per_metre = wavenumber(moved.frequencies_hz[0]) if shift else 1.0

    def motion(x: Floats) -> Motion:
        step_m = x[len(axes) :] / per_metre if shift else np.zeros(3)
        return Motion(np.degrees(x[: len(axes)] @ axes), step_m)

    radial = unit_vectors(theta, phi)[0]

    @lru_cache(maxsize=_KEPT_TURNS)
    def turned(*angles: float) -> Complexes:
        return Motion(np.degrees(np.array(angles) @ axes)).field(moved, theta, phi)[0]

    def misfit(x: Floats) -> Floats:
        delay = np.exp(1j * radial @ x[len(axes) :])[:, None] if shift else 1
        ours, theirs = match(turned(*x[: len(axes)]) * delay, wanted)
        factor = np.vdot(ours, theirs) / (np.linalg.norm(ours) ** 2 + 1e-300)
        left = ((factor * ours - theirs) / np.linalg.norm(theirs)).ravel()
        return np.concatenate([left.real, left.imag, _PULL * x])

    def slopes(x: Floats) -> Floats:
        return (
            np.array([misfit(x + step) - misfit(x) for step in _STEP_RAD * np.eye(len(x))]).T
            / _STEP_RAD
        )

    def start(angles: Floats) -> tuple[float, Floats]:
        x = np.append(angles, _best_shift(*match(turned(*angles), wanted), radial) if shift else [])
        return float(np.linalg.norm(misfit(x))), x

    still, *others = map(start, _starting_angles(moved, axes))
    better = sorted((one for one in others if one[0] < still[0]), key=lambda one: one[0])
    fits = [
        least_squares(misfit, x, slopes, xtol=1e-6, ftol=1e-5, max_nfev=15)
        for _, x in (still, *better[:_STARTS_REFINED])
    ]
    # A symmetric antenna fits in several ways, between which only noise would choose.
    least = min(fit.cost for fit in fits)
    best = min(
        (fit for fit in fits if fit.cost <= 1.1 * least + 1e-6),
        key=lambda fit: round(float(np.linalg.norm(fit.x[: len(axes)])), 3),
    )
    _warn_if_loose(best.jac[: -len(best.x)], 2 * best.cost, axes)
    found = motion(best.x)
    shortest = Rotation.from_rotvec(found.rotation_deg, degrees=True).as_rotvec(degrees=True)
    return replace(found, rotation_deg=shortest), float(2 * best.cost)


def _turning_axes(patterns: EmbeddedPatterns) -> Floats:
    """A single cut shows only a turn within itself."""
    cuts = [] if patterns.covers_sphere else find_cuts(patterns)
    if len(cuts) != 1:
        return np.eye(3)
    return unit_vectors(90, cuts[0].fixed_deg)[2][None] if cuts[0].polar else np.eye(3)[2:]


def _usable_directions(moved: EmbeddedPatterns, target: EmbeddedPatterns, axes: Floats) -> Integers:
    usable = np.ones(len(target.theta_deg), bool)
    one_port = moved.take_ports([0])
    for turn in (np.zeros(3), *axes, *-axes):
        nudge = Motion(np.degrees(_MARGIN_RAD * turn))
        usable &= nudge.field(one_port, target.theta_deg, target.phi_deg)[1]
    found = np.flatnonzero(usable)
    if len(found) < 8:
        raise InputError(
            "the two share too few directions for a fit; a rotation needs one of them over an "
            "area, or both along one cut"
        )
    # At random, since an even choice from a grid can fall on a few cuts.
    return np.sort(np.random.default_rng(0).permutation(found)[:_MOST_DIRECTIONS])


def _starting_angles(patterns: EmbeddedPatterns, axes: Floats) -> Floats:
    """No turn first; then, where the data allows any turn, turns that are spread over all."""
    still = np.zeros((1, len(axes)))
    if len(axes) == 1:
        return np.vstack([still, np.radians(np.arange(-180.0, 180, 10))[:, None]])
    if len(axes) == 3 and patterns.covers_sphere:
        spread = np.vstack([Rotation.create_group(name).as_rotvec() for name in "OI"])
        return np.vstack([still, spread[spread.any(axis=1)]])
    return still


def _best_shift(ours: Complexes, theirs: Complexes, radial: Floats) -> Floats:
    """k times the shift, to a quarter wavelength, within three wavelengths along each axis."""
    overlap = np.sum(ours.conj() * theirs, axis=(0, 1, 3))
    x, y, z = np.exp(-1j * radial.T[:, None] * _SEARCHED_SHIFT_RAD[:, None])
    strength = np.abs((x[:, None] * (y * overlap)) @ z.T)
    places = np.stack(np.meshgrid(*[_SEARCHED_SHIFT_RAD] * 3, indexing="ij"), axis=-1)
    score = strength * (1 - _PULL * np.linalg.norm(places, axis=-1))
    return np.asarray(places[np.unravel_index(np.argmax(score), score.shape)])


def _warn_if_loose(jacobian: Floats, unexplained: float, axes: Floats) -> None:
    """Name each combination of motions that changes the fit by less than the misfit's scatter."""
    _, strengths, motions = np.linalg.svd(jacobian, full_matrices=False)
    scatter = max(np.sqrt(unexplained / len(jacobian)), _PULL)
    for loose in motions[strengths * _LOOSE_RAD < 2 * scatter]:
        about, along = loose[: len(axes)] @ axes, loose[len(axes) :]
        turns = np.linalg.norm(about) > 0.1
        axis = about if turns else along
        way = ", ".join(f"{part:z.2f}" for part in axis / np.linalg.norm(axis))
        warn(f"the data does not fix a {'turn about' if turns else 'shift along'} ({way})")
