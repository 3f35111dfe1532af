"""The flags that say how to read data files."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from hil.errors import InputError

if TYPE_CHECKING:
    from hil.formats import ReadOptions


def _flag(name: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(
        name, help=text, metavar=metavar, show_default=False, rich_help_panel="Reading data files"
    )


@dataclass(frozen=True)
class ReadFlags:
    """A group of flags; `options` gives what `hil.formats` takes."""

    elements: Annotated[
        Path | None, _flag("--elements", "Positions of the ports: port,x_m,y_m,z_m.", "CSV")
    ] = None
    s_parameters: Annotated[
        Path | None,
        _flag("--s-parameters", "The array's Touchstone file or s-parameters run.", "FILE"),
    ] = None
    port_ohm: Annotated[
        float | None, _flag("--port-ohm", "What terminated the ports, if not 50.", "OHMS")
    ] = None
    file_frequencies: Annotated[
        str | None,
        _flag("--file-frequencies", "For files that state none: 9GHz,10GHz.", "LIST"),
    ] = None
    drive_power: Annotated[
        float | None, _flag("--drive-power", "Incident power behind a field in volts.", "WATTS")
    ] = None
    data_scale: Annotated[
        str | None,
        _flag("--data-scale", "realized-gain, gain, directivity or relative.", "NAME"),
    ] = None
    data_phase: Annotated[
        str | None, _flag("--data-phase", "absolute, per-direction or none.", "NAME")
    ] = None
    phase_origin: Annotated[
        str | None,
        _flag("--phase-origin", "global, or element for each port's own position.", "NAME"),
    ] = None
    over_ground: Annotated[
        bool, _flag("--over-ground", "Infinite ground: the upper half is the whole pattern.")
    ] = False
    column: Annotated[
        list[str] | None,
        _flag("--column", "What a table's column holds, as in phi=pan. Repeatable.", "ROLE=NAME"),
    ] = None
    sheet: Annotated[str | None, _flag("--sheet", "The sheet of a workbook.", "NAME")] = None
    name_pattern: Annotated[
        str | None,
        _flag("--name-pattern", "Angles from file names, as in az{phi}_port{port}.", "TEXT"),
    ] = None
    variable: Annotated[
        str | None, _flag("--variable", "The array in a .mat or .npz file.", "NAME")
    ] = None
    axes: Annotated[
        str | None, _flag("--axes", "That array's axes, as in tx,rx,frequency.", "LIST")
    ] = None
    rx: Annotated[
        str | None, _flag("--rx", "Receiving ports of a Touchstone file: 3,4 or 5-8.", "PORTS")
    ] = None
    tx: Annotated[
        str | None, _flag("--tx", "Transmitting ports of a Touchstone file.", "PORTS")
    ] = None

    block: Annotated[
        int | None, _flag("--block", "Read only this table of a file with several.", "N")
    ] = None
    file_polarizations: Annotated[
        str | None, _flag("--file-polarizations", "A table's labels for θ and φ: A,B.", "LIST")
    ] = None
    mapping: Annotated[
        Path | None, _flag("--mapping", "Flags that hil info --save-mapping has saved.", "TOML")
    ] = None

    def options(self) -> "ReadOptions":
        """These flags, checked."""
        from hil.formats import ReadOptions, load_mapping

        given = ReadOptions(
            elements=self.elements,
            s_parameters=self.s_parameters,
            reference_ohm=self.port_ohm,
            file_frequencies_hz=_items(self.file_frequencies),
            drive_power_w=self.drive_power,
            scale=cast(Any, self.data_scale),
            phase=cast(Any, self.data_phase),
            phase_origin=cast(Any, self.phase_origin),
            ground_plane=self.over_ground,
            columns=_mapping(self.column or []),
            sheet=self.sheet,
            name_pattern=self.name_pattern,
            variable=self.variable,
            axes=_items(self.axes),
            rx=parse_ports("--rx", self.rx),
            tx=parse_ports("--tx", self.tx),
            block=self.block,
            file_polarizations=_items(self.file_polarizations),
        )
        return load_mapping(self.mapping, given) if self.mapping else given


def _items(text: str | None) -> tuple[str, ...]:
    return tuple(item.strip() for item in text.split(",")) if text else ()


def _mapping(pairs: list[str]) -> dict[str, str]:
    mapping: dict[str, str] = {}
    for pair in pairs:
        role, _, heading = (part.strip() for part in pair.partition("="))
        if not role or not heading:
            raise InputError(f"--column {pair!r}: write ROLE=HEADING, as in --column phi=pan")
        if role == "ignore" and role in mapping:
            heading = f"{mapping[role]},{heading}"
        elif role in mapping:
            raise InputError(f"--column gives {role} twice")
        mapping[role] = heading
    return mapping


def parse_ports(flag: str, text: str | None) -> tuple[int, ...]:
    """The numbers in a list like ``3,4`` or ``5-8``."""
    ports: list[int] = []
    for item in _items(text):
        match = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", item)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else ()
        if not span:
            raise InputError(f"{flag} {text!r}: write ports like 3,4 or 5-8")
        ports += span
    return tuple(ports)
