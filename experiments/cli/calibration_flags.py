"""The flags that say how to correct a run or data files."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from experiments.cli.number_lists import parse_numbers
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
    probe: Annotated[
        str | None, _flag("--probe", "The probe's pattern, or like waveguide:WR90.", "FILE")
    ] = None
    box_m: Annotated[
        str | None, _flag("--box-m", "Fit an antenna in this box.", "X0,X1,Y0,Y1,Z0,Z1")
    ] = None
    transform: Annotated[
        str | None, _flag("--transform", "Near field: box, sphere or plane.", "NAME")
    ] = None
    position_error_m: Annotated[
        float | None, _flag("--position-error-m", "A scan's intervals: rms on each axis.", "M")
    ] = None
    probe_error_db: Annotated[
        float | None, _flag("--probe-error-db", "Likewise: the rms error of its pattern.", "DB")
    ] = None
    probe_gain_db: Annotated[
        float | None, _flag("--probe-gain-db", "Likewise: a 95 % bound on its gain.", "DB")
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
            origin_m=cast(Any, parse_numbers("--shift-origin", self.shift_origin, "0,0,0.02")),
            distance_m=self.distance_m,
            probe=self.probe,
            box_m=parse_numbers("--box-m", self.box_m, "-0.1,0.1,-0.1,0.1,-0.02,0"),
            transform=cast(Any, self.transform),
            position_error_m=self.position_error_m,
            probe_error_db=self.probe_error_db,
            probe_gain_db=self.probe_gain_db,
            reference_file=self.reference_file,
            reference_gain_dbi=_gains(self.reference_gain_dbi),
        )


def _gains(text: str | None) -> float | list[tuple[float | str, float]] | None:
    try:
        if text is None or ":" not in text:
            return None if text is None else float(text)
        return [(hertz, float(dbi)) for hertz, dbi in (row.split(":") for row in text.split(","))]
    except ValueError:
        raise InputError(
            f"--reference-gain-dbi {text!r}: write 10, or 2GHz:9.8,3GHz:10.4"
        ) from None
