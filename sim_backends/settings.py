"""The ``[simulation]`` table of a bench file: the world, and what makes a chamber hard."""

import zlib
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from hil.settings import Frequency, Settings
from hil.sweep import Sweep

OFF_DB = -300.0
# What ``typical = true`` sets, flaw by flaw.
TYPICAL_FLAWS: Mapping[str, Mapping[str, float]] = {
    "mismatch": {
        "cable_mismatch_db": -25.0,
        "thru_mismatch_db": -35.0,
        "reference_mismatch_db": -15.0,
        "probe_mismatch_db": -15.0,
        "beamformer_mismatch_db": -15.0,
    },
    "echoes": {"echo_db": -55.0, "wall_echo_db": -45.0},
    "phase centre": {"reference_offset_error_m": 0.02},
    "cross-polar": {"probe_cross_polar_db": -30.0},
    "flex": {"flex_deg": 1.0, "flex_db": 0.03},
    "repeatability": {"switch_repeatability_db": -50.0},
    "leakage": {"switch_leakage_db": -60.0, "stray_db": -100.0},
    "compression": {"compression_dbm": 5.0},
    "mast": {"mast_shadow_db": 3.0},
    "theta zero": {"theta_offset_deg": 0.2},
    "pointing": {"angle_error_deg": 0.03},
    "drift": {"drift_deg_per_hour": 1.0, "drift_db_per_hour": 0.03},
}
_Positive = Annotated[float, Field(gt=0)]
_Count = Annotated[int, Field(ge=1)]
_Squint = Annotated[float, Field(ge=-30, le=30)]


class Echo(Settings):
    """A ray by way of a wall: its level, its extra path, and how it leaves the array."""

    level_db: float = Field(le=0)
    path_m: float = Field(gt=0)
    azimuth_deg: float = 0.0
    elevation_deg: float = Field(default=0.0, ge=-90, le=90)


class ProbeAperture(Settings):
    """The ``[simulation.probe]`` table. Each pair is along the polarisation, then across it."""

    size_m: tuple[_Positive, _Positive]
    dipoles: tuple[Annotated[int, Field(ge=1, le=16)], Annotated[int, Field(ge=1, le=16)]] = (3, 4)
    squint_deg: tuple[_Squint, _Squint] = (0.0, 0.0)
    twist_deg: float = Field(default=0.0, ge=-45, le=45)


class PersonSettings(Settings):
    """The ``[simulation.person]`` table. Connections count from 1, as they are first asked for."""

    forgets: tuple[_Count, ...] = ()
    swaps: tuple[_Count, ...] = ()
    forget_chance: float = Field(default=0.0, ge=0, le=1)
    swap_chance: float = Field(default=0.0, ge=0, le=1)


class SimulationSettings(Settings):
    """Levels in dB are amplitudes; −300 turns an effect off."""

    world: dict[str, Any]
    seed: int = Field(default=0, ge=0)
    typical: bool = Field(default=False, strict=True)

    noise_dbm_hz: float = -135.0
    analyzer_error_db: float = Field(default=-25.0, le=-6)
    analyzer_max_frequency_hz: Frequency | None = None
    owners_sweep: Sweep | None = None
    compression_dbm: float = Field(default=-OFF_DB, ge=-100, le=-OFF_DB)

    cable_length_m: float = Field(default=2.0, ge=0)
    cable_spread_m: float = Field(default=0.3, ge=0)
    cable_loss_db: float = Field(default=3.0, ge=0)
    cable_spread_db: float = Field(default=1.5, ge=0)
    cable_mismatch_db: float = Field(default=-40.0, le=-6)
    switch_leakage_db: float = Field(default=-70.0, le=0)
    switch_settle_s: float = Field(default=0.01, ge=0)
    switch_repeatability_db: float = Field(default=OFF_DB, le=-10)
    flex_deg: float = Field(default=0.0, ge=0)
    flex_db: float = Field(default=0.0, ge=0, le=3)
    flex_port_share: float = Field(default=0.3, ge=0, le=1)

    thru_mismatch_db: float = Field(default=OFF_DB, le=-6)
    reference_mismatch_db: float = Field(default=OFF_DB, le=-3)
    probe_mismatch_db: float = Field(default=OFF_DB, le=-3)
    beamformer_mismatch_db: float = Field(default=OFF_DB, le=-7)

    kit: str = ""
    load_mismatch_db: float = Field(default=-26.0, le=0)
    antenna_gains_dbi: dict[str, float] = Field(default_factory=dict)
    antenna_mismatch_db: float = Field(default=-15.0, le=-3)

    probe_gain_dbi: float = 10.0
    probe_cross_polar_db: float = Field(default=OFF_DB, le=-3)
    probe: ProbeAperture | None = None
    reference_error_db: float = 0.0
    reference_offset_error_m: float = 0.0
    echo_db: float = Field(default=-55.0, le=0)
    echo_path_m: float = Field(default=2.5, gt=0)
    echo_angle_deg: float = 50.0
    echoes: tuple[Echo, ...] = ()
    wall_echo_db: float = Field(default=OFF_DB, le=0)
    wall_count: int = Field(default=5, ge=1, le=100)
    wall_paths_m: tuple[_Positive, _Positive] = (0.9, 2.7)
    mast_shadow_db: float = Field(default=0.0, ge=0)
    mast_width_deg: float = Field(default=20.0, gt=0, le=90)
    stray_db: float = OFF_DB

    drift_deg_per_hour: float = 0.5
    drift_db_per_hour: float = 0.02

    ringing_deg: float = Field(default=1.0, ge=0)
    ringing_s: float = Field(default=0.3, gt=0)
    acceleration_s: float = Field(default=0.0, ge=0)
    speed_ripple: float = Field(default=0.0, ge=0, le=0.5)
    report_late_s: float = Field(default=0.0, ge=0)
    report_jitter_s: float = Field(default=0.0, ge=0)
    report_step_deg: float = Field(default=0.0, ge=0)
    backlash_deg: float = Field(default=0.0, ge=0)
    angle_error_deg: float = Field(default=0.0, ge=0)
    theta_offset_deg: float = 0.0
    polarization_offset_deg: float = 0.0
    swap_s: float = Field(default=0.0, ge=0)
    person: PersonSettings = Field(default_factory=PersonSettings)

    dead_ports: tuple[int, ...] = ()
    swapped_ports: tuple[int, int] | None = None
    beamformer: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _fill_typical(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        given = {str(key).strip().lower(): value for key, value in table.items()}
        if given.get("typical") is not True:
            return table
        sizes = {key: size for flaw in TYPICAL_FLAWS.values() for key, size in flaw.items()}
        return {**{key: size for key, size in sizes.items() if key not in given}, **table}

    @model_validator(mode="after")
    def _ordered_paths(self) -> Self:
        if self.wall_paths_m[0] > self.wall_paths_m[1]:
            raise ValueError("wall_paths_m must be [shortest, longest]")
        return self

    def random(self, part: str) -> np.random.Generator:
        """The seeded draws of one named part, which no other part's draws can shift."""
        return np.random.default_rng([self.seed, zlib.crc32(part.encode())])
