"""Any precoder in a beamformer's states, searched and not just rounded."""

import numpy as np

from hil.arrays import Complexes
from hil.coupling.discrete import descend, roundings
from hil.precoding.downlink import Downlink
from hil.precoding.mmse import Pair
from hil.progress import report_progress
from hil.states import Steps


def stepped_beams(
    link: Downlink, precoder: Complexes, steps: Steps, outside: Complexes | None = None
) -> Pair:
    """F (elements, users) of states and a diagonal W, whose product is nearest to `precoder`.

    Near means in its effect: an error counts by the interference that it sends to the other users,
    and by the power that it sends through the power matrix `outside` a sector. Each beam keeps
    its power.
    """
    random, analog = np.random.default_rng(0), np.zeros(precoder.shape, complex)
    received = np.abs(link.gains @ precoder) ** 2
    disturbance = received.sum(axis=1) - received.diagonal() + 1
    for user in np.flatnonzero(np.abs(precoder).max(axis=0)).tolist():
        report_progress("hardware states", user, link.users)
        ideal = precoder[:, user]
        others = np.delete(link.gains / np.sqrt(disturbance)[:, None], user, axis=0)
        cost = link.power_matrix / link.beam_powers(ideal[:, None])[0] + others.conj().T @ others
        if outside is not None:
            cost = cost + outside / max(float(np.vdot(ideal, outside @ ideal).real), 1e-12)
        analog[:, user] = _nearest_in_effect(ideal, cost, steps, random)
    powers = link.beam_powers(analog)
    scales = np.sqrt(link.beam_powers(precoder) / np.where(powers > 0, powers, 1))
    turns = np.exp(1j * np.angle(np.sum(analog.conj() * precoder, axis=0)))
    return analog, np.diag(scales * turns)


def _nearest_in_effect(
    ideal: Complexes, cost: Complexes, steps: Steps, random: np.random.Generator
) -> Complexes:
    """The states with the least angle to `ideal`, in the metric `cost`."""
    pull = cost @ ideal

    def loss(weights: Complexes) -> float:
        return float(
            np.vdot(weights, cost @ weights).real / (abs(np.vdot(pull, weights)) ** 2 + 1e-300)
        )

    starts = sorted(roundings(ideal / np.abs(ideal).max(), steps), key=loss)
    gain, tries = np.outer(pull, pull.conj()), 4 if len(ideal) <= 32 else 1
    return min(
        (descend(cost, gain, s, steps, random, len(ideal)) for s in starts[:tries]), key=loss
    )
