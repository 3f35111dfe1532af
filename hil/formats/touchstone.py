"""Touchstone 1 and 2, checked line by line so that damage is found and named."""

import math
import re
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import warn
from hil.formats.document import Document, Line
from hil.formats.mixed_mode import read_mode_order
from hil.formats.pieces import from_db, from_pairs, from_polar
from hil.size_limits import MAX_PORTS
from hil.units import HERTZ_PER_UNIT

SUFFIX = re.compile(r"\.[syzgh](\d+)p", re.IGNORECASE)
_OPTION_WORD = re.compile(r"[kmgt]?hz|[syzgh]|db|ma|ri|r|r?[-+.,\de]+")
_NOISE_COLUMNS = 5
# Begins a comment that names a correction, so that the data is never corrected again.
CORRECTED = "Error-corrected by"
_ANALYZER_CORRECTED = re.compile(r"Correction:\s*S\d+\((?!\s*(off|none|-*\)))|S\d+:\S*\(ON\)", re.I)


@dataclass(frozen=True, eq=False)
class Touchstone:
    """S (frequencies, ports, ports) against `reference_ohm` (frequencies, ports)."""

    path: Path
    frequencies_hz: Floats
    s: Complexes
    reference_ohm: Complexes
    port_names: tuple[str, ...]
    comments: str

    def network(self) -> Any:
        """The same as a scikit-rf network."""
        import skrf

        network = skrf.Network(
            frequency=skrf.Frequency.from_f(self.frequencies_hz, unit="Hz"),
            s=self.s,
            z0=self.reference_ohm,
            name=self.path.stem,
            comments=self.comments,
            # Only HFSS gives complex references, and its waves are travelling waves.
            s_def="traveling" if self.reference_ohm.imag.any() else "power",
        )
        network.port_names = list(self.port_names) or None
        return network


@dataclass
class _Content:
    """The lines of a file, sorted by what they are."""

    option: Line | None = None
    keywords: dict[str, Line] = field(default_factory=dict)
    rows: list[Line] = field(default_factory=list)
    comments: list[Line] = field(default_factory=list)


def stated_corrections(comments: str) -> tuple[str, ...]:
    """The error corrections that comments admit to: ours, or a Keysight analyser's own."""
    found = ["the analyser"] * bool(_ANALYZER_CORRECTED.search(comments))
    found += [name.strip() for name in re.findall(f"{CORRECTED} ([ -~]+)", comments)]
    return tuple(dict.fromkeys(found))


def recognize(head: str) -> bool:
    """The version keyword, or an option line with numbers below it."""
    lines = (line.partition("!")[0].strip().lower() for line in head.split("\n"))
    for line, below in pairwise(islice(filter(None, lines), 10)):
        is_option = line[0] == "#" and all(map(_OPTION_WORD.fullmatch, line[1:].split()))
        has_data = below[0].isdigit() and len(below.split()) in (3, 7, 9)
        if line.startswith("[version]") or (is_option and (has_data or "hz" in line)):
            return True
    return False


def read_touchstone(path: Path) -> Touchstone:
    """Read S, Y, Z, G or H parameters as S. Noise parameters are passed over."""
    document = Document.open(path)
    content = _sort_lines(document)
    if content.option is None:
        raise document.error(0, "has no option line; add one such as # GHz S MA R 50")
    hertz, parameter, form, stated_ohm = _options(document, content.option)
    ports, records, starts = _records(document, content)
    first, second = records[:, 1::2], records[:, 2::2]
    if form == "ri":
        values = from_pairs(records[:, 1:])
    else:
        values = from_polar(from_db(first) if form == "db" else first, second)
    matrices = _matrices(values, ports, content)
    reference = _reference(document, content, stated_ohm, (len(records), ports))
    order = content.keywords.get("mixed-mode order")
    modes = order and read_mode_order(document, order, reference)
    if parameter != "s":
        normalized = "version" not in content.keywords
        if parameter in "gh" and ports != 2:
            raise document.error(content.option.start, "G and H parameters need two ports")
        from skrf import network

        ohms = modes.reference_ohm if modes else reference
        matrices = getattr(network, f"{parameter}2s")(matrices, 1 if normalized else ohms)
    if modes:
        matrices = modes.single_ended(matrices)
        warn(f"{path}: its mixed-mode data is converted to the single-ended ports")
    frequencies = np.array([float(f"{value:.15g}") for value in records[:, 0] * hertz])
    kept = _ascending(document, frequencies, starts)
    comments = "\n".join(line.text for line in content.comments if line.start < starts[0].start)
    names = re.findall(r"^Port\[\d+\]\s*=\s*(.*)", comments, re.MULTILINE)
    names = names if len(names) == ports else []
    return Touchstone(
        path, frequencies[kept], matrices[kept], reference[kept], tuple(names), comments
    )


def _sort_lines(document: Document) -> _Content:
    content, section = _Content(), ""
    for line in document.lines():
        text, mark, comment = (part.strip() for part in line.text.partition("!"))
        if mark and not text:
            content.comments.append(line._replace(text=comment))
        elif keyword := re.match(r"\[([^\]]*)\]\s*(.*)", text):
            name = " ".join(keyword[1].lower().split())
            if section != "begin information" or name == "end information":
                section = name
                content.keywords[name] = line._replace(text=keyword[2])
        elif text.startswith("#"):
            if content.option and content.rows:
                raise document.error(line.start, "a second option line; keep one sweep in a file")
            content.option = content.option or line._replace(text=text[1:])
        elif section in ("reference", "mixed-mode order"):
            start = content.keywords[section]
            content.keywords[section] = start._replace(text=f"{start.text} {text}")
        elif section not in ("begin information", "noise data", "end"):
            if content.option is None:
                content.comments.append(line)  # a title
            else:
                content.rows.append(line._replace(text=text))
    if content.option and not content.rows:
        raise document.cut_short("there is no data")
    return content


def _options(document: Document, line: Line) -> tuple[float, str, str, list[float]]:
    hertz, parameter, form = HERTZ_PER_UNIT["ghz"], "s", "ma"
    text = line.text.lower()
    ohms = re.search(r"\br((?:\s*[-+]?[\d.,]+(?:e[-+]?\d+)?)+)", text)
    for word in (text.replace(ohms[0], " ") if ohms else text).split():
        if word in HERTZ_PER_UNIT:
            hertz = HERTZ_PER_UNIT[word]
        elif word in ("s", "y", "z", "g", "h"):
            parameter = word
        elif word in ("db", "ma", "ri"):
            form = word
        else:
            raise document.error(line.start, f"{word!r} does not belong in the option line")
    stated = document.numbers(line, None, ohms[1].replace(",", ".")) if ohms else []
    return hertz, parameter, form, stated


def _keyword_count(document: Document, content: _Content, name: str) -> int | None:
    line = content.keywords.get(name)
    return document.count(line, *document.numbers(line, 1)) if line else None


def _is_triangular(content: _Content) -> bool:
    line = content.keywords.get("matrix format")
    return line is not None and line.text.lower() in ("lower", "upper")


def _records(document: Document, content: _Content) -> tuple[int, Floats, list[Line]]:
    """The port count, one row of numbers a frequency, and the line where each starts."""
    records: list[list[float]] = []
    starts: list[Line] = []
    noise = False
    for line in content.rows:
        # Some instruments write a level of zero as -inf dB.
        text = re.sub("-inf", "-9999", line.text, flags=re.I) if "-i" in line.text.lower() else None
        numbers = document.numbers(line, _NOISE_COLUMNS if noise else None, text)
        if len(numbers) == _NOISE_COLUMNS and records and len(records[-1]) == 9:
            noise = noise or numbers[0] <= records[-1][0]
        if noise:
            continue
        # Values come in pairs, so only a line that starts with a frequency holds an odd count.
        if len(numbers) % 2 or not records:
            records.append(numbers)
            starts.append(line)
        else:
            records[-1] += numbers
    ports = _port_count(document, content, [len(record) for record in records])
    wanted = 1 + (ports * (ports + 1) if _is_triangular(content) else 2 * ports**2)
    for line, record in zip(starts, records, strict=True):
        if len(record) != wanted:
            raise document.error(
                line.start,
                f"the point that starts here has {len(record)} numbers, and {ports} ports need "
                f"{wanted}; the file is cut short or damaged",
            )
    announced = _keyword_count(document, content, "number of frequencies")
    if announced not in (None, len(records)):
        raise document.cut_short(f"{len(records)} of {announced} frequencies are there")
    return ports, np.array(records), starts


def _port_count(document: Document, content: _Content, lengths: list[int]) -> int:
    if ports := _keyword_count(document, content, "number of ports"):
        if ports > MAX_PORTS:
            line = content.keywords["number of ports"]
            raise document.error(line.start, f"{ports} ports are beyond the limit of {MAX_PORTS}")
        return ports
    found = max(math.isqrt(lengths[0] // 2), 1)
    if not (named := SUFFIX.fullmatch(document.path.suffix)):
        return found
    if int(named[1]) != found and len(lengths) > 1 and set(lengths) == {1 + 2 * found**2}:
        warn(f"{document.path}: holds {found} ports, whatever its extension says")
        return found
    return int(named[1])


def _matrices(values: Complexes, ports: int, content: _Content) -> Complexes:
    if _is_triangular(content):
        lower = content.keywords["matrix format"].text.lower() == "lower"
        rows, columns = np.tril_indices(ports) if lower else np.triu_indices(ports)
        matrices = np.empty((len(values), ports, ports), complex)
        matrices[:, rows, columns] = matrices[:, columns, rows] = values
        return matrices
    order = content.keywords.get("two-port data order")
    by_column = ports == 2 and not (order and order.text == "12_21")
    matrices = values.reshape(-1, ports, ports)
    return matrices.transpose(0, 2, 1) if by_column else matrices


def _reference(
    document: Document, content: _Content, stated: list[float], shape: tuple[int, int]
) -> Complexes:
    line = content.keywords.get("reference") or content.option or content.rows[0]
    if "reference" in content.keywords:
        stated = document.numbers(line, shape[1])
    raw = not stated or any("not renormalized" in c.text.lower() for c in content.comments)
    if raw and (impedances := _port_impedances(document, content, shape)) is not None:
        return impedances
    if len(stated) not in (0, 1, shape[1]) or min(stated, default=50) <= 0:
        raise document.error(line.start, "the reference impedance must be positive, one a port")
    return np.broadcast_to(np.array(stated or 50, complex), shape)


def _port_impedances(
    document: Document, content: _Content, shape: tuple[int, int]
) -> Complexes | None:
    """HFSS gives the impedances of data that is not renormalised in comments after each point."""
    found: list[list[float]] = []
    collecting = False
    for line in content.comments:
        if match := re.match(r"Port Impedance\s*(?=[-+\d])", line.text, re.IGNORECASE):
            found.append(document.numbers(line, None, line.text[match.end() :]))
            collecting = True
        elif collecting := collecting and bool(re.fullmatch(r"[-+.\deE\s]+", line.text)):
            found[-1] += document.numbers(line)
    if not found:
        return None
    points, ports = shape
    if len(found) != points or {len(row) for row in found} not in ({2 * ports}, {2 * ports**2}):
        raise document.cut_short("not every frequency has its port impedances")
    values = from_pairs(np.array(found))
    values = values if values.shape[1] == ports else values[:, :: ports + 1]
    if not values.all():
        raise document.error(content.rows[0].start, "a port impedance is zero")
    return values


def _ascending(document: Document, frequencies: Floats, starts: list[Line]) -> Any:
    """The indices of the distinct frequencies in rising order."""
    if frequencies.min() < 0:
        raise document.error(starts[int(frequencies.argmin())].start, "the frequency is negative")
    steps = np.diff(frequencies)
    if (steps < 0).any() and (steps > 0).any():
        line = starts[int(np.argmax(steps < 0)) + 1]
        raise document.error(line.start, "the frequency falls here; keep one sweep, in order")
    distinct, first = np.unique(frequencies, return_index=True)
    if len(distinct) < len(frequencies):
        line = starts[int(np.argmax(steps == 0)) + 1]
        warn(f"{document.place(line.start)}: repeats a frequency; only its first point is kept")
    return first
