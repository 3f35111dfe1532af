"""Raw readings as networks, and the checks that they belong together."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError, argument
from hil.formats import read_network
from hil.formats.touchstone import stated_corrections
from hil.runfile import is_run
from hil.units import describe_frequencies, format_frequency

# The path of a Touchstone file, or a `skrf.Network`.
Measured: TypeAlias = Any


@dataclass(frozen=True, eq=False)
class Raw:
    """S (frequencies, ports, ports), with the `corrections` that its comments admit to."""

    name: str
    frequencies_hz: Floats
    s: Complexes
    reference_ohm: float = 50.0
    corrections: tuple[str, ...] = ()

    @property
    def is_one_path(self) -> bool:
        """Whether S12 and S22 are mere filling, as from an analyser that drives only port 1."""
        return self.s.shape[1] == 2 and bool(np.abs(self.s[:, :, 1]).max() < 1e-9)


def as_raw(measured: Measured, ports: int | None = None) -> Raw:
    """A file or a network, which must have `ports` ports if that is given."""
    if isinstance(measured, Raw):
        raw = measured
    else:
        is_path = isinstance(measured, str | Path)
        if is_path and is_run(measured):
            raise InputError(f"{measured}: is a run file; correct it by hil calibrate run")
        network = read_network(measured) if is_path else measured
        name = str(measured) if is_path else network.name or "the network"
        ohms = float(network.z0[0, 0].real)
        raw = Raw(name, network.f, network.s, ohms, stated_corrections(network.comments or ""))
    if ports not in (None, raw.s.shape[1]):
        raise InputError(f"{raw.name}: is a {raw.s.shape[1]}-port file; give a {ports}-port one")
    if not np.isfinite(raw.s).all():
        raise InputError(f"{raw.name}: holds values that are not finite; measure it again")
    return raw


def as_network(frequencies_hz: Floats, s: Complexes, reference_ohm: float = 50.0) -> Any:
    """A `skrf.Network` of `s` (frequencies,) or (frequencies, ports, ports)."""
    import skrf

    frequency = skrf.Frequency.from_f(frequencies_hz, unit="Hz")
    return skrf.Network(frequency=frequency, s=s, z0=reference_ohm)


def reflections(measured: Measured | Sequence[Measured], ports: int) -> list[Raw]:
    """A standard's one-port reading on each port: from one file's diagonal, or one file a port."""
    raws = list(map(as_raw, measured if isinstance(measured, list | tuple) else [measured]))
    if len(raws) > ports or raws[0].s.shape[1] * len(raws) < ports:
        files = "one two-port file, or one file for each port" if ports == 2 else "one file"
        raise InputError(f"{raws[-1].name}: give this standard as {files}")
    found = []
    for port in range(ports):
        raw = raws[min(port, len(raws) - 1)]
        at = slice(n := min(port, raw.s.shape[1] - 1), n + 1)
        if not raw.s[:, at, at].any() and port and raw.is_one_path:
            raise InputError(f"{raw.name}: S22 is zero throughout; measure port 2 as well")
        found.append(Raw(**{**vars(raw), "s": raw.s[:, at, at]}))
    return found


def require_sweep(raw: Raw, frequencies_hz: Floats, owner: str) -> None:
    """Error terms turn too fast with frequency to be interpolated safely."""
    mine, cure = raw.frequencies_hz, "measure both with the same sweep"
    if mine.shape != frequencies_hz.shape:
        raise InputError(
            f"{raw.name}: has {describe_frequencies(mine)}, but {owner} has "
            f"{describe_frequencies(frequencies_hz)}; {cure}"
        )
    if (off := np.abs(mine - frequencies_hz) > 1e-6 * frequencies_hz).any():
        raise InputError(
            f"{raw.name}: point {off.argmax() + 1} is at {format_frequency(mine[off][0])}, but "
            f"in {owner} at {format_frequency(frequencies_hz[off][0])}; {cure}"
        )


def require_corrections(raw: Raw, expected: tuple[str, ...]) -> None:
    """Refuse data that has had other corrections than the standards of its calibration had."""
    if extra := [mark for mark in raw.corrections if mark not in expected]:
        raise InputError(
            f"{raw.name}: is already corrected by {extra[0]}, and correcting twice gives wrong "
            "values; give raw readings, or, if the standards share that correction, "
            f"{argument('second_tier')}"
        )
    if missing := [mark for mark in expected if mark not in raw.corrections]:
        raise InputError(
            f"{raw.name}: is not corrected by {missing[0]}, as the standards are; "
            "give them all in the same state"
        )


def require_alike(standards: Sequence[Raw], second_tier: bool) -> None:
    """The standards of one calibration: one sweep, and raw unless it is a `second_tier`."""
    first = standards[0]
    for raw in standards:
        require_sweep(raw, first.frequencies_hz, first.name)
        require_corrections(raw, first.corrections if second_tier else ())
