"""The analog step: the excitation that minimises the weighted error for a given W."""

import numpy as np

from hil.arrays import Booleans, Complexes
from hil.precoding.digital import FEW_ELEMENTS
from hil.precoding.downlink import Downlink
from hil.precoding.mmse import Pair, at_full_power, digital_step, error_model, solve_damped


def analog_step(link: Downlink, mask: Booleans, analog: Complexes, digital: Complexes) -> Complexes:
    """The best F on the wiring `mask`: one linear solve for the excitation vector."""
    if _is_low_rank(link, mask):
        return _low_rank_step(link, mask, analog, digital)
    curvature, streams, residual = analog_equations(link, analog, digital)
    if mask.all():  # the system is then the Kronecker product of two small ones
        change = solve_damped(curvature, solve_damped(streams.T, residual.T).T)
        return analog + change
    elements, chains = np.nonzero(mask)
    gram = curvature[elements][:, elements] * streams.T[chains][:, chains]
    stepped = analog.copy()
    stepped[mask] += solve_damped(gram, residual[mask])
    return stepped


def _is_low_rank(link: Downlink, mask: Booleans) -> bool:
    many = link.elements > max(FEW_ELEMENTS, 2 * link.users**2)
    return many and link.limits_available_power and bool(np.all(mask.sum(axis=1) == 1))


def _low_rank_step(
    link: Downlink, mask: Booleans, analog: Complexes, digital: Complexes
) -> Complexes:
    """With one chain to an element, the system is a diagonal and a term for each pair of users."""
    precoder, streams = analog @ digital, digital[np.argmax(mask, axis=1)]
    model = error_model(link, precoder)
    diagonal = (model.power_price + model.scatter) * np.sum(np.abs(streams) ** 2, axis=1)
    roots = np.sqrt(diagonal + 1e-14 * diagonal.max())
    terms = (model.rows[:, None] * streams.T).reshape(-1, link.elements) / roots
    pull = np.sum(model.pull(link, precoder) * streams.conj(), axis=1) / roots
    inner = np.linalg.solve(np.eye(len(terms)) + terms @ terms.conj().T, terms @ pull)
    return np.asarray(analog + mask * ((pull - terms.conj().T @ inner) / roots)[:, None])


def analog_equations(
    link: Downlink, analog: Complexes, digital: Complexes
) -> tuple[Complexes, Complexes, Complexes]:
    """A, S = W Wᴴ and R: a change Δ of F adds tr(Δᴴ A Δ S) − 2 Re tr(Rᴴ Δ) to the error."""
    precoder, adjoint = analog @ digital, digital.conj().T
    curvature, pull = error_model(link, precoder).normal_equations(link.power_matrix)
    return curvature, digital @ adjoint, (pull - curvature @ precoder) @ adjoint


def balanced(analog: Complexes, digital: Complexes) -> Pair:
    """The same F W with unit columns in F, so that neither factor drifts in scale."""
    norms = np.linalg.norm(analog, axis=0)
    norms[norms == 0] = 1
    return analog / norms, digital * norms[:, None]


def linear_sweep(link: Downlink, mask: Booleans, analog: Complexes, digital: Complexes) -> Pair:
    """One iteration without limits: the analog step, then the digital step."""
    analog, digital = balanced(analog_step(link, mask, analog, digital), digital)
    return analog, digital_step(link, analog, at_full_power(link, analog, digital))
