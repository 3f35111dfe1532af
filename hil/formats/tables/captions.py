"""What the text above a block states: coordinates, units, and what the numbers are."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from hil.formats.document import to_number
from hil.formats.tables.headings import (
    ANGLES,
    NUMBER,
    Heading,
    parse_heading,
    unit_named,
)
from hil.formats.tables.rows import Row, is_filler, is_number, trimmed
from hil.units import HERTZ_PER_UNIT

_UNIT = r"[kmgt]?hz|deg(?:rees?)?|rad(?:ians?)?|°"
_NUMERIC = re.compile(
    rf"([^\d:=,;\t|]*?)[\s:=,;|]*(?<![\w.])((?>{NUMBER}))(?>\s*[,;]?\s*[(\[]?({_UNIT})[)\]]?)?+"
    r"(?![\w.]|[\s,;]*(?:[-–~:/]|to|\.\.+)?\s*[-+]?\d)",
    re.IGNORECASE,
)
_TEXTUAL = re.compile(r"([^\W\d][^\d:=,;\t|]*?)\s*[:=,;\t|][\s:=,;|]*([^\W\d][^:=,;\t|]*)")
# A frequency with one of these words before it is not the one of the data.
_OTHER_FREQUENCY = re.compile(
    r"start|stop|end|step|span|cent|\bif\b|\blo\b|min|max|first|last|design|resonan|cut.?off|"
    r"sampl|clock|ref|marker|offset|low|high|upper|nominal|modul|tuned|match|"
    r"calibrat\w* (at|freq)"
)
# A direction in a line that starts so is not the place of the cut.
_OTHER_DIRECTION = re.compile(r"(peak|max|main (beam|lobe)|beam|steer|null)", re.IGNORECASE)
_NORMALIZED = re.compile(
    r"normali[sz]ed|\b(relative to|rel\.?( to)?|re\.?|referred to|referenced to|db below) "
    r"(the |its )?(beam )?(peak|max|boresight)"
)
_CONJUGATED = re.compile(
    r"(convention|dependence|time factor|harmonic).*\b(exp|e)\W*[-−]\s*[ij]\W*(w|ω|omega)\W*t"
)
_PLANE = re.compile(r"(?:(?:cut|plane)\W+)?(xz|zx|yz|zy)(?:\W*(?:plane|cut))*")
# The heading of the φ that the name of a plane states.
PLANE = "Phi (cut plane)"
_NOT_NORMALIZED = re.compile(
    r"\b(not?|non|false|off|none)\b|[ud][ne]-?norm|ohm|Ω|imped|isotrop|=\s*0\s*$"
)
_DESCRIBING_KEYS = ("scale", "quantity", "format", "data", "data type", "data format")


@dataclass(frozen=True)
class Statement:
    """``Freq: 2.4 GHz`` as a column would give it: the `heading` ``Freq (GHz)`` over ``2.4``."""

    heading: str
    value: str
    line: int

    @property
    def role(self) -> Heading | None:
        """The coordinate that is stated, if one is."""
        role = parse_heading(self.heading)
        if role is None or role.coordinate not in ("frequency", *ANGLES, "polarization", "port"):
            return None
        return (
            role if is_number(self.value) or role.coordinate in ("polarization", "port") else None
        )

    @property
    def is_plausible(self) -> bool:
        """Whether the value can stand alone: ``Elevation: 1500`` is a height, and no angle."""
        role, value = self.role, to_number(self.value.replace(",", "."))
        if role and role.coordinate == "frequency":
            return value > 0 if role.unit else value >= 1e6
        return not abs(value) > (90 if role and role.coordinate == "elevation" else 360)

    @property
    def key(self) -> str:
        """A later statement with the same key replaces this one."""
        return self.role.coordinate if self.role else self.heading.partition("(")[0].strip().lower()


def find_statements(row: Row, known_only: bool = False) -> list[Statement]:
    """The pairs of a name and one value in a line."""
    text = re.sub(r"^\W*(VAR |CONSTANT )?|[\"']", "", row.text[:400].replace("−", "-"))
    text = re.sub(r"(?<=[=:])\s*[-–]\s*(?=\d)", " -", text)
    text = row.text.strip()[:400] if is_number(row.text.strip(" ,;")) else text
    if not any("," in cell for cell in row.cells):
        text = text.replace(",", ";")  # here commas part cells, and mark no decimals
    found = []
    if plane := _PLANE.fullmatch(text.lower().strip(" ;\t")):
        return [Statement(PLANE, "90" if "y" in plane[1] else "0", row.number)]
    for match in _NUMERIC.finditer(text):
        name, unit = match[1].strip(), match[3] or ""
        if unit.lower() in HERTZ_PER_UNIT and _is_the_frequency(
            name, match[0].strip() == text.strip(" ;\t")
        ):
            name = "Frequency"
        if name and not re.match(r"[\s*]*(m|mm|cm|ft|in|pi|π)\b", text[match.end() :]):
            found.append(Statement(f"{name} ({unit})" if unit else name, match[2], row.number))
    found += [Statement(m[1], m[2].strip(), row.number) for m in _TEXTUAL.finditer(text)]
    if _OTHER_DIRECTION.match(text) and all(name in text.lower() for name in ("theta", "phi")):
        found = [one for one in found if not (one.role and one.role.coordinate in ANGLES)]
    return [statement for statement in found if statement.role or not known_only]


def _is_the_frequency(name: str, is_all: bool) -> bool:
    """Alone, after ``at``, or after ``… frequency``; not in ``2.4 GHz patch``."""
    if not name:
        return is_all
    ends_so = re.search(r"(\bat|@|\bf|freq\.?|frequency)$", name.lower())
    role = parse_heading(name)
    is_named = role and role.coordinate == "frequency"
    return bool(ends_so) and not is_named and not _OTHER_FREQUENCY.search(name.lower())


@dataclass(frozen=True)
class Context:
    """All that the captions so far have stated. It holds until a later caption says otherwise.

    `section` is the text that heads a group of blocks, and `described` what that says of their
    values. `units` are by what they measure. `labels` are the coordinates named above a column of
    the captions, where a file puts a value below its name.
    """

    statements: dict[str, Statement] = field(default_factory=dict)
    section: str = ""
    described: Heading | None = None
    units: dict[str, str] = field(default_factory=dict)
    quantity: Heading | None = None
    normalized: bool = False
    conjugated: bool = False
    labels: dict[int, str] = field(default_factory=dict)

    def after(self, caption: Sequence[Row], heading_lines: Collection[int]) -> "Context":
        """The context below one more caption."""
        context = replace(self, units=dict(self.units), labels=dict(self.labels))
        found: dict[str, list[Statement]] = {}
        for row in caption:
            stated = context._below_labels(row)
            if row.number not in heading_lines:
                stated += find_statements(row)
                context = context._described_by(row, stated)
            for statement in stated:
                found.setdefault(statement.key, []).append(statement)
        kept = {key: one for key, one in self.statements.items() if key not in found}
        # Two values under one name, such as a start and a stop, say nothing of the block.
        new = {k: some[-1] for k, some in found.items() if len({s.value for s in some}) == 1}
        return replace(context, statements=kept | new)

    def _below_labels(self, row: Row) -> list[Statement]:
        stated, cells = [], trimmed(row.cells)
        is_list = sum(map(is_number, cells[:4])) > 2
        for index, cell in enumerate(cells[:4]):
            if is_number(cell) and index in self.labels and not is_list:
                stated.append(Statement(self.labels[index], cell, row.number))
            elif cell and not is_number(cell):
                self.labels.pop(index, None)
                role = parse_heading(cell)
                if role and role.coordinate == "frequency" and not any(map(is_number, cells)):
                    self.labels[index] = cell
        return stated

    def _described_by(self, row: Row, stated: list[Statement]) -> "Context":
        text, context = row.text[:400].lower(), self
        if _NORMALIZED.search(text) and not _NOT_NORMALIZED.search(text):
            context = replace(context, normalized=True)
        if _CONJUGATED.search(text):
            context = replace(context, conjugated=True)
        if re.search(r"\bunits?\b|\bin\b", text) and not re.search(r"\d", text):
            self.units.update(units := _units_in(text))
            if set(units) == {"angle"}:
                return context  # "Angles in radians" heads no block of phases
        for statement in stated:
            if statement.key in _DESCRIBING_KEYS and (role := parse_heading(statement.value)):
                context = replace(context, quantity=role)
        first = trimmed(row.cells)[0] if set(row.text.strip()) & set(",;\t") else row.text
        role = parse_heading(f"value {first.strip(' #%!:[]*=-')}") if first.strip() else None
        is_title = first.strip() and not (is_filler(row.cells) or any(map(is_number, row.cells)))
        if role and not role.at and (role.component or role.part or role.quantity != "field"):
            if not any(one.role or is_number(one.value) for one in stated):
                return replace(context, section=first.strip(), described=role)
        elif is_title and (not stated or self.labels):
            return replace(context, section=first.strip(), described=None)
        return context


def _units_in(text: str) -> dict[str, str]:
    """``Angles in radians, levels in dBi`` as the unit of each kind of column."""
    found: dict[str, set[str]] = {}
    for clause in re.split(r"[,;]| and ", text):
        for unit in filter(None, map(unit_named, re.findall(r"[^\W_]+", clause))):
            kind = "frequency" if unit in HERTZ_PER_UNIT else ""
            if unit in ("deg", "rad"):
                kind = "phase" if "phase" in clause else "angle"
            elif unit.startswith("db") or unit == "linear":
                kind = "level"
            found.setdefault(kind, set()).add(unit)
    return {kind: min(units) for kind, units in found.items() if kind and len(units) == 1}


def unit_kind(role: Heading) -> str:
    """Which of a caption's units applies to a column."""
    if role.coordinate:
        return "angle" if role.coordinate in ANGLES else role.coordinate
    return {"": "level", "magnitude": "level"}.get(role.part, role.part)
