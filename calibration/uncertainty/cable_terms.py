"""The errors between the analyser and the antennas: flex, the switch, strays and compression."""

from collections.abc import Mapping

import numpy as np

from calibration.description import RunDescription
from calibration.uncertainty.budget import NEPERS_A_DB, Budget, amplitude
from calibration.uncertainty.monte_carlo import Term, any_phase, complex_normal, even_normal
from calibration.uncertainty.readings import Readings
from hil.arrays import Complexes, Floats, Integers

# A receiver's compression is known to about a factor of two.
_COMPRESSION_SPREAD = 0.35


def add_cable_terms(
    budget: Budget,
    readings: Readings,
    described: RunDescription,
    axes: Mapping[str, Floats],
    throws: Mapping[str, Integers],
) -> None:
    """`axes` are where each axis stood, and `throws` number the settings of each switched leg.
    Both are shaped like the readings."""
    flaws, measured = described.flaws, readings.corrections.throws
    if any(at.any() for at in axes.values()):
        rms = np.radians(flaws.flex_deg or 0), NEPERS_A_DB * (flaws.flex_db or 0)
        size = None if flaws.flex_deg is None and flaws.flex_db is None else sum(rms)
        term = _flex(readings, axes, *rms, flaws.flex_port_share)
        budget.count("cable flex", "flex_deg", size, lambda _: term)
        budget.rests_on("flex_db")
    if measured:
        legs = {leg: (m.rms[readings.index], m.freedom) for leg, m in measured.items()}
        if any(rms > 1e-7 for rms, _ in legs.values()):
            budget.add("switch", _throwing(readings, throws, legs))
    elif described.switch and throws:
        budget.count(
            "switch",
            "repeatability_db",
            flaws.repeatability_db,
            lambda db: _throwing(readings, throws, dict.fromkeys(throws, (amplitude(db), 1e6))),
        )
    if not readings.empty_repeats:
        budget.count("stray signal", "stray_db", flaws.stray_db, lambda db: _stray(readings, db))
    budget.count(
        "compression",
        "compression_dbm",
        flaws.compression_dbm,
        lambda dbm: _compression(readings, described.sweep.power_dbm - dbm),
    )


def _flex(
    readings: Readings, axes: Mapping[str, Floats], radians: float, nepers: float, own: float
) -> Term:
    """Each axis changes each cable smoothly from zero, by a slope and a bow of unknown size."""
    taken, _ = readings.calibration
    ports, port_of = np.unique([port for port, _ in readings.links], return_inverse=True)
    port_of = np.append(
        port_of[readings.link_of], [ports.searchsorted(r.step.labels["port"]) for r in taken]
    ).astype(int)
    bends = {}
    for name, at in axes.items():
        stops = np.append(at, [reading.step.axes.get(name, 0.0) for reading in taken])
        turns = stops / (1.0 if name[:3] in ("tx_", "rx_") else 180.0)
        if turns.any():
            bends[name] = np.array([turns, 1 - np.cos(np.pi / 2 * turns)]) / np.sqrt(2)

    def draw(random: np.random.Generator, count: int) -> Complexes:
        change = np.zeros((count, len(port_of)), complex)
        for name, shapes in bends.items():
            share = 0.0 if name == "polarization" or name.startswith("rx_") else own
            sizes = random.normal(size=(2, count, 1 + len(ports), 2)) @ (nepers, 1j * radians)
            sizes = np.sqrt(1 - share**2) * sizes[..., :1] + share * sizes[..., 1:]
            change += sizes[0][:, port_of] * shapes[0] + sizes[1][:, port_of] * shapes[1]
        return readings.scaled(*np.split(change, [readings.values.size], axis=1))

    return draw


def _throwing(
    readings: Readings, throws: Mapping[str, Integers], legs: Mapping[str, tuple[float, float]]
) -> Term:
    """A path keeps its error until its leg is thrown again. The thrus keep theirs for ever."""
    taken, _ = readings.calibration
    numbers = {leg: np.unique(at.ravel(), return_inverse=True)[1] for leg, at in throws.items()}

    def draw(random: np.random.Generator, count: int) -> Complexes:
        total = np.zeros((count, *readings.values.shape), complex)
        for leg in (leg for leg in legs if leg in numbers):
            rms, freedom = legs[leg]
            size = rms * np.sqrt(freedom / random.chisquare(freedom, (count, 1)))
            own = complex_normal(random, count, numbers[leg].max() + 1)[:, numbers[leg]]
            states = [
                (r.step.purpose, r.step.receiver, r.step.port * (leg == "port")) for r in taken
            ]
            shared = complex_normal(random, count, len(taken))[:, list(map(states.index, states))]
            total += readings.scaled(size * own, size * shared)
        return total

    return draw


def _stray(readings: Readings, level_db: float) -> Term:
    return lambda random, count: (
        amplitude(level_db) * any_phase(random, count, len(readings.links)) * readings.gains
    )[:, readings.link_of]


def _compression(readings: Readings, drive_db: float) -> Term:
    """A receiver loses in proportion to the power that it gets: 1 dB at its compression point."""
    taken, _ = readings.calibration
    raw = np.abs(readings.values) / readings.gains[readings.link_of]
    levels = np.abs([reading.trace[readings.index] for reading in taken])
    loss = NEPERS_A_DB * amplitude(drive_db) ** 2
    change = readings.scaled(loss * raw.reshape(1, -1) ** 2 + 0j, loss * levels[None] ** 2 + 0j)[0]
    return lambda random, count: np.multiply.outer(
        np.exp(_COMPRESSION_SPREAD * even_normal(random, count)), change
    )
