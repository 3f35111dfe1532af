"""What a column's heading means: ``Phi (deg)``, ``re(rETheta) [mV]``, ``port2_db``."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from hil.errors import InputError, argument
from hil.units import HERTZ_PER_UNIT

ANGLES = ("theta", "phi", "azimuth", "elevation", "angle")
NUMERIC_DETAILS = ("reference_ohm", "distance_m", "radius_m")
DETAILS = ("scale", "phase_reference", "components", "ground_plane", *NUMERIC_DETAILS)
UNIT_FACTORS = {
    **HERTZ_PER_UNIT,
    **{"deg": 1.0, "rad": 180 / math.pi, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6},
    **{"v": 1.0, "mv": 1e-3, "uv": 1e-6},
}

_VOCABULARY = {
    "coordinate": {
        "theta": "theta th",
        "phi": "phi",
        "azimuth": "azimuth azim az pan bearing",
        "elevation": "elevation elev el",
        "angle": "angle ang",
        "frequency": "frequency frequencies freq freqs f",
        "port": "port element elem antenna ant channel ch",
        "rx": "rx receiver",
        "tx": "tx transmitter",
        "polarization": "polarization polarisation pol polar",
        "x": "x",
        "y": "y",
        "z": "z",
    },
    "component": {
        "rhcp": "rhcp rhc",
        "lhcp": "lhcp lhc",
        "co": "co",
        "cross": "cross cx",
        "vertical": "vertical vert",
        "horizontal": "horizontal horiz hor",
        "ludwig3-x": "ludwigx",
        "ludwig3-y": "ludwigy",
        "total": "total tot",
    },
    "part": {
        "re": "re real",
        "im": "im imag imaginary",
        "magnitude": "magnitude mag abs amplitude ampl amp",
        "phase": "phase pha ph arg",
    },
    "quantity": {
        "realized-gain": "realized realised",
        "gain": "gain g",
        "directivity": "directivity dir",
        "power": "power pwr",
        "field": "e field h value level pattern response complex",
    },
    "unit": {
        **{unit: unit for unit in UNIT_FACTORS},
        "deg": "deg degs degree degrees",
        "rad": "rad radian radians",
        "db": "db dbm dbv log",
        "dbi": "dbi dbic",
        "dbd": "dbd",
        "linear": "linear lin",
    },
    "filler": {"": "part no number index idx id pos position normalized normalised norm in of at"},
}
_WORDS = {
    word: (kind, meaning)
    for kind, meanings in _VOCABULARY.items()
    for meaning, words in meanings.items()
    for word in words.split()
}
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_SPELLINGS = (
    (r"θ|ϑ", " theta "),
    (r"φ|ϕ", " phi "),
    (r"°", " deg "),
    (r"μ", "u"),
    (r"(?<![a-z])(d|[kmg]) (?=b[id]?\b|hz\b)", r"\1"),
    (r"v/m", "v"),
    (r"\[\s*\]", " linear "),
    (r"(?:ludwig|l)[-_ ]?3[-_ ]?([xy])", r" ludwig\1 "),
    (r"(?<![a-z])x[-_ ]?pol", "cross pol"),
    (r"(?<![a-z])v[-_ ]?pol", "vertical pol"),
    (r"(?<![a-z])h[-_ ]?pol", "horizontal pol"),
)


@dataclass(frozen=True)
class Heading:
    """A coordinate (θ, frequency, port, …), or else a value.

    A value is the `part` (re, im, magnitude, phase) of a `component` of a `quantity`. In a wide
    table its heading fixes coordinates as well, which are `at`.
    """

    coordinate: str = ""
    component: str = ""
    part: str = ""
    quantity: str = ""
    unit: str = ""
    at: tuple[tuple[str, float], ...] = ()
    mapped: bool = False

    @property
    def is_bare(self) -> bool:
        """Whether the heading says where its cells belong, but not what they are."""
        return not (self.coordinate or self.component or self.part or self.quantity or self.unit)


def _segments(word: str) -> list[str] | None:
    """``realizedgaintotal`` as known words, the longest first."""
    if word in _WORDS:
        return [word]
    for length in range(min(len(word) - 2, 12), 0, -1):
        start = word[:length]
        known = start in _WORDS and (length > 1 or start in "eg")
        if known and (rest := _segments(word[length:])):
            return [start, *rest]
    return None


def _fixed_coordinates(text: str) -> tuple[str, dict[str, float]]:
    """Take ``2.4 GHz``, ``phi=90``, ``S21`` and the like out of a heading."""
    at: dict[str, float] = {}

    def take(pattern: str, *names: str, leave: str = " ") -> None:
        nonlocal text
        if match := re.search(pattern, text):
            for name, value in zip(names, match.groups(), strict=False):
                at[name] = float(value.replace(",", "."))
            if names == ("frequency",):
                at["frequency"] = float(f"{at['frequency'] * HERTZ_PER_UNIT[match[2]]:.15g}")
            text = text.replace(match[0], leave, 1)

    pair = r"(?:_?\(?(\d+)[,_](\d+)(?![\d.,])\)?)"
    for letter, names in (("s", ("to", "from")), ("h", ("rx", "tx"))):
        take(rf"(?<![a-z]){letter}(\d)(\d)(?!\d)", *names, leave=" field ")
        take(rf"(?<![a-z]){letter}{pair}", *names, leave=" field ")
    take(
        rf"(?:f(?:req|requency)?\s*=\s*'?)?(?<![\d.,])({_NUMBER[5:]})[ _]?([kmgt]?hz)'?",
        "frequency",
    )
    for name in ("theta", "phi", "azimuth", "elevation"):
        words = _VOCABULARY["coordinate"][name].replace(" ", "|")
        take(rf"(?<![a-z])(?:{words})\s*=\s*'?({_NUMBER})\s*(?:deg)?'?", name)
        take(rf"^\s*(?:{words})[ _]*({_NUMBER})\s*(?:deg)?\s*$", name)
    for name in ("rx", "tx"):
        take(rf"(?<![a-z]){name}[ _]?(\d+)", name)
    take(r"(?:(?:port|element|elem|antenna|ant|channel|ch|p)[ _#]*)?(?<![\d.,])(\d+)", "port")
    return text, at


@lru_cache(maxsize=4096)
def parse_heading(heading: str) -> Heading | None:
    """The heading's meaning; None if any word of it is unknown."""
    text = unicodedata.normalize("NFKC", heading[:200]).replace("−", "-")
    text = re.sub(r"(?<![A-Za-z])rE(?=[A-Z])", "field ", text).lower().strip(" #%\"'")
    if (name := re.sub(r"\s+", "_", text)) in DETAILS:
        return Heading(coordinate=name)
    if re.fullmatch(rf"{_NUMBER}\s*(°|deg)?", text):
        return None
    for spelling, word in _SPELLINGS:
        text = re.sub(spelling, word, text)
    text, at = _fixed_coordinates(text)
    found: dict[str, list[str]] = {kind: [] for kind in _VOCABULARY}
    for word in re.findall(r"[^\W_]+", text):
        if len(word) > 40 or not (segments := _segments(word)):
            return None
        for kind, meaning in (_WORDS[segment] for segment in segments):
            found[kind].append(meaning)
    return _interpret(found, tuple(sorted(at.items())))


def _interpret(found: dict[str, list[str]], at: tuple[tuple[str, float], ...]) -> Heading | None:
    names, parts, quantities, units = (found[k] for k in ("coordinate", "part", "quantity", "unit"))
    unit = next((u for u in ("dbd", "dbi", "db") if u in units), units[0] if units else "")
    if not (parts or quantities or found["component"] or at or unit.startswith("db")):
        names = [name for name in names if name != "angle"] or names
        return Heading(coordinate=names[0], unit=unit) if len(set(names)) == 1 else None
    components = found["component"] + [name for name in names if name in ("theta", "phi")]
    if len(components) > 1 or set(names) - {"theta", "phi", "angle", "polarization", "port"}:
        return None
    if "angle" in names or unit in ("deg", "rad"):
        parts = ["phase"]
    if len(set(parts)) > 1:  # HFSS calls its field rE
        parts.remove("re" if "re" in parts else parts[0])
    ranked = [name for name in _VOCABULARY["quantity"] if name in quantities]
    return Heading("", "".join(components), "".join(parts[:1]), "".join(ranked[:1]), unit, at)


def assign_roles(
    headings: Sequence[str], mapping: Mapping[str, str], origin: str
) -> list[Heading | None]:
    """Each column's meaning, with the user's `mapping` of role → heading laid over the guesses."""
    roles = [parse_heading(heading) for heading in headings]
    for name, target in sorted(mapping.items(), key=_spread_last):
        role = parse_heading(name)
        if name == "ignore":
            for item in target.split(","):
                roles[_find(headings, item, origin)] = Heading(coordinate="ignore")
        elif role is None:
            raise InputError(
                f"{argument('columns', {name: target})}: {name!r} is not a role; use one like "
                "theta, phi, "
                "frequency_ghz, port, rx, tx, gain_db, e_theta_re, phase_deg or ignore"
            )
        elif target == "*":
            roles = [_spread(role, old, text) for old, text in zip(roles, headings, strict=True)]
        else:
            index = _find(headings, target, origin)
            bracket = re.search(r"[(\[]([^)\]]*)[)\]]\s*$", headings[index])
            kind, unit = _WORDS.get(bracket[1].lower().strip() if bracket else "", ("", ""))
            role = replace(role, unit=role.unit or (unit if kind == "unit" else ""), mapped=True)
            if role.coordinate:
                roles = [None if r and r.coordinate == role.coordinate else r for r in roles]
            roles[index] = role
    return roles


def _spread_last(item: tuple[str, str]) -> tuple[bool, bool]:
    role = parse_heading(item[0])
    return item[1] == "*", not (role and role.coordinate)


def _spread(role: Heading, old: Heading | None, text: str) -> Heading | None:
    """``*`` stands for the columns whose headings give only a number or a coordinate."""
    number = re.fullmatch(rf"\s*({_NUMBER})\s*(°|deg)?\s*", text.lower().replace("−", "-"))
    if not role.coordinate:
        return replace(role, at=old.at, mapped=True) if old and old.is_bare else old
    if not number:
        return old
    if role.coordinate == "frequency" and not role.unit:
        raise InputError(
            f"{argument('columns', {'frequency': '*'})}: name the unit, as in frequency_ghz=*"
        )
    value = float(number[1].replace(",", ".")) * UNIT_FACTORS.get(role.unit, 1.0)
    return Heading(at=((role.coordinate, value),), mapped=True)


def _find(headings: Sequence[str], target: str, origin: str) -> int:
    wanted = target.strip().lower()
    for names in (
        [heading.strip().lower() for heading in headings],
        [re.split(r"[(\[]", heading)[0].strip().lower() for heading in headings],
    ):
        if names.count(wanted) == 1:
            return names.index(wanted)
    if wanted.isdecimal() and 1 <= int(wanted) <= len(headings):
        return int(wanted) - 1
    raise InputError(f"{origin}: has no one column {target!r}; it has {list_headings(headings)}")


def list_headings(headings: Sequence[str]) -> str:
    """The first few, for a message."""
    return ", ".join(repr(h[:40]) for h in headings[:12]) + (", …" if len(headings) > 12 else "")
