"""Keep up with a growing run file, reading each point once."""

import threading
import time
from collections import Counter, deque
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from experiments.bench.header import SCRIPT
from experiments.campaigns.base import require_known_kind
from hil.runfile import Reading, Run
from hil.units import format_frequency, level_db

_MOST_A_LOOK = 20_000
_MOST_DRAWN = 20_000
_RECENT = 500
_LAYER_NAMES = {"port": "port {}", "beam": "beam {}", "probe": "{} probe"}
_MOST_CUTS = 4
# What the newest event says of a run that is not finished.
_STATES = {"stopped": "stopped", "paused": "paused", "prompt": "waiting for a person"}
_Cells = list[tuple[tuple[float, float], float]]


class Follower:
    """Each `look` opens the file, reads what is new and closes it, so the writer never waits."""

    def __init__(self, path: Path) -> None:
        self._path, self._turn = path, threading.Lock()
        self._begin(-1)

    def _begin(self, frequency: int) -> None:
        self._read, self._frequency = 0, frequency
        self._recent: deque[Reading] = deque(maxlen=_RECENT)
        self._layers: dict[str, dict[tuple[float, float], float]] = {}
        self._axes = ("", "")

    def look(self, layer: str, frequency: int | None = None) -> dict[str, Any]:
        """The state of the run, with the map of one layer, which is a port and polarisation, at
        the frequency with this index or else at the middle one."""
        with self._turn, Run(self._path) as run:
            require_known_kind(run)
            hertz = run.header.frequencies_hz
            if frequency is None or not 0 <= frequency < len(hertz):
                frequency = len(hertz) // 2
            if frequency != self._frequency or run.points_done < self._read:
                self._begin(frequency)
            for reading in islice(run.readings(start=self._read, leave_out=True), _MOST_A_LOOK):
                self._take(reading)
            return self._progress(run) | self._pictures(hertz, layer)

    def _progress(self, run: Run) -> dict[str, Any]:
        header, done, events = run.header, run.points_done, run.events()
        last = events[-1] if events and events[-1].points_done == done else None
        state = "finished" if run.finished else _STATES.get(last.kind if last else "", "measuring")
        newest = self._recent[-1] if self._recent else header
        told = [event for event in events if event.kind not in ("prompt", "answered")]
        return {
            "name": self._path.name + " (simulated)" * header.simulated,
            "state": state,
            "prompt": last.message if last and last.kind == "prompt" else "",
            "points_done": done,
            "points_planned": done if run.finished else max(header.points_planned, done),
            "seconds_left": self._left(header.points_planned - done)
            if state == "measuring"
            else None,
            "seconds_silent": time.time() - newest.unix_time,
            "events": [f"After point {e.points_done}: {e.message}" for e in told[-5:]],
        }

    def _pictures(self, frequencies_hz: Sequence[float], layer: str) -> dict[str, Any]:
        layer = layer if layer in self._layers else next(iter(self._layers), "")
        cells = list(self._layers.get(layer, {}).items())
        cells = cells[:: len(cells) // _MOST_DRAWN + 1]
        newest = self._recent[-1] if self._recent else None
        return {
            "frequencies_ghz": np.divide(frequencies_hz, 1e9).tolist(),
            "frequency_names": list(map(format_frequency, frequencies_hz)),
            "frequency": self._frequency,
            "trace_db": level_db(newest.trace).tolist() if newest else [],
            "trace_title": _describe(newest) if newest else "No point yet",
            "layers": list(self._layers),
            "layer": layer,
            "map_title": f"Raw level at {format_frequency(frequencies_hz[self._frequency])}",
            "map_axes": self._axes,
            "map": [[x, y, level] for (x, y), level in cells],
            "cuts": None if layer == "channel" else _as_cuts(cells, self._axes),
        }

    def _take(self, reading: Reading) -> None:
        self._read = reading.number + 1
        self._recent.append(reading)
        step, level = reading.step, round(float(level_db(reading.trace[self._frequency])), 2)
        labels = step.labels
        layer = ", ".join(
            text.format(labels[key]) for key, text in _LAYER_NAMES.items() if key in labels
        )
        if step.purpose == "pattern" and "phi_deg" in labels:
            self._axes, cell = ("φ, °", "θ, °"), (labels["phi_deg"], labels["theta_deg"])
        elif step.purpose == "channel":
            layer, self._axes, cell = "channel", ("tx", "rx"), (labels["tx"], labels["rx"])
        elif step.purpose in ("pattern", SCRIPT) and reading.axes_read_back:
            places = [*reading.axes_read_back.items(), ("", 0.0)]
            (first, x), (second, y) = places[:2]
            self._axes, cell = (first, second), (x, y)
        elif step.states:
            layer, self._axes, cell = "readings", ("reading", ""), (reading.number + 1, 0)
        else:
            return
        self._layers.setdefault(layer, {})[cell] = level

    def _left(self, points: int) -> float | None:
        """From the recent pace, without its longest pause, which may be a person's or a stop."""
        gaps = np.diff([reading.unix_time for reading in self._recent])
        if len(gaps) < 10:
            return None
        return float(points * (gaps.sum() - gaps.max()) / (len(gaps) - 1))


def _as_cuts(cells: _Cells, axes: tuple[str, str]) -> dict[str, Any] | None:
    """Lines of level against angle, if a few of them hold every cell; else it takes a map."""
    lines: list[dict[str, Any]] = []
    left, along = cells, set()
    while left and len(lines) < _MOST_CUTS:
        counts = Counter((axis, place[axis]) for place, _ in left for axis in (1, 0))
        fixed, at = counts.most_common(1)[0][0]
        points = sorted((place[1 - fixed], db) for place, db in cells if place[fixed] == at)
        left = [cell for cell in left if cell[0][fixed] != at]
        symbol, _, unit = axes[fixed].partition(", ")
        name = f"{symbol} = {at:g}{unit}" if symbol else ""
        lines.append({"name": name, "x": [x for x, _ in points], "y": [db for _, db in points]})
        along.add(axes[1 - fixed])
    return None if left else {"along": " or ".join(sorted(along)), "lines": lines}


def _describe(reading: Reading) -> str:
    step = reading.step
    where = [f"{name} {position:g}" for name, position in reading.axes_read_back.items()]
    parts = [step.purpose, f"port {step.port}" if step.port else "", step.receiver, *where]
    return f"Point {reading.number + 1}: " + ", ".join(filter(None, parts))
