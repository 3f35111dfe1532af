"""A large array's problem in the few combinations of elements that its users can hear."""

from dataclasses import dataclass

import numpy as np

from hil.arrays import Booleans, Complexes
from hil.precoding.downlink import Downlink


@dataclass(frozen=True, eq=False)
class Reduction:
    """F = `basis` F′, with F′ on the wiring `mask` of the smaller `link`.

    Under a limit on the available power nothing is lost, and it is `exact`: what no user hears
    only costs power.
    """

    link: Downlink
    mask: Booleans
    basis: Complexes
    exact: bool


def reduce(link: Downlink, mask: Booleans) -> Reduction | None:
    """None unless it at least halves the elements."""
    kinds, group = np.unique(mask, axis=0, return_inverse=True)
    heard = link.matrix.conj().T
    if not link.limits_available_power:
        heard = np.linalg.solve(link.power_matrix, heard)
    blocks, wiring = [], []
    for index, kind in enumerate(kinds):
        members = np.flatnonzero(group.ravel() == index)
        # Chains that feed the same elements need as many combinations to stay independent.
        spare = np.eye(len(members), max(0, kind.sum() - link.users))
        columns = np.linalg.qr(np.hstack([heard[members], spare]))[0]
        blocks.append(np.zeros((link.elements, columns.shape[1]), complex))
        blocks[-1][members] = columns
        wiring += [kind] * columns.shape[1]
    if 2 * len(wiring) > link.elements:
        return None
    basis = np.hstack(blocks)
    exact = link.limits_available_power and not link.error_variance
    return Reduction(link.through(basis), np.array(wiring), basis, exact)
