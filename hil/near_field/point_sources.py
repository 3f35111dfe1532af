"""What a probe reads of short dipoles. Only the probe's own sphere has to stay clear of them."""

from collections.abc import Iterator

import numpy as np

from hil.arrays import Complexes, Floats
from hil.near_field.scan import Poses
from hil.sphere.directions import unit_vectors
from hil.sphere.waves.motion import degree_of, radial_terms
from hil.sphere.waves.sampling import sampling_directions
from hil.sphere.waves.transforms import far_field_of

_POINTS_AT_ONCE = 8192


def dipole_rows(probe: Complexes, poses: Poses, points_m: Floats, wavenumber: float) -> Complexes:
    """S21 (poses, points, 3) from x, y and z dipoles, each with the pattern (I − k̂k̂) d.

    It is −j/(2k) d·E, with E the field of the probe, which transmits the waves `probe`. Each
    Cartesian component of E is a sum of scalar waves, up to one degree more.
    """
    degree = degree_of(probe) + 1
    weights = _scalar_weights(probe, degree)
    rows = np.empty((len(poses), len(points_m), 3), complex)
    size = max(1, _POINTS_AT_ONCE // len(points_m))
    for start in range(0, len(poses), size):
        block = slice(start, start + size)
        axes = poses.axes[block]
        offsets = ((points_m - poses.positions_m[block, None]) @ axes).reshape(-1, 3)
        distances = np.linalg.norm(offsets, axis=1)
        radial = radial_terms(degree, wavenumber * distances)
        field = np.zeros((len(offsets), 3), complex)
        for n, harmonics in enumerate(_real_harmonics(degree, offsets.T / distances)):
            field += (harmonics.T @ weights[n]).view(complex) * radial[:, n, None]
        rows[block] = field.reshape(len(axes), -1, 3) @ axes.mT
    return rows


def _scalar_weights(probe: Complexes, degree: int) -> list[Floats]:
    """For each degree (2l + 1, 6): the real and imaginary parts of −j/2 times p's components."""
    theta, phi = sampling_directions(degree)
    outward, *across = unit_vectors(theta, phi)
    pattern = np.einsum("dc,cdx->dx", far_field_of(probe[None], theta, phi)[0], np.array(across))
    areas = np.repeat(np.polynomial.legendre.leggauss(degree + 1)[1], len(phi) // (degree + 1))
    parts = np.ascontiguousarray(-0.5j * pattern).view(float)
    return [
        (harmonics * areas) @ parts / (harmonics**2 @ areas)[:, None]
        for harmonics in _real_harmonics(degree, outward.T)
    ]


def _real_harmonics(degree: int, outward: Floats) -> Iterator[Floats]:
    """For each degree, its 2l + 1 orthogonal harmonics at unit vectors (3, points)."""
    x, y, z = outward
    older, last = np.empty((0, len(z))), np.ones((1, len(z)))
    yield last
    corner = last[0] + 0j
    for n in range(1, degree + 1):
        m = (np.arange(2 * n - 1)[:, None] + 1) // 2
        now = np.empty((2 * n + 1, len(z)))
        np.multiply(last, z, out=now[:-2])
        now[: len(older)] -= np.sqrt(((n - 1) ** 2 - m**2) / (4 * n * (n - 2) + 3))[:-2] * older
        now[:-2] *= np.sqrt((4 * n**2 - 1) / (n**2 - m**2))
        corner = corner * (x + 1j * y)
        now[-2], now[-1] = corner.real, corner.imag
        yield now
        older, last = last, now


def dipole_far_field(
    moments: Complexes, points_rad: Floats, theta_deg: Floats, phi_deg: Floats
) -> Complexes:
    """The field (columns, directions, 2) of dipoles (points, 3, columns) at k·r (points, 3)."""
    outward, *across = unit_vectors(theta_deg, phi_deg)
    field = np.empty((moments.shape[2], len(outward), 2), complex)
    size = max(1, 2_000_000 // max(len(points_rad), 3 * moments.shape[2]))
    for start in range(0, len(outward), size):
        block = slice(start, start + size)
        vectors = np.tensordot(np.exp(1j * (outward[block] @ points_rad.T)), moments, 1)
        field[:, block] = np.moveaxis(np.stack(across, axis=1)[block] @ vectors, -1, 0)
    return field


def dipole_coupling(
    receivers_rad: Floats, received: Complexes, transmitters_rad: Floats, sent: Complexes
) -> Complexes:
    """S21 (receivers, transmitters) between two sets of dipoles (points, 3, ports) at k·r."""
    matrix = np.zeros((received.shape[2], sent.shape[2]), complex)
    size = max(1, 200_000 // len(transmitters_rad))
    for start in range(0, len(receivers_rad), size):
        block = slice(start, start + size)
        offsets = receivers_rad[block, None] - transmitters_rad
        x = np.linalg.norm(offsets, axis=-1)[..., None, None]
        outer = offsets[..., :, None] * offsets[..., None, :] / x**2
        near = -1j / x - 1 / x**2
        green = -0.5j * np.exp(-1j * x) / x * ((1 + near) * np.eye(3) - (1 + 3 * near) * outer)
        field = np.tensordot(green, sent, ((1, 3), (0, 1)))
        matrix += np.tensordot(received[block], field, ((0, 1), (0, 1)))
    return matrix
