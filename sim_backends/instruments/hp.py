"""A simulated HP 8753E. The 8719, 8720 and 8722 have the same commands."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from sim_backends.chamber import Chamber
from sim_backends.instruments.sweeper import PARAMETERS, Sweeper
from sim_backends.server import SimulatedInstrument, logger
from sim_backends.wiring import InstrumentWiring

_POINTS = (3, 11, 21, 26, 51, 101, 201, 401, 801, 1601)
_BANDWIDTHS_HZ = (10, 30, 100, 300, 1000, 3000, 3700, 6000)
_UNITS = {"": 1.0, "HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "DB": 1.0}
_COMMAND = re.compile(r"(S[12][12]|FORM[2-4]|\*?[A-Z]+) *(?:(\?)|([-+.\d][-+.\dE]*) *([A-Z]*))?")
_NO_ERRORS = '0,"NO ERRORS"'
_STIMULUS = {"STAR": "start_hz", "STOP": "stop_hz", "POIN": "points"}


class SimulatedHp8753(SimulatedInstrument):
    """It starts calibrated, averaging and on a logarithmic axis.

    It takes the nearest value that it has without a word, and holds one reply: a second query in a
    message replaces the first. ``OPC?`` is answered when the command after it has ended.
    """

    model = "8753E"

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        self.sweeper = sweeper = Sweeper(chamber, 30e3, 6e9)
        self.errors = ['33,"SYNTAX ERROR"']
        self._form, self._active, self._awaits, self._editing = "FORM4", "STAR", False, False
        self.reset()
        sweeper.corrected, sweeper.sweep_type = True, "LOG"
        self._average(True, 8)
        identity = f"HEWLETT PACKARD,{self.model},SIMULATED,0.00\n".encode()
        self._actions: dict[str, Callable[[], bytes | None]] = {
            **dict.fromkeys(("OUTPIDEN", "*IDN?", "IDN?"), lambda: identity),
            **dict.fromkeys(("PRES", "*RST"), self.reset),
            **dict.fromkeys(("DEBUON", "SDON", "NOOP"), lambda: None),
            **{name: partial(self._choose, name) for name in PARAMETERS},
            **{f"FORM{n}": partial(setattr, self, "_form", f"FORM{n}") for n in (2, 3, 4)},
            "HOLD": partial(setattr, self, "is_free_running", False),
            "CONT": partial(setattr, self, "is_free_running", True),
            "SING": partial(self._sweep, 1),
            "OPC?": partial(setattr, self, "_awaits", True),
            "AVERREST": sweeper.clear_average,
            "EDITLIST": partial(setattr, self, "_editing", True),
            "EDITDONE": partial(setattr, self, "_editing", False),
            "CLEL": lambda: sweeper.segments.clear(),
            "SDEL": lambda: setattr(sweeper, "segments", sweeper.segments[:-1]),
            "SADD": lambda: sweeper.segments.append((sweeper.max_hz, sweeper.max_hz, 1)),
            "LISFREQ": self._use_list,
            "OUTPACTI": lambda: self._tell(self._active),
            "OUTPERRO": lambda: f"{(self.errors or [_NO_ERRORS]).pop(0)}\n".encode(),
            "OUTPDATA": self._data,
            "OUTPLIML": lambda: _lines(sweeper.frequencies_hz, -1, 0, 0),
        }

    def reset(self) -> None:
        """``PRES``."""
        sweeper = self.sweeper
        sweeper.start_hz, sweeper.stop_hz, sweeper.points = sweeper.min_hz, sweeper.max_hz, 201
        sweeper.if_bandwidth_hz, sweeper.power_dbm, sweeper.sweep_type = 3700, 0.0, "LIN"
        sweeper.rf_on, sweeper.corrected = True, False
        sweeper.discard()
        self._average(False, 16)
        self.parameter, self.is_free_running = "S11", True
        self.errors.clear()

    def power_on(self) -> None:
        self.reset()

    def set_up_as_owner(self) -> None:
        """The state that the simulation's settings give as the owner's, which register 1 holds."""
        self.reset()
        self.sweeper.set_up_as_owner()
        self._average(self.sweeper.averages > 1, self.sweeper.averages)

    def queue_error(self, code: int, text: str) -> None:
        """Add to the error queue."""
        self.errors.append(f'{abs(code)},"{text}"')

    def answer(self, message: bytes) -> bytes:
        reply = b""
        for command in filter(None, map(str.strip, message.decode("latin-1").upper().split(";"))):
            awaited, self._awaits = self._awaits, False
            try:
                reply = self._run(command) or reply
            except (KeyError, ValueError):
                logger.info("rejected %a", command[:80])
                self.queue_error(33, "SYNTAX ERROR")
            if awaited:
                reply = b"1\n"
        return reply

    def _run(self, command: str) -> bytes | None:
        if command in self._actions:
            return self._actions[command]()
        if (parts := _COMMAND.fullmatch(command)) is None:
            raise KeyError(command)
        name, is_query, number, unit = parts.groups()
        if is_query:
            return self._tell(name)
        if number is None:
            self._tell(name)  # a setting's name alone makes it the active one
            self._active = name
        else:
            self._set(name, float(number) * _UNITS[unit])
        return None

    def _tell(self, name: str) -> bytes:
        sweeper = self.sweeper
        flags = {
            **{parameter: parameter == self.parameter for parameter in PARAMETERS},
            **dict.fromkeys(("HOLD", "TRIG"), not self.is_free_running),
            "CONT": self.is_free_running,
            "SOUP": sweeper.rf_on,
            "CORR": sweeper.corrected,
            "AVERO": self.averaging,
            "NOOP": False,
        }
        if name in flags:
            return b"%d\n" % flags[name]
        numbers = {
            "STAR": sweeper.frequencies_hz[0],
            "STOP": sweeper.frequencies_hz[-1],
            "POIN": sweeper.points_swept,
            "IFBW": sweeper.if_bandwidth_hz,
            "POWE": sweeper.power_dbm,
            "AVERFACT": self.count,
            "SWET": sweeper.sweep_time_s,
        }
        return b"%24.15E\n" % numbers[name]

    def _set(self, name: str, value: float) -> None:
        sweeper = self.sweeper
        if name in _STIMULUS:
            self._set_stimulus(_STIMULUS[name], value)
        elif name == "IFBW":
            sweeper.if_bandwidth_hz = min(_BANDWIDTHS_HZ, key=lambda hertz: abs(hertz - value))
        elif name == "POWE":
            sweeper.power_dbm = min(max(value, -85), 10)
        elif name == "AVERFACT":
            self._average(self.averaging, min(max(int(value), 1), 999))
        elif name == "AVERO":
            self._average(bool(value), self.count)
        elif name == "NUMG":
            self._sweep(int(value))
        elif name == "RECA":
            self._recall(int(value))
        else:
            setattr(sweeper, {"SOUP": "rf_on", "CORR": "corrected"}[name], bool(value))

    def _set_stimulus(self, key: str, value: float) -> None:
        sweeper = self.sweeper
        if key != "points":
            value = min(max(value, sweeper.min_hz), sweeper.max_hz)
        if self._editing and sweeper.segments:
            old = dict(zip(_STIMULUS.values(), sweeper.segments[-1], strict=True)) | {key: value}
            sweeper.segments[-1] = (old["start_hz"], old["stop_hz"], int(old["points"]))
        else:
            nearest = min(_POINTS, key=lambda points: abs(points - value))
            setattr(sweeper, key, nearest if key == "points" else value)
        sweeper.discard()

    def _use_list(self) -> None:
        if not 1 <= len(self.sweeper.segments) <= 30:
            raise ValueError
        self.sweeper.sweep_type = "SEGM"

    def _choose(self, parameter: str) -> None:
        if parameter != self.parameter:
            self.parameter = parameter
            self.sweeper.discard()

    def _recall(self, register: int) -> None:
        if register != 1:
            self.queue_error(30, "NO VALID STATE IN REGISTER")
            return
        self.set_up_as_owner()

    def _average(self, on: bool, count: int) -> None:
        self.averaging, self.count, self.sweeper.averages = on, count, count if on else 1

    def _sweep(self, count: int) -> None:
        """It reads no further command until the sweeps have ended."""
        self.is_free_running = False
        self.sweeper.trigger(count)
        self.sweeper.wait()

    def _data(self) -> bytes:
        if self.is_free_running:
            self.sweeper.run_freely()
        trace = self.sweeper.trace(self.parameter)
        if trace is None:
            trace = np.full(self.sweeper.points_swept, np.nan, complex)
        if self._form == "FORM4":
            return _lines(trace.real, trace.imag)
        data = trace.astype(">c8" if self._form == "FORM2" else ">c16").tobytes()
        return b"#A" + len(data).to_bytes(2, "big") + data


def _lines(*columns: object) -> bytes:
    """A line a point, with 24 characters a number."""
    rows = np.stack(np.broadcast_arrays(*map(np.asarray, columns)), axis=1).tolist()
    return "".join(",".join(f"{value:24.15E}" for value in row) + "\n" for row in rows).encode()
