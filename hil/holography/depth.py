"""Choose the depth of modulation and its taper along the radius, with the sheet solver."""

from functools import lru_cache

import numpy as np

from hil.errors import InputError
from hil.holography.cell import UnitCell
from hil.holography.closed_loop import NEARLY, SETTLED, Surface
from hil.holography.design import HologramDesign

# As parts of the depth that just fills the cells' range. Beyond 1 the fringes' crests are held
# at its ends, which strengthens the beams, and their harmonics with them.
_SHALLOWEST, _DEEPEST = 0.1, 3.0
_STEEPEST = 1.5
_EFFICIENCY_MISS = 0.005
# Changes of the depth's logarithm and of the exponent, coarse and then fine.
_STRIDES = ((0.5, 0.4), (0.25, 0.2), (0.12, 0.1))
# A smaller rise of the beams' field is within the search's own noise.
_WORTHWHILE = 1.002


@lru_cache(maxsize=1)
def chosen_surface(design: HologramDesign, cell: UnitCell) -> Surface:
    """The settled surface of a design's beams. The last is kept for its cancellations."""
    surface = Surface.first(design, cell)
    if design.chooses_depth:
        surface = _at(surface, surface.depth, 0.0)
    if design.taper == "most-gain":
        surface = _most_gain(surface)
    surface = surface.reshaped(surface.depth, surface.exponent, SETTLED)
    radiated = design.efficiency and surface.solution.power.radiated
    if design.efficiency and radiated and abs(radiated - design.efficiency) > _EFFICIENCY_MISS:
        raise InputError(
            f"efficiency: the nearest that this board comes to {design.efficiency:g} is "
            f"{radiated:.2f}; "
            + (
                "ask for less, or use a full disc, a larger radius_m or a wider range of gaps"
                if radiated < design.efficiency
                else "ask for more, since the probe itself radiates nearly that"
            )
        )
    return surface


def _at(start: Surface, depth: float, exponent: float) -> Surface:
    """The surface of this taper and depth; or, from that depth on, of the asked efficiency."""
    surface, asked = start.reshaped(depth, exponent, NEARLY), start.design.efficiency
    if asked is None:
        return surface
    # The secant method on logarithms; the radiated part grows about as the depth does.
    slope = 1.0
    for _ in range(10):
        last, radiated = surface.depth, surface.solution.power.radiated
        depth = _within(start.cell, last * np.exp(np.clip(np.log(asked / radiated) / slope, -1, 1)))
        if abs(radiated - asked) < _EFFICIENCY_MISS / 4 or depth == last:
            break
        surface = surface.reshaped(depth, exponent, NEARLY)
        slope = max(np.log(surface.solution.power.radiated / radiated) / np.log(depth / last), 0.05)
    return surface


def _most_gain(best: Surface) -> Surface:
    """A compass search, over the exponent and over the depth if the design leaves it free."""
    design = best.design
    free = design.modulation_depth is None and design.efficiency is None
    ways = [(1, 0), (-1, 0)] * free + [(0, 1), (0, -1)] + [(1, 1), (-1, -1)] * free
    tried = {(round(best.depth, 6), 0.0)}
    for deeper, steeper in _STRIDES:
        last = None
        while best is not last:
            last = best
            for down, up in ways:
                depth = (
                    _within(best.cell, best.depth * np.exp(down * deeper)) if down else best.depth
                )
                exponent = round(float(np.clip(best.exponent + up * steeper, 0, _STEEPEST)), 6)
                if (place := (round(depth, 6) * free, exponent)) in tried:
                    continue
                tried.add(place)
                trial = _at(best, depth, exponent)
                if _merit(trial) > _merit(best) * _WORTHWHILE:
                    best = trial
                    break
    return best


def _merit(surface: Surface) -> float:
    """The beams' field, lowered steeply for a surface that is not what was asked."""
    asked = surface.design.efficiency
    miss = abs(surface.solution.power.radiated - asked) / _EFFICIENCY_MISS if asked else 0.0
    return abs(surface.level) / max(1, 2 * miss) / max(1, surface.miss / NEARLY)


def _within(cell: UnitCell, depth: float) -> float:
    return float(np.clip(depth / cell.greatest_depth, _SHALLOWEST, _DEEPEST)) * cell.greatest_depth
