"""From a near-field scan to embedded patterns."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Floats
from hil.errors import InputError, argument, require_positive, warn
from hil.near_field.fit import SUPPORTED_DB, ModelFit
from hil.near_field.method import Approach, Fit, Method, choose_approach
from hil.near_field.models import Box
from hil.near_field.plane_fit import PlaneFit
from hil.near_field.probe_models import ProbeLike, open_probe
from hil.near_field.scan import NearFieldScan
from hil.near_field.support import TRIED, largest_sector, sector_directions, share_of_sphere
from hil.patterns import EmbeddedPatterns
from hil.results import Rows, attributes
from hil.size_limits import check_values
from hil.sphere.sector import Sector
from hil.sphere.waves.sampling import grid_step_deg
from hil.sphere.waves.transforms import far_field_of
from hil.units import amplitude_db, format_frequency, wavenumber

_POOR_RESIDUAL_DB, _STRONG_EDGE_DB = -45.0, -30.0
# Of the directions among the readings: a smaller patch is an accident of the sampling.
_LEAST_SHARE = 0.25
_METHODS = {
    "box": "by sources in the antenna's box",
    "sphere": "by spherical waves",
    "plane": "by the plane-wave spectrum",
}


@dataclass(frozen=True, eq=False, repr=False)
class ScanTransform:
    """What `transform_scan` returns. Figures are (frequencies,), and NaN where a method has none.

    Attributes:
        patterns: the far field within `sector`, the directions that the scan supports.
        residual_db: the rms of what the fit leaves unexplained, under the largest reading.
        expected_error_db: the rms error that this and the unseen waves leave in the sector's worst
            direction, under the peak. A wrong probe is not in it.
        edge_db: for the plane's method, the strongest reading on the edge, under the largest.
        doubts: what should be read with the result, in sentences.
        left_out: the one of them that says which directions are missing, or nothing.
    """

    patterns: EmbeddedPatterns
    sector: Sector
    residual_db: Floats
    expected_error_db: Floats
    edge_db: Floats
    approach: Approach
    doubts: tuple[str, ...]
    left_out: str

    @property
    def method(self) -> str:
        """``box``, ``sphere`` or ``plane``."""
        return self.approach.method

    def table(self) -> Rows:
        """Each frequency's figures."""
        columns = {
            "residual, dB": self.residual_db,
            "expected error, dB": self.expected_error_db,
            "edge, dB": self.edge_db,
        }
        known = {name: values for name, values in columns.items() if np.isfinite(values).all()}
        names = map(format_frequency, self.patterns.frequencies_hz)
        rows = zip(names, *(values.round(1) for values in known.values()), strict=True)
        return Rows(("frequency", *known), list(rows))

    def to_dict(self) -> dict[str, Any]:
        """The method, the sector and the figures."""
        return {
            **attributes(self, "method residual_db expected_error_db edge_db"),
            "probe": self.approach.probe.name,
            "supported_theta_deg": self.sector.theta_deg,
            "supported_phi_deg": self.sector.phi_deg,
        }

    def check_error_db(self, scan: NearFieldScan, fresh: NearFieldScan) -> float:
        """How far `fresh` readings are from the fit to `scan` at the most, under its largest."""
        worst = 1e-15
        for index, hertz in enumerate(scan.frequencies_hz):
            fit = self.approach.fit(scan.poses, hertz, scan.readings[:, index])
            if not isinstance(fit, ModelFit):
                raise InputError("the plane's method predicts no readings")
            fitted = (fit.model.rows(fit.probe, fresh.poses) @ fit.unknowns).T
            off = np.abs(fitted - fresh.readings[:, index]).max()
            worst = max(worst, off / np.abs(scan.readings[:, index]).max())
        return float(amplitude_db(worst))

    def describe(self) -> str:
        """The method, the probe and the sector, in a sentence."""
        return (
            f"The far field over {self.sector} comes from the near field {_METHODS[self.method]}, "
            f"with {self.approach.probe.name} as the probe."
        )

    def __repr__(self) -> str:
        return "\n".join([self.describe(), *self.doubts, "", str(self.table())])


def transform_scan(
    scan: NearFieldScan,
    probe: ProbeLike = None,
    *,
    radius_m: float | None = None,
    box_m: ArrayLike | None = None,
    step_deg: float | None = None,
    method: Method = "auto",
    quiet: bool = False,
) -> ScanTransform:
    """The far field of every port, corrected for the probe, wherever the scan supports it.

    ``transform_scan(read_scan("scan.csv"), "probe.ffd", radius_m=0.13).patterns``

    Args:
        probe: whatever `open_probe` takes.
        radius_m: of the sphere about the origin that holds the antenna.
        box_m: x₀, x₁, y₀, y₁, z₀, z₁ of a box that holds it, which is the stronger prior.
        step_deg: of the grid on which the result is given; by default fine enough for its peaks.
        method: ``box``, ``sphere`` or ``plane``; by default the first that the limits allow.
        quiet: give no warnings; the caller reads `doubts` instead.
    """
    require_positive(radius_m=radius_m, step_deg=step_deg)
    origin = scan.origin or "the scan"
    if box_m is None and radius_m is None:
        box_m, radius_m = scan.box_m, scan.radius_m
    box, opened = None if box_m is None else Box.of(box_m), open_probe(probe)
    try:
        if not scan.readings.any(axis=(0, 2)).all():
            raise InputError("every reading at a frequency is zero")
        found = _transform(scan, choose_approach(scan, opened, radius_m, box, method), step_deg)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    for doubt in () if quiet else found.doubts:
        warn(f"{origin}: {doubt}")
    return found


def _transform(scan: NearFieldScan, approach: Approach, step_deg: float | None) -> ScanTransform:
    count = len(scan.frequencies_hz)
    supported, errors_db = np.ones(len(TRIED[0]), bool), np.full((count, len(TRIED[0])), np.nan)
    residual_db, edge_db = np.full((2, count), np.nan)
    reached, strained = 0.0, False
    kept: dict[int, Any] = {}
    # The highest frequency comes first, since it is the likeliest to be refused.
    for index in np.argsort(-scan.frequencies_hz).tolist():
        fit = approach.fit(scan.poses, scan.frequencies_hz[index], scan.readings[:, index])
        supported &= approach.supported(fit)
        if not kept:
            step_deg = step_deg or _step_deg(fit, approach)
        if isinstance(fit, ModelFit):
            residual_db[index], errors_db[index] = fit.residual_db, fit.expected_error_db
            kept[index], strained = fit.waves, strained or fit.strained
            reached = share_of_sphere(fit.covered)
        else:
            kept[index], edge_db[index] = fit, fit.edge_db
        if not supported.any():
            break
    sector = largest_sector(supported)
    share = 0.0 if sector is None else share_of_sphere(sector.contains(*TRIED))
    if sector is None or share < _LEAST_SHARE * reached:
        raise InputError(_why_nothing(approach, len(scan.poses), residual_db))
    assert step_deg is not None
    theta, phi = sector_directions(sector, step_deg)
    if not len(theta):
        raise InputError(f"only {sector} is supported; give a smaller {argument('step_deg')}")
    check_values("its patterns", scan.ports, count, len(theta), 2)
    field = np.empty((scan.ports, count, len(theta), 2), complex)
    for index, each in kept.items():
        field[:, index] = (
            each.field_from(scan.readings[:, index], theta, phi)
            if isinstance(each, PlaneFit)
            else far_field_of(each, theta, phi)
        )
    worst_db = errors_db[:, sector.contains(*TRIED)].max(axis=1)
    doubts = (*approach.probe.doubts, *approach.doubts, *_doubts(residual_db, worst_db, edge_db))
    if strained:
        doubts += (
            f"The readings fit the {approach.method} only with currents that cancel one another. "
            "Unless the antenna is superdirective, it reaches beyond its stated size.",
        )
    why = "too few or too coarse" if share < 0.7 * reached else "missing"
    left_out = (
        f"The scan supports only {sector}. Elsewhere readings are {why}, and the directions are "
        "left out."
    ) * (sector != Sector())
    doubts += (left_out,) * bool(left_out)
    note = (
        f"Transformed from {len(scan.poses):,} near-field readings {_METHODS[approach.method]}, "
        f"for {approach.probe.name} as the probe."
    )
    single = approach.plane is not None and len(approach.plane.turns) == 1
    patterns = EmbeddedPatterns(
        field,
        scan.frequencies_hz,
        theta,
        phi,
        scan.port_names,
        scan.positions_m,
        scale=scan.scale if approach.probe.has_gain else "relative",
        components="unknown" if single else "both",
        radius_m=approach.radius_m or (approach.box.radius_m if approach.box else None),
        origin=scan.origin,
        notes=(*scan.notes, note, *doubts),
    )
    return ScanTransform(
        patterns, sector, residual_db, worst_db, edge_db, approach, doubts, left_out
    )


def _step_deg(fit: Fit, approach: Approach) -> float:
    if isinstance(fit, ModelFit):
        return grid_step_deg(fit.model.degree)
    radius_m = approach.box.radius_m if approach.box else approach.radius_m
    radius_m = radius_m or float(np.linalg.norm(fit.aperture_m(), axis=1).max())
    return grid_step_deg(round(wavenumber(fit.frequency_hz) * radius_m) + 5)


def _why_nothing(approach: Approach, readings: int, residual_db: Floats) -> str:
    if approach.method == "plane":
        return (
            "the plane supports no direction: it must be wider than the antenna, and lie in front "
            "of it; check the antenna's size and the units"
        )
    if np.nanmax(residual_db) > -30:
        return (
            f"the readings fit no antenna in that {approach.method}: they leave "
            f"{np.nanmax(residual_db):.0f} dB unexplained. It is too small or misplaced, or the "
            "readings are too coarse, too noisy, or not for exp(+jωt)"
        )
    return (
        f"{readings:,} readings are too few or too coarse for an antenna of that size, and support "
        "too few directions; sample more finely, in two polarisations, or give a tighter "
        f"{argument('box_m')}"
    )


def _doubts(residual_db: Floats, error_db: Floats, edge_db: Floats) -> list[str]:
    doubts = []
    if residual_db.max() > _POOR_RESIDUAL_DB:
        doubts.append(
            f"The fit leaves {residual_db.max():.0f} dB of the readings unexplained: they hold "
            "noise, echoes or position errors, or the antenna reaches beyond its stated size."
        )
    if error_db.max() > SUPPORTED_DB:
        doubts.append(
            f"Errors of {error_db.max():.0f} dB rms under the peak are to be expected: the "
            "readings are too few, too coarse or too noisy for more."
        )
    if edge_db.max() > _STRONG_EDGE_DB:
        doubts.append(
            f"The plane's edge reads only {abs(edge_db.max()):.0f} dB under its peak, and errors "
            "of about that level are to be expected; scan a wider plane."
        )
    return doubts
