"""What a beam must keep to, besides its objective."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from hil.errors import InputError, argument


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise InputError(message)


@dataclass(frozen=True)
class Null:
    """A direction held at or below `level_db`, relative to the beam; −inf is an exact zero."""

    theta_deg: float
    phi_deg: float
    level_db: float = -60.0

    def __post_init__(self) -> None:
        _require(math.isfinite(self.theta_deg + self.phi_deg), "a null's angles must be finite")
        _require(self.level_db < 0, "a null's level is relative to the beam: give one below 0 dB")


@dataclass(frozen=True)
class SidelobeMask:
    """A region held at or below `level_db`, relative to the beam.

    The region is what lies within both ranges and at least `beyond_deg` from the beam.
    The range of φ runs upwards from its first value, through 360° if need be.
    """

    level_db: float
    beyond_deg: float = 0.0
    theta_deg: tuple[float, float] = (0.0, 180.0)
    phi_deg: tuple[float, float] = (0.0, 360.0)

    def __post_init__(self) -> None:
        _require(
            -math.inf < self.level_db <= 0,
            "a sidelobe level is relative to the beam: give a negative one, such as -15",
        )
        _require(0 <= self.beyond_deg < 180, "the main lobe must end 0° to 180° from the beam")
        _require(
            0 <= self.theta_deg[0] <= self.theta_deg[1] <= 180,
            "a mask's range of θ must ascend, within 0° to 180°",
        )
        _require(math.isfinite(sum(self.phi_deg)), "a mask's range of φ must be finite")


@dataclass(frozen=True)
class BeamConstraints:
    """Limits on a beam. Levels are in its polarisation, or of the whole field for ``best``.

    Attributes:
        min_efficiency: the least share of the available power that is radiated, aᴴBa / aᴴa.
        max_amplitude: the most that any |aₙ| may be when aᴴa = 1.
        gain_range_db: how far the weakest port may be below the strongest; 0 is phase only.
    """

    nulls: Sequence[Null] = ()
    masks: Sequence[SidelobeMask] = ()
    min_efficiency: float | None = None
    max_amplitude: float | None = None
    gain_range_db: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "nulls", tuple(self.nulls))
        object.__setattr__(self, "masks", tuple(self.masks))
        for name in ("min_efficiency", "max_amplitude"):
            share = getattr(self, name)
            _require(share is None or 0 < share <= 1, f"{argument(name)} is a share, at most 1")
        range_db = self.gain_range_db or 0
        _require(0 <= range_db < math.inf, f"{argument('gain_range_db')} must be 0 or more")

    def describe(self) -> str:
        """The limits in words."""
        parts = [
            f"a null of {null.level_db:g} dB at ({null.theta_deg:g}°, {null.phi_deg:g}°)"
            for null in self.nulls
        ]
        parts += [f"sidelobes below {mask.level_db:g} dB" for mask in self.masks]
        for value, text in (
            (self.min_efficiency, "an efficiency of at least {:g}"),
            (self.max_amplitude, "amplitudes of at most {:g}"),
            (self.gain_range_db, "a gain range of {:g} dB"),
        ):
            if value is not None:
                parts.append(text.format(value))
        return ", ".join(parts)
