"""A simulated LibreVNA-GUI 1.6 with its device."""

from sim_backends.chamber import Chamber
from sim_backends.instruments.scpi import Call, ScpiError, ScpiInstrument
from sim_backends.instruments.sweeper import MOST_POINTS, PARAMETERS, Sweeper
from sim_backends.wiring import InstrumentWiring

_SERIAL = "SIMULATED"


class SimulatedLibreVna(ScpiInstrument):
    """It starts calibrated, averaging, on a logarithmic axis and running.

    It clamps silently, has no error queue, and ignores a trigger while it runs. It reports a
    single sweep done at its last point, but runs until the next sweep's first point arrives.
    Every change of a setting starts a sweep. Set `overloaded` to have it report clipping.
    """

    reply_separator = b"\n"
    stops_at_error = False

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        super().__init__(f"LibreVNA,LibreVNA-GUI,{_SERIAL},1.6.5")
        self.sweeper = sweeper = Sweeper(chamber, 100e3, 6e9)
        self.overloaded = False
        self.reset()
        sweeper.corrected, sweeper.averages, sweeper.sweep_type = True, 4, "LOG"
        self.on("SYSTem:ERRor[:NEXT]", ask=self._unknown)
        self.on("DEVice:CONNect", lambda _: None, lambda _: _SERIAL)
        self.on("DEVice:MODE", lambda call: call.choice("VNA"), lambda _: "VNA")
        self.on("DEVice:INFo:LIMits:MINFrequency", ask=lambda _: round(sweeper.min_hz))
        self.on("DEVice:INFo:LIMits:MAXFrequency", ask=lambda _: round(sweeper.max_hz))
        self.on("DEVice:STAtus:ADCOVERload", ask=lambda _: _word(self.overloaded))
        self.on("DEVice:STAtus:UNLOcked", ask=lambda _: _word(False))
        self.on("VNA:SWEEP", lambda call: call.choice("FREQUENCY"), lambda _: "FREQUENCY")
        self.on("VNA:SWEEPTYPE", self._set_type, lambda _: sweeper.sweep_type)
        self._number("VNA:FREQuency:START", "start_hz", sweeper.min_hz, sweeper.max_hz)
        self._number("VNA:FREQuency:STOP", "stop_hz", sweeper.min_hz, sweeper.max_hz)
        self._number("VNA:ACQuisition:POINTS", "points", 2, MOST_POINTS)
        self._number("VNA:ACQuisition:IFBW", "if_bandwidth_hz", 6, 50e3)
        self._number("VNA:ACQuisition:AVG", "averages", 1, 999)
        self._number("VNA:STIMulus:LVL", "power_dbm", -40, 0)
        self.on("VNA:ACQuisition:SINGLE", self._set_single, lambda _: _word(self.single))
        self.on("VNA:ACQuisition:RUN", lambda _: self._run(), lambda _: _word(self._is_running))
        self.on("VNA:ACQuisition:STOP", self._stop)
        self.on("VNA:ACQuisition:FINished", ask=lambda _: _word(not sweeper.is_sweeping))
        self.on("VNA:CALibration:RESET", lambda _: setattr(sweeper, "corrected", False))
        self.on("VNA:CALibration:ACTIVE", ask=lambda _: "SOLT_12" if sweeper.corrected else "None")
        for header in ("VNA:CALibration:LOAD", "DEVice:SETUP:LOAD"):
            self.on(header, ask=self._load)
        self.on("VNA:TRACe:PARAMeter", ask=lambda call: call.choice(*PARAMETERS))
        self.on("VNA:TRACe:PAUSED", ask=lambda _: _word(False))
        self.on("VNA:TRACe:LIST", ask=lambda _: ",".join(sorted(PARAMETERS)))
        self.on("VNA:TRACe:DATA", ask=self._data)

    def reset(self) -> None:
        sweeper = self.sweeper
        sweeper.start_hz, sweeper.stop_hz, sweeper.points = 1e6, sweeper.max_hz, 501
        sweeper.if_bandwidth_hz, sweeper.power_dbm, sweeper.averages = 1000, 0.0, 1
        sweeper.corrected, sweeper.sweep_type, self.single = False, "LIN", False
        self._run()

    def set_up_as_owner(self) -> None:
        """The owner's state by the simulation's settings, which its file ``owner`` holds."""
        self.reset()
        self.sweeper.set_up_as_owner()

    @property
    def is_free_running(self) -> bool:
        """Whether it sweeps on by itself."""
        return self.sweeper.rf_on and not self.single

    def wait(self) -> None:
        self.sweeper.wait()

    @property
    def _is_running(self) -> bool:
        one_point_s = 1 / self.sweeper.if_bandwidth_hz
        return self.sweeper.rf_on and (not self.single or self.sweeper.idle_s < one_point_s)

    def _load(self, call: Call) -> str:
        if found := call.text().partition(".")[0] == "owner":
            self.set_up_as_owner()
        return _word(found)

    def _run(self) -> None:
        self.sweeper.rf_on = True
        self.sweeper.discard()
        self.sweeper.trigger(self.sweeper.averages)

    def _stop(self, _: Call) -> None:
        self.sweeper.rf_on = False
        if self.sweeper.is_sweeping:
            self.sweeper.discard()

    def _set_single(self, call: Call) -> None:
        was_single = self.single
        self.single = call.choice("TRUE", "FALSE", "ON", "OFF", "1", "0") in ("TRUE", "ON", "1")
        if self.single and not (was_single and self._is_running):
            self._run()

    def _set_type(self, call: Call) -> None:
        self.sweeper.sweep_type = call.choice("LIN", "LOG")
        self._run()

    def _number(self, header: str, name: str, low: float, high: float) -> None:
        sweeper = self.sweeper

        def do(call: Call) -> None:
            if call.text()[-1:].isalpha():
                raise ScpiError(-104, "no units")
            value = call.number(low, high, clamp=True)
            setattr(sweeper, name, value if name == "power_dbm" else int(value))
            if name == "start_hz":
                sweeper.stop_hz = max(sweeper.stop_hz, sweeper.start_hz)
            sweeper.start_hz = min(sweeper.start_hz, sweeper.stop_hz)
            self._run()

        self.on(header, do, lambda _: f"{getattr(sweeper, name):.12g}")

    def _data(self, call: Call) -> str:
        sweeper, parameter = self.sweeper, call.choice(*PARAMETERS)
        if self.is_free_running:
            sweeper.run_freely()
        if (trace := sweeper.trace(parameter)) is None:
            return "EMPTY"
        axis = sweeper.frequencies_hz
        if sweeper.start_hz == sweeper.stop_hz:  # it then plots against time
            axis = 0 * axis
        points = zip(axis.tolist(), trace.tolist(), strict=True)
        return ",".join(f"[{x:.0f},{value.real:.6g},{value.imag:.6g}]" for x, value in points)

    def _unknown(self, _: Call) -> None:
        raise ScpiError(-113, "Undefined header")


def _word(truth: bool) -> str:
    return "TRUE" if truth else "FALSE"
