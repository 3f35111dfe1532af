"""The twelve-term error model, and the correction that it gives."""

import zlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from calibration.error_terms.raw import (
    Measured,
    Raw,
    as_network,
    as_raw,
    require_corrections,
    require_sweep,
)
from hil.arrays import Booleans, Complexes, Floats, frozen_array
from hil.errors import InputError, argument
from hil.formats.touchstone import CORRECTED
from hil.text_table import text_table
from hil.units import amplitude_db, describe_frequencies, format_frequency

if TYPE_CHECKING:
    import plotly.graph_objects as go

METHODS = ("one-port", "one-path", "solt", "trl")


class Drive(NamedTuple):
    """The six error terms (frequencies,) with one of the analyser's ports driving."""

    directivity: Complexes
    source_match: Complexes
    reflection_tracking: Complexes
    load_match: Complexes
    transmission_tracking: Complexes
    isolation: Complexes

    def reflection(self, raw: Complexes) -> Complexes:
        """The true reflection coefficient at the driving port."""
        returned = (raw - self.directivity) / self.reflection_tracking
        return returned / (1 + self.source_match * returned)

    def waves(self, reflected: Complexes, transmitted: Complexes) -> tuple[Complexes, Complexes]:
        """The incident and the outgoing waves (frequencies, 2) at the driving and the far port."""
        near = (reflected - self.directivity) / self.reflection_tracking
        far = (transmitted - self.isolation) / self.transmission_tracking
        incident = np.stack([1 + self.source_match * near, self.load_match * far], axis=-1)
        return incident, np.stack([near, far], axis=-1)


def correct_two_port(forward: Drive, reverse: Drive, raw: Complexes) -> Complexes:
    """S = B A⁻¹, where each drive gives one column of the incident and outgoing waves."""
    first = forward.waves(raw[:, 0, 0], raw[:, 1, 0])
    second = reverse.waves(raw[:, 1, 1], raw[:, 0, 1])
    incident, outgoing = (
        np.stack([one, other[:, ::-1]], axis=-1) for one, other in zip(first, second, strict=True)
    )
    return np.asarray(outgoing @ np.linalg.inv(incident))


@dataclass(frozen=True, eq=False, repr=False)
class ErrorTerms:
    """A calibration, which holds only for the sweep at which it was made.

    Attributes:
        method: ``one-port``, ``one-path``, ``solt`` or ``trl``.
        forward, reverse: the terms with port 1 and with port 2 driving. A one-path calibration
            has the same in both, and a one-port one uses only the first three of `forward`.
        reference_ohm: the impedance to which corrected data refers.
        corrections: those that its standards had already had, if it is a second tier.
        left_out_hz: the sweep's other frequencies, at which the standards could not be trusted.
    """

    method: str
    frequencies_hz: Floats
    forward: Drive
    reverse: Drive
    reference_ohm: float = 50.0
    corrections: tuple[str, ...] = ()
    left_out_hz: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"unknown method {self.method!r}; use {', '.join(METHODS)}")
        hertz = frozen_array("frequencies_hz", self.frequencies_hz, float, ("frequencies",))
        object.__setattr__(self, "frequencies_hz", hertz)
        for side in ("forward", "reverse"):
            terms = frozen_array(side, getattr(self, side), complex, (6, len(hertz)), finite=False)
            drive = Drive(*terms)
            tracking = drive.reflection_tracking * drive.transmission_tracking
            if (bad := ~np.isfinite(terms).all(axis=0) | (tracking == 0)).any():
                raise InputError(
                    f"the standards give no error terms at {format_frequency(hertz[bad][0])}; "
                    "see whether their readings there are zero or alike"
                )
            object.__setattr__(self, side, drive)

    def _shown(self) -> dict[str, dict[str, Floats]]:
        names = Drive._fields[: 3 if self.method == "one-port" else 6]
        sides = ("forward",) if self.method.startswith("one-") else ("forward", "reverse")
        return {
            name.replace("_", " "): {
                side: amplitude_db(getattr(getattr(self, side), name)) for side in sides
            }
            for name in names
            if getattr(self.forward, name).any()
        }

    def plot(self) -> "go.Figure":
        """Each term's level against frequency; the reverse ones are dashed."""
        from hil.plots.style import COLORS, new_figure

        figure = new_figure("Frequency, GHz", "Error term, dB")
        for color, (name, sides) in zip(COLORS, self._shown().items(), strict=False):
            for side, level in sides.items():
                line = {"color": color, "dash": "solid" if side == "forward" else "dash"}
                x = self.frequencies_hz / 1e9
                figure.add_scatter(x=x, y=level, name=f"{side} {name}", line=line, mode="lines")
        return figure

    def __repr__(self) -> str:
        shown = self._shown()
        rows = [(name, *map(np.median, sides.values())) for name, sides in shown.items()]
        table = text_table(("median, dB", *shown["reflection tracking"]), rows)
        title = f"{self.method} calibration, {describe_frequencies(self.frequencies_hz)}"
        if self.left_out_hz:
            title += f"; left out: {describe_frequencies(np.array(self.left_out_hz))}"
        return f"{title}\n{table}"

    def whole_sweep(self) -> tuple[Floats, Booleans]:
        """The standards' frequencies, and which of them the calibration has kept."""
        hertz = np.r_[self.frequencies_hz, self.left_out_hz]
        order = np.argsort(hertz) if self.left_out_hz else np.arange(len(hertz))
        return hertz[order], order < len(self.frequencies_hz)


def correct_network(terms: ErrorTerms, device: Measured, flipped: Measured | None = None) -> Any:
    """The corrected `skrf.Network` of a raw Touchstone file or network.

    A one-path calibration also needs the device `flipped`, with its port 2 on the analyser's
    port 1. Another sweep than the calibration's is refused, and so is data that says it has been
    corrected, as the result does. Frequencies that the calibration left out are left out here too.
    """
    one_port = terms.method == "one-port"
    raw = _bound(terms, device, None if one_port else 2)
    if flipped is not None and terms.method != "one-path":
        raise InputError(f"a {terms.method} calibration needs no flipped device; leave it out")
    if one_port:
        s = terms.forward.reflection(raw.s[:, 0, 0])
    elif terms.method == "one-path":
        if flipped is None:
            raise InputError(
                f"{raw.name}: a one-path calibration sees the device from one side only; "
                f"measure it turned round too and give {argument('flipped')}; a symmetric device "
                "is its own flipped reading"
            )
        both = np.stack([raw.s[:, :, 0], _bound(terms, flipped, 2).s[:, ::-1, 0]], axis=-1)
        s = correct_two_port(terms.forward, terms.reverse, both)
    elif raw.is_one_path:
        raise InputError(f"{raw.name}: S12 and S22 are zero; measure it in both directions")
    else:
        s = correct_two_port(terms.forward, terms.reverse, raw.s)
    network = as_network(raw.frequencies_hz, s, terms.reference_ohm)
    own = f"{terms.method} calibration {zlib.crc32(np.array(terms.forward).tobytes()):08x}"
    network.comments = "\n".join(f"{CORRECTED} {mark}" for mark in (*raw.corrections, own))
    return network


def _bound(terms: ErrorTerms, measured: Measured, ports: int | None) -> Raw:
    raw = as_raw(measured, ports)
    require_corrections(raw, terms.corrections)
    if len(raw.frequencies_hz) == len(terms.frequencies_hz):
        require_sweep(raw, terms.frequencies_hz, "the calibration")
        return raw
    hertz, kept = terms.whole_sweep()
    require_sweep(raw, hertz, "the calibration")
    return replace(raw, frequencies_hz=raw.frequencies_hz[kept], s=raw.s[kept])
