"""HFSS .ffd sets and CST .ffs sources, one file a port."""

import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument
from hil.formats.pieces import gain_per_volt, position_phase
from hil.formats.solvers.hfss_set import DETAILS_KEY
from hil.formats.writers import NUMBER
from hil.formats.writers.plain import require_distinct_frequencies, rows_text
from hil.formats.writers.touchstone import as_touchstone, touchstone_text
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import find_grid, grid_directions

_HFSS_POWER_W, _CST_POWER_W = 1.0, 0.5
_FOUR_NUMBERS = " ".join([NUMBER] * 4)


def port_paths(path: Path, ports: int) -> list[Path]:
    """The name itself for one port, or ``NAME_1``, ``NAME_2``, …."""
    return [path] if ports == 1 else [path.with_stem(f"{path.stem}_{n + 1}") for n in range(ports)]


def _is_even(angles_deg: Floats) -> bool:
    steps = np.linspace(angles_deg[0], angles_deg[-1], len(angles_deg))
    return bool(np.abs(angles_deg - steps).max() < 1e-4)


def _even_grid(patterns: EmbeddedPatterns, path: Path) -> tuple[Floats, Floats, Complexes]:
    """θ, φ and the field (ports, frequencies, θ, φ, 2) in equal steps, a full turn closed."""
    if patterns.phase == "none":
        raise InputError(f"{path}: needs phase, which {patterns.origin} lacks; export to .csv")
    require_distinct_frequencies(patterns)
    for signed in (False, True):
        behind = signed & (patterns.phi_deg >= 180)
        theta = np.where(behind, -patterns.theta_deg, patterns.theta_deg)
        phi = np.round(patterns.phi_deg - 180 * behind, 6)
        kept = np.unique(theta + 1j * phi, return_index=True)[1]
        if not (grid := find_grid(theta[kept] + 0.0, phi[kept])):
            continue
        gaps = np.diff(grid.phi_deg, append=grid.phi_deg[0] + 360)
        closes = len(gaps) > 2 and np.ptp(gaps) < 1e-4
        start = 0 if gaps[-1] > gaps.max() - 1e-4 else int(np.argmax(gaps)) + 1
        columns = (
            np.arange(start - len(gaps), start + closes) if start else np.arange(len(gaps) + closes)
        )
        phis = grid.phi_deg[columns % len(gaps)] + 360 * (columns // len(gaps))
        if _is_even(grid.theta_deg) and _is_even(phis):
            index = kept[grid.index[:, columns % len(gaps)]]
            sign = np.where(behind[index] & (patterns.components != "unknown"), -1, 1)
            return grid.theta_deg, phis, patterns.field[:, :, index] * sign[..., None]
    raise InputError(
        f"{path}: needs equal steps in θ and φ, which {patterns.origin} lacks; export to .csv"
    )


def ffd_files(patterns: EmbeddedPatterns, path: Path) -> dict[Path, Iterable[str]]:
    """The .ffd files for 1 W incident, PyAEDT's metadata, and the S-parameters where known."""
    theta, phi, field = _even_grid(patterns, path)
    hertz, is_absolute = patterns.frequencies_hz.tolist(), patterns.scale != "relative"
    positions = patterns.positions_m
    if positions is None or math.isnan(hertz[0]):
        positions = np.zeros((patterns.ports, 3))

    def text(port: int) -> Iterator[str]:
        yield "".join(f"{a[0]:.12g} {a[-1]:.12g} {len(a)}\n" for a in (theta, phi))
        yield "" if math.isnan(hertz[0]) else f"Frequencies {len(hertz)}\n"
        for block, frequency in zip(field[port], hertz, strict=True):
            volts = block.reshape(-1, 2) / (gain_per_volt(_HFSS_POWER_W) if is_absolute else 1)
            if positions[port].any():
                volts /= position_phase(*grid_directions(theta, phi), frequency, positions[port])
            yield "" if math.isnan(frequency) else f"Frequency {NUMBER % frequency}\n"
            yield from rows_text(_FOUR_NUMBERS, np.ascontiguousarray(volts).view(float))

    paths = port_paths(path, patterns.ports)
    files: dict[Path, Iterable[str]] = {own: text(n) for n, own in enumerate(paths)}
    power = _HFSS_POWER_W if math.isnan(hertz[0]) else dict.fromkeys(map(str, hertz), _HFSS_POWER_W)
    metadata: dict[str, object] = {
        "element_pattern": {
            f"port{n + 1}": {
                "file_name": own.name,
                "location": positions[n].tolist(),
                "incident_power": power if is_absolute else None,
            }
            for n, own in enumerate(paths)
        },
        DETAILS_KEY: {
            "scale": patterns.scale,
            "phase": patterns.phase,
            "components": patterns.components,
            "ground_plane": patterns.ground_plane,
        },
    }
    if patterns.s_parameters is not None:
        network = path.with_suffix(f".s{patterns.ports}p")
        files[network] = touchstone_text(as_touchstone(patterns), network)
        metadata["touchstone_file"] = network.name
    files[path.with_name(f"{path.stem}_metadata.json")] = [json.dumps(metadata, indent=2), "\n"]
    return files


def ffs_files(patterns: EmbeddedPatterns, path: Path) -> dict[Path, Iterable[str]]:
    """The .ffs files for 0.5 W stimulated, with −1 for each power that is not known."""
    theta, phi, field = _even_grid(patterns, path)
    if patterns.ground_plane and theta[0] == 0 and theta[-1] == 90:
        field = np.pad(field, ((0, 0), (0, 0), (0, len(theta) - 1), (0, 0), (0, 0)))
        theta = np.linspace(0, 180, field.shape[2])
    spans_sphere = (theta[0], theta[-1], phi[0], phi[-1]) == (0, 180, 0, 360)
    if not (spans_sphere and patterns.covers_sphere and patterns.phase == "absolute"):
        raise InputError(
            f"{path}: needs both polarisations with their phase over the whole sphere, poles "
            f"included, which {patterns.origin} lacks; export to .ffd or .csv"
        )
    if np.isnan(patterns.frequencies_hz).any():
        raise InputError(
            f"{path}: needs the frequency of {patterns.origin}; give {argument('frequency_hz')}"
        )
    powers = _cst_powers(patterns)
    angles = np.stack(grid_directions(phi, theta), axis=-1)
    field = field / (1 if patterns.scale == "relative" else gain_per_volt(_CST_POWER_W))

    def text(port: int) -> Iterator[str]:
        yield (
            "// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n"
            f"// #Frequencies\n{len(patterns.frequencies_hz)}\n\n// Position\n0 0 0\n\n"
            "// zAxis\n0 0 1\n\n// xAxis\n1 0 0\n\n"
            "// Radiated/Accepted/Stimulated Power , Frequency\n"
        )
        yield from rows_text(
            f"{NUMBER}\n" * 4, np.column_stack([powers[port], patterns.frequencies_hz])
        )
        for block in field[port]:
            yield (
                f"\n// >> Total #phi samples, total #theta samples\n{len(phi)} {len(theta)}\n\n"
                "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):\n"
            )
            volts = np.ascontiguousarray(block.transpose(1, 0, 2)).reshape(-1, 2).view(float)
            yield from rows_text(f"%.6f %.6f {_FOUR_NUMBERS}", np.hstack([angles, volts]))

    return {own: text(n) for n, own in enumerate(port_paths(path, patterns.ports))}


def _cst_powers(patterns: EmbeddedPatterns) -> Floats:
    """Radiated, accepted and stimulated power (ports, frequencies, 3)."""
    powers = np.full((*patterns.field.shape[:2], 3), -1.0)
    if patterns.scale == "relative":
        return powers
    powers[..., 0] = (
        _CST_POWER_W * np.sum(np.abs(patterns.field) ** 2, -1) @ patterns.sphere_weights()
    )
    if patterns.scale == "realized-gain" and patterns.s_parameters is not None:
        powers[..., 1] = _CST_POWER_W * (1 - np.sum(np.abs(patterns.s_parameters) ** 2, axis=1)).T
    powers[..., ("directivity", "gain", "realized-gain").index(patterns.scale)] = _CST_POWER_W
    return powers
