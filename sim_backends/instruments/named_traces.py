"""What the simulated PNA and ZNB share beyond the sweep."""

from functools import partial
from typing import ClassVar

from sim_backends.chamber import Chamber
from sim_backends.instruments.analyzer import SimulatedAnalyzer
from sim_backends.instruments.scpi import Call, ScpiError


class NamedTraceAnalyzer(SimulatedAnalyzer):
    """Traces have names, and a bare ``REAL`` means 32 bits."""

    quote: ClassVar[str]
    traces: dict[str, str]
    selected: str

    def __init__(self, chamber: Chamber) -> None:
        super().__init__(chamber)
        self.traces["left over"], self.selected = "S22", "left over"
        self.on("FORMat[:DATA]", self.set_sized_format, self.sized_format)
        self.on("[SENSe[1]:]SWEep:TIME", self._set_time, lambda _: self.sweeper.sweep_time_s)
        self.on("[SENSe[1]:]SWEep:TIME:AUTO", lambda call: call.flag(), lambda _: 1)
        self.on("CALCulate[1]:PARameter:SELect", self._select, lambda _: self.quoted(self.selected))
        self.on("CALCulate[1]:PARameter:DELete[:NAME]", self._delete)
        self.on("CALCulate[1]:PARameter:DELete:ALL", lambda _: self.traces.clear())
        self.on("CALCulate[1]:DATA", ask=self.send_data)
        self.on("DISPlay:WINDow#[:STATe]", lambda call: call.flag())
        self.on("DISPlay:WINDow#:TRACe#:FEED", lambda call: self.known(call.text()))
        self.on("SENSe[1]:SEGMent:DELete:ALL", self._delete_segments)
        self.on("SENSe[1]:SEGMent#:ADD", self._add_segment)
        self.on("SENSe[1]:SEGMent#[:STATe]", lambda call: call.choice("ON", "1"))
        for column, name in enumerate(("FREQuency:STARt", "FREQuency:STOP", "SWEep:POINts")):
            self.on(f"SENSe[1]:SEGMent#:{name}", partial(self._edit_segment, column))

    def set_up_as_owner(self) -> None:
        super().set_up_as_owner()
        self.traces, self.selected = {"Match": "S11", "Mine": "S12", "Other": "S22"}, "Mine"

    def quoted(self, text: str) -> str:
        """`text` as a string reply."""
        return f"{self.quote}{text}{self.quote}"

    def known(self, name: str) -> str:
        """`name`, if there is such a trace."""
        if name not in self.traces:
            raise ScpiError(-224, "Illegal parameter value; no such trace")
        return name

    def catalog(self, _: Call) -> str:
        """Every trace's name and parameter."""
        return self.quoted(",".join(f"{name},{value}" for name, value in self.traces.items()))

    def send_data(self, call: Call) -> bytes:
        """The selected trace."""
        send = self.complex_data if call.choice("SDATa", "FDATa") == "SDAT" else self.formatted_data
        return send(self.traces[self.known(self.selected)])

    def _select(self, call: Call) -> None:
        self.selected = self.known(call.text())

    def _delete(self, call: Call) -> None:
        del self.traces[self.known(call.text())]

    def _set_time(self, call: Call) -> None:
        call.number(0, 86_400)  # it always sweeps as fast as it can

    def _add_segment(self, call: Call) -> None:
        segments, top_hz = self.sweeper.segments, self.sweeper.max_hz
        if call.suffixes[0] != len(segments) + 1:
            raise ScpiError(-114, "Header suffix out of range")
        segments.append((segments[-1][1] if segments else self.sweeper.min_hz, top_hz, 21))

    def _edit_segment(self, column: int, call: Call) -> None:
        sweeper, index = self.sweeper, call.suffixes[0] - 1
        if not 0 <= index < len(sweeper.segments):
            raise ScpiError(-114, "Header suffix out of range")
        row = list(sweeper.segments[index])
        row[column] = call.number(
            *(self.model.points if column == 2 else (sweeper.min_hz, sweeper.max_hz))
        )
        sweeper.segments[index] = (row[0], row[1], int(row[2]))
        sweeper.discard()

    def _delete_segments(self, _: Call) -> None:
        self.sweeper.segments = []
        if self.sweeper.sweep_type == "SEGM":
            self.sweeper.sweep_type = "LIN"
