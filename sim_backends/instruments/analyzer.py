"""What the simulated SCPI analysers share: one channel's sweep settings and data formats."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from hil.arrays import Complexes, Floats
from sim_backends.chamber import Chamber
from sim_backends.instruments.scpi import Call, ScpiError, ScpiInstrument, block
from sim_backends.instruments.sweeper import Sweeper
from sim_backends.server import logger

_NOT_A_NUMBER = 9.91e37
_PAIR_FORMATS = ("POLar", "SMITh", "COMPlex")
_SCALAR_FORMATS: dict[str, Callable[[Complexes], Floats]] = {
    "MLOGarithmic": lambda trace: 20 * np.log10(np.abs(trace) + 1e-30),
    "MLINear": np.abs,
    "PHASe": lambda trace: np.angle(trace, deg=True),
    "REAL": np.real,
    "IMAGinary": np.imag,
}
DISPLAY_FORMATS = (*_SCALAR_FORMATS, *_PAIR_FORMATS)


class Model(NamedTuple):
    """An analyser's ranges. One that `clamps` takes the nearest value, and reports no error."""

    identity: str
    frequency_hz: tuple[float, float]
    points: tuple[int, int]
    power_dbm: tuple[float, float]
    bandwidth_steps: tuple[float, ...]
    most_averages: int
    clamps: bool = False


class SimulatedAnalyzer(ScpiInstrument):
    """It starts as someone left it: calibrated, averaging, in CW mode, with 32-bit data.

    For a driver that keeps its owner's state it starts in that one instead. The only file on its
    disk holds the same state, and is called ``owner`` with any ending.

    Points that are not measured, or that the world cannot solve, read 9.91e37, SCPI's NaN.
    """

    model: ClassVar[Model]
    block_digits: ClassVar[int | None] = None
    text_digits: ClassVar[int] = 11
    is_single: ClassVar[bool] = True

    def __init__(self, chamber: Chamber) -> None:
        super().__init__(self.model.identity)
        self.sweeper = sweeper = Sweeper(chamber, *self.model.frequency_hz)
        sweeper.on_gap = self._report_gap
        self.reset()
        self.bits, self.byte_order, sweeper.sweep_type, sweeper.corrected = 32, "NORM", "CW", True
        self.average(True, 8)
        self._add_sweep_commands()
        self.queue_error(-113, "Undefined header")

    def set_up_as_owner(self) -> None:
        """The state that the simulation's settings give as the owner's."""
        self.preset()
        self.sweeper.set_up_as_owner()
        self.average(self.sweeper.averages > 1, self.sweeper.averages)

    def load_state(self, call: Call) -> None:
        """Recall the file that the last argument names."""
        if call.text(max(len(call.arguments) - 1, 0)).partition(".")[0] != "owner":
            raise ScpiError(-256, "File name not found")
        self.set_up_as_owner()

    def reset(self) -> None:
        self.bits, self.byte_order = 0, "NORM"
        self.preset()

    def preset(self) -> None:
        """The front panel's key, which unlike ``*RST`` leaves the data format alone."""
        sweeper = self.sweeper
        sweeper.start_hz, sweeper.stop_hz, sweeper.points = sweeper.min_hz, sweeper.max_hz, 201
        sweeper.if_bandwidth_hz, sweeper.power_dbm, sweeper.sweep_type = 1e4, 0.0, "LIN"
        sweeper.rf_on, sweeper.corrected, sweeper.segments = True, False, []
        sweeper.discard()
        self.average(False, 1)
        self.display_format = "MLOG"

    @property
    @abstractmethod
    def is_free_running(self) -> bool:
        """Whether it sweeps on by itself, as someone at the front panel expects."""

    def wait(self) -> None:
        self.sweeper.wait()

    def trace(self, parameter: str) -> Complexes:
        """The last whole sweep, however old."""
        if self.is_free_running:
            self.sweeper.run_freely()
        trace = self.sweeper.trace(parameter)
        return (
            np.full(self.sweeper.points_swept, complex(np.nan, np.nan)) if trace is None else trace
        )

    def complex_data(self, parameter: str) -> bytes:
        """Real and imaginary parts in turn, which most instruments hold as 32-bit floats."""
        trace = self.trace(parameter)
        return self.encode(
            trace.astype(np.complex64).view(np.float32) if self.is_single else trace.view(float)
        )

    def formatted_data(self, parameter: str, padded: bool = False) -> bytes:
        """The trace as the screen shows it; `padded` puts a zero after each single value."""
        for name, convert in _SCALAR_FORMATS.items():
            if name.startswith(self.display_format):
                values = convert(self.trace(parameter))
                return self.encode(np.c_[values, 0 * values].ravel() if padded else values)
        return self.complex_data(parameter)

    def encode(self, values: Floats) -> bytes:
        """Numbers in the present data format."""
        values = np.where(np.isnan(values), _NOT_A_NUMBER, values)
        if not self.bits:
            return ",".join(f"{value:+.{self.text_digits}E}" for value in values.tolist()).encode()
        kind = f"{'<' if self.byte_order == 'SWAP' else '>'}f{self.bits // 8}"
        return block(values.astype(kind).tobytes(), self.block_digits)

    def send_axis(self, _: Call) -> bytes:
        """The frequencies, which obey the data format too."""
        return self.encode(self.sweeper.frequencies_hz)

    def set_sized_format(self, call: Call) -> None:
        """``FORM REAL,64``, in which a bare ``REAL`` means 32 bits."""
        if call.choice("ASCii", "REAL") == "ASC":
            self.bits = 0
        else:
            self.bits = int(call.choice("32", "64", index=1)) if call.arguments[1:] else 32

    def sized_format(self, _: Call) -> str:
        """Its query."""
        return f"REAL,{self.bits}" if self.bits else "ASC,0"

    def _add_sweep_commands(self) -> None:
        sweeper, model = self.sweeper, self.model
        self.add_number("[SENSe[1]:]FREQuency:STARt", "start_hz", sweeper.min_hz, sweeper.max_hz)
        self.add_number("[SENSe[1]:]FREQuency:STOP", "stop_hz", sweeper.min_hz, sweeper.max_hz)
        self.add_number("[SENSe[1]:]SWEep:POINts", "points", *model.points)
        self.add_number(
            "SOURce[1]:POWer#[:LEVel][:IMMediate][:AMPLitude]", "power_dbm", *model.power_dbm
        )
        self.on("[SENSe[1]:]FREQuency:CENTer", self._set_center, lambda _: self._center_hz)
        self.on("[SENSe[1]:]FREQuency:SPAN", self._set_span, lambda _: self._span_hz)
        self.on("[SENSe[1]:]SWEep:TYPE", self.set_type, lambda _: sweeper.sweep_type)
        for name in ("BWIDth", "BANDwidth"):
            header = f"[SENSe[1]:]{name}[:RESolution]"
            self.on(header, self._set_bandwidth, lambda _: sweeper.if_bandwidth_hz)
        self.on(
            "[SENSe[1]:]AVERage[:STATe]",
            lambda call: self.average(call.flag(), self.count),
            lambda _: self.averaging,
        )
        self.on(
            "[SENSe[1]:]AVERage:COUNt",
            lambda call: self.average(
                self.averaging, int(self._read(call, 1, model.most_averages))
            ),
            lambda _: self.count,
        )
        self.on("[SENSe[1]:]AVERage:CLEar", lambda _: sweeper.clear_average())
        self.on("SYSTem:PRESet", lambda _: self.preset())
        self.on("ABORt", lambda _: sweeper.abort())
        self.on("*OPT", ask=lambda _: '"0"')
        self.remember("[SENSe[1]:]CORRection[:STATe]", sweeper, "corrected")
        self.remember("OUTPut#[:STATe]", sweeper, "rf_on")
        self.remember("FORMat:BORDer", self, "byte_order", "NORMal", "SWAPped")
        self.remember("CALCulate[1]:FORMat", self, "display_format", *DISPLAY_FORMATS)

    def _read(self, call: Call, low: float, high: float) -> float:
        return call.number(low, high, clamp=self.model.clamps)

    def add_number(self, header: str, name: str, low: float, high: float) -> None:
        """A command for the sweeper's attribute `name`."""
        sweeper, kind = self.sweeper, int if name == "points" else float

        def do(call: Call) -> None:
            setattr(sweeper, name, kind(self._read(call, low, high)))
            if name == "start_hz":
                sweeper.stop_hz = max(sweeper.stop_hz, sweeper.start_hz)
            sweeper.start_hz = min(sweeper.start_hz, sweeper.stop_hz)
            sweeper.discard()

        def ask(call: Call) -> object:
            return kind(call.number(low, high)) if call.arguments else getattr(sweeper, name)

        self.on(header, do, ask)

    @property
    def _center_hz(self) -> float:
        return (self.sweeper.start_hz + self.sweeper.stop_hz) / 2

    @property
    def _span_hz(self) -> float:
        return self.sweeper.stop_hz - self.sweeper.start_hz

    def _set_center(self, call: Call) -> None:
        self._place(self._read(call, self.sweeper.min_hz, self.sweeper.max_hz), self._span_hz)

    def _set_span(self, call: Call) -> None:
        self._place(self._center_hz, self._read(call, 0, self.sweeper.max_hz))

    def _place(self, center_hz: float, span_hz: float) -> None:
        sweeper = self.sweeper
        half_hz = min(span_hz / 2, center_hz - sweeper.min_hz, sweeper.max_hz - center_hz)
        sweeper.start_hz, sweeper.stop_hz = center_hz - half_hz, center_hz + half_hz
        sweeper.discard()

    def set_type(self, call: Call) -> None:
        """``SWE:TYPE``."""
        kind = call.choice("LINear", "LOGarithmic", "CW", "SEGMent")
        points = sum(segment[2] for segment in self.sweeper.segments)
        if kind == "SEGM" and not 1 <= points <= self.model.points[1]:
            raise ScpiError(-221, "Settings conflict; no segments, or too many points")
        self.sweeper.sweep_type = kind
        self.sweeper.discard()

    def _set_bandwidth(self, call: Call) -> None:
        valid = [step * 10.0**decade for decade in range(7) for step in self.model.bandwidth_steps]
        wanted = self._read(call, 1, 1e6)
        self.sweeper.if_bandwidth_hz = next(hertz for hertz in valid if hertz >= wanted)

    def average(self, on: bool, count: int) -> None:
        """Turn averaging on or off, and set its count."""
        self.averaging, self.count, self.sweeper.averages = on, count, count if on else 1

    def _report_gap(self, problem: str) -> None:
        logger.info("%s", problem)
        self.queue_error(-221, "Settings conflict; " + ascii(problem)[1:-1].replace('"', "'"))
