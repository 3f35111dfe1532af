"""LibreVNA, through its GUI's SCPI server. Written from its source; it has not met hardware."""

import re

import numpy as np

from drivers.analyzers import common
from drivers.analyzers.bands import Stretch, stretches
from drivers.analyzers.base import Parameters, SweptAnalyzer
from drivers.link import Connection, Link
from drivers.scpi import await_completion
from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.sweep import Sweep, SweepReadBack

_NO_DEVICE = "Not connected"
# Each of these queries, the reply that it must give, and what any other reply means.
_HEALTH = (
    ("*ESR?", "0", "rejected a command"),
    (":VNA:ACQ:SINGLE?", "TRUE", "was reset, or set running"),
    (":VNA:ACQ:FIN?", "TRUE", "did not finish its sweeps"),
    (":DEV:STA:ADCOVER?", "FALSE", "is overloaded; lower power_dbm"),
    (":DEV:STA:UNLO?", "FALSE", "has an unlocked synthesiser"),
)
_SETTINGS = ":VNA:ACQ:POINTS?;:VNA:ACQ:IFBW?;:VNA:STIM:LVL?;:VNA:ACQ:AVG?;:VNA:CAL:ACTIVE?"
# It ignores a trigger until a moment after it has reported the last sweep done, so stop it first.
# It works through one message without a pause, so the last two replies prove a new sweep.
_TRIGGER = "VNA:ACQ:SINGLE?;:VNA:ACQ:STOP;:VNA:ACQ:RUN?;:VNA:ACQ:SINGLE TRUE;:VNA:ACQ:RUN?"
_RECALL_TIMEOUTS = 12


class LibreVna(SweptAnalyzer):
    """Needs LibreVNA-GUI 1.6 or later. Traces come as text, to six digits."""

    proves_its_sweeps = True

    def __init__(self, connection: Connection, options: common.AnalyzerOptions) -> None:
        super().__init__(Link(connection, default_port=19542), options)
        # Each sweep of one measurement: its stimulus if we must set it, its axis and its settings.
        self._passes: list[tuple[Stretch | None, Floats, list[str]]] = []
        self._deadline_s, self._restore = 0.0, ""
        self._stays_stopped = False

    def identify(self) -> str:
        identity = self._link.confirmed(self._link.query, "*IDN?").strip()
        version = re.fullmatch(r"LibreVNA,.*,v?(\d+)\.(\d+)[^,]*", identity)
        if version and (int(version[1]), int(version[2])) < (1, 6):
            raise InputError(f"{identity!r} is too old; install LibreVNA-GUI 1.6 or later")
        return identity

    def check(self) -> str:
        """Make sure that the GUI has its device, and change nothing."""
        self._read_serial()
        return common.describe_range(*self._read_range())

    def rf_off(self) -> None:
        self._stays_stopped = True
        await_completion(self._link, "VNA:ACQ:STOP;*OPC?")

    def _set_up(self, sweep: Sweep) -> SweepReadBack:
        link, serial = self._link, self._read_serial()
        common.require_range(sweep, *self._read_range())
        self._restore, self._stays_stopped = "VNA:ACQ:SINGLE FALSE;:VNA:ACQ:RUN", False
        level = f"VNA:STIM:LVL {sweep.power_dbm!r}"
        link.write(f"*RST;:{level}")  # the reset sets its highest power
        if link.query("DEV:CONN?") != serial:
            link.write(f"DEV:CONN {serial}")
        for command in (
            "*CLS",
            "DEV:MODE VNA",
            "VNA:ACQ:SINGLE TRUE",  # first, so that a reset among the rest shows
            level,
            "VNA:CAL:RESET",
            "VNA:SWEEP FREQUENCY",
            "VNA:SWEEPTYPE LIN",
            f"VNA:ACQ:IFBW {sweep.if_bandwidth_hz:.0f}",
            f"VNA:ACQ:AVG {sweep.averages}",
        ):
            link.write(command)
        # With no span it would plot against time, so one frequency is two points 1 Hz apart.
        read_back = self._survey(stretches(sweep, fewest=2, least_span_hz=1))
        assert read_back.power_dbm is not None
        common.require_as_asked(sweep, power_dbm=read_back.power_dbm, averages=read_back.averages)
        return read_back

    def _adopt(self, sweep: Sweep) -> SweepReadBack:
        link, file = self._link, self._options.recall
        self._read_serial()
        link.write("*CLS")
        self._stays_stopped = False
        if file:
            if " " in file:
                raise InputError(f"a LibreVNA cannot recall {file!r}; use a path without spaces")
            query = f"{'VNA:CAL' if file.lower().endswith('.cal') else 'DEV:SETUP'}:LOAD? {file}"
            timeout_s = _RECALL_TIMEOUTS * link.connection.timeout_s
            if all(link.query(query, timeout_s) != "TRUE" for _ in range(2)):
                raise InputError(f"the analyser refuses to recall {file!r}; check its path")
        for name in common.PARAMETERS:
            queries = f"VNA:TRAC:PARAM? {name};:VNA:TRAC:PAUSED? {name}"
            if link.confirmed(self._ask_each, queries) != [name, "FALSE"]:
                raise InputError(f"the LibreVNA's trace {name} must show {name}, and not be paused")
        if not self._restore:
            single, running = link.confirmed(self._ask_each, "VNA:ACQ:SINGLE?;:VNA:ACQ:RUN?")
            action = "RUN" if running == "TRUE" else "STOP"
            self._restore = f"VNA:ACQ:SINGLE {single};:VNA:ACQ:{action}"
        link.write("VNA:ACQ:SINGLE TRUE")
        return self._survey([])

    def _survey(self, table: list[Stretch]) -> SweepReadBack:
        """Make each of `table`'s sweeps, or with none its own: only a trace shows the axis."""
        link, self._passes, self._deadline_s = self._link, [], 0.0
        for stretch in (*table,) or (None,):
            self._send_stimulus(stretch)
            settings = link.confirmed(self._ask_each, _SETTINGS)
            numbers = common.parse_numbers(link, settings[:4], 4).tolist()
            points, bandwidth_hz, power_dbm, averages = numbers
            # It drives each of its two ports in turn.
            sweep_s = 2 * common.longest_sweep_s(int(points), bandwidth_hz)
            deadline_s = self._options.deadline_s(link, sweep_s, int(averages))
            self._deadline_s = max(self._deadline_s, deadline_s)
            (data,) = self._acquire(("S21",), settings, twice=True)
            if stretch:
                common.require_stretch(stretch, stretch._replace(points=int(points)))
            axis = self._rows(data, int(points))[:, 0]
            self._passes.append((stretch if len(table) > 1 else None, axis, settings))
        whole = np.concatenate([axis for _, axis, _ in self._passes])
        corrected = settings[4].upper() not in ("", "NONE")
        return SweepReadBack(whole, bandwidth_hz, power_dbm, int(averages), None, corrected)

    def _send_stimulus(self, stretch: Stretch | None) -> None:
        if stretch:
            self._link.write(
                f"VNA:FREQ:START {stretch.start_hz:.0f};:VNA:FREQ:STOP {stretch.stop_hz:.0f};"
                f":VNA:ACQ:POINTS {stretch.points}"
            )

    def _sweep(self, parameters: Parameters) -> Complexes:
        pieces = []
        for stretch, axis, settings in self._passes:
            self._send_stimulus(stretch)
            replies = self._acquire(parameters, settings, self._options.read_twice)
            rows = np.array([self._rows(data, len(axis)) for data in replies])
            if (rows[:, :, 0] != axis).any():
                raise self._link.fault("sent a trace at other frequencies than it was given")
            pieces.append(common.as_trace(self._link, rows[:, :, 1], rows[:, :, 2]))
        return np.concatenate(pieces, axis=1)

    def _acquire(self, parameters: Parameters, settings: list[str], twice: bool) -> list[str]:
        link = self._link
        if (states := self._ask_each(_TRIGGER)) != ["TRUE", "FALSE", "TRUE"]:
            raise link.fault(f"was reset or set running, or ignored its trigger ({states})")
        await_completion(link, "*OPC?", self._deadline_s)
        queries = [f"VNA:TRAC:DATA? {name}" for name in parameters]
        data = [link.confirmed(link.query, q) if twice else link.query(q) for q in queries]
        replies = self._ask_each(";".join([*(query for query, _, _ in _HEALTH), _SETTINGS]))
        for (query, wanted, problem), reply in zip(_HEALTH, replies, strict=False):
            if reply != wanted:
                raise link.fault(f"{problem} ({query.lstrip(':')} gave {reply[:20]!r})")
        if replies[len(_HEALTH) :] != settings:
            raise link.fault("no longer has the settings that it was given")
        return data

    def _hand_back(self) -> None:
        if self._restore and (self.keeps_state or not self._stays_stopped):
            stop = ";:VNA:ACQ:STOP" * self._stays_stopped
            self._link.query(f"{self._restore}{stop};:VNA:ACQ:RUN?")
        self._restore = ""

    def _rows(self, data: str, points: int) -> Floats:
        words = data.replace("[", "").replace("]", "").split(",")
        return common.parse_numbers(self._link, words, 3 * points).reshape(points, 3)

    def _ask_each(self, queries: str) -> list[str]:
        """Each query of a message is answered on a line of its own."""
        self._link.write(queries)
        return [self._link.read() for _ in range(queries.count("?"))]

    def _read_serial(self) -> str:
        serial = self._link.confirmed(self._link.query, "DEV:CONN?")
        if serial == _NO_DEVICE or not re.fullmatch(r"[\w.:-]+", serial, re.ASCII):
            raise self._link.fault(f"has no device ({serial[:40]!r}); connect one in the GUI")
        return serial

    def _read_range(self) -> tuple[float, float]:
        link = self._link
        low, high = (
            link.confirmed(link.query_number, f"DEV:INF:LIM:{end}F?") for end in ("MIN", "MAX")
        )
        return low, high
