"""A channel from a channel campaign."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calibration.cleaning import Cleaner, prepare
from calibration.corrections import Corrections
from calibration.description import RunDescription
from calibration.options import GATE, OF_RUNS, CalibrationOptions
from calibration.run_access import Link, band_of, link_of, opened, provenance, resume_hint
from hil.arrays import Complexes, Floats
from hil.channel import Channel
from hil.errors import InputError, warn
from hil.runfile import Run


@dataclass(frozen=True, eq=False)
class ChannelMeasurement:
    """A calibrated channel, with each entry's link, time and `axes`: (receivers, transmitters)."""

    channel: Channel
    band: Sequence[int]
    corrections: Corrections
    links: dict[tuple[int, int], Link]
    times_s: Floats
    doubts: list[str]
    described: RunDescription
    axes: dict[str, Floats]


def calibrate_channel(
    run: Run | str | Path,
    options: CalibrationOptions | None = None,
    frequency_hz: float | str | None = None,
) -> Channel:
    """S21 between the antennas' ports, at one frequency or at all: each reading over its thru.

    The noise is the scatter of the repeated readings of one entry.
    """
    with opened(run, "channel") as source:
        band = band_of(source, frequency_hz)
        measured = measure_channel(source, options or CalibrationOptions(), band)
        for doubt in measured.doubts:
            warn(f"{source.path}: {doubt}")
        return measured.channel


def measure_channel(
    run: Run,
    options: CalibrationOptions,
    band: Sequence[int],
    prepared: tuple[Cleaner, Corrections] | None = None,
) -> ChannelMeasurement:
    """The channel at the frequencies with indices `band`, without warnings."""
    if not run.finished:
        raise InputError(
            f"{run.path}: the run is unfinished, so entries of the channel are missing; "
            f"{resume_hint()}"
        )
    options.require_only(
        (*OF_RUNS, *GATE, *["waves"] * (not options.waves)), f"{run.path} is a channel run"
    )
    cleaner, corrections = prepared or prepare(run, options)
    kept = np.array(band)
    entries, links, stops = {}, {}, {}
    places: dict[str, dict[int, list[float] | None]] = {"rx": {}, "tx": {}}
    for reading in cleaner.clean(run.readings("channel")):
        labels = reading.step.labels
        entry = labels["rx"] - 1, labels["tx"] - 1
        links[entry] = link_of(reading.step)
        value = (reading.trace / corrections.divisor(links[entry]))[kept]
        entries[entry], stops[entry] = (value, reading.chamber_seconds), reading.step.axes
        for side, known in places.items():
            known[labels[side]] = labels[f"{side}_m"]
    times_s = np.zeros((len(places["rx"]), len(places["tx"])))
    matrix = np.full((*times_s.shape, len(band)), np.nan, complex)
    described = RunDescription.of_run(run)
    axes: dict[str, Floats] = {name: np.zeros(times_s.shape) for name in next(iter(stops.values()))}
    for entry, (value, time_s) in entries.items():
        matrix[entry], times_s[entry] = value, time_s
        for name, at in stops[entry].items():
            axes[name][entry] = at
    noise_rms = None
    if corrections.noise is not None:
        repeated = link_of(corrections.readings["noise"][0].step)
        noise_rms = (corrections.noise.rms / np.abs(corrections.divisor(repeated)))[kept]
    doubts = [*corrections.doubts, *cleaner.doubts(band)]
    if not corrections.paths.thrus:
        doubts.append("No path calibration: the entries include the cables and switches.")
    matrix = np.moveaxis(matrix / corrections.drift_at(times_s, band), -1, 0)
    channel = Channel(
        _without_leakage(matrix, links, corrections, band),
        run.frequencies_hz[kept],
        receivers_m=_positions(places["rx"]),
        transmitters_m=_positions(places["tx"]),
        noise_rms=noise_rms,
        origin=str(run.path),
        notes=(*provenance(run), *cleaner.notes(), *corrections.notes(), *doubts),
    )
    return ChannelMeasurement(channel, band, corrections, links, times_s, doubts, described, axes)


def _without_leakage(
    matrix: Complexes, links: dict[tuple[int, int], Link], found: Corrections, band: Sequence[int]
) -> Complexes:
    """A switch mixes the antennas that stand at one stop of their sliders."""
    for side in (0, 1):  # ports are the columns, and then the receivers are
        leg = list(dict.fromkeys(links[entry][side] for entry in sorted(links)))
        if (mixing := found.leakage(leg, band)) is not None:
            stops = matrix.reshape(len(matrix), -1, len(leg))
            matrix = (stops @ np.linalg.inv(mixing)).reshape(matrix.shape)
        matrix = matrix.mT
    return matrix


def _positions(places: dict[int, list[float] | None]) -> Floats | None:
    return None if None in places.values() else np.array([places[n] for n in sorted(places)])
