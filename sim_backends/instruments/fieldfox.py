"""A simulated Keysight FieldFox."""

from sim_backends.chamber import Chamber
from sim_backends.instruments.analyzer import Model
from sim_backends.instruments.numbered_traces import NumberedTraceAnalyzer
from sim_backends.instruments.scpi import Call, ScpiError
from sim_backends.instruments.sweeper import MOST_POINTS
from sim_backends.wiring import InstrumentWiring


class SimulatedFieldFox(NumberedTraceAnalyzer):
    """A preset leaves it testing cables. It has no channels, no segments and no RF switch.

    It averages whenever the count is above 1, with one sweep for each ``INIT``.
    """

    model = Model(
        identity="Keysight Technologies,N9918A,SIMULATED,A.00.00",
        frequency_hz=(30e3, 26.5e9),
        points=(3, MOST_POINTS),
        power_dbm=(-45, 3),
        bandwidth_steps=(1, 3),
        most_averages=100,
        clamps=True,
    )
    most_traces = 4
    text_digits, is_single = 15, False

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        super().__init__(chamber)
        self.mode = "NA"
        self.on("INSTrument[:SELect]", self._set_mode, lambda _: f'"{self.mode}"')
        self.on("FORMat[:DATA]", self.set_sized_format, self.sized_format)
        self.remember("INITiate:CONTinuous", self, "continuous")
        self.on("INITiate[:IMMediate]", self._initiate)
        self.on("[SENSe:]AVERage:COUNt", self._set_averages, lambda _: self.count)
        self.remember("DISPlay:WINDow:SPLit", self, "split_screen", "D1", "D2", "D3")
        self.on("MMEMory:LOAD:STATe", self.load_state)
        self.lacks(
            "OUTPut#[:STATe]",
            "[SENSe:]AVERage[:STATe]",
            "[SENSe:]SWEep:TYPE",
            "SENSe1:FREQuency:STARt",
            "CALCulate1:PARameter#:DEFine",
        )

    def power_on(self) -> None:
        super().power_on()
        self.mode = "NA"

    def preset(self) -> None:
        super().preset()
        self.mode, self.continuous, self.split_screen = "CAT", True, "D1"

    def set_up_as_owner(self) -> None:
        super().set_up_as_owner()
        self.mode = "NA"

    @property
    def is_free_running(self) -> bool:
        return self.continuous

    def _set_mode(self, call: Call) -> None:
        self.mode = call.choice("NA", "CAT", "SA")

    def _set_averages(self, call: Call) -> None:
        self.average(True, int(call.number(1, self.model.most_averages, clamp=True)))

    def _initiate(self, _: Call) -> None:
        if self.continuous or self.mode != "NA":
            raise ScpiError(-213, "Init ignored")
        self.sweeper.trigger()
