"""What the simulated ENA, Copper Mountain, FieldFox and Anritsu share beyond the sweep."""

from typing import ClassVar

from sim_backends.chamber import Chamber
from sim_backends.instruments.analyzer import DISPLAY_FORMATS, SimulatedAnalyzer
from sim_backends.instruments.scpi import Call, ScpiError

_BITS = {"ASC": 0, "REAL": 64, "REAL32": 32}


class NumberedTraceAnalyzer(SimulatedAnalyzer):
    """Traces have numbers, and a bare ``REAL`` means 64 bits."""

    formats: ClassVar[tuple[str, ...]] = ("ASCii", "REAL", "REAL32")
    most_traces: ClassVar[int] = 16

    def __init__(self, chamber: Chamber) -> None:
        super().__init__(chamber)
        self.traces, self.selected = ["S22", "S12"], 2
        self.on("FORMat:DATA", self._set_format, self._format)
        self.on("CALCulate[1]:PARameter:COUNt", self._set_count, lambda _: len(self.traces))
        self.on(
            "CALCulate[1]:PARameter#:DEFine",
            self._define,
            lambda call: self._parameter(call.suffixes[0]),
        )
        self.on("CALCulate[1]:PARameter#:SELect", self._select)
        self.on("[SENSe[1]:]FREQuency:DATA", ask=self.send_axis)
        for trace in ("CALCulate[1][:SELected]", "CALCulate[1]:TRACe#"):
            self.remember(f"{trace}:FORMat", self, "display_format", *DISPLAY_FORMATS)
            self.on(f"{trace}:DATA:SDATa", ask=self.send_trace)
            self.on(
                f"{trace}:DATA:FDATa",
                ask=lambda call: self.formatted_data(self._named(call), padded=True),
            )

    def preset(self) -> None:
        super().preset()
        self.traces, self.selected = ["S11"], 1

    def set_up_as_owner(self) -> None:
        super().set_up_as_owner()
        self.traces, self.selected = ["S22", "S11", "S12"], 2

    def send_trace(self, call: Call) -> bytes:
        """The trace that the header numbers, or else the selected one."""
        return self.complex_data(self._named(call))

    def _parameter(self, number: int) -> str:
        if not 1 <= number <= len(self.traces):
            raise ScpiError(-114, "Header suffix out of range")
        return self.traces[number - 1]

    def _named(self, call: Call) -> str:
        return self._parameter(call.suffixes[0] if call.suffixes else self.selected)

    def _set_count(self, call: Call) -> None:
        count = int(call.number(1, self.most_traces, clamp=True))
        self.traces = (self.traces + ["S11"] * count)[:count]
        self.selected = min(self.selected, count)

    def _define(self, call: Call) -> None:
        if self._parameter(call.suffixes[0]) != call.choice(*self.sweeper.parameters):
            self.traces[call.suffixes[0] - 1] = call.choice(*self.sweeper.parameters)
            self.sweeper.discard()

    def _select(self, call: Call) -> None:
        self._parameter(call.suffixes[0])
        self.selected = call.suffixes[0]

    def _set_format(self, call: Call) -> None:
        if len(call.arguments) > 1:
            raise ScpiError(-108, "Parameter not allowed")
        self.bits = _BITS[call.choice(*self.formats)]

    def _format(self, _: Call) -> str:
        return next(name for name, bits in _BITS.items() if bits == self.bits)
