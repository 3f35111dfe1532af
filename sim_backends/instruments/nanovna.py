"""A simulated NanoVNA with the NanoVNA-D firmware's text shell."""

from collections.abc import Callable

import numpy as np

from sim_backends.chamber import Chamber
from sim_backends.instruments.sweeper import Sweeper
from sim_backends.server import SimulatedInstrument
from sim_backends.wiring import InstrumentWiring

_PROMPT = "ch> "
_MOST_POINTS = 101
_WIDEST_HZ = 4000
_LONGEST_LINE = 63
_CHANNELS = ("S11", "S21")


class SimulatedNanoVna(SimulatedInstrument):
    """It starts calibrated and running. It echoes, and ends each reply with a prompt.

    ``data`` waits for no sweep, and ``cal`` for the running one.
    Slot 0 holds the owner's state. After `reset`, its banner comes ahead of the next reply.
    """

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        self.sweeper = Sweeper(chamber, 600.0, 2.7e9)
        self.reset()
        self._commands: dict[str, Callable[[list[str]], list[str]]] = {
            "help": lambda _: [f"Commands: {' '.join(self._commands)}"],
            "version": lambda _: ["1.2.52"],
            "info": lambda _: ["Board: NanoVNA-H SIMULATED", "Architecture: none"],
            "scan": self._scan,
            "sweep": self._sweep,
            "data": self._data,
            "frequencies": lambda _: [f"{hertz:.0f}" for hertz in self.sweeper.frequencies_hz],
            "bandwidth": self._bandwidth,
            "cal": self._calibration,
            "edelay": self._delay,
            "recall": self._recall,
            "pause": lambda _: self._set_running(False),
            "resume": lambda _: self._set_running(True),
        }

    def reset(self) -> None:
        """Restart, which recalls the saved sweep and calibration."""
        sweeper = self.sweeper
        sweeper.start_hz, sweeper.stop_hz, sweeper.points = 50e3, 900e6, _MOST_POINTS
        sweeper.if_bandwidth_hz, sweeper.power_dbm = _WIDEST_HZ, -10.0
        sweeper.discard()
        self.calibrated = sweeper.corrected = self.is_free_running = True
        self._divider, self._unasked = 0, f"\r\nNanoVNA Shell\r\n{_PROMPT}"
        self.delay_ps = 0.0

    def set_up_as_owner(self) -> None:
        """The state that the simulation's settings give as the owner's, with a delay."""
        sweeper = self.sweeper
        sweeper.set_up_as_owner()
        sweeper.averages, sweeper.power_dbm = 1, -10.0
        self._bandwidth([str(round(_WIDEST_HZ / sweeper.if_bandwidth_hz) - 1)])
        self.calibrated, self.delay_ps = True, 120.0

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        *messages, rest = received.replace(b"\n", b"").split(b"\r")
        return messages, rest

    def answer(self, message: bytes) -> bytes:
        line = message.decode("latin-1")[:_LONGEST_LINE]
        lines: list[str] = []
        if words := line.split():
            try:
                command = self._commands.get(words[0], lambda _: [f"{words[0]}?"])
                lines = command(words[1:]) if len(words) <= 5 else ["too many arguments, max 4"]
            except (ValueError, IndexError):
                lines = [f"usage: {words[0]} ..."]
        unasked, self._unasked = self._unasked, ""
        return "\r\n".join([unasked + line, *lines, _PROMPT]).encode("latin-1")

    def _delay(self, words: list[str]) -> list[str]:
        self.delay_ps = float(words[0]) if words else self.delay_ps
        return [] if words else [f"{self.delay_ps:.9f}"]

    def _recall(self, words: list[str]) -> list[str]:
        if int(words[0]):
            return ["Err, default load"]
        self.set_up_as_owner()
        return []

    def _set_running(self, running: bool) -> list[str]:
        self.is_free_running = running
        return []

    def _sweep(self, words: list[str]) -> list[str]:
        sweeper = self.sweeper
        if not words:
            return [f"{sweeper.start_hz:.0f} {sweeper.stop_hz:.0f} {sweeper.points}"]
        start, stop = int(words[0]), int(words[1])
        points = int(words[2]) if words[2:] else sweeper.points
        if not sweeper.min_hz <= start <= stop <= sweeper.max_hz:
            return ["frequency range is invalid"]
        if not 2 <= points <= _MOST_POINTS:
            return [f"sweep points exceeds range {_MOST_POINTS}"]
        sweeper.start_hz, sweeper.stop_hz, sweeper.points = start, stop, points
        sweeper.discard()
        return []

    def _scan(self, words: list[str]) -> list[str]:
        sweeper, mask = self.sweeper, int(words[3]) if words[3:] else 0
        if len(words) < 2:
            return ["usage: scan {start(Hz)} {stop(Hz)} [points] [outmask]"]
        if refusal := self._sweep(words[:3]):
            return refusal
        self.is_free_running, sweeper.corrected = False, self.calibrated and not mask & 8
        sweeper.trigger()
        sweeper.wait()
        columns = [[f"{hertz:.0f}" for hertz in sweeper.frequencies_hz]] * (mask & 1)
        columns += [self._data([str(channel)]) for channel in (0, 1) if mask & 2 << channel]
        return [" ".join(row) + " " for row in zip(*columns, strict=True)]

    def _data(self, words: list[str]) -> list[str]:
        if self.is_free_running:
            self.sweeper.run_freely()
        trace = self.sweeper.trace(_CHANNELS[int(words[0]) if words else 0])
        values = np.zeros(self.sweeper.points, complex) if trace is None else trace
        return [f"{value.real:.9f} {value.imag:.9f}" for value in values.tolist()]

    def _bandwidth(self, words: list[str]) -> list[str]:
        if words:
            self._divider = int(words[0]) & 511
            self.sweeper.if_bandwidth_hz = _WIDEST_HZ // (self._divider + 1)
        return [f"bandwidth {self._divider} ({self.sweeper.if_bandwidth_hz:.0f}Hz)"]

    def _calibration(self, words: list[str]) -> list[str]:
        self.sweeper.chamber.clock.sleep(self.sweeper.sweep_time_s * self.is_free_running)
        if not words:
            return ["load open short thru isoln Es Er Et " + "cal'ed " * self.calibrated]
        self.calibrated = self.sweeper.corrected = bool(("off", "on").index(words[0]))
        return []
