"""The flags of ``hil precode`` that place users, describe the array and limit EHB."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from experiments.cli.angle_flags import parse_direction, parse_mask, parse_sector
from experiments.cli.beam_flags import HARDWARE, ErrorFlags, StepFlags, flag
from experiments.cli.shell import given_flags
from hil.errors import InputError, warn

if TYPE_CHECKING:
    from hil.ehb import PatternMask
    from hil.precoding import Users
    from hil.precoding.array_fields import Array
    from hil.sphere import Sector
    from hil.states import Steps

_USERS, _ARRAY, _SECTOR, _EHB = "Placing users", "The array behind a channel", "The sector", "EHB"


@dataclass(frozen=True)
class UserFlags:
    """Where the users are, and how the waves reach them."""

    user: Annotated[
        list[str] | None, flag(_USERS, "A user's direction, like 90,30. Repeatable.", "THETA,PHI")
    ] = None
    random_users: Annotated[
        int | None,
        flag(_USERS, "Users at random in the sector, or else in front of the array.", "N"),
    ] = None
    polarization: Annotated[
        str | None,
        flag(_USERS, "As for hil beam (best by default), or dual.", "NAME"),
    ] = None
    multipath: Annotated[
        str | None,
        flag(_USERS, "clustered, umi-nlos, rma-los, rma-nlos; else none.", "MODEL"),
    ] = None

    def place(self, array: "Array | None", sector: "Sector | None", seed: int) -> "Users | None":
        """The users, or None if none was placed."""
        from hil.precoding import place_users

        if array is None or (not self.user and self.random_users is None):
            return None
        return place_users(
            array,
            [parse_direction("--user", text) for text in self.user or ()] or None,
            random_users=self.random_users,
            sector=sector,
            polarization=self.polarization or "best",
            multipath=self.multipath,
            seed=seed,
        )


@dataclass(frozen=True)
class ArrayFlags:
    """The array that a channel was measured from."""

    patterns: Annotated[
        Path | None, flag(_ARRAY, "Its embedded patterns, one port a transmitter.", "SOURCE")
    ] = None
    spacing: Annotated[
        float | None,
        flag(_ARRAY, "Or an ideal line along y; 0.5 if nothing is given.", "WAVELENGTHS"),
    ] = None
    element_model: Annotated[
        str | None,
        flag(_ARRAY, "Ideal elements: patch (default), tr38901, isotropic.", "NAME"),
    ] = None
    dual_polarized: Annotated[
        bool, flag(_ARRAY, "Ideal ports: all at +45°, then all at −45°.", None, "--dual-polarized")
    ] = False

    def build(
        self, ports: int, frequency_hz: float, elements: Path | None, needed: bool
    ) -> "Array | None":
        """The array that the flags describe. Failing that, the paper's line if one is `needed`."""
        from experiments.sources import open_source
        from hil.formats import read_elements
        from hil.precoding import IdealArray
        from hil.units import SPEED_OF_LIGHT_M_S

        if sum(flag is not None for flag in (self.patterns, self.spacing, elements)) > 1:
            raise InputError("describe the array by one of --patterns, --spacing and --elements")
        model: Any = self.element_model or "patch"
        if self.patterns:
            if self.element_model or self.dual_polarized:
                raise InputError("--element-model and --dual-polarized do not go with --patterns")
            hertz = None if math.isnan(frequency_hz) else frequency_hz
            with open_source(self.patterns, kind="patterns") as source:
                return source.one_frequency(hertz)
        if elements:
            if math.isnan(frequency_hz):
                raise InputError("--elements needs the channel's frequency; give --frequency")
            positions = read_elements(elements) * frequency_hz / SPEED_OF_LIGHT_M_S
            return IdealArray(positions, model, self.dual_polarized)
        if not (needed or given_flags(self)):
            return None
        if self.dual_polarized and ports % 2:
            raise InputError(f"--dual-polarized needs an even number of ports, not {ports}")
        count = ports // 2 if self.dual_polarized else ports
        if self.spacing is not None:
            return IdealArray.line(count, self.spacing, model, self.dual_polarized)
        warn(
            "a channel does not describe its array, so the transmitters are taken to stand in "
            "order on a line along y, half a wavelength apart. The rates are those of the channel; "
            "the power out of the sector holds for that line only. Describe the array with "
            "--patterns, --elements or --spacing"
        )
        return IdealArray.line(count, 0.5, model, self.dual_polarized)


@dataclass(frozen=True)
class SectorFlags:
    """The cell, and how power outside it is counted."""

    sector: Annotated[
        str | None, flag(_SECTOR, "Its ranges; φ = -60:60 unless given.", "[THETA:THETA,]PHI:PHI")
    ] = None
    integration: Annotated[
        str | None, flag(_SECTOR, "sphere (default), angles (dθ dφ) or azimuth.", "NAME")
    ] = None
    synthesis: Annotated[
        str | None,
        flag(_SECTOR, "For hcs: least-squares, or woodward-lawson on an ideal line.", "NAME"),
    ] = None
    out_of_sector_db: Annotated[
        float | None, flag(_SECTOR, "For leakage-zf, like -25; else HCS's level.", "DB")
    ] = None

    def build(self) -> "Sector":
        """The sector."""
        from hil.precoding.placing import CELL_SECTOR

        return parse_sector(self.sector, CELL_SECTOR)


@dataclass(frozen=True)
class EhbFlags:
    """The search, and its limits."""

    starts: Annotated[int, flag(_EHB, "Starting points to try; 4 unless given.", "N")] = 4
    max_amplitude: Annotated[
        float | None, flag(_EHB, "Largest rms wave at an element, over √P.", "RATIO")
    ] = None
    mask: Annotated[
        list[str] | None,
        flag(_EHB, "Ceiling on EIRP/P, like 90,120:240,-10. Repeatable.", "THETA,PHI,DB"),
    ] = None

    def pattern_mask(self, array: "Array | None") -> "PatternMask | None":
        """The masks as one."""
        from hil.ehb import PatternMask

        regions = [parse_mask(text) for text in self.mask or ()]
        return PatternMask.from_regions(array, regions) if regions and array else None


@dataclass(frozen=True)
class HardwareFlags(StepFlags, ErrorFlags):
    """The analog weights' states, and their errors."""

    gain_range_db: Annotated[
        float | None, flag(HARDWARE, "Range of each attenuator; 0 for phase only.", "DB")
    ] = None
    robust: Annotated[
        bool, flag(HARDWARE, "Design for the weights' errors: ehb and wmmse.", None, "--robust")
    ] = False

    def quantization(self, array: "Array | None") -> "Steps | None":
        """The states, if any flag bounds them."""
        from hil.patterns import EmbeddedPatterns
        from hil.states import Quantization

        steps = self.steps(
            self.gain_range_db, array if isinstance(array, EmbeddedPatterns) else None
        )
        if steps is None and self.gain_range_db is not None:
            return Quantization(gain_range_db=self.gain_range_db)
        return steps
