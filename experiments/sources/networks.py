"""S-parameters, from a Touchstone file or a run."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from calibration.error_terms import MeasuredNetwork, calibrate_network
from calibration.health import check_network
from calibration.health.networks import check_measured_network
from experiments.health import NO_READINGS, Assessment, Question
from experiments.sources.base import Direction, Hertz, Source, SourceInfo, counted
from hil.formats import read_network, write_network
from hil.formats.port_numbers import network_ports
from hil.text_table import text_table
from hil.units import amplitude_db, describe_frequencies, format_frequency, frequency_index

if TYPE_CHECKING:
    from experiments.reports.page import Section


class NetworkFile(Source):
    """A file of S-parameters, of which no ports are chosen as a channel."""

    read_options: ClassVar[Sequence[str] | None] = ("columns", "sheet", "block")

    @property
    def what(self) -> str:
        return super().what if self.run else f"{self.path} holds only S-parameters"

    @cached_property
    def _whole(self) -> Any:
        return read_network(self.path, self.read)

    def network(self, frequency_hz: Hertz = None) -> Any:
        if frequency_hz is None:
            return self._whole
        chosen = self._whole[[frequency_index(self._whole.f, frequency_hz, str(self.path))]]
        chosen.comments = self._whole.comments  # they say whether it is corrected
        return chosen

    def _describe(self, frequency_hz: Hertz) -> list[SourceInfo]:
        return [_describe_network(self.path, self.network(frequency_hz))]

    def _judge(self, question: Question) -> Assessment:
        return Assessment(check_network(self.network(question.frequency_hz)), notes=NO_READINGS)

    def _export(self, out: Path, frequency_hz: Hertz, overwrite: bool) -> list[Path]:
        return write_network(self.network(frequency_hz), out, overwrite=overwrite)

    def _sections(self, frequency_hz: Hertz, direction_deg: Direction) -> list["Section"]:
        from experiments.reports.health import health_sections
        from experiments.reports.network import network_section

        matrix = network_section(self._whole, frequency_hz)
        return [*health_sections(self.judge(frequency_hz)), matrix]


class NetworkRun(NetworkFile):
    """An s-parameters run, which is corrected by its own standards."""

    read_options = ()

    @cached_property
    def _measured(self) -> MeasuredNetwork:
        return calibrate_network(self._run)

    @cached_property
    def _whole(self) -> Any:
        return self._measured.network

    def _describe(self, frequency_hz: Hertz) -> list[SourceInfo]:
        measured = self._measured
        facts = {"method": measured.method, "notes": measured.notes, **measured.checks}
        return [*super()._describe(frequency_hz), SourceInfo(facts, repr(measured))]

    def _judge(self, question: Question) -> Assessment:
        health = check_measured_network(self._measured, self.network(question.frequency_hz))
        return Assessment(health, notes=self._measured.notes)

    def _sections(self, frequency_hz: Hertz, direction_deg: Direction) -> list["Section"]:
        from experiments.reports.error_terms import correction_section

        return [*super()._sections(frequency_hz, None), correction_section(self._measured)]


def _describe_network(path: Path, network: Any) -> SourceInfo:
    names = network_ports(network)
    hertz, s, ohms = network.f, network.s, network.z0.real
    reflection = amplitude_db(np.diagonal(s, axis1=1, axis2=2)).T
    coupling = amplitude_db(np.abs(s * (1 - np.eye(network.nports))).max(axis=1)).T
    rows = [
        (
            names[port],
            ohms[0, port],
            own.min(),
            format_frequency(hertz[own.argmin()]),
            coupling[port].max() if network.nports > 1 else None,
        )
        for port, own in enumerate(reflection)
    ]
    header = ("port", "reference Ω", "least reflection dB", "at", "most transmission dB")
    facts = {
        "ports": network.nports,
        "port_names": names,
        "frequencies_hz": hertz,
        "reference_ohm": ohms[0],
        "reflection_db": reflection,
        "transmission_db": coupling,
    }
    title = f"{path}: a network of {counted(network.nports, 'port')}, {describe_frequencies(hertz)}"
    return SourceInfo(facts, f"{title}\n\n{text_table(header, rows)}")
