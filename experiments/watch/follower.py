"""Keep up with a growing run file, reading each point once."""

import time
from collections import deque
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from experiments.campaigns.base import require_known_kind
from hil.runfile import Reading, Run
from hil.units import amplitude_db, format_frequency

_MOST_A_LOOK = 20_000
_MOST_DRAWN = 20_000
_RECENT = 500
_FLOOR_DB = -200.0


class Follower:
    """Each `look` opens the file, reads what is new and closes it, so the writer never waits."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._read = 0
        self._recent: deque[Reading] = deque(maxlen=_RECENT)
        self._layers: dict[str, dict[tuple[float, float], float]] = {}
        self._axes = ("", "")

    def look(self, layer: str) -> dict[str, Any]:
        """The state of the run, with the map of one layer: a port and polarisation."""
        with Run(self._path) as run:
            require_known_kind(run)
            header, middle = run.header, len(run.frequencies_hz) // 2
            for reading in islice(run.readings(start=self._read, leave_out=True), _MOST_A_LOOK):
                self._take(reading, middle)
            done, finished, events = run.points_done, run.finished, run.events()
        layer = layer if layer in self._layers else next(iter(self._layers), "")
        cells = list(self._layers.get(layer, {}).items())
        cells = cells[:: len(cells) // _MOST_DRAWN + 1]
        newest = self._recent[-1] if self._recent else None
        stopped = bool(events) and events[-1].kind == "stopped"
        return {
            "name": self._path.name + " (simulated)" * header.simulated,
            "state": "finished" if finished else "stopped" if stopped else "measuring",
            "points_done": done,
            "points_planned": done if finished else header.points_planned,
            "seconds_left": None
            if finished or stopped
            else self._left(header.points_planned - done),
            "seconds_silent": time.time() - (newest.unix_time if newest else header.unix_time),
            "events": [f"After point {e.points_done}: {e.message}" for e in events[-5:]],
            "frequencies_ghz": np.divide(header.frequencies_hz, 1e9).tolist(),
            "trace_db": _level_db(newest.trace).tolist() if newest else [],
            "trace_title": _describe(newest) if newest else "No point yet",
            "layers": list(self._layers),
            "layer": layer,
            "map_title": f"Raw level at {format_frequency(header.frequencies_hz[middle])}",
            "map_axes": self._axes,
            "map": [[x, y, level] for (x, y), level in cells],
        }

    def _take(self, reading: Reading, middle: int) -> None:
        self._read = reading.number + 1
        self._recent.append(reading)
        step, level = reading.step, round(float(_level_db(reading.trace[middle])), 2)
        labels = step.labels
        if step.purpose == "pattern":
            layer, self._axes = f"port {labels['port']}, {labels['probe']} probe", ("φ, °", "θ, °")
            cell = (labels["phi_deg"], labels["theta_deg"])
        elif step.purpose == "channel":
            layer, self._axes, cell = "channel", ("tx", "rx"), (labels["tx"], labels["rx"])
        elif step.states:
            layer, self._axes = "readings", ("reading", "level, dB")
            cell = (reading.number + 1, level)
        else:
            return
        self._layers.setdefault(layer, {})[cell] = level

    def _left(self, points: int) -> float | None:
        """From the recent pace, without its longest pause, which may be a person's or a stop."""
        gaps = np.diff([reading.unix_time for reading in self._recent])
        if len(gaps) < 10:
            return None
        return float(points * (gaps.sum() - gaps.max()) / (len(gaps) - 1))


def _level_db(values: Any) -> Any:
    return np.maximum(amplitude_db(values), _FLOOR_DB)


def _describe(reading: Reading) -> str:
    step = reading.step
    where = [f"{name} {position:g}" for name, position in reading.axes_read_back.items()]
    parts = [step.purpose, f"port {step.port}" if step.port else "", step.receiver, *where]
    return f"Point {reading.number + 1}: " + ", ".join(filter(None, parts))
