"""Flags that the commands for beams share: the objective, the constraints and the hardware."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.angle_flags import parse_direction, parse_mask
from experiments.cli.channel_flags import FrequencyOption
from experiments.cli.source_flags import SourceFlags
from hil.errors import InputError

if TYPE_CHECKING:
    from hil.coupling import BeamConstraints, WeightErrors
    from hil.coupling.isolated import IsolatedElement
    from hil.patterns import EmbeddedPatterns
    from hil.states import Steps

_LIMITS, HARDWARE = "Constraints", "The hardware's steps"

ElementOption = Annotated[
    str | None,
    typer.Option(
        "--isolated-element",
        metavar="ELEMENT",
        help="Fit C with this element: dipole-x, dipole-y, dipole-z, or a file of its pattern.",
    ),
]


def isolated_element(text: str | None, patterns: "EmbeddedPatterns") -> "IsolatedElement | None":
    """The element that ``--isolated-element`` names, for the array of `patterns`."""
    from experiments.sources import load_patterns
    from hil.coupling.isolated import DIPOLES
    from hil.formats import ReadOptions

    if text is None:
        return None
    if text in DIPOLES:
        return DIPOLES[text]
    if not Path(text).exists():
        raise InputError(
            f"--isolated-element {text!r} is no file; give one, or {', '.join(DIPOLES)}"
        )
    return load_patterns([Path(text)], ReadOptions(ground_plane=patterns.ground_plane))


def flag(panel: str, text: str, metavar: str | None = None, *names: str) -> Any:
    """An option in a panel of the help."""
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


@dataclass(frozen=True)
class ConstraintFlags:
    """A group of flags. Levels are in dB relative to the beam."""

    null: Annotated[
        list[str] | None,
        flag(_LIMITS, "A null, -60 dB unless a third number is given. Repeatable.", "THETA,PHI"),
    ] = None
    sidelobe_db: Annotated[
        float | None, flag(_LIMITS, "Highest level outside the main lobe.", "DB")
    ] = None
    main_lobe_deg: Annotated[
        float | None, flag(_LIMITS, "Angle from the beam at which the sidelobes begin.", "DEG")
    ] = None
    mask: Annotated[
        list[str] | None,
        flag(
            _LIMITS, "Ranges of θ and φ and a level: 0:180,90:270,-20. Repeatable.", "THETA,PHI,DB"
        ),
    ] = None
    min_efficiency: Annotated[
        float | None, flag(_LIMITS, "Least radiated share of the power.", "0-1")
    ] = None
    max_amplitude: Annotated[
        float | None, flag(_LIMITS, "Largest weight, for a total power of 1.", "0-1")
    ] = None
    gain_range_db: Annotated[
        float | None, flag(_LIMITS, "Strongest over weakest weight; 0 is phase only.", "DB")
    ] = None

    def constraints(self) -> "BeamConstraints":
        """These flags, checked."""
        from hil.coupling import BeamConstraints, Null, SidelobeMask

        nulls = [Null(*parse_direction("--null", text, Null.level_db)) for text in self.null or []]
        masks = []
        if self.sidelobe_db is not None and self.main_lobe_deg is not None:
            masks.append(SidelobeMask(self.sidelobe_db, self.main_lobe_deg))
        elif self.sidelobe_db is not None or self.main_lobe_deg is not None:
            raise InputError("--sidelobe-db and --main-lobe-deg need each other; give both")
        for text in self.mask or []:
            theta_deg, phi_deg, level_db = parse_mask(text)
            masks.append(SidelobeMask(level_db, 0.0, theta_deg, phi_deg))
        return BeamConstraints(
            nulls, masks, self.min_efficiency, self.max_amplitude, self.gain_range_db
        )


@dataclass(frozen=True)
class StepFlags:
    """The states that the weights may take. ``--gain-range-db`` belongs with them."""

    phase_bits: Annotated[int | None, flag(HARDWARE, "Bits of each phase shifter.", "N")] = None
    gain_step_db: Annotated[float | None, flag(HARDWARE, "Step of each attenuator.", "DB")] = None
    beamformer_table: Annotated[
        Path | None,
        flag(HARDWARE, "A table of measured states, or the table that a tuning saved.", "FILE"),
    ] = None

    def steps(self, range_db: float | None, patterns: "EmbeddedPatterns | None") -> "Steps | None":
        """The states, if any flag gives them. A table is matched to the ports of `patterns`."""
        from experiments.beamformer_tables import load_beamformer_states
        from hil.states import Quantization

        nominal = Quantization(self.phase_bits, self.gain_step_db, range_db)
        if self.beamformer_table:
            return load_beamformer_states(self.beamformer_table, nominal, patterns)
        return None if (self.phase_bits, self.gain_step_db) == (None, None) else nominal


@dataclass(frozen=True)
class ErrorFlags:
    """How far the weights err."""

    error_db: Annotated[
        float | None, typer.Option(help="Rms amplitude error of a weight; 0.3 by default.")
    ] = None
    error_deg: Annotated[
        float | None, typer.Option(help="Rms phase error of a weight; 3 by default.")
    ] = None

    def errors(self, measured: bool = False) -> "WeightErrors":
        """Those given; the others are typical ones, or none if `measured` ones will be added."""
        from hil.coupling import WeightErrors

        usual = WeightErrors(0, 0) if measured else WeightErrors()
        return WeightErrors(
            usual.amplitude_db if self.error_db is None else self.error_db,
            usual.phase_deg if self.error_deg is None else self.error_deg,
        )


@dataclass(frozen=True)
class DesignFlags(ConstraintFlags, StepFlags, ErrorFlags):
    """What ``hil beam`` and ``hil codebook`` design for."""

    objective: Annotated[
        str | None, typer.Option(help="steer, max-gain, max-directivity (the default) or robust.")
    ] = None
    frequency: FrequencyOption = None
    band: Annotated[
        str | None,
        typer.Option(metavar="F1:F2", help="One excitation for a band, like 27GHz:29GHz."),
    ] = None
    delays: Annotated[
        bool, typer.Option("--delays", help="Give each port a true time delay, for a band.")
    ] = False
    polarization: Annotated[
        str,
        typer.Option(help="best, theta (vertical), phi (horizontal), ludwig3-x or -y, rhcp, lhcp."),
    ] = "best"
    measured_errors: Annotated[
        bool, typer.Option("--measured-errors", help="Add the errors of the run's uncertainty.")
    ] = False
    element: ElementOption = None
    max_condition: Annotated[
        float, typer.Option(help="Regularise B beyond this condition number.")
    ] = 1e6

    def __post_init__(self) -> None:
        self.constraints()
        self.errors()
        if self.edges() and self.frequency:
            raise InputError("give --frequency or --band, not both")

    def edges(self) -> tuple[str, str] | None:
        """The ends of the band."""
        if self.band is None:
            return None
        if self.band.count(":") != 1:
            raise InputError(f"--band {self.band!r}: write it like 27GHz:29GHz")
        low, high = self.band.split(":")
        return low, high

    def patterns(self, flags: SourceFlags, sources: list[Path]) -> "EmbeddedPatterns":
        """At the one frequency, or over the band; a run's other frequencies are not read."""
        from hil.coupling.band import band_indices

        if not (edges := self.edges()):
            return flags.one_frequency(sources, self.frequency)
        with flags.open(sources, "patterns") as source:
            if source.run is None:
                return source.patterns()
            hertz: Any = source.run.frequencies_hz
            return source.patterns(hertz[band_indices(hertz, edges, str(sources[0]))].tolist())

    def scoring(
        self,
        flags: SourceFlags,
        sources: list[Path],
        patterns: "EmbeddedPatterns",
        direction: tuple[float, float],
    ) -> dict[str, Any]:
        """The keywords that `evaluate_beam` shares with `design_beam`."""
        errors = self.errors(self.measured_errors)
        if self.measured_errors:
            from experiments.health import with_measured_errors

            middle = self._middle(patterns)
            errors = with_measured_errors(
                errors, sources[0], flags.calibration(), middle, *direction
            )
        return {"polarization": self.polarization, "errors": errors, "band_hz": self.edges()}

    def designing(self, patterns: "EmbeddedPatterns") -> dict[str, Any]:
        """The other keywords of `design_beam`."""
        steps, limits = self.steps(self.gain_range_db, self._middle(patterns)), self.constraints()
        return {
            "objective": self.objective or "max-directivity",
            "constraints": replace(limits, gain_range_db=None) if self.beamformer_table else limits,
            "isolated_element": isolated_element(self.element, patterns),
            "max_condition": self.max_condition,
            "delays": self.delays,
            "quantization": steps,
        }

    def _middle(self, patterns: "EmbeddedPatterns") -> "EmbeddedPatterns":
        from hil.coupling.band import band_indices

        if not (edges := self.edges()):
            return patterns
        indices = band_indices(patterns.frequencies_hz, edges, patterns.origin)
        return patterns.take_frequencies([indices[len(indices) // 2]])
