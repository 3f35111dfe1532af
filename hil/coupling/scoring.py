"""The figures of any excitation, at one frequency or over a band."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.coupling.band import Band, Edges
from hil.coupling.beam import TYPICAL_ERRORS, BandFigures, Beam, WeightErrors, delay_turns
from hil.coupling.checks import warn_if_aliased, warn_if_unresolved, warn_of_faults
from hil.coupling.matrices import (
    active_reflection,
    power_matrix,
    radiated_power,
    require_phase,
    source_name,
    total_active_reflection,
)
from hil.errors import InputError, warn
from hil.excitation import Excitation
from hil.patterns import EmbeddedPatterns
from hil.polarization import require_polarization
from hil.progress import report_progress
from hil.sphere.directions import pair_directions
from hil.units import amplitude_db, power_db


class Station:
    """Checked patterns at one frequency, with their B (`power`) where it can be had."""

    def __init__(self, patterns: EmbeddedPatterns, polarization: str, errors: WeightErrors) -> None:
        require_phase(patterns, even_alone=True)
        require_polarization(patterns, polarization)
        if not patterns.field.any():
            raise InputError(f"{source_name(patterns)}: the field is zero in every direction")
        if patterns.components in ("theta", "phi") and polarization == "best":
            warn(f"{patterns.origin} holds only the {patterns.components} polarisation; using that")
        self.patterns, self._polarization, self._errors = patterns, polarization, errors
        self.power = power_matrix(patterns)[0] if patterns.covers_sphere else None
        warn_of_faults(patterns, self.power)

    @cached_property
    def _condition_number(self) -> float | None:
        return None if self.power is None else float(np.linalg.cond(self.power))

    def score(self, weights: Complexes, look: Complexes, direction: tuple[float, float]) -> Beam:
        """The `Beam` of incident waves (ports,), with `look` (components, ports) towards it."""
        patterns, power, variance = self.patterns, self.power, self._errors.variance
        excitation = Excitation(weights, patterns.port_names)
        a = excitation.normalized().weights
        a = a / np.linalg.norm(a)
        gain = float(np.sum(np.abs(look @ a) ** 2))
        scatter = float(np.sum(np.abs(look * a) ** 2))
        absolute = patterns.scale == "realized-gain"
        directivity = expected = efficiency = None
        if power is not None:
            if (radiated := radiated_power(patterns, power, a)) == 0:
                raise InputError(f"{source_name(patterns)}: this excitation radiates nothing")
            alone = float(np.abs(a) ** 2 @ power.diagonal().real)
            warn_if_aliased(patterns, (a, alone / radiated))
            directivity = float(power_db(gain / radiated))
            expected = float(power_db((gain + variance * scatter) / (radiated + variance * alone)))
            efficiency = radiated if absolute else None
        s = None if patterns.s_parameters is None else patterns.s_parameters[0]
        return Beam(
            patterns=patterns,
            excitation=excitation,
            objective="given",
            theta_deg=float(direction[0]),
            phi_deg=float(direction[1]),
            polarization=self._polarization,
            directivity_dbi=directivity,
            realized_gain_dbi=float(power_db(gain)) if absolute else None,
            efficiency=efficiency,
            active_reflection=None if s is None else active_reflection(s, a),
            tarc_db=None if s is None else float(amplitude_db(total_active_reflection(s, a))),
            sensitivity=scatter / gain if gain else math.inf,
            errors=self._errors,
            expected_directivity_dbi=expected,
            condition_number=self._condition_number,
        )


def stations_of(band: Band, polarization: str, errors: WeightErrors) -> list[Station]:
    """One for each of the data's frequencies in the band."""
    stations = []
    for done, patterns in enumerate(band.patterns):
        report_progress("power matrices", done, len(band.patterns))
        stations.append(Station(patterns, polarization, errors))
    return stations


def score_beam(
    stations: Sequence[Station],
    weights: Complexes,
    delays_s: Floats | None,
    looks: Complexes,
    direction: tuple[float, float],
    judged_by: str = "realized_gain_dbi",
) -> Beam:
    """The beam at the station where the figure `judged_by` is lowest, or else its field."""
    waves = [weights * delay_turns(delays_s, one.patterns.frequencies_hz[0]) for one in stations]
    beams = [s.score(a, look, direction) for s, a, look in zip(stations, waves, looks, strict=True)]
    if len(beams) == 1 and delays_s is None:
        return beams[0]

    def over_band(name: str) -> Floats | None:
        values = [getattr(beam, name) for beam in beams]
        return None if values[0] is None else np.array(values)

    merits = over_band(judged_by)
    if merits is None:
        merits = np.linalg.norm(np.einsum("fcn,fn->fc", looks, waves), axis=1)
    hertz = np.array([beam.frequency_hz for beam in beams])
    band = BandFigures(hertz, over_band("directivity_dbi"), over_band("realized_gain_dbi"))
    return replace(
        beams[int(np.argmin(merits))],
        excitation=Excitation(weights, stations[0].patterns.port_names),
        band=band if len(beams) > 1 else None,
        delays_s=delays_s,
    )


def evaluate_beam(
    patterns: EmbeddedPatterns,
    excitation: Excitation | ArrayLike,
    theta_deg: float,
    phi_deg: float,
    *,
    frequency_hz: float | str | None = None,
    polarization: str = "best",
    errors: WeightErrors = TYPICAL_ERRORS,
    band_hz: Edges | None = None,
    delays_s: ArrayLike | None = None,
) -> Beam:
    """The figures of any excitation (ports,) towards one direction; ``best`` is the whole field.

    Over `band_hz` they are those of the frequency with the least gain. `delays_s` (ports,) are
    true time delays behind the weights.

    Example: ``evaluate_beam(patterns, [1, -1, 1, -1], 90, 0).directivity_dbi``.
    """
    band = Band(patterns, frequency_hz, band_hz)
    stations = stations_of(band, polarization, errors)
    weights = excitation.weights if isinstance(excitation, Excitation) else np.asarray(excitation)
    if weights.shape != (patterns.ports,):
        raise InputError(
            f"{source_name(patterns)} has {patterns.ports} ports, but {weights.size} weights "
            "were given"
        )
    delays = None
    if delays_s is not None:
        delays = frozen_array("delays_s", delays_s, float, (patterns.ports,))
        if np.isnan(band.checks_hz[0]):
            raise InputError(f"{source_name(patterns)}: delays need the frequency")
    looks = band.responses(*pair_directions(theta_deg, phi_deg), polarization)[0]
    waves = [weights * delay_turns(delays, hertz) for hertz in band.checks_hz]
    band.warn_of_dip(np.linalg.norm(np.einsum("fcn,fn->fc", looks, waves), axis=1))
    if stations[0].power is None:
        warn_if_unresolved(band.patterns[-1], theta_deg, phi_deg)
    weights, direction = Excitation(weights).weights, (theta_deg, phi_deg)
    return score_beam(stations, weights, delays, looks[band.samples], direction)
