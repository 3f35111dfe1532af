"""The ``[uncertainty]`` table of a bench file: what is known of the chamber's flaws."""

from typing import Any, Self

from pydantic import Field

from hil.settings import Settings

MAX_PATH_LOSS_DB = 30.0
# The sizes that stand in wherever nothing else is stated.
_TYPICAL = {
    "angle_error_deg": 0.03,
    "theta_zero_deg": 0.4,
    "reflectivity_db": -45.0,
    "mismatch_db": -25.0,
    "residual_mismatch_db": -45.0,
    "flex_deg": 1.0,
    "flex_db": 0.03,
    "repeatability_db": -50.0,
    "leakage_db": -60.0,
    "stray_db": -100.0,
    "cross_polar_db": -30.0,
    "compression_dbm": 5.0,
    "mast_shadow_db": 3.0,
    "reference_offset_m": 0.04,
    "position_error_m": 1e-4,
    "probe_error_db": -35.0,
    "probe_gain_db": 0.3,
}


class Flaws(Settings):
    """These serve only the intervals and the verdict.

    Attributes:
        typical: what an unstated flaw is. True: of its typical size. False: left out, and named.
            None: unknown, and so `assumed` to be anything up to twice its typical size.
        angle_error_deg: the rms pointing error of each move.
        theta_zero_deg: a 95 % bound on the zero of the axis that sets θ.
        reflectivity_db: all the walls' echoes together, relative to the direct ray.
        mismatch_db: the reflection that an antenna sees in its cable.
        residual_mismatch_db: what the kit's errors leave of it, where it is corrected.
        flex_deg, flex_db: the rms change of a cable after half a turn, or a metre, of an axis.
        flex_port_share: how much of that, in amplitude, is each port's own.
        repeatability_db, leakage_db, cross_polar_db: of the switch and the probe, for a run that
            has not measured them.
        stray_db: what the analyser reads with no antenna, for a run without the empty chamber.
        compression_dbm: the level at which the receiver reads 1 dB low.
        mast_shadow_db, mast_width_deg: the loss straight through the mast, and the angle from
            there at which the shadow has fallen to 1/e.
        reference_offset_m: a 95 % bound on the place of the reference's phase centre.
        reference_cross_polar_db: the reference's own cross-polar level, with its mounting's tilt.
        antenna_mismatch_db: the reflection of the reference, and of a channel's antennas.
        position_error_m: for a near-field transform, the probe's rms error along each axis.
        probe_error_db: the rms error of its pattern, under its level on boresight.
        probe_gain_db: a 95 % bound on its gain, where no reference antenna is measured.
    """

    typical: bool | None = Field(default=None, strict=True)
    angle_error_deg: float | None = Field(default=None, ge=0, le=5)
    theta_zero_deg: float | None = Field(default=None, ge=0, le=5)
    reflectivity_db: float | None = Field(default=None, le=-10)
    mismatch_db: float | None = Field(default=None, le=-6)
    residual_mismatch_db: float | None = Field(default=None, le=-20)
    flex_deg: float | None = Field(default=None, ge=0, le=30)
    flex_db: float | None = Field(default=None, ge=0, le=3)
    flex_port_share: float = Field(default=0.3, ge=0, le=1)
    repeatability_db: float | None = Field(default=None, le=-10)
    leakage_db: float | None = Field(default=None, le=-10)
    cross_polar_db: float | None = Field(default=None, le=-10)
    stray_db: float | None = Field(default=None, le=-20)
    compression_dbm: float | None = Field(default=None, ge=-100, le=300)
    mast_shadow_db: float | None = Field(default=None, ge=0, le=10)
    mast_width_deg: float = Field(default=20.0, gt=0, le=90)
    reference_offset_m: float | None = Field(default=None, ge=0)
    reference_cross_polar_db: float | None = Field(default=None, le=-10)
    antenna_mismatch_db: float = Field(default=-15.0, le=0)
    position_error_m: float | None = Field(default=None, ge=0, le=0.1)
    probe_error_db: float | None = Field(default=None, le=-10)
    probe_gain_db: float | None = Field(default=None, ge=0, le=6)

    def completed(self, range_: Any = None) -> Self:
        """With the keys that ``[range]`` can hold too, and then with the typical sizes."""
        known = dict(_TYPICAL) if self.typical else {}
        for table in (range_ or (), self):
            known |= {k: v for k, v in table if v is not None and k in type(self).model_fields}
        return self.model_copy(update=known)

    def assumed(self) -> dict[str, float]:
        """The typical sizes of the flaws that are unknown. Pointing has the axes' tolerances."""
        unknown = [k for k in _TYPICAL if getattr(self, k) is None and k != "angle_error_deg"]
        return {key: _TYPICAL[key] for key in unknown if self.typical is None}
