"""The options and checks that all analyser drivers share."""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from drivers.analyzers.bands import Stretch
from drivers.link import Link
from hil.arrays import Complexes, Floats
from hil.errors import InputError, InstrumentError
from hil.settings import Settings
from hil.sweep import Sweep
from hil.units import format_frequency

PARAMETERS = ("S11", "S21", "S12", "S22")
# SCPI sends 9.91e37 for a point that was never measured.
_LARGEST_RATIO = 1e6
_SLOWEST_RETUNING_S = 2e-3


class AnalyzerOptions(Settings):
    """No protocol here has a checksum, so `read_twice` fetches each trace twice and compares.

    With `keep_state` the analyser is used as its owner left it. `recall` first loads that state
    from a file or register on the instrument.
    """

    sweep_timeout_s: float | None = Field(default=None, gt=0)
    read_twice: bool = True
    keep_state: bool = False
    # The name goes into a message between quotes, so it can hold neither quote nor separator.
    recall: Annotated[
        str,
        BeforeValidator(lambda name: str(name) if type(name) is int else name),
        Field(pattern=r"^[A-Za-z0-9 _.:/\\()+,-]{0,200}$"),
    ] = ""

    def deadline_s(self, link: Link, sweep_time_s: float, sweeps: int = 1) -> float:
        """How long to wait for `sweeps` sweeps."""
        return self.sweep_timeout_s or 2 * sweep_time_s * sweeps + link.connection.timeout_s


def longest_sweep_s(points: int, if_bandwidth_hz: float) -> float:
    """A generous sweep time, for analysers that do not report theirs."""
    return points * (2 / max(if_bandwidth_hz, 0.1) + _SLOWEST_RETUNING_S)


def describe_range(low_hz: float, high_hz: float) -> str:
    """``covers 10 MHz to 26.5 GHz``."""
    return f"covers {format_frequency(low_hz)} to {format_frequency(high_hz)}"


def require_range(sweep: Sweep, low_hz: float, high_hz: float) -> None:
    """Refuse a sweep that the analyser would cut short."""
    if sweep.start_hz < low_hz or sweep.stop_hz > high_hz:
        raise InputError(
            f"the analyser {describe_range(low_hz, high_hz)}; "
            f"bring start_hz ({format_frequency(sweep.start_hz)}) and stop_hz "
            f"({format_frequency(sweep.stop_hz)}) inside that"
        )


def require_as_asked(sweep: Sweep, **actual: float) -> None:
    """Refuse settings, named as in `sweep`, that the analyser has clamped without a word."""
    for key, value in actual.items():
        if abs(value - getattr(sweep, key)) > 0.1:
            raise InputError(
                f"the analyser set {key} to {value:g} instead of {getattr(sweep, key):g}; "
                "ask for what it can do"
            )


def require_stretch(wanted: Stretch, actual: Stretch) -> None:
    """Refuse frequencies that the analyser has clamped without a word."""
    for key, asked, value in zip(Stretch._fields, wanted, actual, strict=True):
        if abs(value - asked) > (0 if key == "points" else 1 + 1e-6 * asked):
            raise InputError(
                f"the analyser set {key} to {value:g} instead of {asked:g}; ask for what it can do"
            )


def require_unchanged(link: Link, given: Mapping[str, object], now: Mapping[str, object]) -> None:
    """A preset or a turned knob spoils the point."""
    for key, value in given.items():
        if now[key] != value:
            raise link.fault(f"no longer has the {key} that it was given: {value}, now {now[key]}")


def partly_corrected(link: Link, first: str, other: str) -> InstrumentError:
    """An owner's calibration was turned off, or covers only one of two parameters."""
    return link.fault(
        f"no longer has the correction for {other} that it had for {first}; calibrate for all "
        "that is measured, and select a trace of that on its screen"
    )


def require_parameter(parameter: str, known: Collection[str] = PARAMETERS) -> None:
    """Refuse what the analyser cannot measure."""
    if parameter not in known:
        raise InputError(f"the analyser cannot measure {parameter!r}; use {', '.join(known)}")


def parse_numbers(link: Link, words: Sequence[str], count: int) -> Floats:
    """Exactly `count` numbers."""
    if len(words) != count:
        raise link.fault(f"sent {len(words)} numbers instead of {count}: {' '.join(words)[:80]!r}")
    try:
        return np.array(words, dtype=float)
    except ValueError as error:
        raise link.fault(f"sent something other than numbers: {str(error)[:80]}") from None


def as_trace(link: Link, real: Floats, imaginary: Floats) -> Complexes:
    """The complex trace, unless it has points that cannot be measurements."""
    if not ((np.abs(real) < _LARGEST_RATIO) & (np.abs(imaginary) < _LARGEST_RATIO)).all():
        raise link.fault("sent a trace with unmeasured or impossible points")
    return real + 1j * imaginary
