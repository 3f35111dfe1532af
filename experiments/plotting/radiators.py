"""The ports or the beams that a figure shows of one source."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from experiments.plotting.choice import PlotOptions
from hil.arrays import Complexes
from hil.coupling import read_codebook
from hil.coupling.beam import delay_turns
from hil.errors import InputError, argument, warn
from hil.figures.radiators import Radiators
from hil.formats.codebooks import BeamTable, read_beam
from hil.patterns import EmbeddedPatterns
from hil.text_files import read_bytes


def port_indices(names: Sequence[str], wanted: Sequence[int | str], origin: object) -> list[int]:
    """Where the `wanted` ports stand. A number counts from 1, unless the names are numbers."""
    places = {name: index for index, name in enumerate(names)}
    if not any(name.isdecimal() for name in names):
        places |= {str(index + 1): index for index in range(len(names))}
    if missing := [port for port in map(str, wanted) if port not in places]:
        held = ", ".join(names if len(names) <= 8 else [*names[:3], "…", names[-1]])
        raise InputError(f"{origin}: has no port {missing[0]!r}; its ports are {held}")
    return [places[str(port)] for port in wanted] or list(range(len(names)))


class Beams:
    """The beams of the options' files, for the ports of `patterns`."""

    def __init__(self, options: PlotOptions, patterns: EmbeddedPatterns) -> None:
        self._origin = patterns.origin or "patterns"
        if patterns.phase == "none" and patterns.ports > 1:
            raise InputError(f"{self._origin}: holds no phase, so no beam can be formed from it")
        if patterns.scale in ("gain", "directivity") and patterns.ports > 1:
            warn(
                f"{self._origin}: holds {patterns.scale}, which leaves the ports' relative levels "
                "unknown, so the beams' levels and shapes are approximate"
            )
        self.names: list[str] = []
        self._beams: list[tuple[BeamTable, int]] = []
        paths = [Path(path) for path in options.weights]
        for path, label in zip(paths, file_labels(paths), strict=True):
            table = _read_beams(path, patterns.port_names)
            if len(table) == 1 and not options.beams:
                self.names.append(label)
                self._beams.append((table, 0))
                continue
            for number in options.beams or table.numbers:
                if number not in table.numbers:
                    held = f"{table.numbers[0]} to {table.numbers[-1]}"
                    raise InputError(f"{path}: has no beam {number}; its beams run from {held}")
                self.names.append(f"{label}, " * (len(paths) > 1) + f"beam {number}")
                self._beams.append((table, table.numbers.index(number)))

    def at(self, patterns: EmbeddedPatterns, label: str = "") -> Radiators:
        """The beams at the one frequency of `patterns`."""
        hertz = float(patterns.frequencies_hz[0])
        weights = np.array([self._waves(table, index, hertz) for table, index in self._beams])
        return Radiators(patterns, label, weights, self.names)

    def _waves(self, table: BeamTable, index: int, hertz: float) -> Complexes:
        delays_s = None if table.delays_s is None else table.delays_s[index]
        if delays_s is not None and np.isnan(hertz):
            cure = f"give {argument('file_frequencies_hz')}"
            raise InputError(f"{self._origin}: delays need the frequency; {cure}")
        return table.excitation(index).weights * delay_turns(delays_s, hertz)


def _read_beams(path: Path, port_names: Sequence[str]) -> BeamTable:
    """A weights file may have any of the layouts of tables, and a codebook only its own."""
    if b"beam" in read_bytes(path).lower().partition(b"\n")[0]:
        return read_codebook(path, port_names)
    excitation, delays_s = read_beam(path, port_names)
    return BeamTable(
        excitation.weights[None], delays_s=None if delays_s is None else delays_s[None]
    )


def file_labels(paths: Sequence[Path]) -> list[str]:
    """The shortest names that tell the files apart."""
    for labels in ([p.stem for p in paths], [p.name for p in paths]):
        if len(set(labels)) == len(paths) and all(labels):
            return labels
    return [path.as_posix() for path in paths]
