"""Corrections from data to data, for patterns and channels that were measured elsewhere."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.far_field import choose_fit, fit_doubts, require_grid_size
from calibration.gating import choose_gate, delay_profile, frequency_step, strongest_delay
from calibration.mismatch import through_feed
from calibration.options import CalibrationOptions
from calibration.phase_center import shift_origin
from calibration.reference import ReferenceAntenna
from calibration.too_near import carry_to_far_field
from hil.arrays import Complexes, Floats
from hil.channel import Channel
from hil.errors import InputError, argument, warn
from hil.near_field.scan import NearFieldScan
from hil.patterns import EmbeddedPatterns
from hil.settings import check_settings
from hil.sphere.waves.expansion import wavenumbers
from hil.units import SPEED_OF_LIGHT_M_S, frequency_index

_PROFILED_TRACES = 400


def gate_patterns(
    patterns: EmbeddedPatterns,
    span_ns: float | None = None,
    frequency_hz: float | str | None = None,
) -> EmbeddedPatterns:
    """Patterns without their echoes, at one frequency or at all.

    The gate is `span_ns` wide, or ends before the first echo. It is centred on each port's
    strongest path, since each port may have its own cable.
    """
    if patterns.phase != "absolute":
        raise InputError(f"{patterns.origin}: a time gate needs the phase at every frequency")
    traces, band, notes = _gated(
        np.moveaxis(patterns.field, 1, -1), patterns, span_ns, frequency_hz
    )
    return replace(patterns, field=np.moveaxis(traces, -1, 1), notes=notes).take_frequencies(band)


def gate_channel(
    channel: Channel, span_ns: float | None = None, frequency_hz: float | str | None = None
) -> Channel:
    """As `gate_patterns`, about each entry's strongest path. The channel's multipath goes too.

    `span_ns` is the gate's whole width; None chooses it::

        gate_channel(channel, span_ns=8)
    """
    entries = channel.matrix.reshape(len(channel.matrix), -1).T
    traces, band, notes = _gated(entries, channel, span_ns, frequency_hz)
    matrix = traces.T.reshape(channel.matrix.shape)
    return replace(channel, matrix=matrix, noise_rms=None, notes=notes).take_frequencies(band)


def gate_scan(
    scan: NearFieldScan, span_ns: float | None = None, frequency_hz: float | str | None = None
) -> NearFieldScan:
    """As `gate_patterns`, with the gate following the probe's distance. All frequencies are kept;
    `frequency_hz` is the one whose doubts matter."""
    distances_m = np.linalg.norm(scan.poses.positions_m, axis=1)
    delays = np.exp(-2j * np.pi * np.outer(distances_m, scan.frequencies_hz) / SPEED_OF_LIGHT_M_S)
    traces, _, notes = _gated(scan.readings.swapaxes(1, 2) / delays, scan, span_ns, frequency_hz)
    return replace(scan, readings=(traces * delays).swapaxes(1, 2), notes=notes)


def _gated(
    groups: Complexes,
    data: EmbeddedPatterns | Channel | NearFieldScan,
    span_ns: float | None,
    frequency_hz: float | str | None,
) -> tuple[Complexes, list[int], tuple[str, ...]]:
    """Traces (groups, ..., frequencies), each group about its own delay; the band; the notes."""
    order = np.argsort(data.frequencies_hz)
    hertz, groups = data.frequencies_hz[order], groups[..., order]
    try:
        period_s = 1 / frequency_step(hertz)
        profiles = [delay_profile(_some(group), hertz) for group in groups]
        gate = choose_gate(profiles, hertz, span_ns)
    except InputError as error:
        raise InputError(f"{data.origin}: {error}") from None
    delays_s = np.array([strongest_delay(profile, hertz) for profile in profiles])
    gated = np.array([gate.apply(*pair) for pair in zip(groups, delays_s, strict=True)])
    band, back = list(range(len(hertz))), np.argsort(order)
    if frequency_hz is not None:
        band = [frequency_index(data.frequencies_hz, frequency_hz, data.origin)]
    doubts = gate.doubts(back[band].tolist(), getattr(data, "radius_m", None))
    live_s = delays_s[[profile.any() for profile in profiles]]
    spread_s = np.ptp((live_s - live_s[0] + period_s / 2) % period_s) if len(live_s) else 0.0
    if spread_s > gate.span_s / 2:
        doubts.append(
            f"The strongest paths lie up to {spread_s * 1e9:.3g} ns apart. Unless the cables "
            "differ by as much, an echo was taken for a direct path."
        )
    for doubt in doubts:
        warn(f"{data.origin}: {doubt}")
    return gated[..., back], band, (*data.notes, gate.note, *doubts)


def _some(traces: Complexes) -> Complexes:
    rows = traces.reshape(-1, traces.shape[-1])
    return rows[np.random.default_rng(0).permutation(len(rows))[:_PROFILED_TRACES]]


def substitute_gain(
    patterns: EmbeddedPatterns,
    reference: EmbeddedPatterns,
    gain_dbi: float | Sequence[tuple[float | str, float]],
) -> EmbeddedPatterns:
    """Relative patterns as realized gain, by a `reference` antenna on the same cable and range.

    The patterns are multiplied by √G / |r|, with r the reference's field in its strongest
    direction, and G its `gain_dbi`: one value, or rows of frequency and dBi.
    """
    for data in (patterns, reference):
        if data.scale != "relative":
            raise InputError(
                f"{data.origin} holds {data.scale} already; if these are raw readings, "
                f"say so with {argument('scale', 'relative')}"
            )
        if np.allclose(_levels(data).max(), 1, atol=1e-4):
            raise InputError(f"{data.origin} is normalised to its peak; give the raw readings")
    if reference.ports != 1:
        raise InputError(f"{reference.origin} has {reference.ports} ports; a reference has one")
    key = "gain_table" if isinstance(gain_dbi, Sequence) else "gain_dbi"
    antenna = check_settings(ReferenceAntenna, {key: gain_dbi}, argument("reference_gain_dbi"))
    wanted_hz, known_hz = patterns.frequencies_hz, reference.frequencies_hz
    if np.isnan(wanted_hz).any() and (len(known_hz) > 1 or antenna.gain_table):
        raise InputError(f"{patterns.origin} states no frequency; give {argument('frequency_hz')}")
    band = [
        frequency_index(known_hz, None if math.isnan(hertz) else hertz, reference.origin)
        for hertz in wanted_hz
    ]
    levels = _levels(reference)[0]
    on_axis = levels[band, np.argmax(np.sum(levels**2, axis=0))]
    if not on_axis.all():
        raise InputError(f"{reference.origin} reads zero in its strongest direction")
    factors = 10 ** (antenna.gain_at(wanted_hz) / 20) / on_axis
    note = (
        f"Gain is by substitution with {reference.origin}. All ports' cables, and the probe's two "
        "polarisations, are taken as equal to the reference's; mismatch is not corrected."
    )
    field = patterns.field * factors[:, None, None]
    return replace(patterns, field=field, scale="realized-gain", notes=(*patterns.notes, note))


def _levels(patterns: EmbeddedPatterns) -> Floats:
    return np.asarray(np.linalg.norm(patterns.field, axis=-1))


def correct_patterns(
    patterns: EmbeddedPatterns,
    options: CalibrationOptions,
    frequency_hz: float | str | None = None,
    reference: EmbeddedPatterns | None = None,
) -> EmbeddedPatterns:
    """What `options` ask for, in a run's order: the gate, gain, the far field, and the origin.

    `reference` is what ``options.reference_file`` holds. The gate and the degree of the fit follow
    from the whole band, even if only `frequency_hz` is wanted.
    """
    stated_m = patterns.distance_m
    if stated_m and options.distance_m and not math.isclose(stated_m, options.distance_m):
        raise InputError(
            f"{patterns.origin} was read at {stated_m:g} m; leave out {argument('distance_m')}"
        )
    distance_m, radius_m = options.distance_m or stated_m, options.radius_m or patterns.radius_m
    if (distance_m, radius_m) != (stated_m, patterns.radius_m):
        patterns = replace(patterns, distance_m=distance_m, radius_m=radius_m)
    band_hz, highest_hz = patterns.frequencies_hz, patterns.frequencies_hz.max()
    if options.gates:
        patterns = gate_patterns(patterns, options.gate_span_ns, frequency_hz)
        reference = reference and gate_patterns(reference, options.gate_span_ns, frequency_hz)
    elif frequency_hz is not None:
        patterns = patterns.select_frequency(frequency_hz)
    if reference is not None and options.reference_gain_dbi is not None:
        patterns = substitute_gain(patterns, reference, options.reference_gain_dbi)
    if options.feed is not None:
        patterns = through_feed(patterns, options.feed)
    if options.probes:
        patterns = _with_probe(patterns, options)
    elif options.fits():
        if radius_m:
            wavenumbers(patterns)  # refuses unknown frequencies
        require_grid_size(options.step_deg, patterns.ports, len(patterns.frequencies_hz))
        fit = choose_fit(radius_m, distance_m or math.inf, highest_hz, options.step_deg)
        patterns = fit.far_field(waves := fit.waves(patterns))
        for doubt in fit_doubts(waves).values():
            warn(f"{patterns.origin}: {doubt}")
        if distance_m is None:
            cure = f"if they were read nearer, give {argument('distance_m')}"
            warn(f"{patterns.origin}: the samples are taken as a far field; {cure}")
    elif carried := carry_to_far_field(patterns, band_hz, transform=options.waves is None):
        patterns = carried.patterns
        if carried.doubt:
            warn(f"{patterns.origin}: {carried.doubt}")
    return patterns if options.origin_m is None else shift_origin(patterns, options.origin_m)


def _with_probe(patterns: EmbeddedPatterns, options: CalibrationOptions) -> EmbeddedPatterns:
    from hil.near_field import transform_samples

    if options.waves is False or options.transform:
        named = argument("transform") if options.transform else argument("waves", False)
        raise InputError(f"{patterns.origin} holds patterns, and no scan; leave out {named}")
    if patterns.distance_m is None and options.probe:
        raise InputError(
            f"{patterns.origin}: correcting the probe needs its distance; give "
            f"{argument('distance_m')}"
        )
    return transform_samples(
        patterns,
        options.probe or "ideal",
        radius_m=patterns.radius_m,
        box_m=options.box_m,
        step_deg=options.step_deg,
    ).patterns
