"""What a simulated array really radiates, at its own ports and infinitely far away.

For tests and accuracy studies only: no cable, probe, wall or mount has a part in the patterns.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.patterns import EmbeddedPatterns
from hil.sphere.directions import pair_directions
from sim_backends.chamber import Chamber
from sim_backends.worlds import AntennaWorld


def true_patterns(
    chamber: Chamber, frequencies_hz: Floats, theta_deg: ArrayLike, phi_deg: ArrayLike
) -> EmbeddedPatterns:
    """The embedded far fields in the directions (θ_i, φ_i), with the array's S-parameters."""
    theta, phi = pair_directions(theta_deg, phi_deg)
    return EmbeddedPatterns.from_samples(
        _far_fields(chamber, frequencies_hz, theta, phi),
        frequencies_hz,
        theta,
        phi,
        s_parameters=chamber.world.s_parameters(frequencies_hz),
        origin="the simulator's truth",
    )


def true_excitation(
    chamber: Chamber, frequencies_hz: Floats, weights: ArrayLike | None = None
) -> Complexes:
    """The waves (frequencies, ports) that enter the array now, with every axis at zero.

    They hold the cables, drift, and all that bounces between the array and its feed. `weights`
    (ports,) stand in for what the beamformer's outputs send.
    """
    state = replace(chamber.snapshot(), pose={})
    if weights is not None:
        state = replace(state, port=0, feed=lambda _: np.asarray(weights, complex)[None])
    return chamber.network(frequencies_hz).port_waves(state)


def true_far_field(
    chamber: Chamber,
    frequencies_hz: Floats,
    theta_deg: ArrayLike,
    phi_deg: ArrayLike,
    weights: ArrayLike | None = None,
) -> Complexes:
    """The far field (frequencies, directions, 2) of the `true_excitation`."""
    fields = _far_fields(chamber, frequencies_hz, *pair_directions(theta_deg, phi_deg))
    waves = true_excitation(chamber, frequencies_hz, weights)
    return np.asarray(np.einsum("fn,nfdc->fdc", waves, fields))


def _far_fields(chamber: Chamber, hertz: Floats, theta_deg: Floats, phi_deg: Floats) -> Complexes:
    if not isinstance(chamber.world, AntennaWorld):
        raise InputError("this simulated world is a channel, which has no far field")
    return chamber.world.field(hertz, theta_deg, phi_deg, math.inf)
