"""The errors that a range adds to patterns: pointing, the reference, echoes and distance."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from calibration.far_field import choose_fit
from calibration.measurement import Measurement
from calibration.scan import AXES, PROBES, Scan
from calibration.uncertainty.monte_carlo import Term, complex_normal, even_normal
from calibration.uncertainty.readings import Readings
from hil.arrays import Booleans, Complexes, Floats
from hil.errors import InputError
from hil.sphere.directions import angles_of, unit_vectors
from hil.sphere.interpolation import field_where_known
from hil.sphere.waves import SphericalWaves

_NUDGE_DEG = 0.1
_ECHO_ANGLES_DEG = (-110.0, -50.0, 50.0, 110.0)
_NEPERS_A_DB = math.log(10) / 20


def pattern_terms(measured: Measurement) -> tuple[dict[str, Term], list[str]]:
    """Every term for a measurement at one frequency, and a sentence for each that is left out."""
    setting, values = measured.setting, measured.values[:, 0]
    scan, corrections = setting.scan, setting.corrections
    errors = _pointing_errors(measured)
    readings = Readings(
        values,
        corrections,
        measured.band[0],
        [(port, probe) for port in scan.ports for probe in PROBES],
        np.arange(len(scan.ports))[:, None, None] * len(PROBES) + scan.probes,
        scan.times_s,
        setting.cleaner.empty_repeats,
        _visit_errors(measured, errors),
    )
    terms, left_out = readings.terms()
    if errors:
        terms["angle error"] = _angle_term(scan, errors)
    if corrections.references and (antenna := setting.described.reference_antenna):
        rms = antenna.tolerance_db / 1.96 * _NEPERS_A_DB
        terms["reference antenna"] = lambda random, count: np.multiply.outer(
            np.expm1(rms * even_normal(random, count)), values
        )
    if (level_db := setting.described.chamber.reflectivity_db) is not None:
        terms["echoes"] = _echo_term(measured, 10 ** (level_db / 20))
    else:
        left_out.append("Echoes are left out: give range.reflectivity_db in the bench file.")
    if (level_db := setting.described.chamber.mismatch_db) is not None:
        terms["mismatch"] = _mismatch_term(values, 10 ** (level_db / 20))
    else:
        left_out.append("Mismatch is left out: give range.mismatch_db in the bench file.")
    if measured.waves is not None:
        terms["truncation"] = _truncation_term(measured.waves, values)
    elif measured.carried and measured.carried.again:
        left_out.append("The error of carrying the patterns to the far field is left out.")
    elif (change := _to_far_field(measured)) is not None:
        terms["probe distance"] = lambda random, count: np.multiply.outer(
            even_normal(random, count), change
        )
    else:
        left_out.append("The probe's finite distance is left out: that needs the whole sphere.")
    left_out.append("Switch leakage and the probe's own pattern are left out.")
    return terms, left_out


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


def _pointing_errors(measured: Measurement) -> dict[str, Complexes]:
    """By axis, how the readings change with its rms error."""
    described, about, errors = measured.setting.described, _rotation_axes(measured), {}
    for name, tolerance_deg in described.tolerances_deg.items():
        rms_deg = described.chamber.angle_error_deg
        rms_deg = tolerance_deg / math.sqrt(3) if rms_deg is None else rms_deg
        if rms_deg:
            (ahead, first), (here, _), (behind, second) = (
                _turned(measured, about[name], angle) for angle in (_NUDGE_DEG, 0, -_NUDGE_DEG)
            )
            change = (ahead - here) * first[:, None] + (here - behind) * second[:, None]
            sides = np.maximum(first.astype(int) + second, 1)[:, None]
            errors[name] = change / sides * rms_deg / _NUDGE_DEG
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


def _echo_term(measured: Measurement, level: float) -> Term:
    """Walls in unknown places add the pattern from other directions, and reach the reference."""
    values, up, echoes = measured.values[:, 0], _rotation_axes(measured)["up"], []
    for number, angle_deg in enumerate(_ECHO_ANGLES_DEG, 1):
        turned, known = _turned(measured, up, angle_deg)
        elsewhere = np.roll(values, number * values.shape[1] // 5, axis=1)
        echoes.append(np.where(known[:, None], turned, elsewhere))
    shapes = level / np.sqrt(len(echoes)) * np.array([*echoes, values])
    return lambda random, count: np.tensordot(complex_normal(random, count, len(shapes)), shapes, 1)


def _mismatch_term(values: Complexes, level: float) -> Term:
    """What a port reflects or couples comes back from the cables, and is radiated after all.

    S is not known here: a port is taken to reflect a quarter of its power, and to pass as much
    to the others.
    """
    ports = len(values)
    shares = np.where(np.eye(ports), 0.25, 0.25 / max(ports - 1, 1))
    return lambda random, count: np.tensordot(
        level * np.sqrt(shares) * complex_normal(random, count, ports, ports), values, 1
    )


def _truncation_term(waves: SphericalWaves, values: Complexes) -> Term:
    """The first degree that is left out, if the spectrum goes on falling as it did."""
    spectrum = waves.spectrum()[:, 0]
    last, before = spectrum[:, -1], spectrum[:, max(waves.degree - 2, 0)]
    rms = np.sqrt(last * np.minimum(last / np.maximum(before, 1e-300), 1))[:, None, None]
    return lambda random, count: rms * complex_normal(random, count, *values.shape)


def _to_far_field(measured: Measurement) -> Complexes | None:
    """What a spherical-wave fit would change by taking the readings to the far field."""
    setting, scan = measured.setting, measured.setting.scan
    if not measured.samples.covers_sphere:
        return None
    with suppress(InputError):
        hertz = float(measured.samples.frequencies_hz[0])
        range_, accuracy_db = setting.described.chamber, setting.described.accuracy_db
        fit = choose_fit(measured.samples.radius_m, range_.distance_m, hertz, None, accuracy_db)
        try:
            waves = fit.waves(measured.samples)
        except InputError:
            waves = replace(fit, degree=None).waves(measured.samples)
        far, near = (
            waves.field_at(scan.theta_deg, scan.phi_deg, distance_m, quiet=True)[:, 0]
            for distance_m in (math.inf, fit.distance_m)
        )
        slant = np.radians(scan.slant_deg)
        return np.asarray(np.einsum("pdc,cds->pds", far - near, [np.cos(slant), np.sin(slant)]))
    return None
