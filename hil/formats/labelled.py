"""Patterns and channels as xarray datasets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hil.channel import Channel
from hil.errors import InputError
from hil.formats.writers.levels import level_columns, pattern_levels
from hil.formats.writers.plain import unusual_columns
from hil.patterns import EmbeddedPatterns


def to_xarray(data: EmbeddedPatterns | Channel, polarizations: Sequence[str] = ()) -> Any:
    """An `xarray.Dataset` with the levels and phases of `level_columns`, and the complex values.

    Patterns have ``e_theta`` and ``e_phi`` over port, frequency_hz, theta_deg and phi_deg; where
    the directions form no grid, ``direction`` stands for the two angles. A channel has ``matrix``
    over frequency_hz, rx and tx. It needs the extra ``antenna-hil[xarray]``.

    Example: ``to_xarray(patterns).realized_gain_total_dbi.sel(port="1", theta_deg=90)``.
    """
    try:
        import xarray as xr
    except ImportError:
        raise InputError('xarray is not installed; pip install "antenna-hil[xarray]"') from None

    coordinates: dict[str, Any] = {"frequency_hz": data.frequencies_hz}
    if isinstance(data, Channel):
        columns, shape = level_columns(data, polarizations), data.matrix.shape
        values = {name: columns[name].reshape(shape) for name in ("level_db", "phase_deg")}
        values["matrix"] = data.matrix.copy()
        coordinates |= {"rx": np.arange(shape[1]) + 1, "tx": np.arange(shape[2]) + 1}
        return xr.Dataset({n: (tuple(coordinates), v) for n, v in values.items()}, coordinates)
    values = dict(pattern_levels(data, polarizations))
    for index, name in enumerate(("theta", "phi")):
        if data.components in ("both", name):
            values[f"e_{name}"] = data.field[..., index].copy()
    coordinates = {"port": list(data.port_names), **coordinates}
    if grid := data.grid:
        coordinates |= {"theta_deg": grid.theta_deg, "phi_deg": grid.phi_deg}
        axes, values = tuple(coordinates), {n: v[..., grid.index] for n, v in values.items()}
    else:
        axes = (*coordinates, "direction")
        coordinates |= {n: ("direction", getattr(data, n)) for n in ("theta_deg", "phi_deg")}
    facts = {"scale": data.scale, "origin": data.origin, **unusual_columns(data)}
    return xr.Dataset({n: (axes, v) for n, v in values.items()}, coordinates, facts)
