"""Which corrections to apply."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal

from hil.errors import InputError, argument, require_positive

# The fields by what they serve.
GATE = ("gate", "gate_span_ns")
FAR_FIELD = ("waves", "radius_m", "step_deg", "origin_m", "feed")
NEAR_FIELD = ("probe", "box_m", "transform")
SCAN_ERRORS = ("position_error_m", "probe_error_db", "probe_gain_db")
OF_RUNS = ("path", "reference", "empty", "drift", "leakage", "mismatch")
OF_FILES = ("distance_m", "reference_file", "reference_gain_dbi")


@dataclass(frozen=True)
class CalibrationOptions:
    """A correction is applied when it is on here and the data allows it.

    Attributes:
        path: divide out each port's cable and switch path.
        reference: scale to realized gain, and balance the probe, by the reference antenna.
        empty: subtract what the empty chamber reads.
        drift: divide out the drift seen at the revisited point.
        gate: remove echoes with a time gate that ends just before the first one.
        gate_span_ns: a gate of this whole width about the direct path instead.
        waves: fit spherical waves, which filters noise and gives the far field. None does so
            for a sparse run, and when `radius_m` or `step_deg` is given. False also leaves
            samples that were read too near as they are.
        radius_m: the antenna's radius for that fit, instead of the run's own.
        step_deg: the step of the grid on which the fit is given.
        origin_m: move the phase reference to this point.
        distance_m: the probe's distance, for files that do not state it.
        reference_file: a reference antenna, measured as the files were, which scales them to gain.
        reference_gain_dbi: its realized gain: one value, or rows of frequency and dBi.
        leakage: remove what the switch and the probe let through from their other channels.
        mismatch: remove the waves that bounce between the antennas and their cables.
        feed: a Touchstone file of a beamformer's outputs, which then take the ports' place.
        probe: the probe's pattern file or its model, as `hil.near_field.open_probe` takes them.
        box_m: x₀, x₁, y₀, y₁, z₀, z₁ of a box that holds the antenna, for the fit.
        transform: ``box``, ``sphere`` or ``plane``, instead of the best within the limits.
        position_error_m, probe_error_db, probe_gain_db: for the intervals of a scan in files, as
            in a bench's ``[uncertainty]`` table.
    """

    path: bool = True
    reference: bool = True
    empty: bool = True
    drift: bool = True
    gate: bool = False
    gate_span_ns: float | None = None
    waves: bool | None = None
    radius_m: float | None = None
    step_deg: float | None = None
    origin_m: tuple[float, float, float] | None = None
    distance_m: float | None = None
    reference_file: str | Path | None = None
    reference_gain_dbi: float | Sequence[tuple[float | str, float]] | None = None
    leakage: bool = True
    mismatch: bool = True
    feed: str | Path | None = None
    probe: str | Path | None = None
    box_m: tuple[float, ...] | None = None
    transform: Literal["box", "sphere", "plane"] | None = None
    position_error_m: float | None = None
    probe_error_db: float | None = None
    probe_gain_db: float | None = None

    def __post_init__(self) -> None:
        require_positive(
            gate_span_ns=self.gate_span_ns, radius_m=self.radius_m, distance_m=self.distance_m
        )
        step, radius = argument("step_deg"), argument("radius_m")
        if self.step_deg is not None and not 0.25 <= self.step_deg <= 30:
            raise InputError(f"{step} must be from 0.25 to 30, not {self.step_deg:g}")
        if self.waves is False and (self.radius_m or self.step_deg):
            no_waves = argument("waves", False)
            raise InputError(f"{radius} and {step} belong to the fit; leave out {no_waves}")
        if self.transform not in (None, "box", "sphere", "plane"):
            raise InputError(f"{argument('transform')} is box, sphere or plane")
        origin = self.origin_m
        if origin is not None and (len(origin) != 3 or not all(map(math.isfinite, origin))):
            raise InputError(f"give x, y and z in metres: {argument('origin_m', (0, 0, 0.02))}")
        if (self.reference_file is None) != (self.reference_gain_dbi is None):
            both = f"{argument('reference_file')} and {argument('reference_gain_dbi')}"
            raise InputError(f"{both} need each other; give both")

    @property
    def gates(self) -> bool:
        """Whether a time gate is wanted."""
        return bool(self.gate or self.gate_span_ns)

    def uses(self, purpose: str) -> bool:
        """Whether a run's readings of this purpose are wanted."""
        wanted = {"path": self.path, "reference": self.reference, "empty": self.empty}
        wanted |= {
            "isolation": self.leakage and self.path,
            "cross": self.leakage and self.reference,
        }
        wanted |= dict.fromkeys(("reflection", "standard", "cable"), self.mismatch and self.path)
        return wanted.get(purpose, True)

    @property
    def probes(self) -> bool:
        """Whether the general near-field transform is asked for."""
        return any(getattr(self, name) is not None for name in NEAR_FIELD)

    def fits(self, sparse: bool = False) -> bool:
        """Whether spherical waves are to be fitted."""
        return bool(sparse or self.radius_m or self.step_deg) if self.waves is None else self.waves

    def require_only(self, usable: Sequence[str], source: str) -> None:
        """Refuse an option that would change nothing. `source` starts the message."""
        for one in fields(self):
            if one.name not in usable and (value := getattr(self, one.name)) is not one.default:
                named = argument(one.name, value if isinstance(value, bool) else None)
                raise InputError(f"{source}; leave out {named}")
