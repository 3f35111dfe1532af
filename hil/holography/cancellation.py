"""Cancel a sidelobe with waves in anti-phase, and make good what they take from the beams."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument, gathered_warnings, warn
from hil.holography.against_measurement import HologramComparison, as_measured
from hil.holography.alignment import measured_excess
from hil.holography.aperture import angles_above
from hil.holography.design import CancellingWave, Direction, HologramDesign
from hil.holography.hologram import Hologram, lay_out, warn_of_held_cells
from hil.holography.lobes import BEAM_RADIUS, LOBE_RADIUS, Sidelobe, surroundings
from hil.holography.prediction import predict_pattern
from hil.results import Rows, attributes
from hil.settings import check_settings
from hil.units import amplitude_db, power_db

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# In units of λ/R: the radius of the ring of waves about a sidelobe.
_WAVE_RING = 0.4
_WAVES = 3
# The amplitude with which each wave's effect is tried.
_PROBE = 0.05
_AIM_DB, _WORTHWHILE_DB = 10.0, 3.0
_PENALTY_RANGE, _BISECTIONS = (1e-3, 100.0), 7


@dataclass(frozen=True, eq=False, repr=False)
class CancelledSidelobe:
    """A hologram before and after a cancellation, and what to expect of the new one.

    Attributes:
        sidelobe: the highest level within λ/3R of the chosen direction, predicted or measured.
        reduction_db: the fall of that level, so a lobe that a narrow null has only split does
            not count as gone.
        beam_change_db: the worst change of any beam's gain or directivity. The solved recipe
            holds the gain, so the directivity falls by what the rest of the pattern gains.
        measured: whether the cancellation was found from a measurement.
    """

    before: Hologram
    hologram: Hologram
    sidelobe: Sidelobe
    reduction_db: float
    beam_change_db: float
    measured: bool

    def to_dict(self) -> dict[str, Any]:
        """The figures, as under ``cancellation`` in ``hil hologram --json``."""
        return asdict(self.sidelobe) | attributes(self, "reduction_db beam_change_db")

    def table(self) -> Rows:
        """The lobe, and what becomes of it and of the beams."""
        header = ("θ, °", "φ, °", "level, dB", "falls by, dB", "beams change by, dB")
        return Rows(header, [tuple(self.to_dict().values())])

    def plot(self) -> "Figure":
        """The model's cut through the sidelobe, before and after."""
        from hil.holography.plots import plot_cancellation

        return plot_cancellation(self)

    def __repr__(self) -> str:
        return (
            f"Cancelled the {'measured' if self.measured else 'predicted'} sidelobe of "
            f"{self.sidelobe}: expect it {self.reduction_db:.1f} dB lower, and the beams to change "
            f"by {self.beam_change_db:+z.2f} dB"
        )


def cancel_sidelobe(
    pattern: Hologram | HologramComparison,
    direction_deg: tuple[float, float] | None = None,
    *,
    beam_loss_db: float = 0.2,
) -> CancelledSidelobe:
    """Cancel the highest sidelobe, or the one at `direction_deg` (θ, φ): Weng et al., (42).

    Given a `Hologram`, the field to cancel is the predicted one; given a `HologramComparison`, the
    measured one, which must have phase. Three waves about the lobe are fitted to it by least
    squares, and strengthened until it is 10 dB lower or a beam would lose `beam_loss_db`. The
    result's ``hologram.design`` holds them, ready to be saved, built and measured again.
    """
    if not 0 < beam_loss_db < np.inf:
        raise InputError(f"the beams' allowed loss must be above 0 dB, not {beam_loss_db:g}")
    comparison = pattern if isinstance(pattern, HologramComparison) else None
    before = pattern.hologram if isinstance(pattern, HologramComparison) else pattern
    lobe = _Lobe.about(_chosen_lobe(before, comparison, direction_deg), before, comparison)
    best = _strongest_affordable(lobe, beam_loss_db)
    cure = f"allow more with {argument('beam_loss_db')}"
    if best is None:
        raise InputError(
            f"the sidelobe of {lobe.sidelobe} cannot be lowered for a loss of "
            f"{beam_loss_db:g} dB in the beams; {cure}"
        )
    if best.reduction_db < _WORTHWHILE_DB:
        warn(f"the sidelobe falls by only {best.reduction_db:.1f} dB; {cure}")
    warn_of_held_cells(best.hologram)
    return best


def _strongest_affordable(lobe: "_Lobe", beam_loss_db: float) -> CancelledSidelobe | None:
    """Least squares on the lobe, with a penalty on the waves' own power found by bisection: what
    they do not spend on the lobe raises the rest of the pattern."""
    before = after = lobe.before
    directions = _ring(lobe.center, before.design)

    def with_waves(amplitudes: Floats) -> Hologram:
        return lay_out(
            _with_waves(before.design, lobe.sidelobe, directions, amplitudes), before.cell
        )

    start, changes = lobe.field(before), []
    for tried in map(with_waves, _PROBE * np.eye(4 * _WAVES)):
        changes.append(
            ((lobe.field(tried) - start).ravel(), tried.reactance_ohm - before.reactance_ohm)
        )
    fields, patterns = map(np.array, zip(*changes, strict=True))
    response = fields.T / _PROBE
    normal = (response.conj().T @ response).real
    cost = (patterns / before.aperture.radii_m) @ patterns.T
    cost *= np.trace(normal) / np.trace(cost)
    (low, high), amplitudes, best = _PENALTY_RANGE, np.zeros(len(cost)), None
    for _ in range(_BISECTIONS):
        penalty = float(np.sqrt(low * high))
        # Starting from the last hologram's true field allows for the cells that it had to hold.
        residual = lobe.field(after).ravel() - response @ amplitudes
        trial = -np.linalg.solve(normal + penalty * cost, (response.conj().T @ residual).real)
        try:
            after = with_waves(trial)
        except InputError:
            low = penalty
            continue
        amplitudes, outcome = trial, lobe.outcome(after)
        affordable = outcome.beam_change_db >= -beam_loss_db and after.settled >= before.settled
        if affordable and outcome.reduction_db > min(best.reduction_db if best else 0, _AIM_DB):
            best = outcome
        too_weak = affordable and outcome.reduction_db < _AIM_DB
        low, high = (low, penalty) if too_weak else (penalty, high)
    return best


@dataclass(frozen=True, eq=False)
class _Lobe:
    """Directions across a lobe, and the measured field there beyond the prediction."""

    center: Direction
    before: Hologram
    comparison: HologramComparison | None
    theta_deg: Floats
    phi_deg: Floats
    excess: Complexes | float

    @classmethod
    def about(
        cls, center: Direction, before: Hologram, comparison: HologramComparison | None
    ) -> "_Lobe":
        points = surroundings(center.cosines, LOBE_RADIUS * before.design.resolution)
        excess = measured_excess(comparison, center, points) if comparison else 0.0
        return cls(center, before, comparison, *angles_above(points), excess)

    def field(self, hologram: Hologram) -> Complexes:
        """What `hologram` would show, with the errors that the first board had."""
        field = hologram.predicted_field(self.theta_deg, self.phi_deg)
        seen = as_measured(field, self.comparison.measured) if self.comparison else field
        return seen + self.excess

    @cached_property
    def sidelobe(self) -> Sidelobe:
        level = (
            np.linalg.norm(self.field(self.before), axis=1).max() / _beam_fields(self.before).max()
        )
        return Sidelobe(self.center.theta_deg, self.center.phi_deg, float(amplitude_db(level)))

    def outcome(self, after: Hologram) -> CancelledSidelobe:
        old, new = (np.linalg.norm(self.field(h), axis=1).max() for h in (self.before, after))
        changes_db = amplitude_db(_beam_fields(after) / _beam_fields(self.before))
        if after.model == "sheet":
            radiated = after.solution.power.radiated / self.before.solution.power.radiated
            changes_db -= max(float(power_db(radiated)), 0)
        figures = float(amplitude_db(old / new)), float(changes_db.min())
        return CancelledSidelobe(self.before, after, self.sidelobe, *figures, bool(self.comparison))


def _chosen_lobe(
    hologram: Hologram,
    comparison: HologramComparison | None,
    direction_deg: tuple[float, float] | None,
) -> Direction:
    if direction_deg is None:
        # Its warnings would be of a board that is about to be replaced.
        with gathered_warnings():
            lobes = (comparison or predict_pattern(hologram)).sidelobes
        if not lobes:
            raise InputError("the pattern shows no sidelobe; measure wider or finer, or name one")
        direction_deg = min(lobes[0].theta_deg, 89.9), lobes[0].phi_deg
    angles = dict(zip(("theta_deg", "phi_deg"), map(float, direction_deg), strict=True))
    center, design = check_settings(Direction, angles, "the sidelobe"), hologram.design
    for number, beam in enumerate(design.beams, 1):
        if np.linalg.norm(center.cosines - beam.cosines) < BEAM_RADIUS * design.resolution:
            raise InputError(
                f"θ = {center.theta_deg:g}°, φ = {center.phi_deg:g}° lies inside beam {number}; "
                "choose a sidelobe"
            )
    return center


def _ring(center: Direction, design: HologramDesign) -> list[Direction]:
    """Directions about a lobe: together their waves set its value and both its slopes."""
    turns = np.radians(center.phi_deg + 180 + np.arange(_WAVES) * 360 / _WAVES)
    offsets = _WAVE_RING * design.resolution * np.stack([np.cos(turns), np.sin(turns)], axis=-1)
    theta, phi = np.round(angles_above(center.cosines + offsets), 3).tolist()
    return [Direction(theta_deg=min(t, 85.0), phi_deg=p) for t, p in zip(theta, phi, strict=True)]


def _with_waves(
    design: HologramDesign, sidelobe: Sidelobe, directions: list[Direction], amplitudes: Floats
) -> HologramDesign:
    waves = list(design.cancelling_waves)
    for direction, parts in zip(directions, amplitudes.reshape(-1, 2, 2), strict=True):
        table = direction.model_dump()
        for name, value in zip(("tm", "te"), parts[0] + 1j * parts[1], strict=True):
            table[f"{name}_amplitude"] = round(float(abs(value)), 5)
            table[f"{name}_phase_deg"] = round(float(np.angle(value, deg=True)), 2)
        waves.append(check_settings(CancellingWave, table, ""))
    record = {key: round(value, 3) for key, value in asdict(sidelobe).items()}
    tables = design.model_dump(exclude_unset=True) | {
        "cancelling_waves": waves,
        "cancelled_sidelobes": [*design.cancelled_sidelobes, record],
    }
    return check_settings(HologramDesign, tables, "")


def _beam_fields(hologram: Hologram) -> Floats:
    theta, phi = np.array([(beam.theta_deg, beam.phi_deg) for beam in hologram.design.beams]).T
    return np.asarray(np.linalg.norm(hologram.predicted_field(theta, phi), axis=1))
