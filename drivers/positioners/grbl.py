"""GRBL 1.1, on linear or rotary axes. Written from its source; it has not met hardware."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress

from pydantic import Field

from drivers.link import Connection, Link, PositionLostError
from drivers.targets import require_targets
from hil.errors import InstrumentError, warn
from hil.settings import Settings

_CHANNELS = "XYZ"
_JOG_CANCEL = b"\x85"
_LONGEST_REPLY_LINES = 200
# The work offset comes in at least one status report of thirty.
_REPORTS_FOR_OFFSET = 32
# Its documents ask for at most five status reports a second.
_REPORT_INTERVAL_S = 0.2
_STATES = "Idle|Run|Hold|Jog|Alarm|Door|Check|Home|Sleep"
_STATUS = re.compile(rf"<({_STATES})(?::\d)?\|([MW])Pos:([^|]*)(.*)>")
_ALARMS = {"1": "hit a limit switch", "2": "was sent beyond its travel", "3": "was reset in motion"}
_ERRORS = {
    "5": "homing is off; set $22=1",
    "8": "it is not idle",
    "9": "it is locked",
    "15": "the target is beyond its soft limits",
}


class Grbl:
    """Channels ``X``, ``Y`` and ``Z``, in machine coordinates.

    Moves are jogs, because only a jog can be stopped without losing the position. Opening the
    port restarts most boards, so after a fault the link is mended without closing it.
    """

    class Options(Settings):
        baud_rate: int = Field(default=115_200, gt=0)
        # GRBL caps the feed at each axis's own highest rate, $110 to $112.
        feed_per_min: float = Field(default=100_000.0, ge=0.001, le=1e6)
        home: bool = False
        homing_timeout_s: float = Field(default=120.0, gt=0)
        boot_s: float = Field(default=2.0, ge=0)

    def __init__(self, connection: Connection, options: Options) -> None:
        self._link = Link(
            connection,
            baud_rate=options.baud_rate,
            on_open=self._wake,
            resynchronize=self._resynchronize,
        )
        self._options, self._clock = options, connection.clock
        self.is_unreferenced = False
        self._state, self._report_due_s = "", -math.inf
        self._must_home = options.home
        self._work_offset: list[float] | None = None
        self._seen: dict[str, float] = {}
        self._targets: dict[str, float] = {}
        self._lost, self._first_bytes = "", b""

    def identify(self) -> str:
        versions = [line[5:].rstrip(":]") for line in self._command("$I") if line[:5] == "[VER:"]
        if not versions:
            raise self._link.fault("did not give its version; GRBL 1.1 or later is needed")
        return f"GRBL {versions[0]}"

    def read_limits(self) -> Mapping[str, tuple[float, float]]:
        settings = dict(line.partition("=")[::2] for line in self._command("$$"))
        if settings.get("$20") != "1":
            return dict.fromkeys(_CHANNELS, (-math.inf, math.inf))
        build = " ".join(self._command("$I"))
        if "FluidNC" in build:  # its configuration file can put the travel anywhere
            return dict.fromkeys(_CHANNELS, (-math.inf, math.inf))
        try:
            travels = [abs(float(settings[f"$13{n}"])) or math.inf for n in range(3)]
            # With option Z, homing sets zero, and an axis that homes downwards then counts up.
            upwards = int(settings["$23"]) if re.search(r"\[OPT:[^,\]]*Z", build) else 0
        except (KeyError, ValueError):
            raise self._link.fault("sent no readable travel in $23 and $130 to $132") from None
        return {
            name: (0.0, travel)
            if upwards >> n & 1
            else (-travel, 0.0 if travel < math.inf else travel)
            for n, (name, travel) in enumerate(zip(_CHANNELS, travels, strict=True))
        }

    def read_position(self) -> Mapping[str, float]:
        self._seen = self._status()[1]
        return self._seen

    def start_move(self, targets: Mapping[str, float]) -> None:
        require_targets("GRBL", targets, tuple(_CHANNELS))
        self.home_if_due()
        self._targets |= targets
        words = " ".join(f"{name}{target:.4f}" for name, target in targets.items())
        self._command(f"$J=G53 G21 G90 {words} F{self._options.feed_per_min:.3f}")

    def home_if_due(self) -> bool:
        """Run the homing cycle, if the options ask for it and it has not run yet."""
        if not self._must_home:
            return False
        self._seen = {}
        self._command("$H", self._options.homing_timeout_s)
        self._must_home = False
        return True

    def forget_home(self) -> None:
        """Have the next move begin with the homing cycle, if the options ask for one."""
        self._must_home = self._options.home

    def is_busy(self) -> bool:
        recent = self._state and self._clock.now() < self._report_due_s
        return (self._state if recent else self._status()[0]) not in ("Idle", "Alarm")

    def stop(self) -> None:
        if self._lost:
            # It may answer nothing, yet have taken a jog that arrived just as it restarted.
            self._first_bytes = _JOG_CANCEL
            with suppress(InstrumentError):
                self._link.write_raw(_JOG_CANCEL)
            self._first_bytes = b""
            return
        self._work_offset, self._state = None, ""
        self._first_bytes = _JOG_CANCEL  # ahead of any mending of the link, which takes time
        try:
            self._link.write_raw(_JOG_CANCEL)
        finally:
            self._first_bytes = b""
        # A jog that arrives while the last one is still slowing down is thrown away with it.
        for _ in range(50):
            if self._status()[0] != "Jog":
                return
        raise self._link.fault("is still moving 10 s after it was told to stop")

    def close(self) -> None:
        self._link.close()

    def _wake(self) -> None:
        if self._link.is_serial:  # opening the port restarts most boards
            self._clock.sleep(self._options.boot_s)
        self._work_offset = None
        # This ends any half-sent line, whose error is of no interest.
        self._link.write_raw(self._first_bytes + b"\n")
        restarted = any(line.startswith("Grbl") for line in self._read_until("ok|error:.*"))
        if restarted and self._link.is_serial and not self._options.home:
            self.is_unreferenced = True
            warn(
                f"{self._link.connection.name} restarted as its port opened, and takes where it "
                "stands as zero; make sure that it is, or set options.home = true"
            )
        self._require_no_jump()

    def _resynchronize(self) -> None:
        """Skip late replies, up to one that only this can have asked for."""
        self._link.write_raw(self._first_bytes + b"\n")
        for line in self._link.drain():
            self._require_no_alarm(line)
        self._work_offset = None
        self._link.write("$G")
        self._read_until(r"\[GC:.*")
        self._read_until("ok")
        self._require_no_jump()

    def _require_no_jump(self) -> None:
        # A restart while the link was down shows only as a jump, and one report may be garbled.
        if self._seen and self._has_jumped() and self._has_jumped():
            raise self._unsafe("is not where it was left, so it has lost its position")

    def _has_jumped(self) -> bool:
        position = self._status()[1]
        for name, target in self._targets.items():
            low, high = sorted((self._seen[name], target))
            if not low - 0.05 <= position[name] <= high + 0.05:
                return True
        return False

    def _command(self, line: str, timeout_s: float | None = None) -> list[str]:
        self._require_position()
        self._state = ""
        self._link.write(line)
        *lines, result = self._read_until("ok|error:.*", timeout_s)
        if result != "ok":
            raise self._link.fault(f"refused {line!r}: {_ERRORS.get(result[6:], result)}")
        return lines

    def _status(self) -> tuple[str, dict[str, float]]:
        self._require_position()
        for _ in range(_REPORTS_FOR_OFFSET):
            self._clock.sleep(self._report_due_s - self._clock.now())
            self._link.write_raw(b"?")
            self._state, self._report_due_s = "", self._clock.now() + _REPORT_INTERVAL_S
            report = self._read_until(r"(?!\[MSG:|Grbl).+")[-1]
            if (status := _STATUS.fullmatch(report)) is None:
                raise self._link.fault(f"sent {report[:80]!r}, not a GRBL 1.1 status report")
            state, frame, position, rest = status.groups()
            if state == "Alarm" and not self._must_home:
                raise self._unsafe("is locked by an alarm")
            if offset := re.search(r"\|WCO:([^|]*)", rest):
                self._work_offset = self._coordinates(offset[1])
            if shift := [0.0] * 3 if frame == "M" else self._work_offset:
                sums = map(sum, zip(self._coordinates(position), shift, strict=True))
                self._state = state
                return state, dict(zip(_CHANNELS, sums, strict=True))
        raise self._link.fault("never reported its work offset; set $10=1")

    def _coordinates(self, text: str) -> list[float]:
        fields = text.split(",")[:3]
        # With $13=1 it reports inches, and shows that by a fourth decimal.
        for decimals, scale in ((3, 1.0), (4, 25.4)):
            if sum(bool(re.fullmatch(rf"-?\d+\.\d{{{decimals}}}", f)) for f in fields) == 3:
                return [scale * float(field) for field in fields]
        raise self._link.fault(f"sent {text[:60]!r}, not three coordinates")

    def _read_until(self, last: str, timeout_s: float | None = None) -> list[str]:
        """The lines up to one that matches `last`. Alarms and restarts can come at any time."""
        lines: list[str] = []
        for _ in range(_LONGEST_REPLY_LINES):
            lines.append(line := self._link.read(timeout_s))
            self._require_no_alarm(line)
            if re.fullmatch(last, line):
                return lines
        raise self._link.fault("sent no end to its reply")

    def _require_no_alarm(self, line: str) -> None:
        if line.startswith("ALARM:"):
            raise self._unsafe(f"{_ALARMS.get(line[6:], 'raised an alarm')} ({line})")
        if line.startswith("Grbl") and self._seen:
            raise self._unsafe("has restarted, so it has lost its position")

    def _unsafe(self, problem: str) -> PositionLostError:
        self._lost = (
            f"{self._link.fault(problem)}; look at the axes, reset the controller, then home it "
            "(options.home = true) or bring it back to zero"
        )
        return PositionLostError(self._lost)

    def _require_position(self) -> None:
        if self._lost:
            raise PositionLostError(self._lost)
