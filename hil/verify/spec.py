"""A specification file."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from hil.polarization import UPRIGHT, Polarization
from hil.settings import Frequency, Settings, read_settings

Figure = Literal[
    "gain_dbi",
    "directivity_dbi",
    "efficiency",
    "beamwidth_deg",
    "cross_beamwidth_deg",
    "sidelobe_db",
    "front_to_back_db",
    "cross_polar_db",
    "axial_ratio_db",
    "return_loss_db",
    "mask",
]
Bound = float | list[tuple[float, float]] | None
_AIMED = ("gain_dbi", "directivity_dbi", "cross_polar_db", "axial_ratio_db")
# Figures that data sheets print with either sign, and the sign that they have here.
_SIGNS = {"return_loss_db": 1, "front_to_back_db": 1, "sidelobe_db": -1, "cross_polar_db": -1}


class _Scope(Settings):
    band: tuple[Frequency, Frequency] | None = None
    ports: list[int] | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if self.band and self.band[0] > self.band[1]:
            raise ValueError("band is [lowest, highest]; swap the two")
        return self


class Limit(_Scope):
    """One ``[[limit]]`` table. A mask's `min` and `max` are rows of an angle and a level."""

    figure: Figure
    name: str = ""
    min: Bound = None
    max: Bound = None
    theta_deg: float | None = Field(default=None, ge=0, le=180)
    phi_deg: float | None = None
    polarization: Annotated[
        Polarization | None, BeforeValidator(lambda name: UPRIGHT.get(str(name), name))
    ] = None
    relative: bool = True
    uncertainty: float = Field(default=0.0, ge=0)

    @model_validator(mode="after")
    def _fits_its_figure(self) -> Self:
        bounds = [bound for bound in (self.min, self.max) if bound is not None]
        angles = sum(angle is not None for angle in (self.theta_deg, self.phi_deg))
        if not bounds:
            raise ValueError("give min, max or both")
        if self.polarization and self.figure not in (*_AIMED[:3], "mask"):
            raise ValueError(f"{self.figure} takes no polarization; leave it out")
        if self.figure == "mask":
            if angles != 1:
                raise ValueError("a mask lies along one cut; give phi_deg or theta_deg")
            for rows in bounds:
                _require_rows(rows)
            return self
        numbers = [bound for bound in bounds if not isinstance(bound, list)]
        if numbers != sorted(numbers) or numbers != bounds:
            raise ValueError("min and max are numbers, and min is the lower")
        if angles and (angles == 1 or self.figure not in _AIMED):
            raise ValueError(
                f"a direction is theta_deg with phi_deg, and serves {', '.join(_AIMED)}"
            )
        if (sign := _SIGNS.get(self.figure, 0)) and any(sign * number < 0 for number in numbers):
            example = "min = 10" if sign > 0 else "max = -20"
            raise ValueError(f"{self.figure} has the other sign here; write it as in {example}")
        if self.figure == "efficiency" and not all(0 <= number <= 1 for number in numbers):
            raise ValueError("efficiency is a share from 0 to 1; write 70 % as 0.7")
        return self


def _require_rows(rows: Bound) -> None:
    if not isinstance(rows, list) or len(rows) < 2:
        raise ValueError("a mask's min and max are rows of [angle, dB], two or more")
    angles = [angle for angle, _ in rows]
    if any(low > high for low, high in pairwise(angles)) or angles[-1] - angles[0] > 360:
        raise ValueError("a mask's angles must rise, over 360° at the most")


class Spec(_Scope):
    """`band` and `ports` hold for every limit that gives none of its own."""

    title: str = ""
    limit: list[Limit] = Field(min_length=1)


def read_spec(path: str | Path) -> Spec:
    """Read and check a specification file.

    Each ``[[limit]]`` table becomes a `Limit`::

        read_spec("spec.toml").limit[0].figure
    """
    return read_settings(Spec, path)
