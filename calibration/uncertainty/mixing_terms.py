"""The errors that mix a pattern's ports or polarisations, and those of the reference antenna."""

import numpy as np

from calibration.measurement import Measurement
from calibration.mismatch import entering_waves
from calibration.uncertainty.budget import NEPERS_A_DB, Budget, amplitude
from calibration.uncertainty.monte_carlo import Term, any_phase, complex_normal, even_normal
from hil.arrays import Complexes, Floats
from hil.coupling.matrices import gram_matrix, holds_beams


def add_mixing_terms(budget: Budget, measured: Measurement) -> None:
    """Mismatch and leakage, or what their corrections leave, and the reference's own errors."""
    setting, values = measured.setting, measured.values[:, 0]
    corrections, flaws, ports = setting.corrections, setting.described.flaws, setting.scan.ports
    if corrections.mismatch is None:
        budget.count(
            "mismatch", "mismatch_db", flaws.mismatch_db, lambda db: _mismatch(measured, db)
        )
    else:
        key, level_db = "residual_mismatch_db", flaws.residual_mismatch_db
        budget.count("kit", key, level_db, lambda db: _rest(measured, amplitude(db), amplitude(db)))
        if throws := corrections.throws.get("port"):
            # A throw scales a standard's reflection twice, and a source match rests on two.
            budget.add("switch", _rest(measured, np.sqrt(2) * throws.rms[measured.band[0]], 0))
    is_switched = len(ports) > 1 and setting.described.switch and not setting.described.drive
    if is_switched and corrections.leakage(ports, measured.band) is None:
        budget.count("leakage", "leakage_db", flaws.leakage_db, lambda db: _leakage(values, db))
    _add_polarization(budget, measured)
    budget.notes += corrections.plane.notes if corrections.plane else ()
    if corrections.references and (antenna := setting.described.reference_antenna):
        reach_m = setting.described.chamber.distance_m - antenna.offset_m
        budget.count(
            "reference antenna",
            "",
            antenna.tolerance_db,
            lambda db: _scale(values, db * NEPERS_A_DB),
        )
        budget.count(
            "phase centre",
            "reference_offset_m",
            flaws.reference_offset_m,
            lambda bound_m: _scale(values, bound_m / reach_m),
        )


def _scale(values: Complexes, bound: float) -> Term:
    return lambda random, count: np.multiply.outer(
        np.expm1(bound / 1.96 * even_normal(random, count)), values
    )


def _mixed(values: Complexes, columns: Complexes) -> Complexes:
    """The change of `values` when each port becomes the sum that its column (draws, ...) names."""
    change = columns.mT - np.eye(len(values))
    return np.asarray(np.tensordot(change, values, 1))


def _leakage(values: Complexes, level_db: float) -> Term:
    unit = np.eye(len(values))
    return lambda random, count: _mixed(
        values, unit + amplitude(level_db) * (1 - unit) * any_phase(random, count, *unit.shape)
    )


def _mismatch(measured: Measurement, level_db: float) -> Term:
    """What the array sends back comes from the cables' ends again, and is radiated after all."""
    values, level, (basis, sent_back) = (
        measured.values[:, 0],
        amplitude(level_db),
        _returns(measured),
    )
    ports, flaws = len(values), measured.setting.described.flaws
    horn = amplitude(flaws.antenna_mismatch_db) * bool(measured.setting.corrections.references)

    def draw(random: np.random.Generator, count: int) -> Complexes:
        driven, idle, modes = any_phase(random, 3, count, ports)
        vectors = (
            basis
            if basis is not None
            else np.linalg.qr(complex_normal(random, count, ports, ports))[0]
        )
        s = (vectors.conj() * (sent_back * modes)[:, None]) @ vectors.conj().mT
        waves = entering_waves(s, level * driven, level * idle)
        # The thrus end in the receiver's cable, and the first cable ends in the reference too.
        receiver, reference = any_phase(random, 2, count, 1)
        thrus = 1 - level**2 * driven * receiver
        thrus = thrus / thrus[:, :1] * (1 - level * driven[:, :1] * horn * reference)
        return _mixed(values, np.linalg.inv(waves * thrus[:, None]))

    return draw


def _returns(measured: Measurement) -> tuple[Complexes | None, Floats]:
    """The array's excitations (columns) that S only scales, and how much of each comes back.

    What is not radiated is taken to come back: SᴴS = I − B, which fixes a symmetric S but for
    one phase an excitation. Without B, half of the power of any excitation does.
    """
    samples = measured.samples
    if not samples.covers_sphere or samples.components != "both" or holds_beams(samples):
        return None, np.full(samples.ports, np.sqrt(0.5))
    radiated, basis = np.linalg.eigh(gram_matrix(samples.field[:, 0], samples.sphere_weights()))
    if samples.scale != "realized-gain":
        radiated = 0.9 * radiated / radiated[-1]
    # The gain is never known well enough to show that less than this comes back.
    return basis, np.sqrt((1 - radiated).clip(0.03, 1))


def _rest(measured: Measurement, driven_rms: float, idle_rms: float) -> Term:
    """What is left of a corrected mismatch, if the cables' reflections are this far off."""
    found, values = measured.setting.corrections.mismatch, measured.values[:, 0]
    assert found is not None
    s = found.s[measured.band[0]]

    def draw(random: np.random.Generator, count: int) -> Complexes:
        driven, idle = complex_normal(random, 2, count, len(s))
        return _mixed(values, entering_waves(s, driven_rms * driven, idle_rms * idle))

    return draw


def _add_polarization(budget: Budget, measured: Measurement) -> None:
    setting, values = measured.setting, measured.values[:, 0]
    corrections, flaws, at = setting.corrections, setting.described.flaws, measured.band[0]
    if values.shape[-1] < 2:
        budget.notes.append(
            "The probe's cross-polar leakage is left out: it needs both polarisations."
        )
        return
    other = values[..., ::-1]

    def leaking(level_db: float, shapes: Complexes, phases: int) -> Term:
        return lambda random, n: amplitude(level_db) * any_phase(random, n, 1, 1, phases) * shapes

    if corrections.cross_polar(measured.band) is None:
        level_db = flaws.cross_polar_db
        budget.count("cross-polar", "cross_polar_db", level_db, lambda db: leaking(db, other, 2))
        return
    # A reference that is not purely linear turns both channels the same way.
    turned, level_db = other * np.array([1, -1], complex), flaws.reference_cross_polar_db
    name, key = "reference's cross-polar", "reference_cross_polar_db"
    budget.count(name, key, level_db, lambda db: leaking(db, turned, 1))
    if corrections.noise is not None:
        levels = [abs(corrections.references[p].trace[at]) for p in ("horizontal", "vertical")]
        blur = corrections.noise.rms[at] / np.array(levels) * other
        budget.add("noise", lambda random, count: complex_normal(random, count, 1, 1, 2) * blur)
