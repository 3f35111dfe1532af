"""``hil plot``."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli.angle_flags import parse_angles
from experiments.cli.output_flags import OverwriteOption
from experiments.cli.shell import Output, add_command
from experiments.cli.source_flags import SourceArgument, SourceFlags
from hil.errors import InputError

if TYPE_CHECKING:
    from experiments.plotting import PlotOptions

_SHOWN, _LOOK = "What is drawn", "How it looks"


def _flag(panel: str, metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


@dataclass(frozen=True)
class PlotFlags:
    """The flags of `PlotOptions`."""

    kind: Annotated[
        str,
        _flag(
            _SHOWN,
            "NAME",
            "polar, rectangular, map or 3d; or against frequency: gain, directivity, efficiency, "
            "beamwidth, axial-ratio, sidelobe, cross-polar, front-to-back or return-loss.",
        ),
    ] = "polar"
    frequency: Annotated[
        str | None, _flag(_SHOWN, "F,F,…", "As in 2.4GHz; by default the middle one.")
    ] = None
    band: Annotated[str | None, _flag(_SHOWN, "F1:F2", "The part to draw against frequency.")] = (
        None
    )
    ports: Annotated[str | None, _flag(_SHOWN, "N,N,…", "By number or name; by default all.")] = (
        None
    )
    weights: Annotated[
        list[Path] | None,
        _flag(_SHOWN, "CSV", "Draw the beams of a weights or codebook file. Repeatable."),
    ] = None
    beams: Annotated[str | None, _flag(_SHOWN, "N,N,…", "Only these of a codebook.")] = None
    phi: Annotated[
        str | None, _flag(_SHOWN, "A,A,…", "Cuts through the poles at these φ, in degrees.")
    ] = None
    theta: Annotated[
        str | None, _flag(_SHOWN, "A,A,…", "Cuts around the z axis at these θ, in degrees.")
    ] = None
    plane: Annotated[str | None, _flag(_SHOWN, "E,H", "The E plane, the H plane or both.")] = None
    polarization: Annotated[
        str | None,
        _flag(
            _SHOWN,
            "NAME,…",
            "co, cross, theta, phi, ludwig3-x, ludwig3-y, rhcp, lhcp; by default the total.",
        ),
    ] = None
    range_db: Annotated[
        float | None, _flag(_LOOK, "DB", "How far the level axis reaches down; by default 40.")
    ] = None
    limits: Annotated[
        str | None, _flag(_LOOK, "LOW:HIGH", "The ends of the axis, as in -30:10.")
    ] = None
    normalize: Annotated[
        str,
        _flag(
            _LOOK, "NAME", "peak puts the highest level at 0 dB, each that of each port or beam."
        ),
    ] = "none"
    title: Annotated[
        str | None, _flag(_LOOK, "TEXT", 'By default the frequency; "" leaves it out.')
    ] = None
    label: Annotated[
        list[str] | None, _flag(_LOOK, "TEXT", "A source's name in the legend, once for each.")
    ] = None

    def options(self) -> "PlotOptions":
        """What the flags ask for."""
        from experiments.plotting import PlotOptions

        beams = _angles("--beams", self.beams)
        if any(number % 1 for number in beams):
            raise InputError(f"--beams {self.beams!r}: write it like 1,5,9")
        return PlotOptions(
            self.kind,
            frequency_hz=_words(self.frequency),
            band_hz=_pair("--band", self.band, ":", str, "2.4GHz:2.5GHz"),
            ports=_words(self.ports),
            weights=self.weights or (),
            beams=[int(number) for number in beams],
            theta_deg=_angles("--theta", self.theta),
            phi_deg=_angles("--phi", self.phi),
            plane=_words(self.plane),
            polarization=["best" if n == "total" else n for n in _words(self.polarization)],
            range_db=self.range_db,
            limits=_pair("--limits", self.limits, ":", float, "-30:10"),
            normalize=self.normalize,
            title=self.title,
            labels=self.label or (),
        )


def _words(text: str | None) -> list[str]:
    return [] if text is None else [word.strip() for word in text.split(",")]


def _angles(flag: str, text: str | None) -> list[float]:
    return [] if text is None else parse_angles(flag, text)


def _pair(flag: str, text: str | None, mark: str, kind: type, example: str) -> Any:
    if text is None:
        return None
    try:
        first, second = map(kind, text.split(mark))
    except ValueError:
        raise InputError(f"{flag} {text!r}: write it like {example}") from None
    return first, second


def plot(
    sources: SourceArgument,
    shown: PlotFlags,
    flags: SourceFlags,
    out: Annotated[
        list[Path], typer.Option(metavar="FILE", help="A .png, .svg or .pdf file. Repeatable.")
    ],
    overlay: Annotated[
        list[Path] | None,
        _flag(_SHOWN, "SOURCE", "Another run, file or folder on the same axes. Repeatable."),
    ] = None,
    size_mm: Annotated[str, _flag(_LOOK, "WxH", "The width and height.")] = "140x105",
    font_pt: Annotated[float, _flag(_LOOK, "NUMBER", "The size of the letters.")] = 9,
    dpi: Annotated[float, _flag(_LOOK, "NUMBER", "Dots per inch.")] = 300,
    overwrite: OverwriteOption = False,
) -> Output:
    """Draw a figure for print: cuts, maps, 3D patterns, or figures against frequency."""
    from experiments.plotting import plot_sources
    from hil.plots.for_print import Paper

    size = _pair("--size-mm", size_mm.lower().replace("×", "x"), "x", float, "88x66")
    files = plot_sources(
        sources,
        out,
        shown.options(),
        flags.options(),
        flags.calibration(),
        overlay=overlay or (),
        paper=Paper(size, font_pt, dpi),
        overwrite=overwrite,
    )
    return Output({"files": files}, "\n".join(f"Wrote {path}" for path in files))


def register(app: typer.Typer) -> None:
    add_command(app, "plot", plot, "Hand over")
