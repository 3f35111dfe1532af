"""A simulated Hamlib rotctld."""

from sim_backends.chamber import Chamber
from sim_backends.server import SimulatedInstrument
from sim_backends.wiring import InstrumentWiring

_CHANNELS = ("azimuth", "elevation")
_NAMES = {"p": "get_pos", "P": "set_pos", "S": "stop", "_": "get_info"}


class SimulatedRotctld(SimulatedInstrument):
    """As the real one, it returns from a move at once and ignores what it does not know.

    Hamlib's back ends differ, and these attributes make it one of them.

    Attributes:
        wraps_targets: it goes to 350° when sent to −10°, as a GS-232 does.
        wraps_readings: it reports its azimuth from 0° to 360°.
        resolution_deg: of targets and readings.
        absent_reading: what it reports for an axis that it lacks.
    """

    wraps_targets = wraps_readings = False
    resolution_deg = 0.0
    absent_reading = 0.0

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        by_channel = {axis.channel: chamber.motors[name] for name, axis in wiring.axes.items()}
        self.motors = [by_channel.get(channel) for channel in _CHANNELS]
        self._limits = [motor.limits if motor else (0.0, 0.0) for motor in self.motors]

    def answer(self, message: bytes) -> bytes:
        command, *arguments = message.decode("latin-1").split() or [""]
        extended, command = command.startswith("+"), command.removeprefix("+")
        name = command[1:] if command.startswith("\\") else _NAMES.get(command)
        fields: dict[str, str] = {}
        code = 0
        if name == "dump_state":
            return self._state()
        if name == "get_pos":
            counts = [self._rounded(m.report()) if m else self.absent_reading for m in self.motors]
            if self.wraps_readings:
                counts[0] = round(counts[0], 2) % 360
            fields = {"Azimuth": f"{counts[0]:.2f}", "Elevation": f"{counts[1]:.2f}"}
        elif name == "get_info":
            fields = {"Info": "Simulated rotator"}
        elif name == "set_pos" and len(arguments) == 2:
            code = self._move(arguments)
        elif name == "stop":
            for motor in filter(None, self.motors):
                motor.stop()
        else:
            return b""
        lines = list(fields.values()) or [f"RPRT {code}"]
        if extended:
            values = [f"{key}: {value}" for key, value in fields.items()]
            lines = [" ".join([f"{name}:", *arguments]), *values, f"RPRT {code}"]
        return "".join(line + "\n" for line in lines).encode("latin-1")

    def _move(self, arguments: list[str]) -> int:
        try:
            targets = [float(argument) for argument in arguments]
        except ValueError:
            return -1
        if not all(
            low <= at <= high for at, (low, high) in zip(targets, self._limits, strict=True)
        ):
            return -1
        if self.wraps_targets and targets[0] < 0:
            targets[0] += 360
        for motor, target in zip(self.motors, targets, strict=True):
            if motor:
                motor.move_to(self._rounded(target))
        return 0

    def _rounded(self, angle: float) -> float:
        step = self.resolution_deg
        return step * round(angle / step) if step else angle

    def _state(self) -> bytes:
        (min_az, max_az), (min_el, max_el) = self._limits
        return (
            f"1\n1\nmin_az={min_az:f}\nmax_az={max_az:f}\nmin_el={min_el:f}\nmax_el={max_el:f}\n"
            "south_zero=0\nrot_type=AzEl\ndone\n"
        ).encode()
