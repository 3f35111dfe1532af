"""The study's dipole arrays, and what is computed for each. Lengths are in wavelengths."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from hil.arrays import Booleans, Complexes, Floats
from hil.coupling.matrices import accepted_power_matrix
from hil.hannan.scan import highest_gain, sector_nodes, steered_gain, steering_weights
from hil.sphere.sector import UPPER_HALF
from hil.units import SPEED_OF_LIGHT_M_S, power_db
from sim_backends.dipoles import DipoleArray, DipoleSolution

FREQUENCY_HZ = 1.6e9
HEIGHT = 0.25
RADIUS = 0.002
ROW_SPACING = 0.5
SEGMENTS = 8
# Mid-points of equal steps, so that their plain mean is the average uniform in θ.
SCAN_DEG = np.arange(1.25, 90, 2.5)
_WAVELENGTH_M = SPEED_OF_LIGHT_M_S / FREQUENCY_HZ


@dataclass(frozen=True)
class Stack:
    """A lattice of dipoles along y and, with a `layer_spacing`, a second one above its gaps.

    The upper layer is shifted by half a step along x, and with `diagonal` along y too. It has
    one column (and row) fewer, so that both layers fit the same aperture.
    """

    columns: int
    rows: int
    column_spacing: float = 0.5
    layer_spacing: float = 0.0
    diagonal: bool = False

    def positions(self) -> Floats:
        """The feed points (ports, 3)."""
        layers = [(self.columns, self.rows, HEIGHT)]
        if self.layer_spacing:
            layers += [(self.columns - 1, self.rows - self.diagonal, HEIGHT + self.layer_spacing)]
        return np.array(
            [
                (
                    (i - (columns - 1) / 2) * self.column_spacing,
                    (j - (rows - 1) / 2) * ROW_SPACING,
                    z,
                )
                for columns, rows, z in layers
                for i in range(columns)
                for j in range(rows)
            ]
        )


@dataclass(frozen=True, eq=False)
class Performance:
    """Mean embedded efficiency, and beams with linear phase unless they are called best.

    A steered beam has linear phase in each layer and the best phase between the layers, which are
    the paper's α, β and γ. In a rigid one that phase follows the geometry too.
    """

    ports: int
    efficiency: float
    half_space_gain_dbi: float
    half_space_rigid_gain_dbi: float
    half_space_best_gain_dbi: float
    cut_gain_dbi: float
    scan_directivity_dbi: Floats


@cache
def matched_element(segments: int = SEGMENTS) -> tuple[float, float]:
    """The length at which one dipole alone over the ground resonates, and its resistance there."""

    def impedance(length: float) -> complex:
        s = _solve(np.array([[0, 0, HEIGHT]]), length, 50.0, segments).s_parameters.item()
        return complex(50 * (1 + s) / (1 - s))

    length = brentq(lambda length: impedance(length).imag, 0.4, 0.49, xtol=1e-6)
    return length, impedance(length).real


@cache
def performance(stack: Stack, segments: int = SEGMENTS) -> Performance:
    """Solve one array and scan its beam over the half-space and along the xz plane."""
    positions = stack.positions()
    solution = _solve(positions, *matched_element(segments), segments)
    power = accepted_power_matrix(solution.s_parameters[0])  # the wires are lossless
    theta, phi, shares = sector_nodes(UPPER_HALF)
    field = solution.field_at_distance(theta, phi, np.inf)[:, 0]
    rigid, upper = steering_weights(positions, theta, phi), positions[:, 2] > HEIGHT
    steered = steered_gain(field, _layers_in_phase(field, rigid, upper))
    along = solution.field_at_distance(SCAN_DEG, 0, np.inf)[:, 0]
    weights = _layers_in_phase(along, steering_weights(positions, SCAN_DEG, 0 * SCAN_DEG), upper)
    cut = steered_gain(along, weights)
    radiated = np.sum(weights.conj() * (power @ weights), axis=0).real
    return Performance(
        ports=len(positions),
        efficiency=float(power.diagonal().real.mean()),
        half_space_gain_dbi=float(power_db(shares @ steered)),
        half_space_rigid_gain_dbi=float(power_db(shares @ steered_gain(field, rigid))),
        half_space_best_gain_dbi=float(power_db(shares @ highest_gain(field))),
        cut_gain_dbi=float(power_db(cut.mean())),
        scan_directivity_dbi=power_db(cut / radiated),
    )


def _layers_in_phase(field: Complexes, weights: Complexes, upper: Booleans) -> Complexes:
    """`weights` (ports, directions), with the `upper` layer turned to add to the lower one."""
    below, above = (np.einsum("ndc,nd->dc", field[k], weights[k]) for k in (~upper, upper))
    turns = np.exp(1j * np.angle(np.sum(below * above.conj(), axis=1)))
    return np.asarray(weights * np.where(upper[:, None], turns, 1))


def _solve(positions: Floats, length: float, ohm: float, segments: int) -> DipoleSolution:
    return DipoleArray(
        positions * _WAVELENGTH_M,
        length * _WAVELENGTH_M,
        RADIUS * _WAVELENGTH_M,
        axis=(0, 1, 0),
        ground_plane=True,
        reference_ohm=ohm,
        segments=segments,
    ).solve(FREQUENCY_HZ)
