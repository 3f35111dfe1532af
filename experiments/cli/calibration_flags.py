"""The flags that say how to correct a run or data files."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hil.errors import InputError

if TYPE_CHECKING:
    from calibration import CalibrationOptions


def _flag(name: str, text: str, metavar: str | None = None) -> Any:
    panel = "Corrections"
    return typer.Option(name, help=text, metavar=metavar, show_default=False, rich_help_panel=panel)


@dataclass(frozen=True)
class CalibrationFlags:
    """A group of flags; `calibration` gives what the `calibration` package takes."""

    no_path_calibration: Annotated[
        bool, _flag("--no-path-calibration", "Leave the cables and switch paths in.")
    ] = False
    no_reference: Annotated[
        bool, _flag("--no-reference", "Do not scale to gain by the reference antenna.")
    ] = False
    no_empty: Annotated[bool, _flag("--no-empty", "Do not subtract the empty chamber.")] = False
    no_drift: Annotated[bool, _flag("--no-drift", "Do not correct drift.")] = False
    no_leakage: Annotated[
        bool, _flag("--no-leakage", "Leave the switch's and the probe's leakage in.")
    ] = False
    no_mismatch: Annotated[bool, _flag("--no-mismatch", "Do not correct mismatch.")] = False
    feed: Annotated[
        Path | None, _flag("--feed", "Touchstone: the beamformer's output reflections.", "FILE")
    ] = None
    gate: Annotated[bool, _flag("--gate", "Remove echoes with an automatic time gate.")] = False
    gate_span_ns: Annotated[
        float | None, _flag("--gate-span-ns", "Gate with this whole width instead.", "NS")
    ] = None
    waves: Annotated[
        bool | None,
        _flag("--waves/--no-waves", "Fit spherical waves; the default for a sparse run."),
    ] = None
    radius_m: Annotated[
        float | None, _flag("--radius-m", "Fit them for an antenna of this radius.", "M")
    ] = None
    step_deg: Annotated[
        float | None, _flag("--step-deg", "Fit them, and give the result in these steps.", "DEG")
    ] = None
    shift_origin: Annotated[
        str | None, _flag("--shift-origin", "Refer phases to this point, in metres.", "X,Y,Z")
    ] = None
    distance_m: Annotated[
        float | None, _flag("--distance-m", "Files: the probe's distance, if not stated.", "M")
    ] = None
    reference_file: Annotated[
        Path | None, _flag("--reference-file", "Files: a reference antenna's readings.", "FILE")
    ] = None
    reference_gain_dbi: Annotated[
        str | None, _flag("--reference-gain-dbi", "Its gain: 10, or 2GHz:9.8,3GHz:10.4.", "DBI")
    ] = None

    def calibration(self) -> "CalibrationOptions":
        """These flags, checked."""
        from calibration import CalibrationOptions

        return CalibrationOptions(
            path=not self.no_path_calibration,
            reference=not self.no_reference,
            empty=not self.no_empty,
            drift=not self.no_drift,
            leakage=not self.no_leakage,
            mismatch=not self.no_mismatch,
            feed=self.feed,
            gate=self.gate,
            gate_span_ns=self.gate_span_ns,
            waves=self.waves,
            radius_m=self.radius_m,
            step_deg=self.step_deg,
            origin_m=None if self.shift_origin is None else _point(self.shift_origin),
            distance_m=self.distance_m,
            reference_file=self.reference_file,
            reference_gain_dbi=_gains(self.reference_gain_dbi),
        )


def _point(text: str) -> tuple[float, float, float]:
    try:
        x, y, z = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--shift-origin {text!r}: write it like 0,0,0.02") from None
    return x, y, z


def _gains(text: str | None) -> float | list[tuple[float | str, float]] | None:
    try:
        if text is None or ":" not in text:
            return None if text is None else float(text)
        return [(hertz, float(dbi)) for hertz, dbi in (row.split(":") for row in text.split(","))]
    except ValueError:
        raise InputError(
            f"--reference-gain-dbi {text!r}: write 10, or 2GHz:9.8,3GHz:10.4"
        ) from None
