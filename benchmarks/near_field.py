"""Near-field transforms against nec2c, which solves antenna and probe together.

The stored scans come first. If nec2c is installed, other antennas, probes and frequencies follow.
"""

import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, print_figures
from experiments import load_patterns, run_campaign
from experiments.examples import write_example
from hil import EmbeddedPatterns
from hil.errors import gathered_warnings
from hil.formats import read_elements
from hil.near_field import (
    NearFieldScan,
    Poses,
    aperture_field,
    channel_between,
    choose_readings,
    transform_scan,
)
from hil.settings import read_toml
from hil.sphere import grid_directions
from hil.sphere.waves.motion import angles_of_axes
from tests.near_fields import HERTZ, error_db, planar_truth, plane_poses, reference, sphere_poses

# The range of θ that is scored, the size that is given, and the target.
KINDS = {
    "sphere": ((0, 180), "radius_m", -45),
    "plane": ((0, 60), "box_m", -48),
    "cylinder": ((40, 140), "radius_m", -40),
    "scattered": ((0, 180), "radius_m", -42),
}
_SEGMENTS = 17
# nec2c takes the speed of light as 299.8 m/µs.
_NEC_MHZ = 299.8 / HERTZ


def _figure(name: str, level_db: float, target_db: float) -> Figure:
    return Figure(name, f"{level_db:.1f} dB", f"{target_db} dB", level_db < target_db)


def _scored(name, kind, scan, probe, truth, sizes) -> list[Figure]:
    theta_deg, size, target_db = KINDS[kind]
    found = transform_scan(scan, probe, quiet=True, **{size: sizes[size]})
    figures = [_figure(f"{name}: {kind}", error_db(found.patterns, truth, theta_deg), target_db)]
    if kind == "plane":
        hertz, box = scan.frequencies_hz[0], sizes["box_m"]
        few = scan.take_poses(choose_readings(scan.poses, 120, probe, hertz, box))
        found = transform_scan(few, probe, box_m=box, quiet=True)
        figures += [_figure("  120 chosen readings", error_db(found.patterns, truth, (0, 45)), -45)]
        found = transform_scan(scan, probe, box_m=box, method="plane", quiet=True)
        figures += [
            Figure("  classical, to 45°", f"{error_db(found.patterns, truth, (0, 45)):.1f} dB")
        ]
    if kind == "sphere":
        ideal = transform_scan(
            scan, "ideal", radius_m=sizes[size], step_deg=5, quiet=True
        ).patterns.field
        ideal = ideal * np.vdot(ideal, truth.field) / np.vdot(ideal, ideal)
        off = np.linalg.norm(ideal - truth.field, axis=-1).max()
        level = 20 * np.log10(off / np.linalg.norm(truth.field, axis=-1).max())
        figures += [Figure("  an ideal probe assumed, best factor", f"{level:.1f} dB")]
    levels = np.abs(scan.readings).max(axis=(0, 1))
    some = np.append(np.argsort(-levels)[:25], np.arange(0, len(levels), len(levels) // 25))
    poses = scan.poses.take(some)
    pairs = zip(poses.positions_m, np.transpose(angles_of_axes(poses.axes)), strict=True)
    linked = np.array([channel_between(truth, probe, *pair).matrix[0, 0] for pair in pairs]).T
    off = np.abs(linked - scan.readings[:, 0, some]).max() / levels.max()
    return [*figures, _figure("  its readings from the two patterns", 20 * np.log10(off), -44)]


@dataclass
class Wires:
    """Straight wires (count, 2, 3) in wavelengths. The first `ports` are fed at their middle."""

    ends: np.ndarray
    ports: int
    hertz: float

    def solve(self, ends, loaded, driven, cards="XQ") -> str:
        """With 50 Ω in the `loaded` wires, and 1 V in the `driven` one."""
        scale, middle = HERTZ / self.hertz, _SEGMENTS // 2 + 1
        lines = ["CE"]
        for tag, wire in enumerate(ends * scale, 1):
            numbers = " ".join(f"{x:.7f}" for x in wire.ravel())
            lines.append(f"GW {tag} {_SEGMENTS} {numbers} {5e-4 * scale:.8f}")
        lines += ["GE 0", *(f"LD 4 {tag + 1} {middle} {middle} 50 0" for tag in loaded)]
        lines += [
            f"FR 0 1 0 0 {self.hertz * _NEC_MHZ}",
            f"EX 0 {driven + 1} {middle} 0 1 0",
            cards,
            "EN",
        ]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "in").write_text("\n".join(lines) + "\n")
            subprocess.run(["nec2c", "-iin", "-oout"], cwd=folder, check=True)
            return Path(folder, "out").read_text()

    def patterns(self) -> EmbeddedPatterns:
        fields = []
        for port in range(self.ports):
            text = self.solve(self.ends, range(self.ports), port, "RP 0 37 72 1000 0 0 5 5")
            rows = [line.split() for line in text.partition("RADIATION PATTERNS")[2].splitlines()]
            table = np.array(
                [row[-4:] for row in rows if len(row) > 10 and row[0][0].isdigit()], float
            )
            fields.append(table[:, ::2] * np.exp(1j * np.radians(table[:, 1::2])))
        phi, theta = grid_directions(np.arange(0, 360, 5), np.arange(0, 181, 5))
        gain = np.array(fields)[:, None] * np.sqrt(2 * np.pi * 8 * 50 / 376.73)
        return EmbeddedPatterns.from_samples(gain, self.hertz, theta, phi)

    def scan(self, probe: "Wires", poses: Poses) -> NearFieldScan:
        """The probe transmits; S21 is twice the voltage across a port's load."""
        readings, own = [], len(self.ends)
        for place, axes in zip(poses.positions_m, poses.axes, strict=True):
            ends = np.concatenate([self.ends, place + probe.ends @ axes.T])
            text = self.solve(ends, [*range(self.ports), own], own)
            rows = re.findall(
                r"^ +\d+ +\d+ .*E[-+]\d\d .*$", text.partition("CURRENTS AND")[2], re.M
            )
            fed = [rows[n * _SEGMENTS + _SEGMENTS // 2].split() for n in range(self.ports)]
            readings.append([-100 * complex(float(row[-4]), float(row[-3])) for row in fed])
        in_metres = Poses(poses.positions_m * HERTZ / self.hertz, poses.axes)
        return NearFieldScan(np.transpose(readings)[:, None], [self.hertz], in_metres)

    @property
    def sizes(self) -> dict:
        points = self.ends.reshape(-1, 3) * HERTZ / self.hertz
        box = np.array([points.min(axis=0), points.max(axis=0)])
        return {"radius_m": np.linalg.norm(points, axis=1).max(), "box_m": box}


def _wires(rows, ports: int, hertz: float) -> Wires:
    """From each wire's middle, direction and length."""
    halves = [(at, length / 2 * np.divide(way, np.linalg.norm(way))) for at, way, length in rows]
    return Wires(np.array([(at - half, at + half) for at, half in halves]), ports, hertz)


def _poses(kind: str, radius: float) -> Poses:
    distance, degree = 2.2 * radius + 0.6, round(2 * np.pi * radius) + 6
    if kind == "sphere":
        return sphere_poses(distance, np.linspace(0, 180, degree + 2), 2 * degree + 2)
    if kind == "plane":
        return plane_poses(radius + 6.4, 3)
    if kind == "cylinder":
        heights = np.arange(-1.9 * distance, 1.9 * distance + 0.2, 0.48)
        ring = sphere_poses(distance, [90], 2 * degree + 1)
        places = ring.positions_m + heights[:, None, None] * np.array([0, 0, 1])
        return Poses(places.reshape(-1, 3), np.tile(ring.axes, (len(heights), 1, 1)))
    random, count = np.random.default_rng(1), 4 * degree**2
    theta, phi = np.degrees(np.arccos(random.uniform(-1, 1, count))), random.uniform(0, 360, count)
    outward = Poses.from_angles(np.zeros((count, 3)), theta, phi).axes[..., 2]
    aims = np.array([180 - theta, phi + 180]) + random.normal(0, 10, (2, count))
    places = outward * distance * random.uniform(1, 1.3, (count, 1))
    return Poses.from_angles(places, *aims, random.uniform(-180, 180, count))


def _others():
    """Each case's name, antenna, probe and scans."""
    arc = [(1.7 * np.cos(a), 1.7 * np.sin(a), 0.3 * a) for a in (-1, 0.2, 1.1, 2.9)]
    ways = [(0, 0.3, 1), (0, 1, 1), (1, 0, 0.4), (0.2, 0, 1)]
    short = [((0, 0, 0.05), (1, 0.25, 0.1), 0.36), ((0.02, 0.06, -0.15), (1, -0.2, 0), 0.5)]
    yield (
        "four dipoles on an arc, a short dipole and reflector, 915 MHz",
        _wires([(at, way, 0.47) for at, way in zip(arc, ways, strict=True)], 4, 915e6),
        _wires(short, 1, 915e6),
        ("sphere", "cylinder", "scattered"),
    )
    fed = [((x, y, 0), (0.3, 1, 0), 0.47) for x, y in ((-0.7, 0.1), (0.1, -0.3), (0.8, 0.3))]
    behind = [((x, y, -0.2), way, 0.52) for (x, y, _), way, _ in fed]
    directors = [((0, 0.04 * n, 0.2 * n), (1, 0.1 * n, 0), 0.4) for n in (1, 2)]
    yield (
        "three backed dipoles, a four-element Yagi, 10 GHz",
        _wires(fed + behind, 3, 10e9),
        _wires([((0, 0, 0), (1, 0, 0), 0.4), ((0, 0, -0.2), (1, 0, 0), 0.56), *directors], 1, 10e9),
        ("plane", "sphere"),
    )


def _example(seed: int) -> Figure:
    with tempfile.TemporaryDirectory() as folder, gathered_warnings():
        bench, campaign, layout, _ = write_example(folder, "planar")
        run_campaign(campaign, bench, run := Path(folder, "run.hil"), seed=seed)
        patterns = load_patterns(run)
        level_db = error_db(patterns, planar_truth(read_toml(bench)), (0, 55))
        faults = aperture_field(patterns, read_elements(layout)).faults
    named = ", ".join(f"{fault.element} {fault.kind}" for fault in faults)
    return _figure(f"the planar example, seed {seed}, which names {named}", level_db, -40)


def measure() -> list[Figure]:
    figures = [_example(seed) for seed in (1, 2, 3)]
    for name in ("sphere_yagi", "plane_yagi", "cylinder_endfire", "scattered_endfire"):
        figures += _scored("stored", name.partition("_")[0], *reference(name))
    for name, antenna, probe, kinds in _others() if shutil.which("nec2c") else ():
        truth, pattern = antenna.patterns(), probe.patterns()
        for kind in kinds:
            scan = antenna.scan(probe, _poses(kind, np.linalg.norm(antenna.ends, axis=-1).max()))
            figures += _scored(name, kind, scan, pattern, truth, antenna.sizes)
    return figures


if __name__ == "__main__":
    print_figures(measure())
