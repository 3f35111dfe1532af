"""What is asked of a holographic antenna: the design file."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from hil.arrays import Complexes, Floats
from hil.holography.cell_table import check_curve, read_cell_table
from hil.polarization import polarization_vector
from hil.settings import Frequency, Settings, check_settings, read_toml
from hil.sphere.directions import unit_vectors
from hil.units import SPEED_OF_LIGHT_M_S, format_frequency

_MOST_CELLS = 250_000
_MOST_TARGETS = 256
_LOWER_CASE = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)

Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]


class Direction(Settings):
    """A direction above the board."""

    theta_deg: Number
    phi_deg: Number

    @field_validator("theta_deg")
    @classmethod
    def _above_horizon(cls, theta_deg: float) -> float:
        if abs(theta_deg) >= 90:
            raise ValueError(f"{theta_deg:g}° is on or below the horizon; θ must be under 90°")
        if theta_deg < 0:
            raise ValueError(f"θ cannot be negative; write {-theta_deg:g} and add 180 to phi_deg")
        return theta_deg

    @property
    def cosines(self) -> Floats:
        """(u, v) = sin θ (cos φ, sin φ)."""
        return unit_vectors(self.theta_deg, self.phi_deg)[0][:2]

    def nearest_azimuth(self, theta_deg: float, phi_deg: float) -> float:
        """Another direction's φ, in the turn nearest to this one's; at the zenith, this one's."""
        return self.phi_deg + (theta_deg > 1e-3) * ((phi_deg - self.phi_deg + 180) % 360 - 180)

    def shares_direction(self, other: "Direction") -> bool:
        """Whether the two are one direction."""
        return bool(np.linalg.norm(self.cosines - other.cosines) < 1e-7)


class HologramBeam(Direction):
    """One beam. Levels count against the other beams, phases against the feed."""

    polarization: Annotated[Literal["tm", "te", "lhcp", "rhcp"], _LOWER_CASE] = "tm"
    level_db: Annotated[Number, Field(ge=-100, le=100)] = 0.0
    phase_deg: Number = 0.0

    def polarization_basis(self, phi_deg: Floats | float) -> Complexes:
        """The co- and the cross-polar unit vector (..., 2, 2), in (θ̂, φ̂), at any azimuth.

        They follow Ludwig's third definition about the beam's own plane, where TM is θ̂ and
        TE is φ̂, so they stay smooth through the zenith.
        """
        turn = np.asarray(phi_deg) - self.phi_deg
        frame = np.stack([polarization_vector(f"ludwig3-{axis}", turn) for axis in "xy"], axis=-2)
        names = {
            "tm": ("theta", "phi"),
            "te": ("phi", "theta"),
            "rhcp": ("rhcp", "lhcp"),
            "lhcp": ("lhcp", "rhcp"),
        }[self.polarization]
        return np.asarray(np.stack([polarization_vector(name, 0.0) for name in names]) @ frame)

    def split(self, field: Complexes, phi_deg: Floats | float) -> Complexes:
        """`field` (..., 2) in (θ̂, φ̂) as this beam's co- and cross-polar parts (..., 2)."""
        return np.asarray(np.sum(self.polarization_basis(phi_deg).conj() * field[..., None, :], -1))


class CancellingWave(Direction):
    """A wave added to the beams' own, with A_TM and A_TE as in Weng et al., (35) and (42)."""

    tm_amplitude: Annotated[Number, Field(ge=0, le=100)] = 0.0
    tm_phase_deg: Number = 0.0
    te_amplitude: Annotated[Number, Field(ge=0, le=100)] = 0.0
    te_phase_deg: Number = 0.0

    @property
    def amplitudes(self) -> Complexes:
        """The complex A_TM and A_TE."""
        phases = np.exp(1j * np.radians([self.tm_phase_deg, self.te_phase_deg]))
        return np.asarray(phases * [self.tm_amplitude, self.te_amplitude])


class SidelobeRecord(Direction):
    """A sidelobe as it was before its cancellation, for the next measurement to be set beside."""

    level_db: Number


class CellSettings(Settings):
    """A square patch on a grounded slab; the defaults are those of Weng et al., §4."""

    period_m: Positive = 2e-3
    permittivity: Annotated[Number, Field(gt=1)] = 2.2
    thickness_m: Positive = 1.57e-3
    min_gap_m: Positive = 0.4e-3
    max_gap_m: Positive = 1.2e-3
    curve: Annotated[Literal["auto", "paper", "patch-model"], _LOWER_CASE] = "auto"
    gaps_m: tuple[Positive, ...] = ()
    reactances_ohm: tuple[Positive, ...] = ()
    loss_tangent: Annotated[Number, Field(ge=0, le=0.05)] = 0.0009
    permittivity_tolerance: Annotated[Number, Field(ge=0)] = 0.02
    etch_tolerance_m: Annotated[Number, Field(ge=0)] = 25e-6

    @model_validator(mode="after")
    def _realizable(self) -> Self:
        widest = self.max_gap_m
        if self.gaps_m or self.reactances_ohm:
            check_curve(self.gaps_m, self.reactances_ohm)
            if self.model_fields_set & {"min_gap_m", "max_gap_m", "curve"}:
                raise ValueError("a table sets the curve; remove min_gap_m, max_gap_m and curve")
            widest = max(self.gaps_m)
        elif self.min_gap_m >= self.max_gap_m:
            raise ValueError("min_gap_m must be less than max_gap_m")
        if widest >= self.period_m:
            raise ValueError(
                f"a gap of {widest:g} m leaves no patch in a cell of {self.period_m:g} m; "
                "give gaps in metres, below period_m"
            )
        return self


class BoardSettings(Settings):
    """The feed's hole, the diameter kept free of copper about it, and the rim of bare board."""

    drill_m: Positive = 0.7e-3
    clearance_m: Positive = 1.6e-3
    margin_m: Positive = 6e-3

    @model_validator(mode="after")
    def _feed_fits(self) -> Self:
        if self.clearance_m <= self.drill_m:
            raise ValueError("clearance_m must exceed drill_m, or the ground shorts the feed")
        if self.margin_m <= self.clearance_m / 2:
            raise ValueError("margin_m must exceed half of clearance_m, to hold the feed")
        return self


class HologramDesign(Settings):
    """A design file. The feed stands at the origin, and a half disc is y > 0."""

    frequency_hz: Frequency
    radius_m: Positive
    shape: Annotated[Literal["half-disc", "disc"], _LOWER_CASE] = "half-disc"
    recipe: Annotated[Literal["solved", "first-order", "plain"], _LOWER_CASE] = "solved"
    taper: Annotated[Literal["none", "hamming", "most-gain"], _LOWER_CASE] = "none"
    modulation_depth: Annotated[Number, Field(gt=0, lt=1)] | None = None
    efficiency: Annotated[Number, Field(gt=0, lt=1)] | None = None
    band_hz: tuple[Frequency, Frequency] | None = None
    cell: CellSettings = Field(default_factory=CellSettings)
    board: BoardSettings = Field(default_factory=BoardSettings)
    beams: tuple[HologramBeam, ...] = ()
    cancelling_waves: tuple[CancellingWave, ...] = ()
    cancelled_sidelobes: tuple[SidelobeRecord, ...] = ()

    @property
    def wavelength_m(self) -> float:
        """The free-space wavelength."""
        return SPEED_OF_LIGHT_M_S / self.frequency_hz

    @property
    def resolution(self) -> float:
        """λ/R: the scale of a lobe in direction cosines."""
        return self.wavelength_m / self.radius_m

    @property
    def chooses_depth(self) -> bool:
        """Whether the depth of modulation, or its taper, is left to the sheet solver."""
        return self.taper == "most-gain" or self.efficiency is not None

    def without_cancellation(self) -> "HologramDesign":
        """The design of the beams alone."""
        return self.model_copy(update={"cancelling_waves": (), "cancelled_sidelobes": ()})

    @model_validator(mode="after")
    def _depth_is_set_once(self) -> Self:
        if self.efficiency and self.modulation_depth:
            raise ValueError("efficiency sets the depth; remove it or modulation_depth")
        if self.chooses_depth and self.recipe != "solved":
            raise ValueError('efficiency and taper = "most-gain" need recipe = "solved"')
        return self

    @model_validator(mode="after")
    def _band_is_near(self) -> Self:
        first, last = self.band_hz or (0.9 * self.frequency_hz, self.frequency_hz)
        if not self.frequency_hz / 1.5 <= first < last <= self.frequency_hz * 1.5:
            raise ValueError("band_hz must rise, and lie within a factor of 1.5 of frequency_hz")
        return self

    @model_validator(mode="after")
    def _aperture_fits(self) -> Self:
        period, wavelength = self.cell.period_m, self.wavelength_m
        if period > wavelength / 4:
            raise ValueError(
                f"cell.period_m: a cell of {period * 1e3:g} mm is larger than a quarter "
                f"wavelength at {format_frequency(self.frequency_hz)}; make it at most "
                f"{wavelength / 4:.4g} m"
            )
        if self.radius_m < wavelength:
            raise ValueError(
                f"radius_m: {self.radius_m:g} m is under one wavelength ({wavelength:.4g} m at "
                f"{format_frequency(self.frequency_hz)}), too small for a hologram"
            )
        if self.radius_m / period > np.sqrt(_MOST_CELLS / np.pi * (1 + (self.shape != "disc"))):
            raise ValueError(
                f"radius_m: {self.radius_m:g} m holds more than {_MOST_CELLS:,} cells of "
                f"{period:g} m; are both in metres?"
            )
        if max(self.board.clearance_m, self.board.margin_m / 4) > self.radius_m / 2:
            raise ValueError("board: clearance_m or margin_m dwarfs the hologram; give metres")
        return self

    @model_validator(mode="after")
    def _beams_are_distinct(self) -> Self:
        if not self.beams:
            raise ValueError("there are no beams; add [[beams]] with theta_deg and phi_deg")
        if len(self.beams) + len(self.cancelling_waves) > _MOST_TARGETS:
            raise ValueError(f"more than {_MOST_TARGETS} beams and cancelling waves are asked")
        for second, beam in enumerate(self.beams):
            for first, other in enumerate(self.beams[:second]):
                overlap = other.split(beam.polarization_basis(0.0)[0], 0.0)[0]
                if beam.shares_direction(other) and abs(overlap) > 1e-6:
                    raise ValueError(
                        f"beams {first + 1} and {second + 1} share a direction, which only "
                        "orthogonal polarisations can; remove one"
                    )
        return self


def read_design(path: str | Path) -> HologramDesign:
    """Read a design file. A ``table`` under ``[cell]`` is found from the file's own folder.

    Lengths are in metres and angles in degrees::

        design_hologram(read_design("design.toml"))
    """
    tables = read_toml(Path(path))
    cell = tables.get("cell")
    for key in [key for key in cell if key.lower() == "table"] if isinstance(cell, dict) else []:
        assert isinstance(cell, dict)
        table = Path(path).parent / str(cell.pop(key))
        cell["gaps_m"], cell["reactances_ohm"] = read_cell_table(table)
    return check_settings(HologramDesign, tables, path)


def format_design(design: HologramDesign) -> str:
    """The design as TOML that stands alone: a cell's table is written into it.

    `read_design` reads it back::

        Path("copy.toml").write_text(format_design(read_design("design.toml")), "utf-8")
    """

    def lines(table: dict[str, Any]) -> list[str]:
        return [f"{key} = {json.dumps(value)}" for key, value in table.items()]

    tables = design.model_dump(exclude_unset=True, exclude_none=True)
    names = [key for key in tables if isinstance(tables[key], dict | tuple) and key != "band_hz"]
    nested = {key: tables.pop(key) for key in names}
    text = lines(tables)
    for name, content in nested.items():
        if isinstance(content, dict):
            text += ["", f"[{name}]", *lines(content)]
        else:
            for entry in content:
                text += ["", f"[[{name}]]", *lines(entry)]
    return "\n".join(text) + "\n"
