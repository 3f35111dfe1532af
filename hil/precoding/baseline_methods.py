"""What a designer would do without joint optimisation, under the same power limit."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Booleans, Complexes, frozen_array
from hil.precoding.digital import wmmse, zero_forcing
from hil.precoding.downlink import Downlink
from hil.precoding.result import Precoding
from hil.precoding.wiring import Wiring, wiring_mask


def steered_analog(rows: Complexes, mask: Booleans) -> Complexes:
    """F of equal amplitudes that brings chain c into phase for user c, users taken in turn.

    `rows` (users, elements) is a channel; only its phases count.
    """
    users = np.arange(mask.shape[1]) % len(rows)
    return np.asarray(mask * np.exp(-1j * np.angle(rows[users].T)))


def baselines(
    link: Downlink,
    uncoupled_channel: ArrayLike,
    chains: int,
    wiring: Wiring | ArrayLike = "subarrays",
) -> list[Precoding]:
    """Steer + ZF blind to coupling, steer + ZF, steer + WMMSE, max-gain + WMMSE, digital WMMSE.

    `uncoupled_channel` (users, elements) is the channel that element positions alone predict,
    exp(+jk r̂·r) in line of sight. It sets the steering, and the blind design's W too. Max-gain
    drives each chain with the conjugate of its user's true channel. Zero forcing is left out
    when there are more users than chains.
    """
    believed = frozen_array("uncoupled_channel", uncoupled_channel, complex, link.matrix.shape)
    mask = wiring_mask(link.elements, chains, wiring)
    steered = steered_analog(believed, mask)
    matched = mask * link.matrix[np.arange(chains) % link.users].conj().T
    results = {}
    if link.users <= chains:
        blind = zero_forcing(Downlink(believed, link.snr_db), steered).digital
        blind = blind / np.sqrt(link.beam_powers(steered @ blind).sum())
        results["steer + ZF, blind to coupling"] = link.result("", steered, blind)
        results["steer + ZF"] = zero_forcing(link, steered)
    results["steer + WMMSE"] = wmmse(link, steered)
    results["max-gain + WMMSE"] = wmmse(link, matched)
    results["fully digital WMMSE"] = wmmse(link)
    return [replace(result, method=name) for name, result in results.items()]
