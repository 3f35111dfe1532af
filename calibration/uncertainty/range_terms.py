"""The errors that a range adds to patterns: pointing, echoes, the mast and the distance."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from calibration.far_field import choose_fit
from calibration.measurement import Measurement
from calibration.scan import AXES, LEGS, PROBES, Scan
from calibration.uncertainty.budget import Budget, amplitude
from calibration.uncertainty.cable_terms import add_cable_terms
from calibration.uncertainty.mixing_terms import add_mixing_terms
from calibration.uncertainty.monte_carlo import Term, complex_normal, even_normal
from calibration.uncertainty.readings import Readings
from hil.arrays import Booleans, Complexes, Floats
from hil.errors import InputError
from hil.sphere.directions import angles_of, unit_vectors
from hil.sphere.interpolation import field_where_known
from hil.sphere.waves import SphericalWaves
from hil.units import wavenumber

_NUDGE_DEG = 0.1
# By how much, and about which axis across the line of sight, each wall turns the antenna.
_WALLS_DEG = (
    (35, 0),
    (-50, 25),
    (70, -30),
    (-85, -10),
    (105, 35),
    (-120, -35),
    (140, 10),
    (-165, 0),
)
# How far the mast may stand from the antenna, and how well its shadow's depth is known.
_MAST_DISTANCES_M = (0.1, 0.6)
_SHADOW_SPREAD = 0.4


def pattern_budget(measured: Measurement) -> Budget:
    """Every term for a measurement at one frequency, and what is left out."""
    setting, values = measured.setting, measured.values[:, 0]
    scan, described, flaws = setting.scan, setting.described, setting.described.flaws
    slopes, on_scanner = _slopes(measured), described.chamber.scans_near_field
    errors = {} if on_scanner else _pointing_errors(measured, slopes)
    readings = Readings(
        values,
        setting.corrections,
        measured.band[0],
        [(port, probe) for port in scan.ports for probe in PROBES],
        np.arange(len(scan.ports))[:, None, None] * len(PROBES) + scan.probes,
        scan.times_s,
        setting.cleaner.empty_repeats,
        _visit_errors(measured, errors),
    )
    budget = readings.budget(described.assumed)
    if setting.resampling is not None and measured.traces is not None:
        drawn = setting.resampling.errors(measured.traces[:, 0], measured.band[0])
        name = "timing and fit" if setting.resampling.fit.motion.tracks else "fit"
        budget.terms[name] = lambda random, count: np.tensordot(
            random.normal(0, len(drawn) ** -0.5, (count, len(drawn))), drawn, 1
        )
    if errors:
        budget.terms["angle error"] = _angle_term(scan, errors)
    if not on_scanner:
        tilt = slopes("elevation" if "elevation" in described.tolerances_deg else "azimuth")
        budget.count(
            "zero of θ",
            "theta_zero_deg",
            flaws.theta_zero_deg,
            lambda deg: _once(tilt * deg / 1.96),
        )
    add_mixing_terms(budget, measured)
    axes = {name: scan.angles_deg[..., number] for number, name in enumerate(AXES)}
    throws = {leg: scan.throws[..., number] for number, leg in enumerate(LEGS)}
    if on_scanner:
        shifts_m = scan.places_m @ described.chamber.home[:2].T
        axes["rx_y"] = np.broadcast_to(shifts_m[:, 1:], values.shape)
        if not described.chamber.axis_names:
            axes["rx_x"] = np.broadcast_to(shifts_m[:, :1], values.shape)
    add_cable_terms(budget, readings, described, axes, throws)
    if on_scanner:
        budget.notes.append(
            "Echoes from the room, and the connectors' repeatability, are left out."
        )
        return budget
    budget.count("echoes", "reflectivity_db", flaws.reflectivity_db, partial(_echo_term, measured))
    budget.count("mast", "mast_shadow_db", flaws.mast_shadow_db, partial(_mast_term, measured))
    if measured.transformed is not None:
        budget.notes.append("The connectors' repeatability is left out.")
        return budget
    if measured.waves is not None:
        budget.terms["truncation"] = _truncation_term(measured.waves, values)
    elif measured.carried and measured.carried.again:
        budget.notes.append("The error of carrying the patterns to the far field is left out.")
    elif (change := _to_far_field(measured)) is not None:
        budget.terms["probe distance"] = _once(change)
    else:
        budget.notes.append("The probe's finite distance is left out: that needs the whole sphere.")
    budget.notes.append(
        "The probe's own pattern, waves that cross the range twice, axes that do not meet, and "
        "the connectors' repeatability are left out."
    )
    return budget


def _once(change: Complexes) -> Term:
    """An error of this shape, whose one unknown size has a standard deviation of 1."""
    return lambda random, count: np.multiply.outer(even_normal(random, count), change)


def _polarizations(scan: Scan, turn_deg: Floats | float = 0.0) -> Floats:
    """The probe's polarisation (directions, slots, 3) in the array's frame, turned onwards."""
    _, theta_hat, phi_hat = unit_vectors(scan.theta_deg[:, None], scan.phi_deg[:, None])
    slant = np.radians(scan.slant_deg + turn_deg)[..., None]
    return np.asarray(np.cos(slant) * theta_hat + np.sin(slant) * phi_hat)


def _rotation_axes(measured: Measurement) -> dict[str, Floats]:
    """What each axis turns about (directions, 3), in the array's frame; and the room's ``up``."""
    scan, range_ = measured.setting.scan, measured.setting.described.chamber
    outward = unit_vectors(scan.theta_deg, scan.phi_deg)[0]
    across = _polarizations(scan, -90.0 * scan.probes)[:, 0]
    up = np.cross(outward, across)
    axes = {"up": up, "polarization": outward, "elevation": across, "azimuth": up}
    fixed = {"roll": range_.facing or "z"}
    if range_.mount == "azimuth-over-elevation":
        fixed["azimuth"] = range_.up or "z"
    return axes | {name: 0 * up + np.eye(3)["xyz".index(axis[-1])] for name, axis in fixed.items()}


def _turned(measured: Measurement, about: Floats, angle_deg: float) -> tuple[Complexes, Booleans]:
    """The readings with the antenna turned a little further, and where the data tells."""
    from scipy.spatial.transform import Rotation

    scan, rotation = measured.setting.scan, Rotation.from_rotvec(about * angle_deg, degrees=True)
    outward = rotation.apply(unit_vectors(scan.theta_deg, scan.phi_deg)[0])
    theta, phi = np.round(angles_of(outward), 6)
    if (waves := measured.waves) is not None and waves.blocked is None:
        field, known = waves.field_at(theta, phi, waves.distance_m), np.ones(len(theta), bool)
    else:
        field, known = field_where_known(measured.samples, theta, phi)
    if measured.samples.ground_plane:
        known &= theta <= 90
    probe = np.einsum("dxy,dsy->dsx", rotation.as_matrix(), _polarizations(scan))
    along = np.einsum("cdx,dsx->dsc", unit_vectors(theta, phi)[1:], probe)
    return np.einsum("pdc,dsc->pds", field[:, 0], along), known


def _slopes(measured: Measurement) -> Callable[[str], Complexes]:
    """For an axis, how the readings change with a degree of it."""
    about = _rotation_axes(measured)
    here = _turned(measured, about["up"], 0)[0]

    @cache
    def slope(name: str) -> Complexes:
        (ahead, first), (behind, second) = (
            _turned(measured, about[name], angle) for angle in (_NUDGE_DEG, -_NUDGE_DEG)
        )
        change = (ahead - here) * first[:, None] + (here - behind) * second[:, None]
        return np.asarray(change / np.maximum(first.astype(int) + second, 1)[:, None] / _NUDGE_DEG)

    return slope


def _pointing_errors(
    measured: Measurement, slopes: Callable[[str], Complexes]
) -> dict[str, Complexes]:
    """By axis, how the readings change with its rms error."""
    described, errors = measured.setting.described, {}
    for name, tolerance_deg in described.tolerances_deg.items():
        rms_deg = described.flaws.angle_error_deg
        if rms_deg := tolerance_deg / math.sqrt(3) if rms_deg is None else rms_deg:
            errors[name] = slopes(name) * rms_deg
    return errors


def _angle_term(scan: Scan, errors: dict[str, Complexes]) -> Term:
    """An axis keeps its error until it moves again, so a whole ring may share one."""

    def draw(random: np.random.Generator, count: int) -> Complexes:
        total = np.zeros((count, *scan.rows.shape), complex)
        for name, error in errors.items():
            moves = scan.moves[..., AXES.index(name)]
            total += error * random.normal(size=(count, moves.max() + 1))[:, moves]
        return total

    return draw


def _visit_errors(measured: Measurement, errors: dict[str, Complexes]) -> list[complex]:
    """Pointing errors at the revisited point pass for drift."""
    scan, visits = measured.setting.scan, measured.setting.corrections.readings["drift"]
    if not visits:
        return []
    labels = visits[-1].step.labels
    point = unit_vectors(labels["theta_deg"], labels["phi_deg"])[0]
    nearest = np.argmax(unit_vectors(scan.theta_deg, scan.phi_deg)[0] @ point)
    there = measured.values[:, 0, nearest]
    power = np.vdot(there, there).real or 1.0
    return [complex(np.vdot(there, error[:, nearest]) / power) for error in errors.values()]


def _echo_term(measured: Measurement, level_db: float) -> Term:
    """Walls in unknown places add the pattern from other directions, in any polarisation."""
    values, about, echoes = measured.values[:, 0], _rotation_axes(measured), []
    for number, (angle_deg, tilt_deg) in enumerate(_WALLS_DEG, 1):
        tilt = math.radians(tilt_deg)
        axis = math.cos(tilt) * about["up"] + math.sin(tilt) * about["elevation"]
        turned, known = _turned(measured, axis, angle_deg)
        elsewhere = np.roll(values, number * values.shape[1] // (len(_WALLS_DEG) + 1), axis=1)
        echoes.append(np.where(known[:, None], turned, elsewhere) / np.sqrt(len(_WALLS_DEG)))
    if (antenna := measured.setting.corrections.antenna) is not None:
        # Over all directions the reference's gain is 1, so it favours the direct ray by its own.
        echoes.append(values / max(abs(antenna[measured.band[0]]), 1))
    slots = values.shape[-1]
    shapes = np.stack(echoes, axis=-2).reshape(-1, len(echoes) * slots)
    shapes = amplitude(level_db) / np.sqrt(slots) * shapes
    return lambda random, count: np.reshape(
        shapes @ complex_normal(random, count, shapes.shape[1], slots), (count, *values.shape)
    )


def _mast_term(measured: Measurement, shadow_db: float) -> Term:
    """The mast scatters a lobe that opposes the ray straight through it, and is later beside it."""
    scan, described = measured.setting.scan, measured.setting.described
    range_, values = described.chamber, measured.values[:, 0]
    mast = -range_.home[2 if "roll" in range_.axis_names else 1]
    cosines = (unit_vectors(scan.theta_deg, scan.phi_deg)[0] @ mast).clip(-1, 1)
    lobe = np.exp(-((np.degrees(np.arccos(cosines)) / described.flaws.mast_width_deg) ** 2))
    detour = wavenumber(float(measured.samples.frequencies_hz[0])) * (1 - cosines)

    def draw(random: np.random.Generator, count: int) -> Complexes:
        depth_db = shadow_db * (1 + _SHADOW_SPREAD * even_normal(random, count)).clip(min=0)
        late = np.exp(-1j * np.outer(random.uniform(*_MAST_DISTANCES_M, count), detour))
        scattered = (1 - 10 ** (-depth_db[:, None] / 20)) * lobe * late
        return np.asarray(values * (scattered / (1 - scattered))[:, None, :, None])

    return draw


def _truncation_term(waves: SphericalWaves, values: Complexes) -> Term:
    """The first degree that is left out, if the spectrum goes on falling as it did."""
    spectrum = waves.spectrum()[:, 0]
    last, before = spectrum[:, -1], spectrum[:, max(waves.degree - 2, 0)]
    rms = np.sqrt(last * np.minimum(last / np.maximum(before, 1e-300), 1))[:, None, None]
    return lambda random, count: rms * complex_normal(random, count, *values.shape)


def _to_far_field(measured: Measurement) -> Complexes | None:
    """What a spherical-wave fit would change by taking the readings to the far field."""
    scan = measured.setting.scan
    if (waves := try_waves(measured)) is None:
        return None
    far, near = (
        waves.field_at(scan.theta_deg, scan.phi_deg, distance_m, quiet=True)[:, 0]
        for distance_m in (math.inf, waves.distance_m)
    )
    slant = np.radians(scan.slant_deg)
    return np.asarray(np.einsum("pdc,cds->pds", far - near, [np.cos(slant), np.sin(slant)]))


def try_waves(measured: Measurement) -> SphericalWaves | None:
    """The measurement's own fit, or else one that is tried if it covers the sphere."""
    if measured.waves is not None or not measured.samples.covers_sphere:
        return measured.waves
    with suppress(InputError):
        hertz, described = float(measured.samples.frequencies_hz[0]), measured.setting.described
        distance_m, accuracy_db = described.chamber.distance_m, described.accuracy_db
        fit = choose_fit(measured.samples.radius_m, distance_m, hertz, None, accuracy_db)
        try:
            return fit.waves(measured.samples)
        except InputError:
            return replace(fit, degree=None).waves(measured.samples)
    return None
