"""What a column's heading means: ``Phi (deg)``, ``re(rETheta) [mV]``, ``port2_db``."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from hil.units import HERTZ_PER_UNIT

ANGLES = ("theta", "phi", "azimuth", "elevation", "angle")
POLAR_ANGLES = ("theta", "elevation")
# The coordinate whose values stand in the headings, until something says which it is.
FREE = "column"
NUMERIC_DETAILS = ("reference_ohm", "distance_m", "radius_m")
DETAILS = ("scale", "phase_reference", "components", "ground_plane", *NUMERIC_DETAILS)
UNIT_FACTORS = {
    **HERTZ_PER_UNIT,
    **{"deg": 1.0, "rad": 180 / math.pi, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6},
    **{"v": 1.0, "mv": 1e-3, "uv": 1e-6},
    **{"w": 1e3, "mw": 1.0, "uw": 1e-3},  # in milliwatts, like dBm
}

_VOCABULARY = {
    "coordinate": {
        "theta": "theta thetas th",
        "phi": "phi phis",
        "azimuth": "azimuth azimuths azim azi az azs pan bearing",
        "elevation": "elevation elevations elev el els",
        "angle": "angle angles ang",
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
        "magnitude": "magnitude mag abs amplitude amplitudes ampl amp amps mags",
        "phase": "phase phases pha ph arg",
    },
    "quantity": {
        "realized-gain": "realized realised",
        "gain": "gain g",
        "directivity": "directivity dir",
        "power": "power pwr eirp squared",
        "field": "e field h value level pattern response complex rssi signal",
    },
    "unit": {
        **{unit: unit for unit in UNIT_FACTORS},
        "deg": "deg degs degree degrees",
        "rad": "rad radian radians",
        "db": "db dbv log",
        "dbm": "dbm",
        "dbi": "dbi dbic",
        "dbd": "dbd",
        "linear": "linear lin",
    },
    "counter": {"counter": "no number index idx id"},
    "relative": {"relative": "normalized normalised norm relative rel"},
    "cw": {"cw": "cw"},  # a continuous wave, but beside an angle it is clockwise
    "filler": {
        "": "part pos position in of at axis cut plane test measured "
        "received data commanded actual operating"
    },
}
_WORDS = {
    word: (kind, meaning)
    for kind, meanings in _VOCABULARY.items()
    for meaning, words in meanings.items()
    for word in words.split()
}
NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_SPELLINGS = (
    (r"θ|ϑ", " theta "),
    (r"φ|ϕ", " phi "),
    (r"°", " deg "),
    (r"μ", "u"),
    (r"(?<![a-z])(d|[kmg]) (?=b[id]?\b|hz\b)", r"\1"),
    (r"v/m", "v"),
    (r"w/m squared", "w"),
    (r"w/w", "linear"),
    # These name a cut, and no polarisation.
    (r"(?<![a-z])(vert|hor)[a-z]*[-_. ]*(plane|cut)(?![a-z])", "value"),
    (r"^(theta|phi)[-_ ]*(plane|cut)(?=[^\d]*(gain|db))", "value"),
    (r"(?<=(?<![a-z])[eg])[_ ]?ph(?=[_ .(\[]+(?:re|im|mag|a[bmr]|ph|db))", " phi"),
    (r"(?<![a-z])(theta|phi|az|el)([_ ]?)m(?=\d)", r"\1\2-"),
    (r"((?:theta|phi|az|el)[_ ]?-?\d+)p(?=\d)", r"\1."),
    (r"(?<=\d)p(?=\d+[ _]?(?:[kmgt]?hz|deg))", "."),
    (r"\[\s*\]", " linear "),
    (r"(?:ludwig|l)[-_ ]?3[-_ ]?([xy])", r" ludwig\1 "),
    (r"(?<![a-z])x[-_ ]?pol", "cross pol"),
    (r"(?<![a-z])v[-_ ]?pol", "vertical pol"),
    (r"(?<![a-z])h[-_ ]?pol", "horizontal pol"),
    (r"(?<![a-z])pol[a-z]*[-_. ]+v(?![a-z])", "vertical pol"),
    (r"(?<![a-z])pol[a-z]*[-_. ]+h(?![a-z])", "horizontal pol"),
    (r"(?<![a-z])pol[a-z]*[-_. ]+([lr])c(?![a-z])", r"\1hcp"),
    (r"(?<![a-z])(trc|trace) ?\d+_", " "),
)
_PORT = r"(?:port|element|elem|antenna|ant|channel|ch|(?<![a-z])p)[ _#]*"
# Cells that are not the level itself: (0.1 dB), (dB x 10), Gain*100, (-dB), -S21, a loss.
_RESCALED = re.compile(
    r"[(\[]\s*(?:[-−]|[x×*]?\s*\d[-\d.,/^e]*\s*[x×*]?)\s*(?:db[a-z]*|[mu]?[vw])\s*[)\]]"
    r"|(?:[×*/]|(?<![a-z])x|(?<=db)[imd]?x)\s*10+(?![\d.,]|\s*(?:[kmgt]?hz|deg|°))"
    r"|^\s*[-−](?:s\d|db|gain)|loss|atten",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Heading:
    """A coordinate (θ, frequency, port, …), or else a value.

    A value is the `part` (re, im, magnitude, phase) of a `component` of a `quantity`. In a wide
    table its heading fixes coordinates as well, which are `at`. A `relative` one is normalised,
    and a `conjugated` one is written for exp(−iωt).
    """

    coordinate: str = ""
    component: str = ""
    part: str = ""
    quantity: str = ""
    unit: str = ""
    at: tuple[tuple[str, float], ...] = ()
    mapped: bool = False
    relative: bool = False
    conjugated: bool = False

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


def _fixed_coordinates(text: str, numbers_are_ports: bool) -> tuple[str, dict[str, float]]:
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
        rf"(?:f(?:req|requency)?\s*=\s*'?)?(?<![\d.,])({NUMBER[5:]})[ _]?([kmgt]?hz)'?",
        "frequency",
    )
    for name in ("theta", "phi", "azimuth", "elevation"):
        words = _VOCABULARY["coordinate"][name].replace(" ", "|")
        take(rf"(?<![a-z])(?:{words})\s*=\s*'?({NUMBER})\s*(?:deg)?'?", name)
        take(rf"^\s*(?:{words})[ _]*({NUMBER})\s*(?:deg)?\s*$", name)
    for name in ("rx", "tx"):
        take(rf"(?<![a-z]){name}[ _]?(\d+)", name)
    take(rf"@\s*({NUMBER})\s*(?:deg)?\s*$", FREE)
    if numbers_are_ports or re.search(rf"{_PORT}\d", text):
        take(rf"(?:{_PORT})?(?<![\d.,])(\d+)", "port")
        return text, at
    for name in ("theta", "phi", "azimuth", "elevation"):
        words = _VOCABULARY["coordinate"][name].replace(" ", "|")
        take(rf"(?:{words})[ _]*({NUMBER})(?:\s*deg)?", name)
    take(rf"((?:(?<![a-z])-)?{NUMBER[5:]})\s*deg", "angle")
    take(rf"((?:(?<![a-z])-)?{NUMBER[5:]})", FREE)
    return text, at


@lru_cache(maxsize=65536)
def parse_heading(heading: str, numbers_are_ports: bool = True) -> Heading | None:
    """The heading's meaning; None if any word of it is unknown.

    A number that nothing labels is a port's, or else an angle or the `FREE` coordinate.
    """
    text = re.sub(r"²|(?:\^|\*\*) ?2(?!\d)", " squared ", heading[:200])
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    text = re.sub(r"(?<![A-Za-z])rE(?=[A-Z])", "field ", text).lower().strip(" #%!\"'")
    if (name := re.sub(r"\s+", "_", text)) in DETAILS:
        return Heading(coordinate=name)
    if re.fullmatch(rf"{NUMBER}\s*(°|deg)?", text) or is_rescaled(text):
        return None
    if re.search(r"(?<![a-z\d])\d+_\d+[ _]?ghz", re.sub(rf"{_PORT}\d+", " ", text)):
        return None  # gain_2_4GHz is at 2.4 GHz, or port 2 at 4 GHz
    for spelling, word in _SPELLINGS:
        text = re.sub(spelling, word, text)
    text, at = _fixed_coordinates(text, numbers_are_ports)
    found: dict[str, list[str]] = {kind: [] for kind in _VOCABULARY}
    for word in re.findall(r"[^\W_]+", text):
        if len(word) > 40 or not (segments := _segments(word)):
            return None
        for kind, meaning in (_WORDS[segment] for segment in segments):
            found[kind].append(meaning)
    return _interpret(found, tuple(sorted(at.items())))


def is_rescaled(heading: str) -> bool:
    """Whether the heading says that its cells are a multiple of a level, or its negative."""
    return bool(_RESCALED.search(heading[:200]))


def _interpret(found: dict[str, list[str]], at: tuple[tuple[str, float], ...]) -> Heading | None:
    names, parts, quantities, units = (found[k] for k in ("coordinate", "part", "quantity", "unit"))
    unit = next((u for u in ("dbd", "dbi", "dbm", "db") if u in units), units[0] if units else "")
    if not (parts or quantities or found["component"] or at or unit.startswith("db")):
        names = [name for name in names if name != "angle"] or names
        if found["counter"] and set(names) & {"frequency", *ANGLES}:
            return None
        if found["cw"] and set(names) & set(ANGLES):
            return None
        return Heading(coordinate=names[0], unit=unit) if len(set(names)) == 1 else None
    components = found["component"] + [name for name in names if name in ("theta", "phi")]
    if len(components) > 1 or set(names) - {"theta", "phi", "angle", "polarization", "port"}:
        return None
    if "angle" in names or unit in ("deg", "rad"):
        parts = ["phase"]
    if len(set(parts)) > 1:  # HFSS calls its field rE
        parts.remove("re" if "re" in parts else parts[0])
    ranked = [name for name in _VOCABULARY["quantity"] if name in quantities]
    part, quantity = "".join(parts[:1]), "power" if unit.endswith("w") else "".join(ranked[:1])
    return Heading(
        "", "".join(components), part, quantity, unit, at, relative=bool(found["relative"])
    )


def unit_named(word: str) -> str:
    """The unit that a word spells; empty if it spells none."""
    kind, unit = _WORDS.get(word.lower().strip().replace("°", "deg"), ("", ""))
    return unit if kind == "unit" else ""


def unit_in_brackets(heading: str) -> str:
    """``db`` for ``Pegel (dB)``."""
    bracket = re.search(r"[(\[]([^)\]]*)[)\]]\s*$", heading)
    return unit_named(bracket[1]) if bracket else ""


def split_corner(heading: str) -> tuple[str, str] | None:
    """What a matrix's corner, such as ``Phi\\Theta``, calls the rows and the columns."""
    halves = re.split(r"[\\/]", heading)
    roles = [parse_heading(half) for half in halves] if len(halves) == 2 else [None]
    if not all(role and role.coordinate for role in roles):
        return None
    is_turned = re.search("→|->", halves[0]) or "↓" in halves[1]
    return (halves[1], halves[0]) if is_turned else (halves[0], halves[1])


def list_headings(headings: Sequence[str]) -> str:
    """The first few, for a message."""
    headings = [heading for heading in headings if heading]
    return ", ".join(repr(h[:40]) for h in headings[:12]) + (", …" if len(headings) > 12 else "")
