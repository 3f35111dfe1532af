"""A simulated Keysight PNA with one channel."""

import numpy as np

from sim_backends.chamber import Chamber
from sim_backends.instruments.analyzer import Model
from sim_backends.instruments.named_traces import NamedTraceAnalyzer
from sim_backends.instruments.scpi import Call, ScpiError
from sim_backends.instruments.sweeper import MOST_POINTS, PARAMETERS
from sim_backends.wiring import InstrumentWiring


class SimulatedPna(NamedTraceAnalyzer):
    """``SWE:MODE SING`` makes one sweep whatever the averaging; ``GRO`` makes a group."""

    model = Model(
        identity="Keysight Technologies,N5222B,SIMULATED,A.00.00.00",
        frequency_hz=(10e6, 26.5e9),
        points=(1, MOST_POINTS),
        power_dbm=(-30, 13),
        bandwidth_steps=(1, 2, 3, 5, 7),
        most_averages=65_536,
    )
    quote = '"'

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        super().__init__(chamber)
        self._add_trigger_commands()
        self._add_trace_commands()
        self.on("SYSTem:FPReset", self._preset_without_traces)
        self.on("SYSTem:ACTive:CHANnel", ask=lambda _: 1)
        self.on("SYSTem:ACTive:MEASurement", ask=lambda _: self.quoted(self.selected))
        self.on("SYSTem:CHANnels:CATalog", ask=lambda _: '"1"')
        self.on("SYSTem:CAPability:HARDware:PORTs:COUNt", ask=lambda _: self.sweeper.ports)
        self.on("MMEMory:LOAD[:CSARchive]", self.load_state)
        self.on("DISPlay:WINDow#:CATalog", ask=lambda _: self._numbers() or '"EMPTY"')
        self.on("SYSTem:MEASurement:CATalog", ask=lambda _: self._numbers() or '""')
        self.remember("MMEMory:STORe:TRACe:FORMat:SNP", self, "snp_format", "RI", "AUTO")

    def preset(self) -> None:
        super().preset()
        self.traces, self.selected = {"CH1_S11_1": "S11"}, "CH1_S11_1"
        self.mode, self.trigger_source, self.group_count = "CONT", "IMM", 1
        self.average_mode, self.snp_format = "SWE", "AUTO"

    @property
    def is_free_running(self) -> bool:
        return self.mode == "CONT" and self.trigger_source == "IMM"

    def _add_trigger_commands(self) -> None:
        self.remember("TRIGger[:SEQuence]:SOURce", self, "trigger_source", "IMMediate", "MANual")
        self.remember("SENSe[1]:AVERage:MODE", self, "average_mode", "SWEep", "POINt")
        self.on("SENSe[1]:SWEep:MODE", self._set_mode, self._mode)
        self.on(
            "SENSe[1]:SWEep:GROups:COUNt",
            lambda call: setattr(self, "group_count", int(call.number(1, 2e6))),
            lambda _: self.group_count,
        )
        self.on(
            "INITiate[1]:CONTinuous",
            lambda call: setattr(self, "trigger_source", "IMM" if call.flag() else "MAN"),
            lambda _: self.trigger_source == "IMM",
        )
        self.on("INITiate[1][:IMMediate]", self._initiate)

    def _add_trace_commands(self) -> None:
        self.on("CALCulate[1]:PARameter[:DEFine][:EXTended]", self._define)
        self.on("CALCulate[1]:PARameter:CATalog[:EXTended]", ask=self.catalog)
        self.on("CALCulate[1]:PARameter:MODify[:EXTended]", self._modify)
        self.on(
            "CALCulate[1]:PARameter:MNUMber[:SELect]",
            lambda call: setattr(self, "selected", self._numbered(int(call.number(1, 2000)))),
            lambda _: list(self.traces).index(self.known(self.selected)) + 1,
        )
        self.on(
            "CALCulate[1]:MEASure#:DATA:SDATa",
            ask=lambda call: self.complex_data(self.traces[self._numbered(call.suffixes[0])]),
        )
        self.on("CALCulate[1]:DATA:SNP:PORTs", ask=self._touchstone)
        for header in ("CALCulate[1][:MEASure#]:X[:VALues]", "SENSe[1]:X[:VALues]"):
            self.on(header, ask=self.send_axis)

    def _preset_without_traces(self, _: Call) -> None:
        self.preset()
        self.traces.clear()

    def _set_mode(self, call: Call) -> None:
        self.mode = call.choice("HOLD", "CONTinuous", "SINGle", "GROups")
        if self.mode in ("SING", "GRO") and self.trigger_source == "IMM":
            self.sweeper.trigger(self.group_count if self.mode == "GRO" else 1)

    def _mode(self, _: Call) -> str:
        return "HOLD" if self.mode != "CONT" and not self.sweeper.is_sweeping else self.mode

    def _initiate(self, _: Call) -> None:
        if self.trigger_source != "MAN" or self.sweeper.is_sweeping:
            raise ScpiError(-213, "Init ignored")
        self.sweeper.trigger()

    def _numbers(self) -> str:
        numbers = ",".join(str(number + 1) for number in range(len(self.traces)))
        return numbers and self.quoted(numbers)

    def _numbered(self, number: int) -> str:
        return self.known(dict(enumerate(self.traces, 1)).get(number, ""))

    def _define(self, call: Call) -> None:
        if call.text() in self.traces:
            raise ScpiError(110, "Duplicate measurement name")
        self.traces[call.text()] = call.choice(*self.sweeper.parameters, index=1)

    def _modify(self, call: Call) -> None:
        self.traces[self.known(self.selected)] = call.choice(*self.sweeper.parameters)
        self.sweeper.discard()

    def _touchstone(self, call: Call) -> bytes:
        """One whole column after another, in the order of an .s2p file."""
        ports = call.choice("1", "2", "1,2")
        columns = [self.sweeper.frequencies_hz]
        for name in PARAMETERS:
            if name[1] in ports and name[2] in ports:
                columns += [(trace := self.trace(name)).real, trace.imag]
        return self.encode(np.concatenate(columns))


class SimulatedE5080(SimulatedPna):
    """It has only the data queries that name a measurement by its number."""

    model = SimulatedPna.model._replace(identity="Keysight Technologies,E5080B,SIMULATED,A.00.00")

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        super().__init__(chamber, wiring)
        self.lacks("CALCulate[1]:DATA", "CALCulate[1]:X[:VALues]")
