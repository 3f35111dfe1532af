"""A simulated beamformer board, which understands the commands that its bench file spells out."""

import re
from string import Formatter

import numpy as np
from pydantic import Field

from hil.arrays import Complexes, Floats, Integers
from hil.errors import InputError
from hil.settings import Settings, check_settings
from sim_backends.chamber import Chamber
from sim_backends.server import SimulatedInstrument
from sim_backends.wiring import InstrumentWiring

_NEPERS_A_DB = np.log(10) / 20
_BASES = {"x": 16, "X": 16, "b": 2}
_QUEUE_LENGTH = 20


class BeamformerFlaws(Settings):
    """The ``[simulation.beamformer]`` table. Errors and drift rates are rms, drawn per channel.

    Half of a state's error variance goes with its phase code and half with its gain code.
    """

    channel_error_db: float = Field(default=1.0, ge=0)
    channel_error_deg: float = Field(default=30.0, ge=0)
    state_error_db: float = Field(default=0.2, ge=0)
    state_error_deg: float = Field(default=2.0, ge=0)
    attenuator_deg_per_db: float = 0.0
    drift_db_per_hour: float = Field(default=0.05, ge=0)
    drift_deg_per_hour: float = Field(default=1.0, ge=0)
    off_leakage_db: float = Field(default=-60.0, le=0)
    phase_delays: bool | None = None


class SimulatedBeamformer(SimulatedInstrument):
    """An equal splitter, then a phase shifter, an attenuator and a switch on each channel.

    Attributes:
        loaded, latched: (channels, 3), the phase count, the attenuator count and 1 for on. Where
            there is a latch command, only that moves one to the other.
    """

    def __init__(self, chamber: Chamber, wiring: InstrumentWiring) -> None:
        self._chamber, self._options = chamber, wiring.options
        options, settings = wiring.options, chamber.settings
        flaws = self._flaws = check_settings(BeamformerFlaws, settings.beamformer, "", "beamformer")
        channels = options["channels"]
        if channels != chamber.world.ports:
            raise InputError(
                f"the beamformer has {channels} channels and the world {chamber.world.ports} "
                "ports; make them equal"
            )
        if not (options["done_query"] or options["acknowledgement"] or options["error_query"]):
            raise InputError(
                "a board that never answers cannot keep step with the simulated clock; "
                "give beamformer.options.done_query while simulating"
            )
        self._names = options["channel_names"] or [str(n + 1) for n in range(channels)]
        self._phases = 2 ** options["phase_bits"]
        self._steps = 1 + int(options["gain_range_db"] / options["gain_step_db"] + 1e-9)
        self._commands = [(_Pattern(text), None) for text in options["set_commands"]] + [
            (_Pattern(options[key]), on)
            for key, on in (("on_command", 1), ("off_command", 0))
            if options[key]
        ]

        def draw(part: str, rms_db: float, rms_deg: float, *counts: int) -> Complexes:
            level, phase = settings.random(part).standard_normal((2, channels, *counts))
            return np.asarray(level * rms_db * _NEPERS_A_DB + 1j * phase * np.radians(rms_deg))

        half = flaws.state_error_db / np.sqrt(2), flaws.state_error_deg / np.sqrt(2)
        self._fixed = draw("channel errors", flaws.channel_error_db, flaws.channel_error_deg)
        self._rates = draw("channel drift", flaws.drift_db_per_hour, flaws.drift_deg_per_hour)
        self._by_phase = draw("phase states", *half, self._phases)
        self._by_gain = draw("gain states", *half, self._steps)
        self._errors: list[str] = []
        self.loaded: Integers = np.tile([0, self._steps - 1, 1], (channels, 1))
        self._latch()

    def true_weights(self, counts: Integers) -> Complexes:
        """What counts (..., channels, 3) really do at this moment. For tests and studies only."""
        phase, gain, on = np.moveaxis(counts, -1, 0)
        flaws, channel = self._flaws, np.arange(len(self._names))
        delays = flaws.phase_delays
        direction = self._options["phase_direction"] if delays is None else 1 - 2 * delays
        loss_db = gain * self._options["gain_step_db"]
        turn_deg = direction * 360 * phase / self._phases + flaws.attenuator_deg_per_db * loss_db
        errors = self._fixed + self._by_phase[channel, phase] + self._by_gain[channel, gain]
        errors = errors + self._rates * self._chamber.clock.now() / 3600
        level_db = flaws.off_leakage_db * (1 - on) - loss_db
        weights = np.exp(level_db * _NEPERS_A_DB + 1j * np.radians(turn_deg) + errors)
        return np.asarray(weights / np.sqrt(len(channel)))

    def _latch(self) -> None:
        counts = self.latched = self.loaded.copy()

        def feed(frequencies_hz: Floats) -> Complexes:
            return np.tile(self.true_weights(counts), (len(frequencies_hz), 1))

        self._chamber.feed = feed

    def split(self, received: bytes) -> tuple[list[bytes], bytes]:
        *messages, rest = received.split(self._options["write_termination"].encode())
        return messages, rest

    def answer(self, message: bytes) -> bytes:
        reply = self._reply(message.decode("latin-1").strip())
        return (reply + self._options["read_termination"]).encode() if reply else b""

    def _reply(self, text: str) -> str:
        options = self._options
        if not text:
            return ""
        if text == options["identify_query"]:
            return "antenna-hil,Simulated beamformer,0,1.0"
        if text == options["done_query"]:
            return str(options["done_reply"])
        if text == options["error_query"]:
            return self._errors.pop(0) if self._errors else '+0,"No error"'
        try:
            if text not in (options["latch_command"], *options["setup_commands"]):
                self._load(text)
        except ValueError as error:
            self._errors = [*self._errors, str(error)][:_QUEUE_LENGTH]
            return "ERROR" if options["acknowledgement"] else ""
        if options["latch_command"] in ("", text):
            self._latch()
        return str(options["acknowledgement"])

    def _load(self, text: str) -> None:
        matches = [(found, on) for form, on in self._commands if (found := form.read(text))]
        if not matches:
            raise ValueError('-113,"Undefined header"')
        (name, values), on = matches[0]
        if (name := name or self._names[0]) not in self._names:
            raise ValueError('-222,"No such channel"')
        counts, step_db = self.loaded[self._names.index(name)].copy(), self._options["gain_step_db"]
        scales = {
            "phase_code": (0, 1),
            "phase_deg": (0, self._phases / 360),
            "gain_code": (1, 1),
            "attenuation_db": (1, 1 / step_db),
            "gain_db": (1, -1 / step_db),
            "on": (2, 1),
        }
        for field, value in ({"on": on} if on is not None else values).items():
            index, scale = scales[field]
            if not -0.5 < value * scale < (self._phases, self._steps, 2)[index] - 0.5:
                raise ValueError('-222,"Data out of range"')
            counts[index] = round(value * scale)
        self.loaded[self._names.index(name)] = counts


class _Pattern:
    """Reads the channel and the numbers back out of a command."""

    def __init__(self, template: str) -> None:
        self._fields: list[tuple[str, int]] = []
        expression = ""
        for literal, name, form, _ in Formatter().parse(template.strip()):
            expression += re.escape(literal)
            if name is not None:
                base = _BASES.get((form or " ")[-1], 10)
                self._fields.append((name, base))
                width = re.match(r"0(\d+)", form or "")
                digits = "[0-9A-Fa-f]" if base == 16 else r"[-\d.]" if base == 10 else "[01]"
                count = f"{{{width[1]},}}?" if width else "+"
                expression += r"([\w!.:-]+?)" if name == "channel" else f"({digits}{count})"
        self._expression = re.compile(expression)

    def read(self, text: str) -> tuple[str, dict[str, float]] | None:
        if (match := self._expression.fullmatch(text)) is None:
            return None
        channel, values = "", {}
        for (name, base), part in zip(self._fields, match.groups(), strict=True):
            if name == "channel":
                channel = part
            else:
                try:
                    values[name] = float(part) if base == 10 else int(part, base)
                except ValueError:
                    return None
        return channel, values
