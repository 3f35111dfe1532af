"""A simulated GRBL 1.1h controller."""

import math
import re

from sim_backends.chamber import Chamber
from sim_backends.server import SimulatedInstrument
from sim_backends.wiring import InstrumentWiring

_BANNER = ["", "Grbl 1.1h ['$' for help]"]
_REAL_TIME = re.compile(rb"[?!~\x18\x80-\xff]")
_WORD = r"([A-Z])([-+]?(?:\d+\.?\d*|\.\d+))"
_MODAL_GROUPS = {0: "motion", 1: "motion", 20: "units", 21: "units", 90: "mode", 91: "mode"}


class _RefusedError(Exception):
    """Holds the code of an ``error:`` reply."""


class SimulatedGrbl(SimulatedInstrument):
    """It starts in inches and relative mode, and reports work positions with an offset.

    ``ok`` means queued, not arrived. Its limit switches stand at the ends of each axis's travel.
    What the real one would send unasked comes ahead of the next reply. A feed hold stops the axes
    at once and drops the move.

    Attributes:
        restarts_on_connection: as an Arduino does when its serial port is opened.
        build_options: with ``Z`` among them, the axes in ``$23`` have positive travel.
    """

    restarts_on_connection = False
    build_options = "V"

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        self.motors = {axis.channel: chamber.motors[name] for name, axis in wiring.axes.items()}
        self._clock = chamber.clock
        self.settings = {10: 0, 13: 0, 20: 0, 21: 1, 22: int(wiring.options.get("home", 0))}
        self.settings[23] = 0
        self._work_offset = {"X": 12.5, "Y": -3.0, "Z": 0.0}
        self._zero = dict.fromkeys("XYZ", 0.0)
        self._queue: list[tuple[dict[str, float], float]] = []
        self._unasked: list[str] = []
        self._restart(locked=bool(self.settings[22]))
        self._modes |= {"units": 20, "mode": 91}

    def reset(self) -> None:
        """Cut the power for a moment: wherever the axes are becomes zero."""
        self._restart(locked=bool(self.settings[22]))
        self._zero |= {name: motor.count for name, motor in self.motors.items()}

    def power_on(self) -> None:
        self.settings[10], self._work_offset = 1, dict.fromkeys("XYZ", 0.0)
        self._unasked.clear()
        self.reset()

    def greeting(self) -> bytes:
        if self.restarts_on_connection:
            self._unasked.clear()
            self.reset()
        return b""

    def alarm(self, code: int = 1) -> None:
        """Trip a limit: it halts, and answers nothing until a soft reset."""
        self._halt()
        self._locked = self._deaf = True
        self._unasked += [f"ALARM:{code}", "[MSG:Reset to continue]"]

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        messages: list[bytes] = []
        line = b""
        for piece in re.split(rb"([\r\n]|" + _REAL_TIME.pattern + rb")", received):
            if piece in (b"\r", b"\n"):
                messages, line = [*messages, line], b""
            elif _REAL_TIME.fullmatch(piece):
                messages.append(piece)
            else:
                line += piece
        return messages, line

    def answer(self, message: bytes) -> bytes:
        self._advance()
        lines: list[str] = []
        if message == b"\x18":
            self._unasked += ["ALARM:3"] * self._is_moving
            self._restart(locked=self._locked or self._is_moving)
        elif self._deaf:
            pass
        elif message == b"?":
            lines = [self._report()]
        elif message == b"!" or (message == b"\x85" and self._jogging):
            self._halt()
        elif not _REAL_TIME.fullmatch(message):
            try:
                lines = [*self._run(re.sub(r"\s", "", message.decode().upper())), "ok"]
            except _RefusedError as error:
                lines = [f"error:{error}"]
        lines, self._unasked = self._unasked + lines, []
        return "".join(line + "\r\n" for line in lines).encode()

    @property
    def _is_moving(self) -> bool:
        return any(motor.is_moving for motor in self.motors.values())

    @property
    def _position(self) -> dict[str, float]:
        counts = {name: motor.count for name, motor in self.motors.items()}
        return {name: counts.get(name, 0.0) - zero for name, zero in self._zero.items()}

    def _restart(self, locked: bool) -> None:
        self._halt()
        self._locked, self._deaf, self._jogging, self._reports = locked, False, False, 3
        self._modes, self._feed = {"motion": 0, "units": 21, "mode": 90}, 0.0
        self._unasked += _BANNER + ["[MSG:'$H'|'$X' to unlock]"] * locked

    def _halt(self) -> None:
        self._queue.clear()
        for motor in self.motors.values():
            motor.stop()

    def _advance(self) -> None:
        """Trip the switch of an axis that has overrun, or begin the next queued move."""
        if not self._locked and any(motor.has_overrun for motor in self.motors.values()):
            self.alarm(1)
        while self._queue and not self._is_moving:
            targets, feed = self._queue.pop(0)
            legs = {n: abs(at - self._position[n]) for n, at in targets.items() if n in self.motors}
            slowest_s = max((leg / self.motors[n].speed for n, leg in legs.items()), default=0)
            seconds = max(60 * math.hypot(*legs.values()) / feed, slowest_s)
            for name in filter(legs.get, legs):
                self.motors[name].move_to(targets[name] + self._zero[name], legs[name] / seconds)

    def _report(self) -> str:
        def listed(values: list[float]) -> str:
            inches = self.settings[13]
            return ",".join(f"{v / 25.4:.4f}" if inches else f"{v:.3f}" for v in values)

        moving = ("Jog" if self._jogging else "Run") if self._is_moving else "Idle"
        work = not self.settings[10] & 1
        lags = {name: motor.count - motor.report() for name, motor in self.motors.items()}
        at = [
            count - lags.get(name, 0.0) - work * self._work_offset[name]
            for name, count in self._position.items()
        ]
        fields = ["Alarm" if self._locked else moving, f"{'MW'[work]}Pos:{listed(at)}", "FS:0,0"]
        self._reports -= 1
        if self._reports <= 0:
            self._reports = 30 if self._is_moving else 10
            fields.append(f"WCO:{listed(list(self._work_offset.values()))}")
        return f"<{'|'.join(fields)}>"

    def _run(self, line: str) -> list[str]:
        if len(line) > 79:
            raise _RefusedError(11)
        if line.startswith("$J="):
            if self._locked or (self._is_moving and not self._jogging):
                raise _RefusedError(8)
            self._move(line[3:], jog=True)
        elif line.startswith("$"):
            return self._system(line[1:])
        elif line:
            if self._locked or (self._is_moving and self._jogging):
                raise _RefusedError(9)
            self._move(line, jog=False)
        return []

    def _system(self, command: str) -> list[str]:
        if command == "$":
            return [f"${number}={value}" for number, value in self.settings.items()] + [
                f"$13{number}=200.000" for number in range(3)
            ]
        if command == "G":
            return ["[GC:G{motion} G54 G17 G{units} G{mode} G94 M5 M9 T0]".format(**self._modes)]
        if self._is_moving:
            raise _RefusedError(8)
        if command == "I":
            return ["[VER:1.1h.20190825:SIMULATED]", f"[OPT:{self.build_options},15,128]"]
        if command == "H":
            if not self.settings[22]:
                raise _RefusedError(5)
            for motor in self.motors.values():
                motor.move_to(min(max(0.0, motor.limits[0]), motor.limits[1]))
            self._await_rest()
            self._zero = dict.fromkeys("XYZ", 0.0)
        elif (setting := re.fullmatch(r"(10|13)=(\d)", command)) is not None:
            self.settings[int(setting[1])] = int(setting[2])
            return []
        elif command != "X":
            raise _RefusedError(3)
        self._locked = False
        return []

    def _is_in_travel(self, target: tuple[str, float]) -> bool:
        name, at = target
        upwards = "Z" in self.build_options and self.settings[23] >> "XYZ".index(name) & 1
        return -200 <= (-at if upwards else at) <= 0

    def _await_rest(self) -> None:
        while self._is_moving:
            self._clock.sleep(
                max(m.arrival_s for m in self.motors.values()) - self._clock.now() + 1e-9
            )
            self._advance()

    def _move(self, line: str, jog: bool) -> None:
        if not re.fullmatch(f"(?:{_WORD})*", line):
            raise _RefusedError(2 if line[0].isalpha() else 1)
        words = [(letter, float(value)) for letter, value in re.findall(_WORD, line)]
        codes = {value for letter, value in words if letter == "G"}
        values = {letter: value for letter, value in words if letter != "G"}
        if not (codes <= {*_MODAL_GROUPS, 4, 53} and {*values} <= {*"XYZFP"}):
            raise _RefusedError(20)
        if jog and codes & {0, 1, 4}:
            raise _RefusedError(16)
        modes = self._modes | {_MODAL_GROUPS[int(c)]: int(c) for c in codes if c in _MODAL_GROUPS}
        unit = 25.4 if modes["units"] == 20 else 1.0
        feed = unit * values["F"] if "F" in values else self._feed * (not jog)
        origin = self._position if modes["mode"] == 91 else self._work_offset
        targets = {
            n: unit * values[n] + origin[n] * (53 not in codes) for n in origin & values.keys()
        }
        rapid = not jog and modes["motion"] == 0
        if targets and not rapid and feed <= 0:
            raise _RefusedError(22)
        if jog and self.settings[20] and not all(map(self._is_in_travel, targets.items())):
            raise _RefusedError(15)
        if not jog:
            self._modes, self._feed = modes, feed
        if 4 in codes:
            self._await_rest()
        if targets:
            self._jogging = jog
            self._queue.append((targets, math.inf if rapid else feed))
            self._advance()
