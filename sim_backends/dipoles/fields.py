"""The exact field of piecewise sinusoidal currents, far away and at a finite distance."""

import numpy as np

from hil.arrays import Complexes, Floats
from hil.units import FREE_SPACE_IMPEDANCE_OHM
from sim_backends.dipoles.wires import Wires

# −jη/4π of the field, times √(4π/η), which makes |rE|² a gain.
_TO_GAIN = -1j * np.sqrt(FREE_SPACE_IMPEDANCE_OHM / (4 * np.pi))
_ON_AXIS = 1e-8


def far_field(
    wires: Wires, currents: Complexes, wavenumbers: Floats, outward: Floats, across: Floats
) -> Complexes:
    """The field (frequencies, ports, directions, 2) of `currents`.

    `currents` is (frequencies, ports, wires, inner nodes), `outward` is r̂ (directions, 3) and
    `across` is θ̂ and φ̂ (directions, 2, 3).
    """
    k = wavenumbers[:, None, None]
    cosine = outward @ wires.axis
    along = np.exp(1j * k * np.outer(wires.node_offsets_m[1:-1], cosine))
    placed = np.exp(1j * k * (wires.centers_m @ outward.T))
    phases = (placed[:, :, None] * along[:, None]).reshape(len(k), -1, len(outward))
    step = k * wires.step_m
    # One sinusoid's pattern, in a form that is regular on the axis.
    turns = step / (2 * np.pi)
    element = step**2 / np.sin(step) * np.sinc(turns * (1 + cosine)) * np.sinc(turns * (1 - cosine))
    total = currents.reshape(*currents.shape[:2], -1) @ phases
    return np.asarray((_TO_GAIN * element * total)[..., None] * (across @ wires.axis))


def near_field(
    wires: Wires,
    kinks: Complexes,
    wavenumbers: Floats,
    outward: Floats,
    across: Floats,
    distance_m: float | Floats,
) -> Complexes:
    """As `far_field`, but r·exp(+jkr)·E at r = `distance_m`, which may differ by direction,
    and along any number of unit vectors `across`.

    `kinks` (frequencies, ports, wires, nodes) are the currents' second differences. Each sends
    out exp(−jkR)/R, with weight 1 along the axis and −z/ρ away from it.
    """
    from_center = np.asarray(distance_m)[..., None] * outward - wires.centers_m[:, None]
    height = from_center @ wires.axis
    radial = from_center - height[..., None] * wires.axis
    rho_squared = np.sum(radial**2, axis=-1)[:, None]
    z = height[:, None] - wires.node_offsets_m[:, None]
    reach = np.sqrt(rho_squared + z**2)
    # R − r, kept accurate however far the probe is.
    excess = np.sum(wires.nodes_m**2, axis=-1)[..., None] - 2 * distance_m * (
        wires.nodes_m @ outward.T
    )
    excess /= reach + distance_m
    # On a wire's own axis the radial field is zero, and its formula 0/0.
    slope = z / np.where(rho_squared > (_ON_AXIS * distance_m) ** 2, rho_squared, np.inf)
    sideways = np.einsum("wdx,dcx->wdc", radial, across)[:, None]
    weights = (across @ wires.axis - slope[..., None] * sideways) * (distance_m / reach)[..., None]
    waves = np.exp(-1j * np.multiply.outer(wavenumbers, excess))[..., None] * weights
    frequencies, ports = kinks.shape[:2]
    total = kinks.reshape(frequencies, ports, -1) @ waves.reshape(frequencies, kinks[0, 0].size, -1)
    return np.asarray(_TO_GAIN * total.reshape(frequencies, ports, *across.shape[:2]))
