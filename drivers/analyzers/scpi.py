"""Keysight, Copper Mountain, Rohde & Schwarz and Anritsu analysers. None has met this driver."""

import math
import re
from pathlib import PureWindowsPath
from typing import ClassVar

import numpy as np

from drivers.analyzers import common, dialects
from drivers.analyzers.bands import Stretch, stretches
from drivers.analyzers.base import Parameters, SweptAnalyzer
from drivers.analyzers.identity import require_driver
from drivers.analyzers.scpi_channel import Channel, traces_of
from drivers.link import Connection, Link
from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.sweep import Sweep, SweepReadBack

_PRESET_TIMEOUTS = 4
_RECALL_TIMEOUTS = 12
_STIMULUS = Stretch._fields


class ScpiAnalyzer(SweptAnalyzer):
    """Channel 1, with only the traces that are asked for, so that no other port is driven."""

    dialect: ClassVar[dialects.Dialect]

    def __init__(self, connection: Connection, options: common.AnalyzerOptions) -> None:
        super().__init__(Link(connection, default_port=self.dialect.default_port), options)
        self._channel = Channel(self._link, self.dialect)
        self._traces = traces_of(self._channel)
        self._can_mute = self.can_turn_rf_off = "output" in self.dialect.headers
        self.can_turn_rf_off |= "RF" in self.dialect.quiet
        self._identity, self._first, self._ports = "", "S21", 0
        # Each sweep of one measurement: its stimulus if we must set it, and the settings it has.
        self._passes: list[tuple[Stretch | None, int, dict[str, str]]] = []
        self._borrowed: dict[str, str] = {}
        self._averages, self._sweep_s = 1, 0.0
        self._is_ours = self._is_muted = self._is_sweeping = self._stays_quiet = False

    def identify(self) -> str:
        identity = self._link.confirmed(self._link.query, "*IDN?").strip()
        require_driver(self._link.connection.name, identity, self.dialect.name)
        self._identity = identity
        self._channel.dialect = dialects.for_model(self.dialect, identity)
        self._most_traces = self._channel.dialect.most_traces
        return identity

    def check(self) -> str:
        """Ask something in its own dialect, and change nothing."""
        if limits := self._read_range():
            return common.describe_range(*limits)
        ends = (self._channel.number(f"{self.dialect.headers[key]}?") for key in _STIMULUS[:2])
        return common.describe_range(*ends).replace("covers", "is set to")

    def rf_off(self) -> None:
        self._abort()
        self._stays_quiet = True
        if self._can_mute:
            self._mute(True)
        else:
            self._channel.command("*CLS", self.dialect.quiet)

    def _set_up(self, sweep: Sweep) -> SweepReadBack:
        if limits := self._read_range():
            common.require_range(sweep, *limits)
        channel, dialect = self._channel, self._channel.dialect
        headers = dialect.headers
        self._preset()
        if dialect.attenuator:  # each step lowers a range of -5 to 10 dBm by 10 dB
            steps = min(max(math.ceil((-5 - sweep.power_dbm) / 10), 0), 4)
            channel.write(f"{dialect.attenuator} {10 * steps}")
        for key in ("if_bandwidth_hz", "power_dbm", "averages"):
            self._set(key, getattr(sweep, key))
        if sweep.averages > 1 and "averaging" in headers:
            channel.write(f"{headers['averaging']} ON")
        table = stretches(sweep, dialect.fewest_points, least_span_hz=dialect.least_span_hz)
        if len(table) > 1 and dialect.segments:
            commands = [*dialect.segments(table), f"{headers['sweep_type']} SEGM"]
            channel.insist(f"{len(table)} segments of {sweep.points} points", *commands)
            table = []
        channel.command(*(f"{h} {value}" for h, value in self._needs(sweep.averages).items()))
        read_back = self._survey(table)
        actual = {"averages": read_back.averages, "power_dbm": read_back.power_dbm}
        common.require_as_asked(sweep, **{key: v for key, v in actual.items() if v is not None})
        if self._can_mute:  # only now, so that the source stays off at any level but the right one
            self._mute(False)
        return read_back

    def _preset(self) -> None:
        channel, dialect = self._channel, self._channel.dialect
        self._abort()
        self._is_ours, self._is_muted, self._stays_quiet = True, self._can_mute, False
        # The preset would leave the source on at its own level.
        off = ";:OUTP OFF" * self._can_mute
        for command in dialect.preset:
            channel.complete(f"*CLS;{command}{off}", _PRESET_TIMEOUTS * self._timeout_s)
        channel.write(" ".join(dialect.hold[0]))
        self._traces = traces_of(channel)
        self._traces.show(("S21",))
        channel.write(*dialect.after_preset, f"{dialect.headers['corrected']} OFF")
        channel.command(*(f"{h} LIN" for key, h in dialect.headers.items() if key == "sweep_type"))

    def _adopt(self, sweep: Sweep) -> SweepReadBack:
        self._identity = self._identity or self.identify()
        channel, headers = self._channel, self._channel.dialect.headers
        self._abort()
        channel.write("*CLS")
        self._stays_quiet = False
        if self._options.recall:
            self._recall(self._options.recall)
        if not self._is_ours:
            self._traces = traces_of(channel)
            selected = self._traces.note_owners()
            self._first = selected if re.fullmatch("S[1-9][1-9]", selected) else "S21"
            changed = [*self._needs(averages=2), *[headers.get("output", "")] * self._can_mute]
            replies = channel.ask_twice(f"{header}?" for header in changed)
            self._borrowed, self._is_ours = dict(zip(changed, replies, strict=True)), True
        averages = int(channel.number(f"{headers['averages']}?"))
        if "averaging" in headers and not channel.number(f"{headers['averaging']}?"):
            averages = 1
        channel.command(*(f"{header} {value}" for header, value in self._needs(averages).items()))
        self._traces.parameters = ()
        self._traces.show((self._first,))
        # A source that is off comes on with the first sweep, once the bench has seen its power.
        self._is_muted = self._can_mute and not channel.number("OUTP?")
        return self._survey([])

    def _recall(self, file: str) -> None:
        commands, timeout_s = self._channel.dialect.recall, _RECALL_TIMEOUTS * self._timeout_s
        command = commands.get(PureWindowsPath(file).suffix.lower(), commands[""]).format(file)
        self._is_ours = False
        self._channel.insist(f"to recall {file!r}", f"{command};*WAI", timeout_s=timeout_s)

    def _needs(self, averages: int) -> dict[str, str]:
        """What our triggers and transfers need. None of it touches the calibration."""
        dialect = self._channel.dialect
        averaging = [(header, value.format(averages)) for header, value in dialect.averaging]
        return dict([*dialect.hold, *dialect.transfer, *averaging * (averages > 1)])

    def _survey(self, table: list[Stretch]) -> SweepReadBack:
        """Read back each of `table`'s sweeps, or with none the one that the analyser has."""
        channel, dialect = self._channel, self._channel.dialect
        self._passes, axes = [], []
        for stretch in (*table,) or (None,):
            for key, value in stretch._asdict().items() if stretch else ():
                self._set(key, value)
            axis_query = self._traces.about(0, dialect.axis_query)
            axes.append(channel.values(axis_query, None, twice=True))
            sweep_time_s = channel.number(dialect.sweep_time) if dialect.sweep_time else None
            # Last, so that a preset at any moment before cannot pass for a setting refused.
            settings = self._link.confirmed(lambda _: self._read_settings(), "its settings")
            # Only the settings are checked after each trace, so they must be this axis's.
            if not np.array_equal(channel.values(axis_query, None, twice=False), axes[-1]):
                raise self._link.fault("had its sweep changed while it was being read")
            self._passes.append((stretch if len(table) > 1 else None, len(axes[-1]), settings))
            words = {key: word for key, word in settings.items() if key != "sweep_type"}
            numbers = common.parse_numbers(self._link, list(words.values()), len(words))
            actual = dict(zip(words, numbers.tolist(), strict=True))
            if stretch:
                common.require_stretch(stretch, Stretch(*(actual[key] for key in _STIMULUS)))
        bandwidth_hz, corrected = actual["if_bandwidth_hz"], bool(actual["corrected"])
        self._averages = int(actual["averages"]) if actual.get("averaging", 1) else 1
        longest_s = common.longest_sweep_s(max(map(len, axes)), bandwidth_hz)
        self._sweep_s = sweep_time_s or longest_s
        power_dbm, axis = actual.get("power_dbm"), np.concatenate(axes)
        return SweepReadBack(axis, bandwidth_hz, power_dbm, self._averages, sweep_time_s, corrected)

    def _sweep(self, parameters: Parameters) -> Complexes:
        if parameters != self._traces.parameters:
            self._traces.show(parameters)
            self._require_one_correction()
        if self._is_muted and not self._proving:
            self._mute(False)
        return np.concatenate([self._sweep_once(*each) for each in self._passes], axis=1)

    def _sweep_once(
        self, stretch: Stretch | None, points: int, settings: dict[str, str]
    ) -> Complexes:
        channel, dialect, traces = self._channel, self._channel.dialect, self._traces
        for key, value in stretch._asdict().items() if stretch else ():
            channel.write(f"{dialect.headers[key]} {value!r}")
        # A correction drives every port that it covers.
        sources = 4 if float(settings["corrected"]) else len({p[2] for p in traces.parameters})
        triggers = [dialect.sweep_once] * self._averages
        if self._averages > 1:
            triggers = [dialect.sweep_averaged] if dialect.sweep_averaged else triggers
            triggers[0] = f"SENS1:AVER:CLE;:{triggers[0]}"
        sweeps = self._averages // len(triggers)
        deadline_s = self._options.deadline_s(self._link, sources * self._sweep_s, sweeps)
        self._is_sweeping = True
        for trigger in triggers:
            channel.complete(trigger, deadline_s)
        self._is_sweeping = False
        rows = [self._fetch(index, 2 * points) for index in range(len(traces.parameters))]
        common.require_unchanged(self._link, settings, self._read_settings())
        values = np.array(rows)
        return common.as_trace(self._link, values[:, 0::2], values[:, 1::2])

    def _fetch(self, index: int, count: int) -> Floats:
        query = self._traces.about(index, self._channel.dialect.trace_query)
        return self._channel.values(query, count, self._options.read_twice)

    def _read_settings(self) -> dict[str, str]:
        """Asked after each trace, since a hand on the front panel could change any of them."""
        dialect, traces = self._channel.dialect, self._traces
        (hold, held), count = dialect.hold[0], len(traces.queries)
        queries = [f"{header}?" for header in (hold, *dialect.headers.values())]
        replies = self._channel.ask([*traces.queries, *queries])
        if not traces.are_intact(replies[:count]) or replies[count] != held.replace("OFF", "0"):
            raise self._link.fault(f"was preset, or its traces changed: {replies[: count + 1]}")
        settings = dict(zip(dialect.headers, replies[count + 1 :], strict=True))
        if self._can_mute and settings.pop("output").lstrip("+") != "10"[self._is_muted]:
            raise self._link.fault("no longer has its source as it was set")
        return settings

    def _require_one_correction(self) -> None:
        """A run is corrected or raw as a whole, but a calibration may cover only some traces."""
        query, first = f"{self.dialect.headers['corrected']}?", self._passes[0][2]["corrected"]
        for index, parameter in enumerate(self._traces.parameters if self.keeps_state else ()):
            if self._channel.number(self._traces.about(index, query)) != float(first):
                self._traces.parameters = ()
                raise common.partly_corrected(self._link, self._first, parameter)

    def _mute(self, muted: bool) -> None:
        # Not *OPC?, which would wait for a long sweep to end.
        if self._link.query_number(f"OUTP {'OFF' if muted else 'ON'};:OUTP?") != (not muted):
            raise self._link.fault(f"has left its source {'on' if muted else 'off'}")
        self._is_muted = muted

    def _abort(self) -> None:
        """End a sweep that we stopped waiting for. Not every model knows the command."""
        if self._is_sweeping:
            self._channel.write("ABOR", "*CLS")
            self._is_sweeping = False

    def _hand_back(self) -> None:
        if not self._is_ours:
            return
        dialect, borrowed = self._channel.dialect, dict(self._borrowed)
        stays_held = self._stays_quiet and not self._can_mute
        self._abort()
        self._channel.write("*CLS")
        if self.keeps_state:
            self._traces.remove()
            if self._stays_quiet:
                for header in dict(dialect.hold) if stays_held else ["OUTP"]:
                    del borrowed[header]
            commands = [f"{header} {value}" for header, value in reversed(borrowed.items())]
        else:
            commands = [dialect.release] * (not stays_held) + ["FORM:DATA ASC"] * dialect.binary
        self._channel.command(*commands)
        self._is_ours = False

    def _set(self, key: str, value: float) -> None:
        if header := self._channel.dialect.headers.get(key):
            # Where each port has a power of its own, the header names the first.
            ports = range(1, self._port_count() + 1) if header.endswith("PORT1") else [1]
            messages = (f"{header.replace('PORT1', f'PORT{n}')} {value!r}" for n in ports)
            self._channel.insist(f"{key} = {value:g}", *messages)

    def _require_parameter(self, parameter: str) -> None:
        if (port := int(max(parameter[1:]))) > 2 and port > (ports := self._port_count()):
            raise InputError(f"the analyser has {ports} ports, so it cannot use port {port}")

    def _port_count(self) -> int:
        query = self.dialect.port_count
        self._ports = self._ports or (int(self._channel.number(query)) if query else 2)
        return self._ports

    def _read_range(self) -> list[float]:
        """The lowest and highest frequency, where the model tells them."""
        self._identity = self._identity or self.identify()
        return [self._channel.number(query) for query in self._channel.dialect.range_queries]

    @property
    def _timeout_s(self) -> float:
        return self._link.connection.timeout_s


class Pna(ScpiAnalyzer):
    """Keysight PNA, PNA-X and their kin."""

    dialect = dialects.PNA


class Ena(ScpiAnalyzer):
    """Keysight E506x and E507x."""

    dialect = dialects.ENA


class CopperMountain(ScpiAnalyzer):
    """Copper Mountain's two- and four-port analysers, through their PC application."""

    dialect = dialects.COPPER_MOUNTAIN


class Znb(ScpiAnalyzer):
    """Rohde & Schwarz ZNB and ZNA."""

    dialect = dialects.ZNB


class FieldFox(ScpiAnalyzer):
    """Keysight FieldFox, in its network analyser mode."""

    dialect = dialects.FIELDFOX


class Anritsu(ScpiAnalyzer):
    """Anritsu ShockLine and VectorStar."""

    dialect = dialects.ANRITSU
