"""The E and H planes of a linearly polarised beam, by IEEE Std 145."""

from dataclasses import dataclass

import numpy as np

from hil.arrays import Floats
from hil.errors import InputError, argument
from hil.figures.summary import pattern_figures
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import angles_of, unit_vectors

_LEAST_AXIAL_RATIO_DB = 10.0
# A field this close to a measured plane is taken to lie in it: a cut then needs no interpolation.
_SNAP_DEG = 5.0
_ON_AXIS_DB = 0.5


@dataclass(frozen=True, eq=False)
class Plane:
    """The great circle that leaves the direction `start` towards `along`, both unit vectors."""

    start: Floats
    along: Floats

    def directions(self, angles_deg: Floats) -> tuple[Floats, Floats]:
        """θ and φ at these angles from `start`."""
        turn = np.radians(angles_deg)[:, None]
        theta, phi = angles_of(np.cos(turn) * self.start + np.sin(turn) * self.along)
        # At a pole, the φ of the plane itself, which is the one that a measured cut has.
        beside = angles_of(np.cos(turn + 0.1) * self.start + np.sin(turn + 0.1) * self.along)[1]
        return theta, np.where(np.sin(np.radians(theta)) < 1e-9, beside, phi)


def principal_planes(port: EmbeddedPatterns) -> dict[str, Plane]:
    """``E`` and ``H`` of one port at one frequency. Both start at the peak, or at the z axis if
    the beam points along it."""
    found, field = pattern_figures(port), port.field[0, 0]
    power = np.sum(np.abs(field) ** 2, axis=-1)
    theta, phi = found.peak_theta_deg[0, 0], found.peak_phi_deg[0, 0]
    at = int(np.argmax((port.theta_deg == theta) & (port.phi_deg == phi)))
    pole = np.flatnonzero(port.theta_deg == 180 * (theta > 90))
    near_pole = len(pole) and abs(theta - port.theta_deg[pole[0]]) <= 30
    if near_pole and power[pole].max() >= power[at] * 10 ** (-_ON_AXIS_DB / 10):
        at = int(pole[np.argmax(np.abs(field[pole, 0]))])
    e_theta, e_phi = field[at]
    if port.phase == "none":  # only a field that lies along θ̂ or φ̂ shows its direction
        minor, major = sorted(np.abs(field[at]))
        tilt, linear = 90.0 * (abs(e_phi) > abs(e_theta)), minor < 0.1 * major
    else:
        right, left = abs(e_theta + 1j * e_phi), abs(e_theta - 1j * e_phi)
        linear = right + left > abs(right - left) * 10 ** (_LEAST_AXIAL_RATIO_DB / 20)
        stokes = abs(e_theta) ** 2 - abs(e_phi) ** 2 + 2j * (e_theta * e_phi.conj()).real
        tilt = float(np.angle(stokes, deg=True)) / 2
    if port.components != "both" or not linear:
        raise InputError(
            f"{port.origin or 'patterns'}: {port.port_names[0]!r} has no E and H planes, as the "
            "data does not show a linear polarisation at its peak; choose cuts with "
            f"{argument('phi_deg')} or {argument('theta_deg')}"
        )
    theta, phi = port.theta_deg[at], port.phi_deg[at]
    if theta % 180 == 0:  # θ̂ and φ̂ turn with φ there
        theta, phi, tilt = theta, 0.0, (phi * np.cos(np.radians(theta)) + tilt) % 180
    if abs(tilt - (nearest := 45 * round(tilt / 45))) <= _SNAP_DEG:
        tilt = nearest
    start, theta_hat, phi_hat = unit_vectors(theta, phi)
    turns = {"E": np.radians(tilt % 180), "H": np.radians((tilt + 90) % 180)}
    return {n: Plane(start, np.cos(t) * theta_hat + np.sin(t) * phi_hat) for n, t in turns.items()}
