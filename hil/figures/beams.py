"""The figures of beams, whose peaks may lie between the samples."""

from dataclasses import replace

import numpy as np

from hil.figures.radiators import Radiators
from hil.figures.summary import PatternFigures, pattern_figures
from hil.sphere.directions import angles_of, unit_vectors
from hil.units import power_db

_SEARCH_STEPS_DEG = (3.0, 1.0, 0.3, 0.1)
_OFFSETS = np.mgrid[-3:4, -3:4].reshape(2, -1).T


def beam_figures(beams: Radiators) -> PatternFigures:
    """`pattern_figures` of each beam, with the gain and directivity of its true peak.

    A beam is narrower than a port's pattern, so that its largest sample can be decibels too low.
    Widths, sidelobes and polarisation are still those of the samples.
    """
    found = pattern_figures(beams.samples)
    rise_db = np.zeros(found.peak_level_db.shape)
    for index in np.flatnonzero(np.isfinite(found.peak_level_db[:, 0])):
        start = found.peak_theta_deg[index, 0], found.peak_phi_deg[index, 0]
        rise_db[index] = _peak_db(beams.take([int(index)]), *start) - found.peak_level_db[index, 0]
    raised = ("peak_level_db", "peak_gain_dbi", "peak_directivity_dbi")
    return replace(found, **{name: getattr(found, name) + rise_db for name in raised})


def _peak_db(beam: Radiators, theta_deg: float, phi_deg: float) -> float:
    for step_deg in _SEARCH_STEPS_DEG:
        center, *across = unit_vectors(theta_deg, phi_deg)
        theta, phi = angles_of(center + np.radians(step_deg) * _OFFSETS @ across)
        # Data that is one cone has no neighbours but those on it.
        theta = np.append(theta, np.full(7, theta_deg))
        phi = np.append(phi, phi_deg + step_deg * np.arange(-3, 4))
        power = np.sum(np.abs(beam.field(theta, phi)[0]) ** 2, axis=-1)
        best = np.nanargmax(power)
        theta_deg, phi_deg = theta[best], phi[best]
    return float(power_db(power[best]))
