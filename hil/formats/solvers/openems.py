"""openEMS far fields (nf2ff, in HDF5): E at a radius, over φ × θ in radians."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from hil.errors import InputError, warn
from hil.formats.options import ReadOptions
from hil.formats.pieces import Piece, gain_per_volt
from hil.formats.variables.files import Variables, load_variables
from hil.sphere.directions import grid_directions
from hil.units import wavenumber


def recognize(variables: Variables) -> bool:
    """The group that only openEMS writes."""
    return any(name.startswith("nf2ff.E_theta.") for name in variables)


def read(path: Path, options: ReadOptions) -> list[Piece]:
    """One piece a frequency: r × E in volts, scaled to directivity by the radiated power."""
    variables = load_variables(path)

    def take(name: str) -> Any:
        if name not in variables or variables[name].dtype.kind != "f":
            raise InputError(f"{path}: lacks {name.replace('.', '/')}, which openEMS writes")
        return variables[name].astype(float)

    angles = [np.degrees(take(f"Mesh.{name}").ravel()).round(3) for name in ("theta", "phi")]
    theta, phi = grid_directions(*angles)
    radius_m, powers = float(take("Mesh.r").ravel()[0]), take("nf2ff.Prad").ravel()
    pieces = []
    for index, (hertz, power) in enumerate(
        zip(take("nf2ff.Frequency").ravel(), powers, strict=False)
    ):
        names = [f"nf2ff.E_{name}.FD.f{index}" for name in ("theta", "phi")]
        components = [take(f"{name}_real") + 1j * take(f"{name}_imag") for name in names]
        if {component.shape for component in components} != {(len(angles[1]), len(angles[0]))}:
            raise InputError(f"{path}: its field at entry {index + 1} is not φ × θ")
        hertz = float(f"{hertz:.7g}")  # stored in single precision
        field = np.stack([component.T.ravel() for component in components], axis=-1)
        field *= radius_m * np.exp(1j * wavenumber(hertz) * radius_m)
        if not (is_known := 0 < power < math.inf):
            warn(f"{path}: states no radiated power, so its level is relative")
        factor = gain_per_volt(power) if is_known else 1.0
        scale: Any = "directivity" if is_known else "relative"
        pieces.append(Piece(field, theta, phi, hertz, scale=scale, factor=factor, in_volts=True))
    return pieces
