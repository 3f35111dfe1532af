"""Each limit's worst port and frequency, and whether its margin exceeds the uncertainty."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from hil.arrays import Floats
from hil.errors import InputError, warn
from hil.formats.port_numbers import network_ports, port_numbers
from hil.patterns import EmbeddedPatterns
from hil.results import Rows
from hil.units import amplitude_db, describe_frequencies, format_frequency
from hil.verify.margins import Margins, against, pattern_margins
from hil.verify.spec import Limit, Spec

Status = Literal["pass", "too-close", "fail"]
# For one frequency and one port's index, the range that holds a figure's truth 95 times in 100.
# The figure is a function of patterns that gives one number for each of their ports.
Doubt = Callable[[float, int, Callable[[EmbeddedPatterns], Floats]], tuple[float, float] | None]

_WORDS = {"pass": "Pass", "too-close": "Too close to call", "fail": "Fail"}
_SAME = 1e-6


@dataclass(frozen=True)
class LimitCheck:
    """One limit, at the port and frequency where its margin is least.

    Attributes:
        margin: how far inside the limit the `value` lies, in the figure's unit.
        margin_low, margin_high: the range of the true margin; both equal `margin` if no
            uncertainty is known.
        angle_deg: where along a mask that is; NaN for other figures.
    """

    name: str
    figure: str
    status: Status
    port: int
    frequency_hz: float
    value: float
    margin: float
    margin_low: float
    margin_high: float
    angle_deg: float

    @property
    def sentence(self) -> str:
        """What was found, and where."""
        along = "" if math.isnan(self.angle_deg) else f" and {self.angle_deg:g}°"
        return (
            f"{self.name}: port {self.port} at {format_frequency(self.frequency_hz)}{along} gives "
            f"{self.value:z.2f}, a margin of {self.margin:+.2f}."
        )


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify_limits` gives."""

    title: str
    checks: tuple[LimitCheck, ...]

    @property
    def verdict(self) -> Status:
        """The worst of the checks."""
        return max((check.status for check in self.checks), key=list(_WORDS).index)

    @property
    def passed(self) -> bool:
        """Whether every limit is met by more than its uncertainty."""
        return self.verdict == "pass"

    def summary(self) -> list[str]:
        """The verdict, and a sentence for each limit that did not pass."""
        missed = [check for check in self.checks if check.status != "pass"]
        met = f"{len(self.checks) - len(missed)} of {len(self.checks)} limits are met"
        lines = [f"{_WORDS[self.verdict]}: {met}{f' in {self.title}' * bool(self.title)}."]
        lines += [f"{_WORDS[check.status]}: {check.sentence}" for check in missed]
        if any(check.margin_low == check.margin_high for check in self.checks):
            lines += ["A margin without a range has no known uncertainty, and is taken as exact."]
        return lines

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil verify --json``."""
        return {
            "passed": self.passed,
            "verdict": self.verdict,
            "checks": list(map(asdict, self.checks)),
        }

    def table(self) -> Rows:
        """A row for each limit."""
        rows = [
            (
                c.name,
                c.status,
                c.port,
                format_frequency(c.frequency_hz),
                c.value,
                c.margin,
                _range(c),
            )
            for c in self.checks
        ]
        return Rows(("limit", "result", "port", "worst at", "value", "margin", "95 % range"), rows)

    def __repr__(self) -> str:
        return "\n".join([*self.summary(), "", str(self.table())])


def _range(check: LimitCheck) -> str | None:
    low, high = check.margin_low, check.margin_high
    return None if low == high else f"{low:+.2f} to {high:+.2f}"


def verify_limits(
    spec: Spec,
    patterns: EmbeddedPatterns | None = None,
    network: Any = None,
    *,
    doubt: Doubt | None = None,
) -> Verification:
    """Check every limit of `spec`. One that the data cannot show raises `InputError`.

    Return loss comes from `network`, a `skrf.Network`, or else from the patterns' S-parameters::

        found = verify_limits(read_spec("spec.toml"), read_patterns("horn.ffd"))
        print(found.passed, [check.margin for check in found.checks])
    """
    checks = []
    for number, limit in enumerate(spec.limit, 1):
        scope = {"band": limit.band or spec.band, "ports": limit.ports or spec.ports}
        limit = limit.model_copy(update=scope | {"name": limit.name or _name(limit)})
        try:
            checks.append(_check(limit, patterns, network, doubt))
        except InputError as error:
            raise InputError(f"limit {number} ({limit.name}) cannot be checked: {error}") from None
    return Verification(spec.title, tuple(checks))


def _name(limit: Limit) -> str:
    if limit.figure == "mask":
        fixed = f"φ = {limit.phi_deg:g}" if limit.theta_deg is None else f"θ = {limit.theta_deg:g}"
        return f"mask at {fixed}°"
    bounds = (("at least", limit.min), ("at most", limit.max))
    return f"{limit.figure} " + " and ".join(f"{w} {b:g}" for w, b in bounds if b is not None)


def _check(
    limit: Limit, patterns: EmbeddedPatterns | None, network: Any, doubt: Doubt | None
) -> LimitCheck:
    at: Callable[[int, list[int]], Margins]
    if limit.figure == "return_loss_db":
        hertz, numbers, losses_db = _return_losses(patterns, network)
        at, doubt = (lambda index, rows: against(limit, losses_db[index, rows])), None
    elif patterns is None:
        raise InputError("it needs patterns, and the data holds only S-parameters")
    else:
        hertz, numbers = patterns.frequencies_hz, port_numbers(patterns.port_names)
        at = partial(_of_patterns, limit, patterns)
    if unknown := set(limit.ports or ()) - set(numbers):
        raise InputError(f"the data has no port {min(unknown)}")
    rows = [row for row, number in enumerate(numbers) if number in (limit.ports or numbers)]
    band = _in_band(hertz, limit.band)
    found = np.array([at(index, rows) for index in band])  # (frequencies, 3, ports)
    step, row = np.unravel_index(np.argmin(found[:, 1]), found[:, 1].shape)  # a NaN comes first
    value, margin, angle = found[step, :, row].tolist()
    frequency, port = float(hertz[band[step]]), numbers[rows[row]]
    if math.isnan(margin):
        raise InputError(f"port {port} does not show that figure at {format_frequency(frequency)}")
    drawn = doubt and doubt(frequency, rows[row], lambda p: pattern_margins(limit, p).margin)
    low, high = drawn or (margin, margin)
    low = margin - math.hypot(max(margin - low, 0), limit.uncertainty)
    high = margin + math.hypot(max(high - margin, 0), limit.uncertainty)
    status: Status = "pass" if low >= 0 else "fail" if high < 0 else "too-close"
    # A peak that was missed is higher: that undoes a pass below a maximum, or a miss of a minimum.
    at_stake = limit.max is not None or status != "pass"
    of_the_peak = limit.figure == "gain_dbi" and limit.theta_deg is None
    if of_the_peak and at_stake and patterns is not None and not patterns.covers_sphere:
        warn(
            f"{limit.name}: the data does not cover the sphere, so the true peak may be higher "
            "than the one that was checked; measure the sphere, or give the limit a direction"
        )
    return LimitCheck(
        limit.name, limit.figure, status, port, frequency, value, margin, low, high, angle
    )


def _of_patterns(limit: Limit, patterns: EmbeddedPatterns, index: int, rows: list[int]) -> Margins:
    return pattern_margins(limit, patterns.take_frequencies([index]).take_ports(rows))


def _return_losses(
    patterns: EmbeddedPatterns | None, network: Any
) -> tuple[Floats, list[int], Floats]:
    if network is not None:
        hertz, numbers, matrices = network.f, port_numbers(network_ports(network)), network.s
    elif patterns is not None and patterns.s_parameters is not None:
        hertz, matrices = patterns.frequencies_hz, patterns.s_parameters
        numbers = port_numbers(patterns.port_names)
    else:
        raise InputError("it needs the antenna's S-parameters, and the data holds none")
    return hertz, numbers, -amplitude_db(np.maximum(np.abs(np.diagonal(matrices, 0, 1, 2)), 1e-5))


def _in_band(hertz: Floats, band: tuple[float, float] | None) -> list[int]:
    """The samples within the band; and where an edge is not sampled, the next one beyond it."""
    if band is None:
        return list(range(len(hertz)))
    below, above = hertz[hertz <= band[0] * (1 + _SAME)], hertz[hertz >= band[1] * (1 - _SAME)]
    wanted = " to ".join(map(format_frequency, dict.fromkeys(band)))
    if not (len(below) and len(above)):
        raise InputError(f"it holds for {wanted}, but the data has {describe_frequencies(hertz)}")
    if not np.allclose([below.max(), above.min()], band, rtol=2 * _SAME):
        used = f"{format_frequency(below.max())} to {format_frequency(above.min())}"
        warn(f"the data has no sample at an edge of {wanted}, so the limits are held over {used}")
    return np.flatnonzero((hertz >= below.max()) & (hertz <= above.min())).tolist()
