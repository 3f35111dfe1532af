"""The near-field transforms' speed and memory. Lengths are in wavelengths."""

import time
import tracemalloc
from dataclasses import replace

import numpy as np
from scipy import fft

from benchmarks.figures import Figure, best_seconds, print_figures
from hil import InputError
from hil.near_field import NearFieldScan, Poses, open_probe, transform_scan
from hil.near_field.fit import ModelFit
from hil.near_field.models import SphereModel
from hil.near_field.plane import find_plane
from hil.near_field.plane_fit import PlaneFit
from hil.near_field.rings import find_rings
from hil.near_field.support import sector_directions
from hil.sphere import Sector, sphere_directions
from hil.sphere.waves import fit_waves, sampling_directions
from hil.sphere.waves.transforms import far_field_of
from tests.near_fields import HERTZ, Dipoles, error_db, lopsided_probe, sphere_poses

PROBE = lopsided_probe()
OPENED = open_probe(PROBE.patterns())
WAVES = OPENED.waves(HERTZ)


def _rings() -> list[Figure]:
    line = np.linspace(-3.15, 3.15, 8)
    places = np.array([(x, y, 0) for x in line for y in line])
    array = Dipoles(places, np.eye(64)[:, :, None] * np.array([1.0, 0, 0.3]))
    directions = sampling_directions(40)
    scan = array.scan(PROBE, sphere_poses(9, np.unique(directions[0]), 81))
    model, poses, readings = SphereModel(array.radius, HERTZ, 40), scan.poses, scan.readings[:, 0]

    def on_rings() -> ModelFit:
        return ModelFit(model, WAVES, poses, readings, find_rings(poses, 2 * np.pi))

    samples = array.patterns(directions)
    rings_s, ideal_s, whole_s = best_seconds(
        on_rings,
        lambda: fit_waves(samples, degree=40, distance_m=9),
        lambda: transform_scan(scan, OPENED, radius_m=array.radius, quiet=True),
        repeats=3,
    )
    (general_s,) = best_seconds(lambda: ModelFit(model, WAVES, poses, readings), repeats=1)
    truth = array.patterns()
    found = replace(truth, field=far_field_of(on_rings().waves, *sphere_directions(5))[:, None])
    ratio = general_s / rings_s
    return [
        Figure(
            "64 ports at degree 40 with a real probe: rings against the general solution",
            f"{ratio:.0f} times: {rings_s:.2f} s against {general_s:.1f} s",
            "20 times",
            ratio >= 20,
        ),
        Figure("its error", f"{error_db(found, truth):.0f} dB"),
        Figure("with the supported directions and the patterns every 1.5°", f"{whole_s:.2f} s"),
        Figure("the ideal probe's fit_waves", f"{ideal_s:.3f} s"),
    ]


def _plane() -> list[Figure]:
    line = (np.arange(256) - 127.5) * 0.48
    x, y, roll = (grid.ravel() for grid in np.meshgrid(line, line, [0, -90]))
    poses = Poses.from_angles(np.stack([x, y, 0 * x + 5], axis=1), 180, 180, roll)
    readings = (np.exp(-(x**2 + y**2) / 400 + 0.3j * x) * (1 + roll / 100))[None]
    scan, plane = NearFieldScan(readings[None], [HERTZ], poses), find_plane(poses)
    grids, box = readings[0, plane.index], (-40, 40, -40, 40, -1, 0)
    whole = transform_scan(scan, OPENED, box_m=box, quiet=True).patterns
    own = whole.theta_deg, whole.phi_deg
    coarse = sector_directions(Sector(theta_deg=(0, 60)), 1)

    def transform(directions: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        return PlaneFit(plane, WAVES, HERTZ, readings).field_from(readings, *directions)

    bare_s, padded_s, coarse_s, own_s, whole_s = best_seconds(
        lambda: fft.fft2(grids),
        lambda: fft.fft2(grids, (512, 512)),
        lambda: transform(coarse),
        lambda: transform(own),
        lambda: transform_scan(scan, OPENED, box_m=box, quiet=True),
        repeats=9,
    )

    def against(name: str, seconds: float, target: bool) -> Figure:
        ratio = seconds / padded_s
        measured = f"{ratio:.1f} times: {1e3 * seconds:.0f} ms"
        return Figure(name, measured, "5 times" * target, ratio <= 5 if target else None)

    ffts = f"{1e3 * padded_s:.1f} ms padded to 512 × 512, {1e3 * bare_s:.1f} ms unpadded"
    return [
        Figure("a 256 × 256 plane in two polarisations: its bare FFTs", ffts),
        against("its probe-corrected far field to 60°, every 1°", coarse_s, True),
        against(f"in the {len(own[0]):,} directions that an 80 λ aperture gets", own_s, True),
        against("with finding the plane among the poses, and the checks", whole_s, False),
    ]


def _scattered_poses(count: int, distance: float) -> Poses:
    random = np.random.default_rng(0)
    theta, phi = np.degrees(np.arccos(random.uniform(-1, 1, count))), random.uniform(0, 360, count)
    outward = Poses.from_angles(np.zeros((count, 3)), theta, phi).axes[..., 2]
    places = outward * random.uniform(distance, 1.3 * distance, (count, 1))
    aims = np.array([180 - theta, phi + 180]) + random.normal(0, 8, (2, count))
    return Poses.from_angles(places, *aims, random.uniform(-180, 180, count))


def _scattered() -> list[Figure]:
    antenna = Dipoles.random((4, 4, 3), 30, ports=4)
    antenna.places *= 3.3 / antenna.radius
    scan = antenna.scan(PROBE, _scattered_poses(5000, 6), noise_db=-70)
    degree = SphereModel.seen_from(3.3, HERTZ, 6).degree
    tracemalloc.start()
    start = time.perf_counter()
    found = transform_scan(scan, OPENED, radius_m=3.3)
    seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    error = error_db(found.patterns, antenna.patterns())
    large = NearFieldScan(np.ones((1, 1, 50_000)), [HERTZ], _scattered_poses(50_000, 20))
    start = time.perf_counter()
    try:
        transform_scan(large, OPENED, radius_m=10)
    except InputError:
        refusal = f"{time.perf_counter() - start:.2f} s"
    return [
        Figure(
            f"5,000 scattered readings at degree {degree}",
            f"{peak / 1e6:.0f} MB, {seconds:.1f} s, error {error:.0f} dB",
            "2 GB",
            peak < 2e9,
        ),
        Figure("refusing 50,000 of them at degree 75", refusal),
    ]


def measure() -> list[Figure]:
    return [*_plane(), *_scattered(), *_rings()]


if __name__ == "__main__":
    print_figures(measure())
