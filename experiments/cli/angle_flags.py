"""Angles in flags. A direction is ``θ,φ``, a range is ``from:to``, and a level comes last."""

import math
from typing import TYPE_CHECKING

from hil.errors import InputError

if TYPE_CHECKING:
    from hil.sphere import Sector

Pair = tuple[float, float]


def parse_numbers(flag: str, text: str, example: str) -> list[float]:
    """The numbers of a list with commas."""
    items = _items(flag, text, example)
    if any(len(item) != 1 for item in items):
        raise _refusal(flag, text, example)
    return [number for (number,) in items]


def parse_direction(flag: str, text: str, level_db: float | None = None) -> list[float]:
    """θ and φ; and if `level_db` is given, a third number that defaults to it."""
    example = "90,30" if level_db is None else "90,30 or 90,30,-40"
    numbers = parse_numbers(flag, text, example)
    defaults = [] if level_db is None else [level_db]
    if not 2 <= len(numbers) <= 2 + len(defaults) or not math.isfinite(sum(numbers[:2])):
        raise _refusal(flag, text, example)
    require_theta(flag, numbers[0])
    return numbers + defaults[len(numbers) - 2 :]


def parse_mask(text: str) -> tuple[Pair, Pair, float]:
    """The ranges of θ and φ of a ``--mask``, either of which may be one angle, and its level."""
    example = "0:180,90:270,-20 or 90,120:240,-20"
    items = _items("--mask", text, example)
    if len(items) != 3 or len(items[2]) != 1 or not math.isfinite(sum(map(sum, items))):
        raise _refusal("--mask", text, example)
    theta, phi, (level_db,) = items
    if not 0 <= theta[0] <= theta[-1] <= 180:
        raise InputError(f"--mask {text!r}: θ must rise within 0° to 180°")
    return (theta[0], theta[-1]), (phi[0], phi[-1]), level_db


def parse_sector(text: str | None, default: "Sector") -> "Sector":
    """A ``--sector``: the ranges of θ and φ, or that of φ alone with the θ of `default`."""
    from hil.sphere import Sector

    if text is None:
        return default
    example = "-60:60 for φ, or 0:45,-60:60 for θ and φ"
    items = _items("--sector", text, example)
    if len(items) > 2 or any(len(item) != 2 for item in items):
        raise _refusal("--sector", text, example)
    *theta, phi = ((first, last) for first, last in items)
    return Sector(theta_deg=theta[0] if theta else default.theta_deg, phi_deg=phi)


def parse_angles(flag: str, text: str) -> list[float]:
    """One angle, or ``from:to:step`` with both ends; or several of those with commas."""
    angles, example = list[float](), "30, or from:to:step as in -60:60:5"
    for item in text.split(","):
        try:
            first, *rest = map(float, item.split(":"))
            last, step = rest or (first, 1.0)
            count = math.floor((last - first) / step + 1e-9) + 1
        except (ValueError, ZeroDivisionError, OverflowError):
            raise _refusal(flag, text, example) from None
        if not (1 <= count <= 100_000 and math.isfinite(step)):
            raise _refusal(flag, text, example)
        angles += [round(first + n * step, 9) for n in range(count)]
    return angles


def require_theta(flag: str, theta_deg: float) -> None:
    """Refuse a θ beyond the pole, which is most often a φ in the wrong place."""
    if abs(theta_deg) > 180:
        raise InputError(
            f"{flag}: θ is the angle from +z, at most 180°, not {theta_deg:g}°; the azimuth is φ"
        )


def _items(flag: str, text: str, example: str) -> list[list[float]]:
    try:
        items = [[float(end) for end in item.split(":")] for item in text.split(",")]
    except ValueError:
        raise _refusal(flag, text, example) from None
    if any(len(item) > 2 or any(map(math.isnan, item)) for item in items):
        raise _refusal(flag, text, example)
    return items


def _refusal(flag: str, text: str, example: str) -> InputError:
    return InputError(f"{flag} {text!r}: write it like {example}")
