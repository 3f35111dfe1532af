"""What a user can add to a file that does not say everything."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, get_args

from hil.errors import InputError, argument
from hil.patterns import Phase, Scale
from hil.units import parse_frequency

PhaseOrigin = Literal["global", "element"]

# The fields by what they serve.
ARRAY_DETAILS = ("elements", "s_parameters", "reference_ohm", "ground_plane")
FIELD_STATEMENTS = ("drive_power_w", "scale", "phase", "phase_origin")
FILE_LAYOUT = (
    "file_frequencies_hz",
    "columns",
    "sheet",
    "name_pattern",
    "variable",
    "axes",
    "block",
    "file_polarizations",
)
TOUCHSTONE_PORTS = ("rx", "tx")


@dataclass(frozen=True)
class ReadOptions:
    """How to read data files. Every field is optional.

    Attributes:
        frequency_hz: labels a file that states no frequency. It never overrides or selects.
        elements: an elements CSV with the ports' positions.
        s_parameters: a Touchstone file, or a `skrf.Network`, of the array's ports.
        reference_ohm: the impedance that terminated the ports, if not 50 Ω.
        file_frequencies_hz: labels the blocks of a file that holds several and states none.
        drive_power_w: the incident power behind a field that is given in volts.
        scale: what the squared field is, where the file does not say or says wrongly.
        phase: ``per-direction`` if the ports share a phase reference only within one direction.
        phase_origin: ``element`` if each pattern's phase refers to its own port's position.
        ground_plane: the antenna stands on an infinite ground, so the upper half is the whole.
        columns: role → heading (or column number, from 1) for a table's private headings.
        sheet: the sheet of a workbook.
        name_pattern: takes angles and indices from file names, as in ``az{phi}_port{port}``.
        variable: the array in a .mat or .npz file, as in ``H``, ``scan.field`` or ``csi{3}``.
        axes: the order of that array's axes, as in ``("tx", "rx", "frequency")``.
        rx, tx: the ports (from 1) of a Touchstone file that receive and transmit.
        block: the one table (from 1) to read of a file that holds several.
        file_polarizations: the labels that a table gives the θ̂ and the φ̂ polarisation.
    """

    frequency_hz: float | str | None = None
    elements: str | Path | None = None
    s_parameters: Any = None
    reference_ohm: float | None = None
    file_frequencies_hz: Sequence[float | str] = ()
    drive_power_w: float | None = None
    scale: Scale | None = None
    phase: Phase | None = None
    phase_origin: PhaseOrigin | None = None
    ground_plane: bool = False
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    name_pattern: str | None = None
    variable: str | None = None
    axes: Sequence[str] = ()
    rx: Sequence[int] = ()
    tx: Sequence[int] = ()
    block: int | None = None
    file_polarizations: Sequence[str] = ()

    def __post_init__(self) -> None:
        if self.frequency_hz is not None:
            object.__setattr__(self, "frequency_hz", parse_frequency(self.frequency_hz))
        labels = tuple(parse_frequency(value) for value in self.file_frequencies_hz)
        object.__setattr__(self, "file_frequencies_hz", labels)
        if len(set(labels)) < len(labels):
            raise InputError(f"{argument('file_frequencies_hz')} names a frequency twice")
        for name in ("drive_power_w", "reference_ohm"):
            if (amount := getattr(self, name)) is not None and not 0 < amount < math.inf:
                raise InputError(f"{argument(name)} must be a positive number; got {amount}")
        for name, kind in (("scale", Scale), ("phase", Phase), ("phase_origin", PhaseOrigin)):
            if (value := getattr(self, name)) not in (None, *get_args(kind)):
                choices = ", ".join(get_args(kind))
                raise InputError(f"{name.replace('_', ' ')} {value!r} is not one of {choices}")
        if self.block is not None and (type(self.block) is not int or self.block < 1):
            raise InputError(f"{argument('block')} counts the tables from 1; got {self.block}")
        if len(self.file_polarizations) not in (0, 2) or isinstance(self.file_polarizations, str):
            raise InputError(f"{argument('file_polarizations')} takes two labels: θ̂'s, then φ̂'s")
        object.__setattr__(self, "file_polarizations", tuple(map(str, self.file_polarizations)))
        if not isinstance(self.columns, Mapping):
            raise InputError(f"{argument('columns')} maps each role to a heading")
        object.__setattr__(self, "columns", {role: str(to) for role, to in self.columns.items()})
        for name, ports in (("rx", self.rx), ("tx", self.tx)):
            if len(set(ports)) < len(ports) or any(port < 1 for port in ports):
                raise InputError(f"{argument(name)} must list distinct ports, counted from 1")


_FIELDS = [one.name for one in fields(ReadOptions)]


def require_only(options: ReadOptions | None, usable: Collection[str], source: str) -> None:
    """Refuse an option that would change nothing, since its user would believe that it had.

    `source` starts the message, as in ``run.hil is a channel run``.
    """
    for name in _FIELDS:
        if name not in (*usable, "frequency_hz") and getattr(options, name, None):
            hint = ", which chooses ports of a Touchstone file" * (name in TOUCHSTONE_PORTS)
            raise InputError(f"{source}; leave out {argument(name)}{hint}")


def options_from_table(table: Mapping[str, Any], folder: Path) -> ReadOptions:
    """The ``read`` table of a settings file, whose file names are relative to `folder`."""
    if unknown := table.keys() - set(_FIELDS):
        raise InputError(f"read: unknown key {min(unknown)!r}; the keys are {', '.join(_FIELDS)}")
    files = {key: folder / str(table[key]) for key in ("elements", "s_parameters") if key in table}
    try:
        return ReadOptions(**{**table, **files})
    except TypeError as error:
        raise InputError(f"read: a value is of the wrong type: {error}") from error
