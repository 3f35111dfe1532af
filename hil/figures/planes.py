"""The E and H planes of a linearly polarised beam, by IEEE Std 145."""

from dataclasses import dataclass

import numpy as np

from hil.arrays import Floats
from hil.errors import InputError, argument
from hil.patterns import EmbeddedPatterns
from hil.sphere.cuts import find_cuts
from hil.sphere.directions import angles_of, unit_vectors
from hil.units import amplitude_db

_LEAST_AXIAL_RATIO_DB = 10.0
# A field this close to a measured plane is taken to lie in it: a cut then needs no interpolation.
_SNAP_DEG = 5.0
_ON_AXIS_DB = 0.5
_WITHIN_BEAM_DB = 3.0
_FEW_CUTS = 8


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


def _boresight(port: EmbeddedPatterns) -> int:
    """The sample at the peak; or on the z axis, or where a few cuts cross, if the beam is there."""
    field = port.field[0, 0]
    level_db = amplitude_db(np.linalg.norm(field, axis=-1))
    at = int(np.argmax(level_db >= level_db.max() - 1e-8))
    pole = np.flatnonzero(port.theta_deg == 180 * (port.theta_deg[at] > 90))
    near = pole[np.abs(port.theta_deg[pole] - port.theta_deg[at]) <= 30]
    chosen = near[level_db[near] >= level_db[at] - _ON_AXIS_DB]
    if not len(chosen) and 2 <= len(cuts := find_cuts(port)) <= _FEW_CUTS:
        on_cuts = np.bincount(np.concatenate([cut.samples(port)[1] for cut in cuts]))
        crossings = np.union1d(np.flatnonzero(on_cuts > 1), near)
        chosen = crossings[level_db[crossings] >= level_db[at] - _WITHIN_BEAM_DB]
    if not len(chosen):
        return at
    # Without phase, the sample that lies along θ̂ or φ̂ shows where the field points.
    return int(chosen[np.argmax(np.abs(field[chosen]).max(axis=-1))])


def principal_planes(port: EmbeddedPatterns) -> dict[str, Plane]:
    """``E`` and ``H`` of one port at one frequency, both starting at its boresight.

    Where only one polarisation was measured, it is taken to be the antenna's own.
    """
    field, at = port.field[0, 0], _boresight(port)
    e_theta, e_phi = field[at]
    if port.phase == "none":  # only a field that lies along θ̂ or φ̂ shows its direction
        minor, major = sorted(np.abs(field[at]))
        tilt, linear = 90.0 * (abs(e_phi) > abs(e_theta)), minor < 0.1 * major
    else:
        right, left = abs(e_theta + 1j * e_phi), abs(e_theta - 1j * e_phi)
        linear = right + left > abs(right - left) * 10 ** (_LEAST_AXIAL_RATIO_DB / 20)
        stokes = abs(e_theta) ** 2 - abs(e_phi) ** 2 + 2j * (e_theta * e_phi.conj()).real
        tilt = float(np.angle(stokes, deg=True)) / 2
    # Through a pole, θ̂ or φ̂ alone is the co-polar field in one plane, and not in the other.
    one_serves = port.components in ("theta", "phi") and port.theta_deg[at] % 180 != 0
    if not (linear and (port.components == "both" or one_serves)):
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
