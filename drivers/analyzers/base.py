"""What our analyser drivers do alike: pick the frequencies, and prove each trace fresh."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from drivers.analyzers.bands import nearest
from drivers.analyzers.common import AnalyzerOptions, require_parameter
from drivers.link import Link
from hil.arrays import Complexes, Floats, Integers
from hil.errors import InputError, InstrumentError, warn
from hil.sweep import Sweep, SweepReadBack
from hil.units import describe_frequencies

Parameters = tuple[str, ...]
# No analyser is faster than this share of points ÷ IF bandwidth.
_FASTEST_SHARE = 0.3
# Windows counts time in steps of 16 ms.
_CLOCK_STEP_S = 0.02


class SweptAnalyzer(ABC):
    """A family sets itself up, sweeps and hands itself back. This does the rest.

    Attributes:
        keeps_state: whether it works in its owner's set-up, which `close` then restores.
        can_turn_rf_off: false where `rf_off` can do no more than stop the sweep.
        proves_its_sweeps: its protocol shows that a sweep has run, so traces need no other test.
    """

    Options: ClassVar[type[AnalyzerOptions]] = AnalyzerOptions
    can_turn_rf_off = True
    proves_its_sweeps = False
    _most_traces = 4
    _can_mute = False

    def __init__(self, link: Link, options: AnalyzerOptions) -> None:
        self._link, self._options = link, options
        self.keeps_state = options.keep_state or bool(options.recall)
        self._picks: Integers | None = None
        self._owners: SweepReadBack | None = None
        self._last: dict[str, Complexes] = {}
        self._least_s, self._proving = 0.0, False

    @abstractmethod
    def _set_up(self, sweep: Sweep) -> SweepReadBack:
        """Uncorrected sweeps from any state, on an axis that holds `sweep`'s frequencies."""

    @abstractmethod
    def _adopt(self, sweep: Sweep) -> SweepReadBack:
        """The owner's sweep, recalled if the options say so, and made ready for our triggers."""

    @abstractmethod
    def _sweep(self, parameters: Parameters) -> Complexes:
        """Traces (parameters, frequencies) on the whole axis, from sweeps that begin now."""

    @abstractmethod
    def _hand_back(self) -> None:
        """Undo what `_set_up` or `_adopt` did, if anything. It may be called again if it fails."""

    def _mute(self, muted: bool) -> None:
        """Turn the source off or on, for sweeps too. Only where `_can_mute`."""
        raise NotImplementedError

    def _require_parameter(self, parameter: str) -> None:
        require_parameter(parameter)

    def configure(self, sweep: Sweep) -> SweepReadBack:
        self._picks = None
        whole = self._adopt(sweep) if self.keeps_state else self._set_up(sweep)
        picks = nearest(whole.frequencies_hz, sweep.frequencies_hz)
        if self.keeps_state:
            self._require_owners_sweep(whole, sweep, whole.frequencies_hz[picks])
        self._least_s = 0.0
        # The owner's segments may each have a wider bandwidth, which only the sweep time shows.
        if whole.if_bandwidth_hz and (whole.sweep_time_s or not self.keeps_state):
            nominal_s = len(whole.frequencies_hz) / whole.if_bandwidth_hz
            self._least_s = _FASTEST_SHARE * min(nominal_s, whole.sweep_time_s or nominal_s)
        self._picks = picks
        return replace(whole, frequencies_hz=whole.frequencies_hz[picks])

    def measure(self, parameter: str) -> Complexes:
        return np.asarray(self.measure_many([parameter])[0])

    def measure_many(self, parameters: Sequence[str]) -> Complexes:
        """Traces (parameters, frequencies), from one trigger for as many as it has traces."""
        if not (names := tuple(dict.fromkeys(parameters))):
            raise InputError("give at least one S-parameter to measure")
        for name in names:
            if not re.fullmatch("S[1-9][1-9]", name):
                raise InputError(f"the analyser cannot measure {name!r}; write it like S21")
            self._require_parameter(name)
        if self._picks is None:
            raise InputError("the analyser has no sweep yet; call configure first")
        for first in range(0, len(names), self._most_traces):
            group = names[first : first + self._most_traces]
            self._last.update(zip(group, self._fresh(group), strict=True))
        return np.array([self._last[name][self._picks] for name in parameters])

    def close(self) -> None:
        self._picks = self._owners = None
        try:
            try:
                self._hand_back()
            except InstrumentError:
                if self.keeps_state:
                    self._hand_back()
        except InstrumentError as error:
            warn(f"could not put the analyser back as it was: {error}")
        finally:
            self._link.release()

    def _fresh(self, parameters: Parameters) -> Complexes:
        if self.proves_its_sweeps:
            return self._sweep(parameters)
        traces = self._timed(parameters)
        pairs = zip(parameters, traces, strict=True)
        if not any(np.array_equal(self._last.get(name, ()), trace) for name, trace in pairs):
            return traces
        # Noise never repeats. Without noise, a sweep with the source off shows that triggers work.
        if self._can_mute:
            self._mute(True)
            self._proving = True
            try:
                traces = self._other_than(traces, parameters)
            finally:
                self._proving = False
            self._mute(False)
        return self._other_than(traces, parameters)

    def _other_than(self, stale: Complexes, parameters: Parameters) -> Complexes:
        traces = self._timed(parameters)
        if (traces == stale).all(axis=1).any():
            raise self._link.fault("sent the same trace again, so it ignores its trigger")
        self._last.update(zip(parameters, traces, strict=True))  # even one with the source off
        return traces

    def _timed(self, parameters: Parameters) -> Complexes:
        clock = self._link.connection.clock
        start_s = clock.now()
        traces = self._sweep(parameters)
        if (taken_s := clock.now() - start_s) + _CLOCK_STEP_S < self._least_s:
            raise self._link.fault(
                f"had a trace after {taken_s:.3f} s, sooner than it can sweep, so it ignored "
                "its trigger"
            )
        return traces

    def _require_owners_sweep(self, whole: SweepReadBack, sweep: Sweep, picked: Floats) -> None:
        axis, name = whole.frequencies_hz, self._link.connection.name
        if not np.allclose(picked, sweep.frequencies_hz, rtol=1e-9, atol=1):
            raise InputError(
                f"the analyser is set to {describe_frequencies(axis)}, and a change would spoil "
                f"its calibration; ask only for frequencies among those, such as start_hz = "
                f"{axis[0]:.12g}, stop_hz = {axis[-1]:.12g} and points = {len(axis)}"
            )
        first = self._owners = self._owners or whole
        for key in ("if_bandwidth_hz", "power_dbm", "averages", "corrected"):
            if (now := getattr(whole, key)) != (before := getattr(first, key)):
                raise InputError(
                    f"{key} on the analyser has gone from {before:g} to {now:g}; set it back, "
                    f"or let {name}.options.recall load its state"
                )
            if now not in (None, asked := getattr(sweep, key, now)):
                warn(f"the analyser keeps its own {key} of {now:g}, not the sweep's {asked:g}")
