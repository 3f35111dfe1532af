"""A source over its whole band, without holding a large run in memory."""

from collections.abc import Iterator

import numpy as np

from calibration import calibrate_band
from experiments.sources.base import Hertz, Source
from hil.errors import InputError, argument
from hil.figures.band_charts import Scattering
from hil.formats import attach_details
from hil.formats.port_numbers import network_ports
from hil.patterns import EmbeddedPatterns


def pattern_blocks(source: Source, frequency_hz: Hertz = None) -> Iterator[EmbeddedPatterns]:
    """The corrected patterns, a few frequencies at a time; or at the one that is given."""
    if source.run and source.kind == "patterns" and frequency_hz is None:
        for block in calibrate_band(source.run, source.calibration):
            yield attach_details(block, source.read)
    else:
        yield source.patterns(frequency_hz)


def scattering(source: Source, frequency_hz: Hertz = None) -> Scattering:
    """The S-parameters of a network, or those that come with patterns."""
    if source.kind != "patterns":
        network = source.network(frequency_hz)
        return network_ports(network), network.f, network.s
    hertz, matrices = [], []
    for block in pattern_blocks(source, frequency_hz):
        if block.s_parameters is None:
            raise InputError(
                f"{source.path}: holds no S-parameters; give a Touchstone file or a run of them, "
                f"as the source or with {argument('s_parameters')}"
            )
        hertz.append(block.frequencies_hz)
        matrices.append(block.s_parameters)
    return block.port_names, np.concatenate(hertz), np.concatenate(matrices)
