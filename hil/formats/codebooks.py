"""Tables of beams, and of a beamformer's measured states: a row for each port of each."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hil.arrays import Complexes, Floats, Integers, frozen_array
from hil.errors import InputError
from hil.excitation import Excitation
from hil.formats.port_numbers import port_numbers
from hil.formats.table_files import read_table
from hil.formats.weights import read_weights
from hil.output import require_free, write_files
from hil.states import StateTable
from hil.text_files import read_bytes
from hil.units import amplitude_db

_CODES = ("phase_code", "gain_code", "on")
_WEIGHTS = ("port", "amplitude_db", "phase_deg")
# Stands for a port that is off, since spreadsheets read "-inf" as a formula.
_OFF_DB = -300.0
# What could end a cell or start a formula.
_NOT_PLAIN = re.compile(r"^\W|[^\w .:()+-]")


@dataclass(frozen=True, eq=False, repr=False)
class BeamTable:
    """The beams of a codebook file. What the file does not say is None.

    Attributes:
        weights: (beams, ports), the incident waves before any delays.
        theta_deg, phi_deg: (beams,), where each beam points.
        delays_s: (beams, ports), true time delays.
        codes: (beams, ports, 3), a beamformer's states: phase code, gain code, and 1 for on.
            A code is −1 where the weight was designed without steps.
        numbers: what the file calls the beams; 1, 2, … unless given.
    """

    weights: Complexes
    port_names: tuple[str, ...] = ()
    theta_deg: Floats | None = None
    phi_deg: Floats | None = None
    delays_s: Floats | None = None
    codes: Integers | None = None
    numbers: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        weights = frozen_array("weights", self.weights, complex, ("beams", "ports"))
        beams, ports = weights.shape
        object.__setattr__(self, "weights", weights)
        names = Excitation(np.ones(ports, complex), self.port_names).port_names
        object.__setattr__(self, "port_names", names)
        object.__setattr__(self, "numbers", tuple(self.numbers) or tuple(range(1, beams + 1)))
        for name, kind, shape in (
            ("theta_deg", float, (beams,)),
            ("phi_deg", float, (beams,)),
            ("delays_s", float, (beams, ports)),
            ("codes", int, (beams, ports, 3)),
        ):
            if (values := getattr(self, name)) is not None:
                object.__setattr__(self, name, frozen_array(name, values, kind, shape))

    def __len__(self) -> int:
        return len(self.weights)

    def excitation(self, index: int) -> Excitation:
        """The weights of the beam with this index, from 0."""
        return Excitation(self.weights[index], self.port_names)

    def __repr__(self) -> str:
        return f"<BeamTable: {len(self)} beams × {len(self.port_names)} ports>"


def write_codebook(table: BeamTable, path: str | Path, *, overwrite: bool = False) -> None:
    """Save beams as CSV. Example: ``write_codebook(BeamTable(np.eye(4)), "ports.csv")``."""
    require_free(Path(path), ".csv", overwrite)
    write_files({Path(path): codebook_lines(table)}, overwrite)


def codebook_lines(table: BeamTable, numbered: bool = True) -> Iterator[str]:
    """The text of the CSV. One beam that is not `numbered` is a weights file."""
    ports = [str(number) for number in port_numbers(table.port_names)]

    def texts(values: Floats) -> list[str]:
        return [f"{value:z.6f}" for value in values.tolist()]

    for index, weights in enumerate(table.weights):
        columns = {"beam": [str(table.numbers[index])] * len(ports)} if numbered else {}
        for name in ("theta_deg", "phi_deg") if numbered else ():
            if (angles := getattr(table, name)) is not None:
                columns[name] = [f"{angles[index]:z.10g}"] * len(ports)
        columns["port"] = ports
        columns["amplitude_db"] = texts(np.maximum(amplitude_db(weights), _OFF_DB))
        columns["phase_deg"] = texts(np.angle(weights, deg=True))
        if table.delays_s is not None:
            columns["delay_ps"] = texts(1e12 * table.delays_s[index])
        for place, name in enumerate(_CODES):
            if table.codes is not None and table.codes[..., place].min() >= 0:
                columns[name] = [str(code) for code in table.codes[index, :, place].tolist()]
        if ports != list(table.port_names):
            columns["name"] = [_NOT_PLAIN.sub("_", name) for name in table.port_names]
        rows = [*([columns] if index == 0 else []), *zip(*columns.values(), strict=True)]
        yield "".join(",".join(row) + "\n" for row in rows)


def read_codebook(path: str | Path, port_names: Sequence[str] = ()) -> BeamTable:
    """The beams of a codebook file, by rising number. A weights file holds one beam.

    With `port_names`, each beam must list just those ports, and the weights come in their order.

    Example: ``read_codebook("codebook.csv").excitation(0)``.
    """
    optional = ("beam", "theta_deg", "phi_deg", "delay_ps", *_CODES)
    columns = _read_columns(Path(path), _WEIGHTS, optional)
    columns.setdefault("beam", np.ones(len(columns["port"])))
    rows, names = _arrange(path, columns, ("beam",), port_names)
    cells = {name: values[rows] for name, values in columns.items()}
    for name in {"theta_deg", "phi_deg"} & set(cells):
        if len(odd := np.flatnonzero(np.ptp(cells[name], axis=1))):
            raise InputError(f"{path}: beam {cells['beam'][odd[0], 0]:g} has more than one {name}")
    codes = None
    if {"phase_code", "gain_code"} & set(cells):
        cells.setdefault("on", 1.0 * (cells["amplitude_db"] > _OFF_DB))
        codes = np.stack([cells.get(name, np.full(rows.shape, -1)) for name in _CODES], axis=-1)
    return BeamTable(
        _waves(cells),
        names,
        cells["theta_deg"][:, 0] if "theta_deg" in cells else None,
        cells["phi_deg"][:, 0] if "phi_deg" in cells else None,
        1e-12 * cells["delay_ps"] if "delay_ps" in cells else None,
        None if codes is None else codes.astype(int),
        tuple(cells["beam"][:, 0].astype(int).tolist()),
    )


def read_beam(path: str | Path, port_names: Sequence[str] = ()) -> tuple[Excitation, Floats | None]:
    """The excitation in a weights file, and the delays (ports,) in seconds if it has any."""
    if b"delay" not in read_bytes(Path(path)).lower():
        return read_weights(path, port_names), None
    table = read_codebook(path, port_names)
    if len(table) > 1:
        raise InputError(f"{path} holds {len(table)} beams; give the weights of one")
    return table.excitation(0), None if table.delays_s is None else table.delays_s[0]


def read_state_table(path: str | Path, port_names: Sequence[str] = ()) -> StateTable:
    """A beamformer's measured states: ``port,phase_code,gain_code,amplitude_db,phase_deg``.

    Every port has every phase code with every gain code, each counted from 0. Phase shifters
    alone need no ``gain_code``.
    """
    columns = _read_columns(Path(path), (*_WEIGHTS, "phase_code"), ("gain_code",))
    columns.setdefault("gain_code", np.zeros(len(columns["port"])))
    for name in _CODES[:2]:
        if not np.array_equal(codes := np.unique(columns[name]), np.arange(len(codes))):
            raise InputError(f"{path}: {name} must count from 0, and leave none out")
    rows, _ = _arrange(path, columns, _CODES[:2], port_names)
    return StateTable(np.moveaxis(_waves(columns)[rows], -1, 0))


def _waves(columns: dict[str, Floats]) -> Complexes:
    level, on = columns["amplitude_db"], columns.get("on", 1) != 0
    turn = np.exp(1j * np.radians(columns["phase_deg"]))
    return np.asarray(((level > _OFF_DB) & on) * 10 ** (level / 20) * turn)


def _read_columns(path: Path, needed: Sequence[str], optional: Sequence[str]) -> dict[str, Floats]:
    table = read_table(path)
    headings = [re.sub(r"[\W_]+", "_", text.lower()).strip("_") for text in table.headings]
    if any(headings.count(name) != 1 for name in needed) or any(
        headings.count(n) > 1 for n in optional
    ):
        raise InputError(f"{path}: the header must name the columns {','.join(needed)}, each once")
    columns = {}
    for name in (name for name in (*needed, *optional) if name in headings):
        cells = table.numbers(headings.index(name))
        values = np.maximum(cells.real, _OFF_DB) if name == "amplitude_db" else cells.real
        sound = (np.abs(values) < (300.5 if name == "amplitude_db" else 1e9)) & (cells.imag == 0)
        if whole := name in ("beam", "port", *_CODES):
            sound &= (values == values.round()) & (values >= 0) & ((name != "on") | (values <= 1))
        if not sound.all():
            kind = "0 or 1" if name == "on" else "a whole number" if whole else "a number"
            raise InputError(f"{table.place(int(np.argmin(sound)))}: {name} must be {kind}")
        columns[name] = values
    return columns


def _arrange(
    path: str | Path, columns: dict[str, Floats], keys: Sequence[str], port_names: Sequence[str]
) -> tuple[Integers, tuple[str, ...]]:
    """The row (each of `keys`…, ports) of every entry, and the ports' names."""
    given = np.unique(columns["port"]).astype(int).tolist()
    wanted = port_numbers(port_names) if port_names else given
    if set(given) != set(wanted) or min(given, default=0) < 1:
        listed, asked = (", ".join(map(str, some)) for some in (given, wanted))
        cure = f"give weights for {asked}" if port_names else "number them from 1"
        raise InputError(f"{path}: lists the ports {listed}; {cure}")
    axes = [np.unique(columns[key], return_inverse=True) for key in (*keys, "port")]
    shape = [len(values) for values, _ in axes]
    places, counts = np.unique(
        np.ravel_multi_index([at for _, at in axes], shape), return_counts=True
    )
    if counts.max() > 1 or len(places) < np.prod(shape):
        gaps = np.append(places, -1) != np.arange(len(places) + 1)
        place = places[np.argmax(counts)] if counts.max() > 1 else np.argmax(gaps)
        parts = zip((*keys, "port"), axes, np.unravel_index(place, shape), strict=True)
        entry = ", ".join(f"{key} {values[at]:g}" for key, (values, _), at in parts)
        raise InputError(f"{path}: {entry} is {'given twice' if counts.max() > 1 else 'missing'}")
    rows = np.lexsort([at for _, at in reversed(axes)]).reshape(shape)
    return rows[..., np.searchsorted(given, wanted)], tuple(port_names) or tuple(map(str, given))
