"""What an alignment found."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from hil.results import Rows

Sense = Literal["right", "reversed", "unknown"]


@dataclass(frozen=True)
class AxisAlignment:
    """One axis. `offset_deg` is where its zero should be, on its present scale.

    Attributes:
        offset_deg: None where the antenna does not show it; `problem` then says why.
        doubt_deg: from the readings' scatter, the axis's tolerance and the probe's stated leakage.
            It cannot hold a squint of the antenna itself, or a steady echo.
        sense: whether the axis turns as the bench file says.
    """

    name: str
    offset_deg: float | None = None
    doubt_deg: float | None = None
    readings: int = 0
    problem: str = ""
    sense: Sense = "unknown"


@dataclass(frozen=True, repr=False)
class Alignment:
    """What `align_bench` gives. `applied` says that the offsets have become the axes' zero."""

    axes: tuple[AxisAlignment, ...]
    readings: int
    applied: bool
    notes: tuple[str, ...]

    @property
    def offsets(self) -> dict[str, float]:
        """In degrees, for the axes that show one."""
        return {axis.name: axis.offset_deg for axis in self.axes if axis.offset_deg is not None}

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil align --json``."""
        return {**asdict(self), "offsets": self.offsets}

    def table(self) -> Rows:
        """A row for each axis."""
        rows = [(a.name, a.offset_deg, a.doubt_deg, a.sense, a.readings) for a in self.axes]
        return Rows(("axis", "offset, °", "±, °", "sense", "readings"), rows)

    def __repr__(self) -> str:
        problems = [f"{axis.name}: {axis.problem}." for axis in self.axes if axis.problem]
        return "\n".join([str(self.table()), "", *problems, *self.notes]).strip()
