"""Users as the paths that leave the array towards them, and the channel that follows."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.channel import Channel
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.polarization import POLARIZATIONS, UPRIGHT, polarization_vector
from hil.precoding.array_fields import Array, at_one_frequency, port_fields
from hil.precoding.ideal_array import IdealArray
from hil.sphere.directions import pair_directions

Seed: TypeAlias = int | np.random.Generator


@dataclass(frozen=True, eq=False, repr=False)
class Users:
    """Terminals with one antenna port each, or two. Every port is a user with its own stream.

    Attributes:
        theta_deg, phi_deg: (terminals,), where each one is, seen from the array.
        polarizations: (terminals, ports, 2), the unit (θ̂, φ̂) vector that each port receives.
        path_theta_deg, path_phi_deg: (terminals, paths), the directions of departure.
        path_gains: (terminals, paths, 2, 2), from the field that leaves to the field that arrives.
            Co-polar powers add up to 1 on average: there is no path loss.
    """

    theta_deg: Floats
    phi_deg: Floats
    polarizations: Complexes
    path_theta_deg: Floats
    path_phi_deg: Floats
    path_gains: Complexes

    def __post_init__(self) -> None:
        gains = frozen_array("path_gains", self.path_gains, complex, ("terminals", "paths", 2, 2))
        terminals, paths = gains.shape[:2]
        object.__setattr__(self, "path_gains", gains)
        for name, kind, shape in (
            ("theta_deg", float, (terminals,)),
            ("phi_deg", float, (terminals,)),
            ("polarizations", complex, (terminals, "ports", 2)),
            ("path_theta_deg", float, (terminals, paths)),
            ("path_phi_deg", float, (terminals, paths)),
        ):
            object.__setattr__(self, name, frozen_array(name, getattr(self, name), kind, shape))

    @property
    def count(self) -> int:
        """The number of users: every port of every terminal."""
        return int(self.polarizations[..., 0].size)

    @property
    def unit_vectors(self) -> Floats:
        """r̂ (terminals, 3) towards each terminal."""
        theta, phi = np.radians(self.theta_deg), np.radians(self.phi_deg)
        across = np.sin(theta)
        return np.array([across * np.cos(phi), across * np.sin(phi), np.cos(theta)]).T

    def channel(self, array: Array) -> Channel:
        """H = Σ over paths of gain × embedded pattern; a terminal's ports are adjacent rows."""
        array = at_one_frequency(array)
        terminals, ports, _ = self.polarizations.shape
        received = np.einsum("tpa,tlab->tplb", self.polarizations.conj(), self.path_gains)
        if isinstance(array, IdealArray):
            field = array.scalar_field(self.path_theta_deg, self.path_phi_deg)
            by_path = field.T.reshape(terminals, 1, -1, len(field))
            by_slant = (received @ array.slants.T).swapaxes(2, 3) @ by_path
            return Channel.from_matrix(by_slant.reshape(-1, array.ports))
        _check_usable(array, received)
        field = port_fields(array, self.path_theta_deg, self.path_phi_deg)
        leaving = field.reshape(array.ports, terminals, -1).transpose(1, 2, 0)
        matrix = (received.reshape(terminals, ports, -1) @ leaving).reshape(-1, array.ports)
        # Interpolation leaves rounding where a pattern has a null; that is no channel.
        matrix[
            np.abs(matrix).max(axis=1) < 1e-12 * max(np.abs(port).max() for port in array.field)
        ] = 0
        return Channel(
            matrix[None],
            array.frequencies_hz,
            transmitters_m=array.positions_m,
            origin=array.origin,
        )

    def __repr__(self) -> str:
        terminals, ports, _ = self.polarizations.shape
        return f"<Users: {terminals} terminals × {ports} ports, {self.path_gains.shape[1]} paths>"


def line_of_sight_users(
    theta_deg: ArrayLike, phi_deg: ArrayLike, polarization: str | ArrayLike = "theta"
) -> Users:
    """One direct path each, so that a user's channel is the embedded patterns in its direction.

    `polarization` is a name, ``dual`` for a θ̂ and a φ̂ port, or vectors (terminals, 2).
    """
    theta, phi = pair_directions(theta_deg, phi_deg)
    gains = np.broadcast_to(np.eye(2, dtype=complex), (len(theta), 1, 2, 2))
    return Users(theta, phi, port_vectors(polarization, phi), theta[:, None], phi[:, None], gains)


def matched_polarization(array: Array, theta_deg: ArrayLike, phi_deg: ArrayLike) -> Complexes:
    """The polarisation (terminals, 2) in which the array can send the most to each direction.

    Angles are in degrees, and the two parts are along θ̂ and φ̂::

        matched_polarization(patterns, [90, 90], [0, 45])
    """
    field = port_fields(array, *pair_directions(theta_deg, phi_deg))
    vectors = np.linalg.svd(field.transpose(1, 2, 0), full_matrices=False)[0][..., 0]
    # Fix the free phase, so that a θ̂ array gives θ̂ itself.
    largest = np.take_along_axis(vectors, np.argmax(np.abs(vectors), axis=1)[:, None], axis=1)
    return np.asarray(vectors * np.exp(-1j * np.angle(largest)))


def port_vectors(polarization: str | ArrayLike, phi_deg: Floats) -> Complexes:
    """`Users.polarizations` from a name or from vectors (terminals, 2)."""
    if not isinstance(polarization, str):
        vectors = frozen_array("polarization", polarization, complex, (len(phi_deg), 2))
        if not vectors.any(axis=1).all():
            raise InputError("a polarization vector is zero")
        return np.asarray((vectors / np.linalg.norm(vectors, axis=1, keepdims=True))[:, None])
    if polarization not in (*POLARIZATIONS, *UPRIGHT, "dual"):
        choices = ", ".join([*POLARIZATIONS, *UPRIGHT])
        raise InputError(f"unknown polarization {polarization!r}; use dual, {choices}")
    names = ("theta", "phi") if polarization == "dual" else (polarization,)
    return np.stack([polarization_vector(name, phi_deg) for name in names], axis=1)


def _check_usable(patterns: EmbeddedPatterns, received: Complexes) -> None:
    name = patterns.origin or "patterns"
    if patterns.phase == "per-direction" and received.shape[2] > 1:
        raise InputError(
            f"{name}: the data has no phase reference between directions, so paths cannot be "
            "added; use line of sight"
        )
    if patterns.components != "both":
        missing = 0 if patterns.components == "phi" else 1
        wanted = np.sum(np.abs(received) ** 2, axis=2)
        if np.any(wanted[..., missing] > 0.999 * wanted[..., 1 - missing]):
            raise InputError(
                f"{name}: the data holds one polarisation ({patterns.components}), and these "
                "users receive the other too; give them the one that was measured"
            )
