"""An array's own frame, in which users are placed and their paths are spread.

A frame is (3, 3): unit vectors to the array's front, along its width, and along its height. The
identity is that of an upright array that faces +x, which is what the channel models assume.
"""

from dataclasses import replace

import numpy as np

from hil.arrays import Floats
from hil.precoding.array_fields import Array, at_one_frequency, known_fields
from hil.precoding.ideal_array import IdealArray
from hil.precoding.users import Users
from hil.sphere.directions import angles_of, sphere_directions, unit_vectors

_UP = np.array([0.0, 0.0, 1.0])
# Of two fronts that are as good, the one nearer to this is taken.
_PREFERRED = np.array([1.0, 1e-2, 1e-4])


def array_frame(array: Array) -> tuple[Floats, bool]:
    """The frame, from the elements' positions and where they radiate; and whether it is a line."""
    array = at_one_frequency(array)
    if isinstance(array, IdealArray):
        width, height = np.ptp(array.positions_wavelengths, axis=0)[1:]
        return _frame(np.eye(3)[0], np.eye(3)[2 if width < 0.05 * height else 1]), False
    if np.ptp(array.theta_deg) == 0 or array.ports == 1:  # paths must keep to a measured cone
        return np.eye(3), False
    some = array.take_ports(np.unique(np.linspace(0, array.ports - 1, 6).astype(int)).tolist())

    def power(outward: Floats) -> Floats:
        return np.asarray(np.sum(np.abs(known_fields(some, *angles_of(outward))[0]) ** 2, (0, 2)))

    around = unit_vectors(*sphere_directions(15))[0]
    levels = power(around)
    points = (
        _apparent_positions(array, around[levels >= 0.7 * levels.max()])
        if (array.positions_m is None)
        else array.positions_m
    )
    spreads, axes = np.linalg.eigh(np.cov(points.T))
    normal, _, length = axes.T
    if is_line := spreads[1] < 0.003 * spreads[2]:
        level = np.cross(_UP, length) if abs(length[2]) < 0.999 else np.eye(3)[0]
        level = _towards_preferred(level - (level @ length) * length)
        turns = np.radians([0, 180, *range(15, 360, 15)])[:, None]
        fronts = np.cos(turns) * level + np.sin(turns) * _towards_preferred(np.cross(length, level))
    else:
        fronts = np.outer([1, -1], _towards_preferred(normal))
    powers = power(fronts)
    # Elements that stand on their plane, as monopoles do, serve its horizon and have no front.
    if powers.max() < 0.2 * levels.max() or spreads[0] >= 0.5 * spreads[1] > 0.003 * spreads[2]:
        return np.eye(3), False
    plain = np.flatnonzero(powers[:2] >= 0.7 * powers.max())
    front = fronts[plain[0] if len(plain) else np.argmax(powers >= 0.9 * powers.max())]
    if is_line and not len(plain):
        lean = (powers**2 * (fronts @ front > 0))[2:] @ fronts[2:]
        upright = power(_UP[None])[0] >= 0.7 * powers.max() and abs(length[2]) < 1e-3
        front = _UP if upright else lean
    if not is_line and abs(front[2]) < 0.9:
        length = np.cross(_UP, front)
    elif not is_line and spreads[1] > 0.8 * spreads[2]:
        length = np.eye(3)[1]
    return _frame(front, length), is_line


def _apparent_positions(array: Array, strong: Floats) -> Floats:
    """Where the ports seem to stand, seen from where they radiate, by the slope of their phase."""
    middle = strong.mean(axis=0)
    towards = middle if np.linalg.norm(middle) > 0.5 else strong[np.argmax(strong @ _PREFERRED)]
    outward, *across = unit_vectors(*angles_of(towards))
    nearby = outward + 1e-3 * np.array([0 * outward, *across])
    theta, phi = angles_of(nearby)
    field = known_fields(array, theta, phi)[0]
    vectors = np.einsum("ndc,cdx->ndx", field, np.array(unit_vectors(theta, phi)[1:]))
    slopes = np.angle(np.sum(vectors[:, 1:] * vectors[:, :1].conj(), axis=2))
    return np.asarray(slopes @ np.array(across))


def _towards_preferred(axis: Floats) -> Floats:
    return np.asarray(axis / np.linalg.norm(axis) * (1 if axis @ _PREFERRED >= 0 else -1))


def _frame(front: Floats, along: Floats) -> Floats:
    """Of the two senses of `along`, that which puts the height upwards."""
    front = front / np.linalg.norm(front)
    height = _towards_preferred(np.cross(front, along)[::-1])[::-1]
    return np.array([front, np.cross(height, front), height]).round(12)


def facing_users(frame: Floats, outward: Floats) -> Floats:
    """Frames (users, 3, 3) of a line, turned about it towards each user that is near its pole."""
    across = outward - np.outer(outward @ frame[1], frame[1])
    polar = np.abs(outward @ frame[2]) > 0.8
    return np.array(
        [_frame(v, frame[1]) if turn else frame for v, turn in zip(across, polar, strict=True)]
    )


def local_angles(frames: Floats, theta_deg: Floats, phi_deg: Floats) -> tuple[Floats, Floats]:
    """θ and φ (users,) in each user's frame."""
    return angles_of(np.einsum("uij,uj->ui", frames, unit_vectors(theta_deg, phi_deg)[0]))


def from_frames(local: Users, frames: Floats, direct: Users) -> Users:
    """Users at the places and polarisations of `direct`, with the paths of `local` in `frames`."""

    def turned(theta_deg: Floats, phi_deg: Floats) -> Floats:
        """r̂, θ̂ and φ̂ (3, users, paths, 3) of directions in the frames."""
        return np.asarray(np.array(unit_vectors(theta_deg, phi_deg)) @ frames)

    def overlaps(vectors: Floats, theta_deg: Floats, phi_deg: Floats) -> Floats:
        """From the data's components to the frames', (users, paths, 2, 2)."""
        own = np.array(unit_vectors(theta_deg, phi_deg)[1:])
        return np.asarray(np.einsum("aupx,bupx->upab", vectors[1:], own))

    leaving = turned(local.path_theta_deg, local.path_phi_deg)
    theta, phi = angles_of(leaving[0])
    arriving = turned(local.theta_deg[:, None], local.phi_deg[:, None])
    at_user = overlaps(arriving, direct.theta_deg[:, None], direct.phi_deg[:, None])
    gains = at_user.swapaxes(2, 3) @ local.path_gains @ overlaps(leaving, theta, phi)
    return replace(direct, path_theta_deg=theta, path_phi_deg=phi, path_gains=gains)
