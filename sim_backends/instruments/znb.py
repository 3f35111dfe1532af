"""A simulated Rohde & Schwarz ZNB with one channel. The ZNA has the same commands."""

import numpy as np

from sim_backends.chamber import Chamber
from sim_backends.instruments.analyzer import Model
from sim_backends.instruments.named_traces import NamedTraceAnalyzer
from sim_backends.instruments.scpi import Call, ScpiError
from sim_backends.instruments.sweeper import MOST_POINTS
from sim_backends.wiring import InstrumentWiring


class SimulatedZnb(NamedTraceAnalyzer):
    """``INIT`` makes ``SWE:COUN`` sweeps, and only while continuous sweeping is off."""

    model = Model(
        identity="Rohde-Schwarz,ZNB40-2Port,SIMULATED,0.00",
        frequency_hz=(100e3, 40e9),
        points=(1, MOST_POINTS),
        power_dbm=(-40, 10),
        bandwidth_steps=(1, 1.5, 2, 3, 5, 7),
        most_averages=1000,
    )
    quote = "'"
    number_format = ".12g"
    no_error = '0,"No error"'

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        super().__init__(chamber)
        sweeper = self.sweeper
        self.on("SYSTem:FREQuency", ask=lambda call: call.number(sweeper.min_hz, sweeper.max_hz))
        self.on("INSTrument:NSELect", lambda call: call.number(1, 1), lambda _: 1)
        self.on("INSTrument:PORT:COUNt", ask=lambda _: sweeper.ports)
        self.on("MMEMory:LOAD:STATe", self.load_state)
        self.on("CONFigure:CHANnel[1]:MEASure[:STATe]", lambda call: call.flag(), lambda _: 1)
        self.screen_is_on = False
        self.remember("SYSTem:DISPlay:UPDate", self, "screen_is_on")
        self.on("DISPlay:LAYout[:GRID]", lambda call: call.text())
        self.on("DISPlay[:WINDow#]:TRACe:EFEed", lambda call: self.known(call.text()))
        self.on(
            "TRIGger[1][:SEQuence]:SOURce", lambda call: call.choice("IMMediate"), lambda _: "IMM"
        )
        self.remember("INITiate[1]:CONTinuous[:ALL]", self, "continuous")
        self.on("INITiate[1][:IMMediate][:ALL]", self._initiate)
        modes = ("AUTO", "FLATten", "REDuce", "MOVing")
        self.remember("[SENSe[1]:]AVERage:MODE", self, "average_mode", *modes)
        self.on(
            "[SENSe[1]:]SWEep:COUNt",
            lambda call: setattr(self, "sweep_count", int(call.number(1, 100_000))),
            lambda _: self.sweep_count,
        )
        self.on("CALCulate[1]:PARameter:SDEFine", self._define)
        self.on("CALCulate[1]:PARameter:CATalog", ask=self.catalog)
        self.on(
            "CALCulate[1]:PARameter:MEASure",
            self._modify,
            lambda call: self.quoted(self.traces[self.known(call.text())]),
        )
        self.on("CALCulate[1]:DATA:STIMulus", ask=self.send_axis)
        self.on("CALCulate[1]:PARameter:DEFine:SGRoup", self._group)
        self.on("CALCulate[1]:PARameter:DELete:SGRoup", lambda _: self.group.clear())
        self.on("CALCulate[1]:DATA:SGRoup", ask=self._send_group)

    def reset(self) -> None:
        super().reset()
        self.byte_order = "SWAP"

    def preset(self) -> None:
        super().preset()
        self.traces, self.selected = {"Trc1": "S21"}, "Trc1"
        self.continuous, self.sweep_count, self.average_mode = True, 1, "AUTO"
        self.sweeper.power_dbm = -10.0
        self.group: list[int] = []

    @property
    def is_free_running(self) -> bool:
        return self.continuous

    def _initiate(self, _: Call) -> None:
        if self.continuous:
            raise ScpiError(-213, "Init ignored")
        self.sweeper.trigger(self.sweep_count)

    def _define(self, call: Call) -> None:
        self.traces[call.text()], self.selected = (
            call.choice(*self.sweeper.parameters, index=1),
            call.text(),
        )

    def _modify(self, call: Call) -> None:
        self.traces[self.known(call.text())] = call.choice(*self.sweeper.parameters, index=1)
        self.sweeper.discard()

    def _group(self, call: Call) -> None:
        self.group = [
            int(call.number(1, self.sweeper.ports, index)) for index in range(len(call.arguments))
        ]

    def _send_group(self, call: Call) -> bytes:
        call.choice("SDATa")
        if not self.group:
            raise ScpiError(-200, "Execution error; no S-parameter group")
        traces = [self.trace(f"S{row}{column}") for row in self.group for column in self.group]
        return self.encode(np.concatenate(traces).view(float))
