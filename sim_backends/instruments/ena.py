"""A simulated Keysight ENA with one channel, and Copper Mountain's variant of it."""

from sim_backends.chamber import Chamber
from sim_backends.instruments.analyzer import Model
from sim_backends.instruments.numbered_traces import NumberedTraceAnalyzer
from sim_backends.instruments.scpi import Call, ScpiError
from sim_backends.instruments.sweeper import MOST_POINTS
from sim_backends.wiring import InstrumentWiring


class _BusTriggeredAnalyzer(NumberedTraceAnalyzer):
    """Only ``TRIG:SING`` is awaited."""

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        super().__init__(chamber)
        self.on("SERVice:SWEep:FREQuency:MINimum", ask=lambda _: self.sweeper.min_hz)
        self.on("SERVice:SWEep:FREQuency:MAXimum", ask=lambda _: self.sweeper.max_hz)
        self.on("SERVice:PORT:COUNt", ask=lambda _: self.sweeper.ports)
        self.on("SERVice:CHANnel:COUNt", ask=lambda _: 1)
        self.on("SERVice:CHANnel:ACTive", ask=lambda _: 1)
        self.on("SERVice:CHANnel[1]:TRACe:ACTive", ask=lambda _: self.selected)
        self.on("DISPlay:SPLit", lambda call: call.choice("1", "D1"), lambda _: 1)
        self.on("DISPlay:WINDow[1]:ACTivate", lambda _: None)
        self._add_trigger_commands()
        self.on("SENSe[1]:SEGMent:DATA", self._set_segments)
        self.on("MMEMory:LOAD[:STATe]", self.load_state)

    def reset(self) -> None:
        super().reset()
        self.continuous = False

    def power_on(self) -> None:
        super().power_on()
        self.preset()

    def preset(self) -> None:
        super().preset()
        self.trigger_source, self.continuous, self.trigger_averages = "INT", True, False
        self._initiated = self._awaited = False

    @property
    def is_free_running(self) -> bool:
        return self.continuous and self.trigger_source == "INT"

    def wait(self) -> None:
        if self._awaited:
            super().wait()

    def _add_trigger_commands(self) -> None:
        sources = ("INTernal", "BUS", "MANual", "EXTernal")
        self.remember("TRIGger[:SEQuence]:SOURce", self, "trigger_source", *sources)
        self.remember("TRIGger[:SEQuence]:AVERage", self, "trigger_averages")
        self.remember("INITiate[1]:CONTinuous", self, "continuous")
        self.on("INITiate[1][:IMMediate]", self._initiate)
        self.on("ABORt", self._abort)
        self.on("TRIGger[:SEQuence]:SINGle", lambda _: self._trigger(awaited=True))
        for header in ("TRIGger[:SEQuence][:IMMediate]", "*TRG"):
            self.on(header, lambda _: self._trigger(awaited=False))

    def _initiate(self, _: Call) -> None:
        if self.trigger_source == "INT" and not self.continuous:
            self._awaited = False
            self.sweeper.trigger()
        else:
            self._initiated = True

    def _trigger(self, awaited: bool) -> None:
        if self.trigger_source != "BUS" or not (self.continuous or self._initiated):
            raise ScpiError(-211, "Trigger ignored")
        self._initiated, self._awaited = False, awaited
        self.sweeper.trigger(self.sweeper.averages if self.trigger_averages else 1)

    def _abort(self, _: Call) -> None:
        self._initiated = False
        self.sweeper.abort()

    def _set_segments(self, call: Call) -> None:
        """Only the plain table, whose segments share all other settings, and only as text."""
        sweeper, (mark, *flags, count), rows = self.sweeper, call.arguments[:7], call.arguments[7:]
        if self.bits or (mark, *flags) != tuple("500000") or str(len(rows) // 3) != count:
            raise ScpiError(-104, "Data type error")
        if int(count) > 201:
            raise ScpiError(-222, "Data out of range")
        sweeper.segments = [
            (
                call.number(sweeper.min_hz, sweeper.max_hz, first),
                call.number(sweeper.min_hz, sweeper.max_hz, first + 1),
                int(call.number(*self.model.points, first + 2)),
            )
            for first in range(7, 7 + len(rows), 3)
        ]
        sweeper.discard()


class SimulatedEna(_BusTriggeredAnalyzer):
    """An E5071C. Its blocks have six digits of length."""

    model = Model(
        identity="Agilent Technologies,E5071C,SIMULATED,B.00.00",
        frequency_hz=(300e3, 20e9),
        points=(2, MOST_POINTS),
        power_dbm=(-55, 10),
        bandwidth_steps=(1, 1.5, 2, 3, 4, 5, 7),
        most_averages=999,
        clamps=True,
    )
    block_digits = 6

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        super().__init__(chamber, wiring)
        self.on("SENSe[1]:SWEep:TIME[:DATA]", ask=lambda _: self.sweeper.sweep_time_s)


class SimulatedE5062A(SimulatedEna):
    """Its source spans 15 dB, which an attenuator shifts. It averages one sweep a trigger."""

    model = SimulatedEna.model._replace(
        identity="Agilent Technologies,E5062A,SIMULATED,A.00.00",
        frequency_hz=(300e3, 3e9),
        points=(2, 1601),
    )
    most_traces = 4

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        super().__init__(chamber, wiring)
        self.on("SOURce[1]:POWer:ATTenuation", self._attenuate, lambda _: self.attenuation_db)
        self.on("SOURce[1]:POWer", self._set_power, lambda _: self.sweeper.power_dbm)
        self.lacks("SERVice:SWEep:FREQuency:MINimum", "TRIGger[:SEQuence]:AVERage")

    def preset(self) -> None:
        super().preset()
        self.attenuation_db = 0

    def _attenuate(self, call: Call) -> None:
        before, self.attenuation_db = (
            self.attenuation_db,
            int(call.choice("0", "10", "20", "30", "40")),
        )
        self.sweeper.power_dbm += before - self.attenuation_db

    def _set_power(self, call: Call) -> None:
        ends = (end - self.attenuation_db for end in (-5.0, 10.0))
        self.sweeper.power_dbm = call.number(next(ends), next(ends), clamp=True)


class SimulatedCopperMountain(_BusTriggeredAnalyzer):
    """It tells no sweep time, and over a socket it sends only text."""

    model = Model(
        identity="CMT, M5180, SIMULATED, 0.0.0/0",
        frequency_hz=(300e3, 18e9),
        points=(2, MOST_POINTS),
        power_dbm=(-55, 5),
        bandwidth_steps=(1, 1.5, 2, 3, 5, 7),
        most_averages=999,
        clamps=True,
    )
    formats = ("ASCii",)
    no_error = "0, No error"

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        super().__init__(chamber, wiring)
        self.bits = 0
        self.on(
            "SENSe[1]:DATA:CORRdata",
            ask=lambda call: self.complex_data(call.choice(*self.sweeper.parameters)),
        )
        self.on("CALCulate[1]:CORRection:EDELay:DISTance:UNITs", lambda call: call.choice("METer"))
