"""What the readings on and around the pole show of a file's signs."""

import numpy as np

from hil.arrays import Complexes, Floats, Integers
from hil.errors import warn
from hil.sphere.directions import fold_directions

# A component that is this much below the peak is too weak to tell anything.
_WEAK = 0.03


def _agreement(one: Complexes, other: Complexes, peak: float) -> Floats:
    """For each component: 1 if the two agree, −1 if they are opposite, and 0 if that is open."""
    product = one * other.conj()
    weight, real = np.abs(product).sum(axis=(0, 1, 2)), product.real.sum(axis=(0, 1, 2))
    is_strong = np.abs(product).max(axis=(0, 1, 2), initial=0) > (_WEAK * peak) ** 2
    return np.asarray(np.sign(real) * (is_strong & (np.abs(real) > 0.7 * weight)))


def _beside_the_pole(theta: Floats, phi: Floats, sign: Floats) -> Integers:
    """(3, cuts): the samples on the pole, one step ahead of it, and one step behind it."""
    step = theta[theta > 0].min()
    near = {
        (theta[n] * sign[n], (phi[n] - 180 * (sign[n] < 0)) % 360): n
        for n in np.flatnonzero(theta <= step)
    }
    found = [[near.get((side * step, cut)) for side in (0, 1, -1)] for at, cut in near if at < 0]
    return np.array([one for one in found if None not in one], int).reshape(-1, 3).T


def signs_through_the_pole(
    field: Complexes,
    theta_deg: Floats,
    phi_deg: Floats,
    repeats: tuple[Integers, Integers],
    is_named: bool,
) -> Floats:
    """The factors (directions, 2) that bring a negative θ to the convention of `from_samples`.

    That turns `is_named` components at the pole, and no others. Directions that are read from both
    sides show whether the file agrees; without those, a field that is strong on the pole does.
    """
    theta, phi, sign = fold_directions(theta_deg, phi_deg)
    peak = float(np.abs(field[:, :, :: max(len(theta) // 500, 1)]).max())
    on, ahead, behind = (field[:, :, some] for some in _beside_the_pole(theta, phi, sign))
    across = (sign[repeats[0]] != sign[repeats[1]]) & (theta[repeats[1]] % 180 != 0)
    if across.sum() > 2:
        first, second = (field[:, :, some[across]] for some in repeats)
        found = _agreement(-first if is_named else first, second, peak)
    else:
        # A null on the axis changes the sign too, but then the pole is weaker than its sides.
        power = [np.sum(np.abs(part) ** 2, axis=(0, 1, 2)) for part in (on, ahead, behind)]
        is_level = power[0] > 0.7 * np.maximum(power[1], power[2])
        found = _agreement(ahead, behind, peak) * is_level * is_named
    is_turned = np.where(found == 0, found[::-1], found) < 0
    signs = np.where((sign < 0)[:, None] & is_turned, -1.0, 1.0)
    if is_named:  # some files count the pole to the far side
        signs[theta == 0] = np.where(is_turned & (_agreement(on, ahead, peak) < 0), -1, 1)
    return signs


def warn_of_handedness(origin: str, field: Complexes, theta_deg: Floats, phi_deg: Floats) -> None:
    """The pole is one direction for every φ, so its readings show which way θ̂ and φ̂ turn."""
    pole = np.flatnonzero(theta_deg == 0)
    turn = np.exp(1j * np.radians(phi_deg[pole]))
    if len(pole) < 4 or abs(np.mean(turn**2)) > 0.5:
        return
    along, across = np.moveaxis(field[:, :, pole], -1, 0)
    # θ̂ ± jφ̂ turns as exp(∓jφ), so it is constant once that is taken out.
    circular, turns = (
        np.array([along + 1j * across, along - 1j * across]),
        np.array([turn, turn.conj()]),
    )
    mirrored = np.mean(circular * turns.conj()[:, None, None], axis=-1)
    is_mirrored = np.sum(np.abs(mirrored) ** 2) > 0.9 * np.sum(np.abs(circular) ** 2) / len(pole)
    if is_mirrored and np.abs(circular).max() > _WEAK * np.abs(field).max():
        warn(
            f"{origin}: at θ = 0° its components turn against φ, so either φ runs clockwise or "
            "one component has the other sign; levels hold, but right- and left-hand and the "
            "Ludwig-3 components may not"
        )
