"""Calibrations by known standards: short, open, load, and a thru."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from calibration.error_terms.kit import REFLECTS, Kit, read_kit
from calibration.error_terms.raw import (
    Measured,
    Raw,
    as_network,
    as_raw,
    reflections,
    require_alike,
)
from calibration.error_terms.terms import Drive, ErrorTerms
from hil.errors import InputError, library_warnings

KitSource = Kit | str | Path | None
# A working port is matched better than this; a mix-up of standards or an open thru gives 1 or more.
_WORST_MATCH = 0.8
_LEAST_SPREAD = 0.05


def kit_for(kit: KitSource, raw: Raw) -> Kit:
    """A kit, the kit in a file, or with None ideal standards in the readings' own impedance."""
    if kit is None:
        return Kit(reference_ohm=raw.reference_ohm)
    return kit if isinstance(kit, Kit) else read_kit(kit)


@contextmanager
def solving(name: str) -> Iterator[None]:
    """Quieten scikit-rf: what is wrong with its results is found, and said, afterwards."""
    with library_warnings("ignore"), np.errstate(all="ignore"):
        try:
            yield
        except InputError:
            raise
        except ValueError:  # a singular matrix, or a least-squares system short of its rank
            raise InputError(
                f"{name}: the standards give no error terms; see whether a reading is zero, "
                "or two are the same"
            ) from None


def drive_of(coefficients: Mapping[str, Any], side: str) -> Drive:
    """One side's terms among scikit-rf's twelve."""
    return Drive(*(coefficients[f"{side} {name.replace('_', ' ')}"] for name in Drive._fields))


def require_joined(drive: Drive, thru: str) -> None:
    """Refuse a thru that reflects as an open cable does."""
    if not np.median(np.abs(drive.load_match)) < _WORST_MATCH:
        raise InputError(f"{thru}: reflects nearly everything, so it was no thru; measure it again")


def _require_distinct(standards: Sequence[Raw]) -> None:
    pairs = list(combinations(standards, 2))
    gaps = np.array([np.abs(one.s - other.s).ravel() for one, other in pairs])
    for (one, other), gap in zip(pairs, gaps, strict=True):
        if np.mean(gap <= _LEAST_SPREAD * gaps.max(axis=0)) > 0.5:
            raise InputError(
                f"{one.name} and {other.name} read alike, so they are not two different "
                "standards; check which is the short, the open and the load"
            )


def solve_one_port(
    short: Measured,
    open: Measured,
    load: Measured,
    *,
    kit: KitSource = None,
    second_tier: bool = False,
) -> ErrorTerms:
    """The three terms of one port, from the raw S11 of each standard (a file or a network).

    With `second_tier` the standards may be corrected already, if all are alike in that.
    """
    from skrf.calibration import OnePort

    raws = [reflections(standard, 1)[0] for standard in (short, open, load)]
    require_alike(raws, second_tier)
    _require_distinct(raws)
    hertz, kit = raws[0].frequencies_hz, kit_for(kit, raws[0])
    ideals = [as_network(hertz, kit.reflection(name, hertz)) for name in REFLECTS]
    with solving(raws[0].name):
        found = OnePort([as_network(hertz, raw.s) for raw in raws], ideals).coefs
    zero = np.zeros(len(hertz), complex)
    terms = found["directivity"], found["source match"], found["reflection tracking"]
    drive = Drive(*terms, zero, zero + 1, zero)
    if not np.median(np.abs(drive.source_match)) < _WORST_MATCH:
        raise InputError(
            f"{', '.join(raw.name for raw in raws)}: as short, open and load these give a port "
            "that reflects nearly everything; check their order, and the kit"
        )
    return ErrorTerms("one-port", hertz, drive, drive, kit.reference_ohm, raws[0].corrections)


def solve_solt(
    short: Measured | Sequence[Measured],
    open: Measured | Sequence[Measured],
    load: Measured | Sequence[Measured],
    thru: Measured,
    *,
    isolation: Measured | None = None,
    kit: KitSource = None,
    second_tier: bool = False,
) -> ErrorTerms:
    """The twelve terms. Each of the first three standards is a two-port with one on both ports,
    or a pair of readings, port 1's first. `isolation` is a two-port with loads on both.

    A thru whose S12 and S22 are zero gives a one-path calibration.
    """
    thru = as_raw(thru, 2)
    ports = 1 if thru.is_one_path else 2
    return _twelve_terms(ports, (short, open, load), thru, isolation, kit, second_tier)


def solve_one_path(
    short: Measured,
    open: Measured,
    load: Measured,
    thru: Measured,
    *,
    isolation: Measured | None = None,
    kit: KitSource = None,
    second_tier: bool = False,
) -> ErrorTerms:
    """As `solve_solt`, for an analyser that drives only port 1: S12 and S22 are not looked at.

    Each standard is a raw `skrf.Network` over the same frequencies::

        terms = solve_one_path(short, open_, load, thru)
    """
    return _twelve_terms(1, (short, open, load), as_raw(thru, 2), isolation, kit, second_tier)


def _twelve_terms(
    ports: int,
    standards: Sequence[Any],
    thru: Raw,
    isolation: Measured | None,
    kit: KitSource,
    second_tier: bool,
) -> ErrorTerms:
    from skrf.calibration import TwelveTerm, TwoPortOnePath

    raws = [reflections(standard, ports) for standard in standards]
    leaks = [] if isolation is None else [as_raw(isolation, 2)]
    require_alike([thru, *(raw for pair in raws for raw in pair), *leaks], second_tier)
    hertz, kit = thru.frequencies_hz, kit_for(kit, thru)
    for short, open, load in zip(*raws, strict=True):
        solve_one_port(short, open, load, kit=kit, second_tier=second_tier)
    for leak in leaks:
        if not np.median(np.abs(leak.s[:, 1, 0])) < 0.1 * np.median(np.abs(thru.s[:, 1, 0])):
            raise InputError(f"{leak.name}: passes nearly as much as the thru; load both ports")
    measured = [pair[0].s * np.diag([1, 0]) + pair[-1].s * np.diag([0, 1]) for pair in raws]
    ideals = [kit.reflection(name, hertz)[:, None, None] * np.eye(2) for name in REFLECTS]
    with solving(thru.name):
        found = (TwelveTerm if ports == 2 else TwoPortOnePath)(
            [as_network(hertz, s) for s in (*measured, thru.s)],
            [as_network(hertz, s) for s in (*ideals, kit.thru_at(hertz))],
            n_thrus=1,
            isolation=as_network(hertz, leaks[0].s) if leaks else None,
        ).coefs
    forward, reverse = drive_of(found, "forward"), drive_of(found, "reverse")
    require_joined(forward, thru.name)
    method = "solt" if ports == 2 else "one-path"
    return ErrorTerms(method, hertz, forward, reverse, kit.reference_ohm, thru.corrections)
