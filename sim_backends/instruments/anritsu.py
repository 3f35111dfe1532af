"""A simulated Anritsu ShockLine with one channel. It also takes the VectorStar's data query."""

from hil.arrays import Floats
from sim_backends.chamber import Chamber
from sim_backends.instruments.analyzer import Model
from sim_backends.instruments.numbered_traces import NumberedTraceAnalyzer
from sim_backends.instruments.scpi import Call, block
from sim_backends.instruments.sweeper import MOST_POINTS
from sim_backends.wiring import InstrumentWiring


class SimulatedAnritsu(NumberedTraceAnalyzer):
    """Even text comes inside a block. It has no RF switch, only one for while it holds."""

    model = Model(
        identity="ANRITSU,MS46522B,SIMULATED,V0.0.0",
        frequency_hz=(50e3, 20e9),
        points=(2, MOST_POINTS),
        power_dbm=(-30, 15),
        bandwidth_steps=(1, 2, 3, 5, 7),
        most_averages=1024,
        clamps=True,
    )
    no_error = "No Error"
    block_digits = 9
    text_digits, is_single = 15, False

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        super().__init__(chamber)
        self.on("SYSTem:PORT:COUNt", ask=lambda _: self.sweeper.ports)
        self.remember("SYSTem:HOLD:RF[:STATe]", self, "rf_in_hold")
        self.remember("SENSe[1]:HOLD:FUNCtion", self, "hold", "CONTinuous", "HOLD")
        self.remember("SENSe[1]:AVERage:TYPe", self, "average_type", "POINtbypoint", "SWEepbysweep")
        self.on("SENSe[1]:SWEep:TYPe", self.set_type, lambda _: self.sweeper.sweep_type)
        self.add_number("SOURce[1]:POWer:PORT#", "power_dbm", *self.model.power_dbm)
        self.on("TRIGger[:SEQuence]:SINGle", self._trigger)
        self.on("CALCulate[1]:PARameter:SELect", ask=lambda _: self.selected)
        self.on("CALCulate[1]:PARameter#:DATA:SDATa", ask=self.send_trace)
        self.on("MMEMory:LOAD", self.load_state)
        self.lacks("OUTPut#[:STATe]", "SOURce[1]:POWer")

    def preset(self) -> None:
        super().preset()
        self.traces = ["S11", "S12", "S21", "S22"]
        self.hold, self.rf_in_hold, self.average_type = "CONT", True, "SWE"

    @property
    def is_free_running(self) -> bool:
        return self.hold == "CONT"

    def encode(self, values: Floats) -> bytes:
        data = super().encode(values)
        return data if self.bits else block(data, self.block_digits)

    def _trigger(self, _: Call) -> None:
        self.sweeper.trigger(self.sweeper.averages if self.average_type == "POIN" else 1)
