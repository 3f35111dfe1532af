"""Digital precoders behind a fixed analog network: zero forcing and WMMSE."""

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.errors import InputError
from hil.precoding.downlink import Downlink
from hil.precoding.mmse import Ascent, ascend, at_full_power, digital_step, error_model
from hil.precoding.result import Precoding

# Up to this many elements, a problem is solved as it stands.
FEW_ELEMENTS = 64

_DEPENDENT = 1e-10


def zero_forcing(link: Downlink, analog: ArrayLike | None = None) -> Precoding:
    """Beams of equal power, each the strongest that no other user hears.

    `analog` is a fixed F (elements, chains); without it every element has its own chain.
    Raises `InputError` when the users cannot be told apart.
    """
    network = _network(link, analog)
    if analog is None and link.limits_available_power:
        beams = right_inverse(link.matrix)
    else:
        basis = _unit_power_basis(link, network)
        beams = basis @ right_inverse(link.matrix @ network @ basis)
    return link.result(
        "ZF", network, beams / np.sqrt(link.users * link.beam_powers(network @ beams))
    )


def wmmse(link: Downlink, analog: ArrayLike | None = None) -> Precoding:
    """A local maximum of the weighted sum rate over W; it may leave users unserved.

    `analog` is a fixed F (elements, chains); without it every element has its own chain.
    """
    network = _network(link, analog)
    best = best_precoder(link) if analog is None else best_digital(link, network)
    return link.result("WMMSE", network, best.digital, best.history, best.converged)


def best_precoder(link: Downlink) -> Ascent:
    """As `best_digital`, with a chain for every element.

    The best beams lie in the span of M⁻¹Hᴴ, so a large array is solved within that.
    """
    identity = np.eye(link.elements, dtype=complex)
    if link.elements <= max(FEW_ELEMENTS, 2 * link.users):
        return best_digital(link, identity)
    spans = [np.linalg.solve(link.power_matrix, link.matrix.conj().T)]
    # Errors add a diagonal to M, which the span follows over a few passes.
    for _ in range(3 if link.error_variance else 1):
        basis = np.linalg.qr(np.hstack(spans))[0]
        end = best_digital(link, basis)
        if link.error_variance:
            model = error_model(link, basis @ end.digital)
            priced = model.power_price * link.power_matrix + np.diag(model.scatter)
            spans = [basis @ end.digital, np.linalg.solve(priced, link.matrix.conj().T)]
    return Ascent(identity, basis @ end.digital, end.history, end.converged)


def best_digital(link: Downlink, analog: Complexes) -> Ascent:
    """The better end of the iteration on W from each of `digital_starts`."""
    ascents = [
        ascend(link, (analog, start), lambda f, w: (f, digital_step(link, f, w)))
        for start in digital_starts(link, analog)
    ]
    if not ascents:
        raise InputError("no user receives anything through this analog network")
    return max(ascents, key=lambda ascent: ascent.history[-1])


def digital_starts(link: Downlink, analog: Complexes) -> list[Complexes]:
    """Regularised zero forcing towards all users, and towards a greedy choice of them.

    The iteration never revives a user without power, and never parts identical users, so it
    needs both. The list is empty if nobody can be reached.
    """
    basis = _unit_power_basis(link, analog)
    gains = link.gains @ analog @ basis
    reachable = np.flatnonzero(np.abs(gains).max(axis=1, initial=0) * link.user_weights).tolist()
    if not reachable:
        return []
    chosen = _greedy_users(gains, link.user_weights, reachable)
    starts = []
    for users in [reachable] if len(chosen) == len(reachable) else [reachable, chosen]:
        digital = np.zeros((analog.shape[1], link.users), complex)
        digital[:, users] = basis @ _regularized_beams(gains[users])
        starts.append(at_full_power(link, analog, digital))
    return starts


def right_inverse(matrix: Complexes) -> Complexes:
    """The Moore-Penrose inverse of a users × chains matrix, with unit columns."""
    return unit_columns(unscaled_inverse(matrix))


def unscaled_inverse(matrix: Complexes) -> Complexes:
    """The columns of the Moore-Penrose inverse, each times some positive factor."""
    users, chains = matrix.shape
    cure = "use wmmse or ehb, which choose whom to serve"
    if users > chains:
        raise InputError(
            f"zero forcing cannot separate {users} users with {chains} independent chains; {cure}"
        )
    norms = np.linalg.norm(matrix, axis=1, keepdims=True)
    if not norms.all():
        raise InputError(
            f"zero forcing cannot reach user {np.argmin(norms) + 1}, whose channel is zero; "
            f"leave that user out, or {cure}"
        )
    left, values, right = np.linalg.svd(matrix / norms, full_matrices=False)
    if values[-1] < _DEPENDENT * values[0]:
        involved = ", ".join(str(user + 1) for user in np.flatnonzero(np.abs(left[:, -1]) > 1e-6))
        raise InputError(
            f"zero forcing cannot separate users {involved}, whose channels are linearly "
            f"dependent; leave one out, or {cure}"
        )
    return np.asarray(np.conjugate(((left / values) @ right).T, order="C"))


def column_norms(matrix: Complexes) -> Floats:
    """The norm of each column, in one pass."""
    parts = np.ascontiguousarray(matrix, complex).view(float)
    squares = np.einsum("ij,ij->j", parts, parts)
    return np.asarray(np.sqrt(squares[::2] + squares[1::2]))


def unit_columns(matrix: Complexes) -> Complexes:
    """Each column scaled to unit norm; a column of zeros stays as it is."""
    norms = column_norms(matrix)
    norms[norms == 0] = 1
    return np.asarray(matrix * (1 / norms))


def _network(link: Downlink, analog: ArrayLike | None) -> Complexes:
    if analog is None:
        return np.eye(link.elements, dtype=complex)
    return frozen_array("analog", analog, complex, (link.elements, "chains"))


def _unit_power_basis(link: Downlink, analog: Complexes) -> Complexes:
    """Combinations of chains that are orthonormal under the power limit."""
    levels, vectors = np.linalg.eigh(analog.conj().T @ link.power_matrix @ analog)
    kept = levels > 1e-14 * levels[-1]
    return np.asarray(vectors[:, kept] / np.sqrt(levels[kept]))


def _regularized_beams(gains: Complexes) -> Complexes:
    users = len(gains)
    beams = np.linalg.solve(gains @ gains.conj().T + users * np.eye(users), gains).conj().T
    beams /= np.abs(beams).max(axis=0)
    return np.asarray(beams / (np.linalg.norm(beams, axis=0) * np.sqrt(users)))


def _greedy_users(gains: Complexes, weights: Floats, candidates: list[int]) -> list[int]:
    def rate(users: list[int]) -> float:
        received = np.abs(gains[users] @ _regularized_beams(gains[users])) ** 2
        wanted = received.diagonal()
        return float(weights[users] @ np.log1p(wanted / (received.sum(axis=1) - wanted + 1)))

    chosen: list[int] = []
    reached = -1.0
    while rest := [user for user in candidates if user not in chosen]:
        best, user = max((rate([*chosen, user]), user) for user in rest)
        if best <= reached:
            break
        chosen, reached = [*chosen, user], best
    return chosen
