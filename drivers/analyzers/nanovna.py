"""NanoVNA, through its text shell. Written from the firmware; it has not met hardware."""

import math
import re

import numpy as np
from pydantic import Field

from drivers.analyzers import common
from drivers.analyzers.bands import Stretch, stretches
from drivers.analyzers.base import Parameters, SweptAnalyzer
from drivers.link import Connection, Link
from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.sweep import Sweep, SweepReadBack

_PROMPT = "ch>"
_CHANNELS = {"S11": 0, "S21": 1}
# The scan's mask: print the frequency, and skip the electrical delay and the S21 offset.
_WITH_FREQUENCY, _UNCORRECTED = 1 | 16 | 32, 8
_ORIGINAL_BANDWIDTHS_HZ = (1000, 300, 100, 30, 10)
_DIVIDED = re.compile(r"bandwidth (\d+) \((\d+)Hz\)")
_MOST_PROMPTS = 20


class NanoVna(SweptAnalyzer):
    """S11 and S21 only. Long sweeps are made of several scans, and averages are taken here."""

    class Options(common.AnalyzerOptions):
        points_per_scan: int = Field(default=101, ge=3, le=1001)

    can_turn_rf_off = False
    # A scan's rows come only once it has been made.
    proves_its_sweeps = True

    def __init__(self, connection: Connection, options: Options) -> None:
        link = Link(
            connection,
            write_termination="\r",
            read_termination=_PROMPT[-1],
            baud_rate=115_200,
            on_open=self._synchronize,
        )
        super().__init__(link, options)
        if options.recall and not options.recall.isdigit():
            raise InputError(f"{connection.name}.options.recall must be the number of a saved slot")
        self._points_per_scan, self._opened = options.points_per_scan, 0
        self._scans: list[Floats] = []
        self._settings: dict[str, list[str]] = {}
        self._averages, self._deadline_s = 1, 0.0
        self._restore: list[str] = []
        self._owners_sweep = Stretch(0, 0, 0)

    def identify(self) -> str:
        board, version = (self._link.confirmed(self._ask, query) for query in ("info", "version"))
        return " ".join([*board[:1], *version[:1]]).removeprefix("Board: ")

    def check(self) -> str:
        """Ask something of its shell, and change nothing."""
        if "scan" not in " ".join(self._ask("help")).split():
            raise self._link.fault("has no scan command; update its firmware")
        return "measures S11 and S21; its power cannot be set in dBm, nor turned off"

    def rf_off(self) -> None:
        """It has no such command."""

    def _set_up(self, sweep: Sweep) -> SweepReadBack:
        self._take_over()
        self._ask("cal off")
        bandwidth_hz = self._set_bandwidth(sweep.if_bandwidth_hz)
        # A scan of one point divides by zero in the firmware.
        return self._survey(stretches(sweep, 2, self._points_per_scan), sweep, bandwidth_hz)

    def _adopt(self, sweep: Sweep) -> SweepReadBack:
        if slot := self._options.recall:
            self._restore = []
            if refusal := self._confirmed(f"recall {slot}"):
                raise InputError(f"the NanoVNA cannot recall {slot}: {refusal[0][:60]!r}")
        self._take_over()
        state = _DIVIDED.fullmatch(" ".join(self._confirmed("bandwidth")))
        return self._survey([self._owners_sweep], sweep, float(state[2]) if state else None)

    def _take_over(self) -> None:
        """Note what we will change. Only ``pause`` cuts the running sweep short."""
        self._ask("pause")
        if not self._restore:
            words = " ".join(self._confirmed("sweep")).split()
            start_hz, stop_hz, points = common.parse_numbers(self._link, words, 3).tolist()
            self._owners_sweep = Stretch(start_hz, stop_hz, int(points))
            (delay_ps,) = common.parse_numbers(self._link, self._confirmed("edelay"), 1)
            restore = [f"sweep {' '.join(words)}", f"edelay {delay_ps:f}"]
            if not self.keeps_state:
                reply = " ".join(self._confirmed("bandwidth"))
                if state := _DIVIDED.fullmatch(reply):
                    restore.append(f"bandwidth {state[1]}")
                elif (
                    "1000|300" in reply
                ):  # the original firmware does not tell; this is its default
                    restore.append("bandwidth 1000")
                restore += ["cal on"] * _is_corrected(self._confirmed("cal"))
            self._restore = [*restore, "resume"]
        self._ask("edelay 0")

    def _survey(
        self, table: list[Stretch], sweep: Sweep, bandwidth_hz: float | None
    ) -> SweepReadBack:
        slowest_hz = bandwidth_hz or min(_ORIGINAL_BANDWIDTHS_HZ)
        scan_s = common.longest_sweep_s(max(each.points for each in table), slowest_hz)
        self._averages = sweep.averages
        self._deadline_s = self._options.deadline_s(self._link, scan_s)
        self._scans = [self._read_axis(np.rint(each.frequencies_hz)) for each in table]
        self._settings = {name: self._confirmed(name) for name in ("bandwidth", "cal")}
        corrected = _is_corrected(self._settings["cal"])
        state = _DIVIDED.fullmatch(" ".join(self._settings["bandwidth"]))
        if (corrected and not self.keeps_state) or (state and int(state[2]) != bandwidth_hz):
            raise self._link.fault("no longer has the settings that it was given")
        axis = np.concatenate(self._scans)
        return SweepReadBack(axis, bandwidth_hz, None, sweep.averages, None, corrected)

    def _sweep(self, parameters: Parameters) -> Complexes:
        traces = [
            np.concatenate([self._scan(axis, parameters) for axis in self._scans], axis=1)
            for _ in range(self._averages)
        ]
        now = {name: self._ask(name, self._deadline_s) for name in self._settings}
        common.require_unchanged(self._link, self._settings, now)
        return np.asarray(np.mean(traces, axis=0))

    def _require_parameter(self, parameter: str) -> None:
        common.require_parameter(parameter, _CHANNELS)

    def _hand_back(self) -> None:
        for command in self._restore:
            self._ask(command)
        self._restore = []

    def _set_bandwidth(self, wanted_hz: float) -> float | None:
        """NanoVNA-D takes a divider and reports it; the original takes hertz and is silent."""
        reply = " ".join(self._confirmed("bandwidth"))
        if "1000|300" in reply:
            nearest = min(_ORIGINAL_BANDWIDTHS_HZ, key=lambda hz: abs(math.log(hz / wanted_hz)))
            self._ask(f"bandwidth {nearest}")
            return nearest
        if not _DIVIDED.fullmatch(reply):
            return None
        # It reports whole hertz, so only the widest bandwidth is known exactly.
        return self._divide(min(max(round(self._divide(0) / wanted_hz) - 1, 0), 511))

    def _divide(self, divider: int) -> float:
        self._ask(f"bandwidth {divider}")
        state = _DIVIDED.fullmatch(reply := " ".join(self._confirmed("bandwidth")))
        if state is None or int(state[1]) != divider:
            raise self._link.fault(f"answered {reply[:60]!r} after 'bandwidth {divider}'")
        return float(state[2])

    def _read_axis(self, wanted: Floats) -> Floats:
        command = f"{_scan_command(wanted)} 1"
        lines = self._link.confirmed(lambda text: self._ask(text, self._deadline_s), command)
        if len(lines) == 1:
            raise InputError(
                f"the NanoVNA answered {lines[0][:60]!r} to {command!r}; change the sweep, or "
                "lower options.points_per_scan"
            )
        return common.parse_numbers(self._link, lines, len(wanted))

    def _scan(self, axis: Floats, parameters: Parameters) -> Complexes:
        link, channels = self._link, sorted(_CHANNELS[name] for name in parameters)
        mask = _WITH_FREQUENCY | _UNCORRECTED * (not self.keeps_state)
        mask |= sum(2 << channel for channel in channels)
        words = " ".join(self._ask(f"{_scan_command(axis)} {mask}", self._deadline_s)).split()
        width = 1 + 2 * len(channels)
        rows = common.parse_numbers(link, words, width * len(axis)).reshape(-1, width)
        if not np.array_equal(rows[:, 0], axis):
            raise link.fault("sent a trace at other frequencies than it was given")
        pairs = {channel: rows[:, 1 + 2 * n : 3 + 2 * n] for n, channel in enumerate(channels)}
        for channel in channels if self._options.read_twice else ():
            words = " ".join(self._ask(f"data {channel}")[: len(axis)]).split()
            if (common.parse_numbers(link, words, 2 * len(axis)) != pairs[channel].ravel()).any():
                raise link.fault(
                    "gave two different copies of one scan; if it always does, its firmware "
                    "sweeps on by itself, so set options.read_twice = false"
                )
        return np.array([common.as_trace(link, *pairs[_CHANNELS[name]].T) for name in parameters])

    def _confirmed(self, command: str) -> list[str]:
        return self._link.confirmed(self._ask, command)

    def _ask(self, command: str, timeout_s: float | None = None) -> list[str]:
        """The lines between the echo and the prompt."""
        self._link.write(command)
        echo, *lines = self._read_to_prompt(timeout_s) or [""]
        if echo != command:
            raise self._link.fault(f"answered {echo[:60]!r} to {command!r}; has it restarted?")
        return lines

    def _read_to_prompt(self, timeout_s: float | None = None) -> list[str]:
        text = ""
        for _ in range(_MOST_PROMPTS):
            if (text := text + self._link.read(timeout_s)).endswith(_PROMPT):
                return [*filter(None, map(str.strip, text.removesuffix(_PROMPT).splitlines()))]
        raise self._link.fault("sent no prompt")

    def _synchronize(self) -> None:
        """Reopening a serial port does not stop a late reply, so skip to the echo of a new word."""
        self._opened += 1
        word = f"hil{self._opened}"
        self._link.write_raw(f"\r{word}\r".encode())
        if not any(word in self._read_to_prompt() for _ in range(_MOST_PROMPTS)):
            raise self._link.fault("does not echo as a NanoVNA's text shell does")


def _is_corrected(state: list[str]) -> bool:
    return "cal'ed" in " ".join(state)


def _scan_command(axis: Floats) -> str:
    return f"scan {axis[0]:.0f} {axis[-1]:.0f} {len(axis)}"
