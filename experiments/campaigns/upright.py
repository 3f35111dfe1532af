"""A campaign's ``vertical`` and ``horizontal``: the probe's polarisations, as θ̂ and φ̂."""

from collections.abc import Callable, Sequence

import numpy as np

from experiments.bench.file import BenchFile
from experiments.bench.mount import PROBE_SLANT_DEG, point_at
from experiments.campaigns.base import CampaignSource
from experiments.campaigns.probe import probes_of, range_of
from hil.arrays import Floats
from hil.errors import InputError


def as_components(
    names: Sequence[str],
    bench: BenchFile,
    source: CampaignSource,
    directions: Callable[[], tuple[Floats, Floats]],
) -> list[str]:
    """`names` as ``theta`` and ``phi``: a single probe is the one that it lies along."""
    if not PROBE_SLANT_DEG.keys() & set(names):
        return list(names)
    if sorted(names) == sorted(PROBE_SLANT_DEG):
        return ["theta", "phi"]
    if len(names) > 1:
        problem = 'list "vertical", "horizontal" or both, once each and without "theta" or "phi"'
        raise source.error("polarizations", problem)
    if (probe := names[0]) not in probes_of(bench):
        problem = f"the probe of {bench.path} is not {probe}; turn it, and say so in range.probe"
        raise source.error("polarizations", problem)
    theta_deg, phi_deg = directions()
    try:
        slant_deg = point_at(range_of(bench), bench.axes, theta_deg, phi_deg).slant_deg
    except InputError as error:
        raise source.error("scan", str(error)) from error
    for name, along_deg in (("theta", 0), ("phi", 90)):
        if np.abs(np.sin(np.radians(slant_deg + PROBE_SLANT_DEG[probe] - along_deg))).max() < 1e-4:
            return [name]
    problem = f"over this scan the {probe} probe follows neither theta nor phi; measure both"
    raise source.error("polarizations", problem)
