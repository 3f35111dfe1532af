"""Maps of the total field in a scene, for excitations and for modes."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.emit.cylinders import circles
from hil.emit.modes import channel_modes
from hil.emit.scatter import scene_frequencies
from hil.emit.scene import Scene
from hil.emit.solver import MEMORY_GB, TOLERANCE, CylinderSolver
from hil.errors import InputError, argument, warn
from hil.output import write_files
from hil.units import SPEED_OF_LIGHT_M_S, format_frequency, frequency_index

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_STEPS_A_WAVELENGTH = 12
_STEPS_A_SIDE = (120, 600)
# Bytes for each point and map, and for each point's coordinates and search tree.
_BYTES = (48, 120)


@dataclass(frozen=True, eq=False, repr=False)
class FieldMaps:
    """E_z on a grid: `field` is (maps, y, x), `excitations` is (transmitters, maps).

    The field is zero in metal, and NaN on a source and inside an object given by its T-matrix.
    """

    scene: Scene
    frequency_hz: float
    x_m: Floats
    y_m: Floats
    field: Complexes
    excitations: Complexes
    labels: tuple[str, ...]

    def plot(self, index: int = 0) -> "Figure":
        """One map's level, with the cylinders and antennas."""
        from hil.emit.field_plots import plot_field_map

        return plot_field_map(self, index)

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write a NumPy ``.npz`` file with every attribute but the scene."""
        arrays = {name: value for name, value in vars(self).items() if name != "scene"}
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        write_files({Path(path): buffer.getvalue()}, overwrite)

    def __repr__(self) -> str:
        return (
            f"<FieldMaps: {', '.join(self.labels)}; {len(self.x_m)} × {len(self.y_m)} points, "
            f"{format_frequency(self.frequency_hz)}>"
        )


def field_maps(
    scene: Scene,
    frequency_hz: float | str | None = None,
    *,
    excitation: ArrayLike | None = None,
    modes: Sequence[int] = (),
    step_m: float | None = None,
    region_m: tuple[float, float, float, float] | None = None,
    tolerance: float = TOLERANCE,
    memory_gb: float = MEMORY_GB,
) -> FieldMaps:
    """One map for `excitation` (transmitters,) and one for each of `modes`, numbered from 1.

    With neither, all transmitters are fed alike. `region_m` is (x min, x max, y min, y max) and
    defaults to the whole scene; `step_m` defaults to about a twelfth of a wavelength.
    """
    if not scene.is_planar:
        raise InputError("field maps need a two-dimensional scene, with points written as [x, y]")
    frequencies = scene_frequencies(scene, frequency_hz)
    hertz = float(frequencies[frequency_index(frequencies, None, "the scene")])
    count = len(scene.transmitters_m)
    label = "the given excitation"
    if excitation is None and not modes:
        excitation, label = np.ones(count), "all transmitters in phase"
    columns, labels = [], []
    if excitation is not None:
        if np.size(excitation) != count:
            raise InputError(
                f"the excitation has {np.size(excitation)} weights, but the scene has "
                f"{count} transmitters"
            )
        columns.append(frozen_array("excitation", excitation, complex, (count,)))
        labels.append(label)
        if not columns[0].any():
            raise InputError("every weight of the excitation is zero")
    for mode in modes:
        if not 1 <= mode <= (most := min(count, len(scene.receivers_m))):
            raise InputError(f"there is no mode {mode}; the scene has modes 1 to {most}")
    x, y = _grid(scene, hertz, step_m, region_m, len(columns) + len(modes), memory_gb)

    solver = CylinderSolver(scene.cylinders, hertz, tolerance=tolerance, memory_gb=memory_gb)
    matrix, _ = solver.refine(scene.transmitters_m, scene.receivers_m)
    transmit = channel_modes(matrix).transmit_modes
    excitations = np.column_stack([*columns, *(transmit[:, mode - 1] for mode in modes)])
    labels += [f"mode {mode}" for mode in modes]
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    field = solver.field(scene.transmitters_m, excitations, points).T.reshape(-1, len(y), len(x))
    return FieldMaps(scene, hertz, x, y, field, excitations, tuple(labels))


def _grid(
    scene: Scene,
    frequency_hz: float,
    step_m: float | None,
    region_m: tuple[float, float, float, float] | None,
    maps: int,
    memory_gb: float,
) -> tuple[Floats, Floats]:
    if region_m is None:
        centers, radii = circles(scene.cylinders)
        edges = (centers - radii[:, None], centers + radii[:, None])
        everything = np.vstack([scene.transmitters_m, scene.receivers_m, *edges])
        spans = np.ptp(everything, axis=0)
        # A narrow scene gets room at its sides, where the weak modes' power goes.
        margin = np.maximum(0.08 * spans.max(), (0.7 * spans.max() - spans) / 2)
        low, high = everything.min(axis=0) - margin, everything.max(axis=0) + margin
    else:
        low, high = frozen_array("region_m", region_m, float, (4,)).reshape(2, 2).T
        if (high <= low).any():
            raise InputError("write the map's region as x min, x max, y min, y max")
    if step_m is None:
        wavelength, side = SPEED_OF_LIGHT_M_S / frequency_hz, (high - low).max()
        step_m = side / np.clip(side / wavelength * _STEPS_A_WAVELENGTH, *_STEPS_A_SIDE)
        if step_m > wavelength / 4:
            warn(
                f"the map's grid is too coarse for the fringes; give {argument('step_m')} or "
                f"a smaller {argument('region_m')}"
            )
    if not 1e-12 < step_m < np.inf:
        raise InputError(f"the map's step must be a positive length in metres, not {step_m:g}")
    counts = np.floor((high - low) / step_m + 1e-9) + 1
    if (needed := counts.prod() * (_BYTES[0] * maps + _BYTES[1]) / 1e9) > memory_gb:
        raise InputError(
            f"a map of {counts[0]:,.0f} × {counts[1]:,.0f} points would need {needed:,.1f} GB; "
            f"the limit is {memory_gb:g} GB. Raise {argument('step_m')} or {argument('memory_gb')}"
        )
    return low[0] + step_m * np.arange(counts[0]), low[1] + step_m * np.arange(counts[1])
