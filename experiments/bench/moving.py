"""Move the axes by hand, as ``hil move`` does."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from experiments.bench.live import Bench
from experiments.bench.requests import checked_targets
from hil.errors import InputError
from hil.results import Rows


@dataclass(frozen=True, repr=False)
class Standing:
    """Where the axes stand, and how far each can go, in the `units` ``deg`` or ``m``."""

    position: Mapping[str, float]
    reach: Mapping[str, tuple[float, float]]
    units: Mapping[str, str]

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil move --json``."""
        return dict(vars(self))

    def table(self) -> Rows:
        """A row for each axis."""
        rows = [
            (
                name,
                f"{round(at, 4):zg}",
                self.units[name],
                "{:zg} to {:zg}".format(*self.reach[name]),
            )
            for name, at in self.position.items()
        ]
        return Rows(("axis", "position", "unit", "reach"), rows)

    def __repr__(self) -> str:
        return str(self.table())


def move_axes(
    bench: Bench,
    to: Mapping[str, float] | None = None,
    by: Mapping[str, float] | None = None,
    *,
    home: bool = False,
    zero: bool = False,
) -> Standing:
    """Move some axes `to` positions and others `by` distances, in degrees or metres.

    With `home`, every axis first goes to zero, after its controller's homing cycle if it has one.
    With `zero`, the place at which the named axes end, or all if none is named, becomes their
    zero, and is kept in the bench file::

        with open_bench("bench.toml") as bench:
            move_axes(bench, by={"azimuth": 1.5}, zero=True)
    """
    axes = bench.file.axes
    if not axes:
        raise bench.file.error("positioner", "is missing, so there is nothing to move; add it")
    targets, steps = (checked_targets(bench.file, given or {}) for given in (to, by))
    if twice := targets.keys() & steps.keys():
        raise InputError(f"axis {min(twice)} is given twice; give a position or a distance")
    bench.require_reach(targets)
    if home:
        bench.home()
    if steps:
        position = bench.position()
        targets |= {name: round(position[name] + step, 6) for name, step in steps.items()}
    if targets:
        bench.move(**targets)
    if zero:
        # Where an axis was sent is known better than where it reads back.
        bench.set_zero(**(targets or bench.position()))
    axes = bench.file.axes
    reach = {name: axis.reach for name, axis in axes.items()}
    return Standing(bench.position(), reach, {name: axis.unit for name, axis in axes.items()})
