"""Spherical-wave coefficients (.sph) for TICRA's tools and FEKO, one file a port."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from hil.errors import InputError
from hil.formats.solvers.sph import OWN_MARK, file_order
from hil.formats.writers.far_fields import port_paths
from hil.formats.writers.plain import require_distinct_frequencies
from hil.patterns import EmbeddedPatterns
from hil.sphere.waves import fit_waves
from hil.sphere.waves.harmonics import wave_indices

# Of the strongest wave: degrees and orders beyond the last one that reaches this are left out.
_WEAKEST = 1e-7


def sph_files(patterns: EmbeddedPatterns, path: Path) -> dict[Path, Iterable[str]]:
    """As fed with 4π watts, so that Σ|Q|² is the mean of |field|² over the sphere."""
    if patterns.ground_plane or not patterns.covers_sphere:
        raise InputError(
            f"{path}: needs the whole sphere in free space, which {patterns.origin} lacks; "
            "export to .csv"
        )
    require_distinct_frequencies(patterns)
    coefficients = fit_waves(patterns, distance_m=patterns.distance_m or math.inf).coefficients
    levels = np.abs(coefficients).max(axis=(0, 1, 3))
    indices = np.abs(wave_indices(math.isqrt(len(levels))))
    degree, order = indices[:, levels >= _WEAKEST * levels.max()].max(axis=1).tolist()

    def text(port: int) -> Iterator[str]:
        for waves, hertz in zip(coefficients[port], patterns.frequencies_hz, strict=True):
            known = not math.isnan(hertz)
            yield f"{OWN_MARK} {patterns.scale}{f', Freq [GHz]: {hertz / 1e9:.12g}' * known}\n"
            yield f"SWE\n{2 * degree + 2:6d}{2 * order + 2:6d}{degree:6d}{order:6d}\n"
            yield f" Frequency = {hertz:.11E} Hz\n" if known else "Frequency unknown\n"
            yield (" 0.0E+00" * 5 + "\n") * 2 + "SWEP_DUMMY_FILE_NAME\n" * 2
            for m, (own, factors) in enumerate(file_order(degree, order)):
                rows = np.ascontiguousarray((waves[own] / factors).conj()[:, ::-1]).view(float)
                yield f"{m:6d}{np.sum(rows**2) / 2:24.16E}\n"
                yield ("%24.16E" * 4 + "\n") * len(rows) % tuple(rows.ravel())

    return {file: text(port) for port, file in enumerate(port_paths(path, patterns.ports))}
