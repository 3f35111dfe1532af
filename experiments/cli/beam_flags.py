"""Flags that ``hil beam`` and ``hil coupling`` turn into constraints and an isolated element."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.angle_flags import parse_direction, parse_mask
from hil.errors import InputError

if TYPE_CHECKING:
    from hil.coupling import BeamConstraints
    from hil.coupling.isolated import IsolatedElement
    from hil.patterns import EmbeddedPatterns

_LIMITS = "Constraints"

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
