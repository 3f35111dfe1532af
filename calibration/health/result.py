"""One check's finding, and the verdict of all."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import asdict, astuple, dataclass, replace
from typing import Any, Literal

from hil.errors import InputError
from hil.results import Rows
from hil.units import format_frequency

Status = Literal["good", "warning", "not-checked"]


@dataclass(frozen=True)
class Check:
    """`finding` says what was seen, and what to do; or why the check could not be made."""

    name: str
    status: Status
    finding: str


@dataclass(frozen=True, repr=False)
class Health:
    """Every check that applies to the data."""

    checks: tuple[Check, ...]

    @property
    def warnings(self) -> list[Check]:
        """The checks that were tripped."""
        return [check for check in self.checks if check.status == "warning"]

    @property
    def sound(self) -> bool:
        """Whether some check was made, and none was tripped."""
        return not self.warnings and any(check.status == "good" for check in self.checks)

    @property
    def verdict(self) -> str:
        """The outcome in a sentence."""
        made = sum(check.status != "not-checked" for check in self.checks)
        rest = len(self.checks) - made
        unmade = f"; {rest} more could not be made" * bool(rest)
        if not made:
            return "No verdict: the data allows none of the checks."
        if self.sound:
            return f"Sound: {made} of {made} checks passed{unmade}."
        names = ", ".join(check.name for check in self.warnings)
        return f"Not sound: {len(self.warnings)} of {made} checks failed ({names}){unmade}."

    def check(self, name: str) -> Check:
        """One of `checks`."""
        for check in self.checks:
            if check.name == name:
                return check
        raise InputError(f"no check {name!r}; use {', '.join(c.name for c in self.checks)}")

    def table(self) -> Rows:
        """Every check."""
        return Rows(("check", "result", "finding"), [astuple(check) for check in self.checks])

    def to_dict(self) -> dict[str, Any]:
        """``sound`` is None where no check could be made."""
        sound = False if self.warnings else self.sound or None
        return {"sound": sound, "verdict": self.verdict, "checks": list(map(asdict, self.checks))}

    def __repr__(self) -> str:
        lines = [
            textwrap.fill(
                check.finding,
                100,
                initial_indent=f"{check.status.replace('warning', 'WARNING'):13}{check.name:17}",
                subsequent_indent=" " * 30,
            )
            for check in self.checks
        ]
        return "\n".join([self.verdict, "", *lines])


def judged(name: str, tripped: object, finding: str, cure: str) -> Check:
    """A check that was made. The `cure` is told only if it was tripped."""
    return Check(name, "warning", f"{finding} {cure}") if tripped else Check(name, "good", finding)


def skipped(name: str, reason: str) -> Check:
    """A check that the data does not allow."""
    return Check(name, "not-checked", reason)


def worst_over_band(checks: Iterable[tuple[float, Sequence[Check]]]) -> list[Check]:
    """From the checks at each frequency, the first that is tripped, or else the first made."""
    rank = {"warning": 0, "good": 1, "not-checked": 2}
    found = list(checks)
    worst: dict[str, list[Check]] = {}
    for hertz, at_one in found:
        for check in at_one:
            if len(found) > 1 and check.status != "not-checked":
                finding = f"{format_frequency(hertz)}: {check.finding}"
                worst.setdefault(check.name, []).append(replace(check, finding=finding))
            else:
                worst.setdefault(check.name, []).append(check)
    return [min(same, key=lambda check: rank[check.status]) for same in worst.values()]
