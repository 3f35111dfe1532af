"""Scans whose truth is known: nec2c's, and short dipoles that couple by the textbook's field."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from hil import EmbeddedPatterns, read_patterns
from hil.near_field import NearFieldScan, Poses, read_scan
from hil.sphere import sphere_directions, unit_vectors
from sim_backends.worlds.fed_array import FedArrayWorld

FOLDER = Path(__file__).parent / "data" / "near_field"
SETUP = json.loads((FOLDER / "setup.json").read_text())
HERTZ = 299_792_458.0  # so that a wavelength is a metre


@cache
def reference(name):
    """A scan, its probe's patterns, the antenna's true patterns, and its radius and box."""
    antenna, probe = SETUP["scans"][name]["antenna"], SETUP["scans"][name]["probe"]
    return (
        read_scan(FOLDER / f"{name}.csv"),
        read_patterns(FOLDER / f"probe_{probe}.csv"),
        read_patterns(FOLDER / f"{antenna}_patterns.csv"),
        SETUP["antennas"][antenna],
    )


def error_db(found, truth, theta_deg=(0, 180)):
    """The largest complex error below the peak, over a range of θ that must all be there."""
    kept = (theta_deg[0] <= truth.theta_deg) & (truth.theta_deg <= theta_deg[1])
    field = found.field_at(truth.theta_deg[kept], truth.phi_deg[kept])
    errors = np.linalg.norm(field - truth.field[:, :, kept], axis=-1)
    return 20 * np.log10(errors.max() / np.linalg.norm(truth.field, axis=-1).max())


@dataclass
class Dipoles:
    """Short dipoles at `places` (count, 3), with `moments` (ports, count, 3)."""

    places: np.ndarray
    moments: np.ndarray

    @classmethod
    def random(cls, sizes, count, ports=2, seed=0, center=(0, 0, 0)):
        random = np.random.default_rng(seed)
        places = random.uniform(-0.5, 0.5, (count, 3)) * sizes + center
        moments = random.normal(size=(ports, count, 3, 2)).view(complex)[..., 0]
        return cls(places, moments / (2 * np.sqrt(count)))

    @property
    def box(self):
        return np.array([self.places.min(axis=0), self.places.max(axis=0)])

    @property
    def radius(self):
        return np.linalg.norm(self.places, axis=1).max()

    def patterns(self, directions=None, hertz=HERTZ, **details):
        theta, phi = directions or sphere_directions(5)
        outward, *across = unit_vectors(theta, phi)
        phases = np.exp(2j * np.pi * hertz / HERTZ * outward @ self.places.T)
        field = np.einsum("pdx,cdx->pdc", phases @ self.moments, across)
        return EmbeddedPatterns.from_samples(field[:, None], hertz, theta, phi, **details)

    def channel(self, other, place, axes, hertz=HERTZ):
        """S21 (other's ports, ports), from E_r and E_θ of a short dipole (Balanis, section 4.2)."""
        offsets = (place + other.places @ axes.T)[:, None] - self.places
        distances = np.linalg.norm(offsets, axis=-1, keepdims=True)
        x, outward = 2 * np.pi * hertz / HERTZ * distances, offsets / distances
        along = np.einsum("abx,pbx->pab", outward, self.moments)[..., None] * outward
        across = self.moments[:, None] - along
        field = across * (1 + 1 / (1j * x) - 1 / x**2) - 2 * along * (1 / (1j * x) - 1 / x**2)
        field = np.sum(field * np.exp(-1j * x) / x, axis=2)
        return -0.5j * np.einsum("qax,pax->qp", other.moments @ axes.T, field)

    def scan(self, probe, poses, hertz=HERTZ, noise_db=-300):
        pairs = zip(poses.positions_m, poses.axes, strict=True)
        readings = np.array([self.channel(probe, *pair, hertz)[0] for pair in pairs]).T[:, None]
        noise = np.random.default_rng(1).normal(size=(*readings.shape, 2)).view(complex)[..., 0]
        noise *= np.abs(readings).max() * 10 ** (noise_db / 20) / np.sqrt(2)
        return NearFieldScan(readings + noise, [hertz], poses)


def lopsided_probe():
    """An end-fire row of dipoles, bent and twisted so that a wrong turn or mirror shows."""
    places = np.array([(0.03, 0, 0.2), (0, 0.08, 0), (-0.05, 0, -0.2)])
    moments = np.array([(1, 0.2j, 0), (1, 0, 0.2), (0.8, -0.1, 0)]) / 1.5
    return Dipoles(places, (moments * np.exp(-2j * np.pi * places[:, 2:]))[None])


def turned(theta, phi, roll):
    return Rotation.from_euler("ZYZ", [phi, theta, roll], degrees=True).as_matrix()


def sphere_poses(radius, theta, steps):
    grids = np.meshgrid(theta, np.arange(steps) * 360 / steps, [0, -90], indexing="ij")
    theta, phi, roll = (grid.ravel() for grid in grids)
    return Poses.from_angles(radius * unit_vectors(theta, phi)[0], 180 - theta, phi + 180, roll)


def plane_poses(half, z, step=0.48, rolls=(0, -90)):
    line = np.arange(-round(half / step), round(half / step) + 1) * step
    x, y, roll = (grid.ravel() for grid in np.meshgrid(line, line[1:], rolls))
    return Poses.from_angles(np.stack([x, y, 0 * x + z], axis=1), 180, 180, roll)


def panel(count, weights=None):
    """count × count elements half a wavelength apart, each with a reflector; and their places."""
    line = (np.arange(count) - (count - 1) / 2) / 2
    layout = np.array([(x, y, 0) for y in line for x in line])
    weights = np.ones(len(layout)) if weights is None else weights
    moments = np.concatenate([weights, 0.9j * weights])[:, None] * np.array([1, 0, 0]) / count
    return Dipoles(np.concatenate([layout, layout - (0, 0, 0.2)]), moments[None]), layout


def planar_truth(bench):
    """The far field of the planar example's world."""
    world = {key: value for key, value in bench["simulation"]["world"].items() if key != "kind"}
    theta, phi = sphere_directions(2.5)
    array = FedArrayWorld(FedArrayWorld.Options(**world), Path())
    return EmbeddedPatterns(array.field(np.array([1e10]), theta, phi, np.inf), [1e10], theta, phi)
