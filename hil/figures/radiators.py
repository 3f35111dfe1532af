"""What a chart draws of one source: its ports, or beams formed from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.figures.summary import pattern_figures
from hil.patterns import EmbeddedPatterns
from hil.polarization import POLARIZATIONS, as_responses, require_polarization
from hil.sphere.interpolation import Sampler, array_sampler, port_sampler
from hil.units import amplitude_db

_RELATIVE = ("co", "cross")


@dataclass(frozen=True, eq=False)
class Radiators:
    """The ports of `patterns`, at its one frequency; or the beams of `weights` (beams, ports).

    A beam is scaled to 1 W of incident power, so that its level is a gain as a port's is.
    `label` tells this source from others in a legend.
    """

    patterns: EmbeddedPatterns
    label: str = ""
    weights: Complexes | None = None
    beam_names: Sequence[str] = ()

    @property
    def names(self) -> Sequence[str]:
        """One for each port or beam."""
        return self.patterns.port_names if self.weights is None else self.beam_names

    @cached_property
    def _unit_weights(self) -> Complexes:
        assert self.weights is not None
        return np.asarray(self.weights / np.linalg.norm(self.weights, axis=1, keepdims=True))

    @cached_property
    def samples(self) -> EmbeddedPatterns:
        """Each port or beam as a port, in the data's own directions."""
        if self.weights is None:
            return self.patterns
        field, names = np.tensordot(self._unit_weights, self.patterns.field, 1), tuple(self.names)
        return replace(
            self.patterns, field=field, port_names=names, positions_m=None, s_parameters=None
        )

    def take(self, indices: list[int]) -> "Radiators":
        """The ports or beams with these indices, from 0."""
        if indices == list(range(len(self.names))):
            return self
        if self.weights is None:
            return replace(self, patterns=self.patterns.take_ports(indices))
        names = [self.names[index] for index in indices]
        return replace(self, weights=self.weights[indices], beam_names=names)

    @cached_property
    def _sampler(self) -> Sampler:
        if self.weights is None:
            return port_sampler(self.patterns)
        return array_sampler(self.patterns, self._unit_weights)

    def field(self, theta_deg: Floats, phi_deg: Floats) -> Complexes:
        """(ports or beams, directions, 2), NaN outside the data."""
        field, known = self._sampler(theta_deg, phi_deg)
        return np.where(known[:, None], field, np.nan)

    def polarizations(self, wanted: str) -> list[str]:
        """`wanted` for each port or beam, with ``co`` and ``cross`` replaced by their names."""
        if wanted not in _RELATIVE:
            require_polarization(self.patterns, wanted)
            return [wanted] * len(self.names)
        if self.patterns.components != "both" or not all(self._dominant):
            raise InputError(
                f"{self.patterns.origin or 'patterns'}: the co- and cross-polar parts cannot be "
                "told from what the data holds; name the polarisations, as in theta and phi"
            )
        # The names stand in orthogonal pairs.
        places = [POLARIZATIONS.index(name) ^ (wanted == "cross") for name in self._dominant]
        return [POLARIZATIONS[place] for place in places]

    @cached_property
    def _dominant(self) -> list[str | None]:
        return [row[0] for row in pattern_figures(self.samples).polarization]

    def levels_db(self, field: Complexes, phi_deg: Floats, polarization: str) -> Floats:
        """(ports or beams, directions) of one polarisation of `field`; ``best`` is the whole."""
        phis = np.broadcast_to(phi_deg, field.shape[:2])
        parts = zip(field, self.polarizations(polarization), phis, strict=True)
        amplitudes = [as_responses(one[None], name, phi)[..., 0] for one, name, phi in parts]
        return amplitude_db(np.linalg.norm(amplitudes, axis=-1))


Drawn = EmbeddedPatterns | Radiators | Sequence[Radiators]


def as_radiators(drawn: Drawn) -> Sequence[Radiators]:
    """What a chart was given, as a list. Patterns of several frequencies give the middle one."""
    if isinstance(drawn, EmbeddedPatterns):
        return [Radiators(drawn.select_frequency())]
    return [drawn] if isinstance(drawn, Radiators) else drawn
