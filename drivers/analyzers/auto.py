"""Whichever analyser answers."""

from collections.abc import Sequence
from contextlib import closing
from typing import Any

from drivers.analyzers.common import AnalyzerOptions
from drivers.analyzers.identity import driver_for
from drivers.link import Connection, Link
from drivers.registry import DRIVERS, find_driver
from hil.arrays import Complexes
from hil.errors import InputError
from hil.sweep import Sweep, SweepReadBack


class AutoAnalyzer:
    """Asks ``*IDN?`` on first use, and from then on is the driver that the reply calls for."""

    Options = AnalyzerOptions

    def __init__(self, connection: Connection, options: AnalyzerOptions) -> None:
        # A NanoVNA waits for the CR, and the others for the LF.
        self._link = Link(connection, default_port=5025, write_termination="\r\n")
        self._options = options
        self._chosen: Any = None
        self.keeps_state = options.keep_state or bool(options.recall)

    @property
    def can_turn_rf_off(self) -> bool:
        """As the chosen driver says."""
        return self._chosen is None or bool(self._chosen.can_turn_rf_off)

    def identify(self) -> str:
        return str(self._driver().identify())

    def check(self) -> str:
        """Whatever the chosen driver checks."""
        return str(self._driver().check())

    def configure(self, sweep: Sweep) -> SweepReadBack:
        read_back: SweepReadBack = self._driver().configure(sweep)
        return read_back

    def measure(self, parameter: str) -> Complexes:
        trace: Complexes = self._driver().measure(parameter)
        return trace

    def measure_many(self, parameters: Sequence[str]) -> Complexes:
        traces: Complexes = self._driver().measure_many(parameters)
        return traces

    def rf_off(self) -> None:
        if self._chosen is not None:
            self._chosen.rf_off()

    def close(self) -> None:
        if self._chosen is not None:
            self._chosen.close()

    def _driver(self) -> Any:
        if self._chosen is None:
            with closing(self._link) as link:
                name = self._recognize(link)
            driver = find_driver("vna", name)
            self._chosen = driver(link.connection, driver.Options(**self._options.model_dump()))
        return self._chosen

    def _recognize(self, link: Link) -> str:
        identity = link.query("*IDN?")
        for _ in range(3):  # a NanoVNA may greet first
            if identity.strip() and "NanoVNA" not in identity:
                break
            identity = link.read()
        if name := driver_for(identity):
            return name
        if link.query("*IDN?") != identity:
            raise link.fault("gave two different replies to '*IDN?'")
        known = ", ".join(name for name in DRIVERS["vna"] if name != "auto")
        raise InputError(
            f"{link.connection.name} is {identity[:80]!r}, which no driver recognises; "
            f"set driver to one of {known}, or to your own"
        )
