"""The interval of a measured channel's effective capacity."""

import numpy as np

from calibration.channel import ChannelMeasurement
from calibration.scan import LEGS
from calibration.uncertainty.budget import amplitude
from calibration.uncertainty.cable_terms import add_cable_terms
from calibration.uncertainty.monte_carlo import DRAWS, Term, any_phase, intervals, propagate
from calibration.uncertainty.readings import Readings
from calibration.uncertainty.result import Uncertainty
from hil.arrays import Complexes, Floats
from hil.emit.modes import effective_capacity


def channel_uncertainty(
    measured: ChannelMeasurement, at: int = 0, draws: int = DRAWS, seed: int = 0
) -> Uncertainty:
    """At the frequency that stands `at` this place in the measurement."""
    matrix, links = measured.channel.matrix[at], sorted(set(measured.links.values()))
    link_of = np.zeros(matrix.shape, int)
    for entry, link in measured.links.items():
        link_of[entry] = links.index(link)
    readings = Readings(
        matrix, measured.corrections, measured.band[at], links, link_of, measured.times_s
    )
    described = measured.described
    budget = readings.budget(described.assumed)
    order = np.argsort(measured.times_s, axis=None, kind="stable")
    throws = {}
    for side, leg in enumerate(LEGS):
        chosen = np.array([link[side] for link in links])[link_of.ravel()[order]]
        numbers = np.cumsum(np.append(False, chosen[1:] != chosen[:-1]))
        throws[leg] = numbers[np.argsort(order)].reshape(matrix.shape)
    add_cable_terms(budget, readings, described, measured.axes, throws)
    flaws = described.flaws
    if len(links) > 1:  # with one cable at each end, mismatch only scales the channel
        antennas = amplitude(flaws.antenna_mismatch_db)
        budget.count(
            "mismatch",
            "mismatch_db",
            flaws.mismatch_db,
            lambda db: _mismatch(readings, db, antennas),
        )
        if not measured.corrections.readings["isolation"]:
            budget.notes.append("Switch leakage is left out: this run has not measured it.")
    budget.notes.append("The sliders' position errors are left out; echoes count as the channel's.")
    drawn = propagate(matrix, budget.doubted_terms(), _capacities, draws, seed)
    found = intervals([("channel", "effective_capacity")], drawn) if budget.terms else ()
    hertz = float(measured.channel.frequencies_hz[at])
    return Uncertainty(hertz, found, tuple(budget.left_out), draws, assumed=budget.assumed)


def _mismatch(readings: Readings, level_db: float, antennas: float) -> Term:
    """Each antenna and its cable reflect into each other, and so do the two cables of a thru."""
    level = amplitude(level_db)
    size = level * np.hypot(antennas, level)
    sides = [np.unique(side, return_inverse=True)[1] for side in zip(*readings.links, strict=True)]

    def draw(random: np.random.Generator, count: int) -> Complexes:
        links = sum(any_phase(random, count, side.max() + 1)[:, side] for side in sides)
        return np.asarray(size * np.asarray(links)[:, readings.link_of] * readings.values)

    return draw


def _capacities(matrices: Complexes) -> Floats:
    return np.array([[effective_capacity(values)] for values in np.linalg.svdvals(matrices)])
