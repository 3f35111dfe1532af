"""The ``[simulation]`` table of a bench file: the world, and what makes a chamber hard."""

import zlib
from typing import Any

import numpy as np
from pydantic import Field

from hil.settings import Frequency, Settings


class SimulationSettings(Settings):
    """Levels in dB are amplitudes; −300 turns an effect off."""

    world: dict[str, Any]
    seed: int = Field(default=0, ge=0)

    noise_dbm_hz: float = -135.0
    analyzer_error_db: float = Field(default=-25.0, le=-6)
    analyzer_max_frequency_hz: Frequency | None = None

    cable_length_m: float = Field(default=2.0, ge=0)
    cable_spread_m: float = Field(default=0.3, ge=0)
    cable_loss_db: float = Field(default=3.0, ge=0)
    cable_spread_db: float = Field(default=1.5, ge=0)
    cable_mismatch_db: float = Field(default=-40.0, le=-6)
    switch_leakage_db: float = Field(default=-70.0, le=0)
    switch_settle_s: float = Field(default=0.01, ge=0)

    kit: str = ""
    load_mismatch_db: float = Field(default=-26.0, le=0)
    antenna_gains_dbi: dict[str, float] = Field(default_factory=dict)
    antenna_mismatch_db: float = Field(default=-15.0, le=-3)

    probe_gain_dbi: float = 10.0
    reference_error_db: float = 0.0
    echo_db: float = Field(default=-55.0, le=0)
    echo_path_m: float = Field(default=2.5, gt=0)
    echo_angle_deg: float = 50.0
    stray_db: float = -300.0

    drift_deg_per_hour: float = 0.5
    drift_db_per_hour: float = 0.02

    ringing_deg: float = Field(default=1.0, ge=0)
    ringing_s: float = Field(default=0.3, gt=0)
    backlash_deg: float = Field(default=0.0, ge=0)
    angle_error_deg: float = Field(default=0.0, ge=0)
    swap_s: float = Field(default=0.0, ge=0)

    dead_ports: tuple[int, ...] = ()
    swapped_ports: tuple[int, int] | None = None
    beamformer: dict[str, Any] = Field(default_factory=dict)

    def random(self, part: str) -> np.random.Generator:
        """The seeded draws of one named part, which no other part's draws can shift."""
        return np.random.default_rng([self.seed, zlib.crc32(part.encode())])
