"""HP 8753, 8719, 8720 and 8722. Written from open drivers; it has not met hardware."""

import re

import numpy as np

from drivers.analyzers import common
from drivers.analyzers.bands import Stretch, stretches
from drivers.analyzers.base import Parameters, SweptAnalyzer
from drivers.analyzers.identity import require_driver
from drivers.link import Connection, Link
from drivers.scpi import await_completion, is_error, require_no_error
from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.sweep import Sweep, SweepReadBack

# Any other number of points needs a frequency list.
_LINEAR_POINTS = (3, 11, 21, 26, 51, 101, 201, 401, 801, 1601)
_MOST_SEGMENTS, _MOST_POINTS = 30, 1601
_PRESET_TIMEOUTS = 4
_SETTINGS = {
    "start_hz": "STAR",
    "stop_hz": "STOP",
    "points": "POIN",
    "if_bandwidth_hz": "IFBW",
    "power_dbm": "POWE",
    "averages": "AVERFACT",
    "averaging": "AVERO",
    "corrected": "CORR",
}


class Hp8753(SweptAnalyzer):
    """They are older than SCPI: one query a message, and ``OPC?`` goes before what it awaits."""

    _most_traces = 1
    _can_mute = True

    def __init__(self, connection: Connection, options: common.AnalyzerOptions) -> None:
        super().__init__(Link(connection), options)
        if options.recall and not re.fullmatch("[1-5]", options.recall):
            raise InputError(f"{connection.name}.options.recall must be a register from 1 to 5")
        self._settings: dict[str, float] = {}
        self._restore: dict[str, str] = {}
        self._parameter = self._first = self._trigger = ""
        self._stays_quiet = False
        self._points, self._deadline_s, self._is_muted = 0, 0.0, False

    def identify(self) -> str:
        identity = self._link.confirmed(self._link.query, "OUTPIDEN;").strip()
        require_driver(self._link.connection.name, identity, "hp8753")
        return identity

    def check(self) -> str:
        """Ask for its sweep, and change nothing."""
        ends = (self._number("STAR?;"), self._number("STOP?;"))
        return common.describe_range(*ends).replace("covers", "is set to")

    def rf_off(self) -> None:
        self._stays_quiet = True
        self._link.write("HOLD;")
        self._mute(True)

    def _set_up(self, sweep: Sweep) -> SweepReadBack:
        link, table = self._link, stretches(sweep)
        if len(table) > _MOST_SEGMENTS or sweep.points > _MOST_POINTS:
            raise InputError(
                f"the analyser takes {_MOST_POINTS} points in up to {_MOST_SEGMENTS} segments, "
                f"not {sweep.points} in {len(table)}; ask for fewer"
            )
        self._restore, self._parameter = {"trigger": "CONT;"}, "S21"
        await_completion(link, "OPC?;PRES;", _PRESET_TIMEOUTS * link.connection.timeout_s)
        self._mute(True)
        link.write(f"HOLD;S21;CORR0;IFBW {sweep.if_bandwidth_hz!r};POWE {sweep.power_dbm!r};")
        link.write(f"AVERFACT {sweep.averages};AVERO{int(sweep.averages > 1)};")
        if len(table) == 1 and sweep.points in _LINEAR_POINTS:
            link.write(_stimulus(table[0]))
        else:
            link.write("EDITLIST;CLEL;")
            for stretch in table:
                link.write(f"SADD;{_stimulus(stretch)}SDON;")
            link.write("EDITDONE;LISFREQ;")
        read_back = self._survey()
        axis = read_back.frequencies_hz
        wanted = Stretch(sweep.start_hz, sweep.stop_hz, sweep.points)
        common.require_stretch(wanted, Stretch(axis[0], axis[-1], len(axis)))
        common.require_as_asked(sweep, power_dbm=self._settings["power_dbm"])
        self._mute(False)
        return read_back

    def _adopt(self, sweep: Sweep) -> SweepReadBack:
        link, self._stays_quiet = self._link, False
        for _ in range(20):  # the owner's errors are not ours
            if not is_error(link.query("OUTPERRO;")):
                break
        if self._options.recall:
            self._restore = {}
            timeout_s = _PRESET_TIMEOUTS * link.connection.timeout_s
            await_completion(link, f"OPC?;RECA{self._options.recall};", timeout_s)
            if is_error(reply := link.query("OUTPERRO;")):
                raise InputError(f"the analyser cannot recall {self._options.recall}: {reply[:80]}")
        if not self._restore:
            shown = [name for name in ("S11", "S21", "S12", "S22") if self._number(f"{name}?;")]
            if not shown:
                raise InputError("the analyser shows no S-parameter; choose one on its panel")
            self._first = shown[0]
            self._restore = {
                "parameter": f"{self._first};",
                "source": f"SOUP{self._number('SOUP?;'):.0f};",
                "trigger": "CONT;" if self._number("CONT?;") else "HOLD;",
            }
        self._parameter = self._first
        link.write(f"HOLD;{self._first};")
        self._is_muted = not self._number("SOUP?;")
        return self._survey()

    def _survey(self) -> SweepReadBack:
        link = self._link
        self._points, sweep_time_s = int(self._number("POIN?;")), self._number("SWET?;")
        axis = np.array(link.confirmed(self._read_axis, "OUTPLIML;"))
        settings = self._settings = link.confirmed(lambda _: self._read_settings(), "its settings")
        # Only the settings are checked after each trace, so they must be this axis's.
        if not np.array_equal(self._read_axis("OUTPLIML;"), axis):
            raise link.fault("had its sweep changed while it was being read")
        averages = int(settings["averages"]) if settings["averaging"] else 1
        corrected, bandwidth_hz = bool(settings["corrected"]), settings["if_bandwidth_hz"]
        self._trigger = f"AVERREST;OPC?;NUMG {averages};" if averages > 1 else "OPC?;SING;"
        # It switches bands slowly, and a two-port correction sweeps both ways.
        longest_s = (1 + corrected) * (sweep_time_s + 1)
        self._deadline_s = self._options.deadline_s(link, longest_s, averages)
        power_dbm = settings["power_dbm"]
        return SweepReadBack(axis, bandwidth_hz, power_dbm, averages, sweep_time_s, corrected)

    def _read_axis(self, command: str) -> list[float]:
        """The limit test's table is the only list of frequencies that it gives."""
        self._link.write(command)
        words = [self._link.read().split(",")[0] for _ in range(self._points)]
        return list(common.parse_numbers(self._link, words, self._points))

    def _sweep(self, parameters: Parameters) -> Complexes:
        link, (parameter,) = self._link, parameters
        if parameter != self._parameter:
            link.write(f"{parameter};")
            self._parameter = parameter
            if self.keeps_state and self._number("CORR?;") != self._settings["corrected"]:
                self._parameter = self._first
                link.write(f"{self._first};")
                raise common.partly_corrected(self._link, self._first, parameter)
        if self._is_muted and not self._proving:
            self._mute(False)
        await_completion(link, self._trigger, self._deadline_s)
        fetch, query = link.query_block, "FORM2;OUTPDATA;"
        data = link.confirmed(fetch, query) if self._options.read_twice else fetch(query)
        common.require_unchanged(link, self._settings, self._read_settings())
        if len(data) != 8 * self._points:
            raise link.fault(f"sent {len(data)} bytes for {self._points} points of 8 bytes")
        values: Floats = np.frombuffer(data, ">f4").astype(float)
        return common.as_trace(link, values[None, 0::2], values[None, 1::2])

    def _read_settings(self) -> dict[str, float]:
        link = self._link
        require_no_error(link, link.query("OUTPERRO;"))
        settings = {key: link.query_number(f"{header}?;") for key, header in _SETTINGS.items()}
        states = [link.query_number(f"{header}?;") for header in (self._parameter, "SOUP", "CONT")]
        if states != [1, not self._is_muted, 0]:
            raise link.fault("was preset, or no longer has its parameter, source and trigger")
        return settings

    def _mute(self, muted: bool) -> None:
        if self._link.query_number(f"SOUP{int(not muted)};SOUP?;") != (not muted):
            raise self._link.fault(f"has left its source {'on' if muted else 'off'}")
        self._is_muted = muted

    def _hand_back(self) -> None:
        if self._stays_quiet:
            self._restore.pop("source", None)
        if self._restore:
            self._link.query("".join(self._restore.values()) + "SOUP?;")
            self._restore = {}

    def _number(self, query: str) -> float:
        return self._link.confirmed(self._link.query_number, query)


def _stimulus(stretch: Stretch) -> str:
    return f"STAR {stretch.start_hz!r};STOP {stretch.stop_hz!r};POIN {stretch.points};"
