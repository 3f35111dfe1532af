"""Where the iteration starts. The sum rate has many local maxima."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from hil.arrays import Booleans, Complexes
from hil.precoding.digital import best_precoder, unit_columns
from hil.precoding.downlink import Downlink


def analog_starts(link: Downlink, mask: Booleans, seed: int) -> Iterator[Complexes]:
    """F nearest to the fully digital solution; then one user a chain; then random pairings."""
    random = np.random.default_rng(seed)
    chains = mask.shape[1]
    unlimited = best_precoder(link).digital
    yield _nearest_on_wiring(unlimited, mask)

    # The beam that is best for each user alone, by its worth.
    alone = np.linalg.solve(link.power_matrix, link.gains.conj().T)
    worth = link.user_weights * np.log1p(np.abs(np.sum(link.gains * alone.T, axis=1)))
    ranked = np.argsort(-worth, kind="stable")[: np.count_nonzero(worth)]
    for attempt in count():
        order = random.permutation(ranked) if attempt else ranked
        beams = np.where(mask, alone[:, np.resize(order, chains)], 0)
        noise = np.where(mask, random.normal(size=(*mask.shape, 2)) @ [1, 1j], 0)
        # A little noise parts chains that share a user, and wakes a chain that its user lacks.
        yield np.asarray(unit_columns(beams) + unit_columns(noise) * (0.3 if attempt else 0.01))


def _nearest_on_wiring(precoder: Complexes, mask: Booleans) -> Complexes:
    """Chains that feed the same elements take successive singular vectors of those rows."""
    analog = np.zeros(mask.shape, complex)
    for chain, fed in enumerate(mask.T):
        earlier = int(np.all(fed == mask[:, :chain].T, axis=1).sum())
        vectors = np.linalg.svd(precoder[fed])[0]
        analog[fed, chain] = vectors[:, earlier % len(vectors)]
    return analog
