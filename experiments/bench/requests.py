"""A script's requests, checked against the bench file before anything is sent."""

import json
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from experiments.bench.file import BenchFile
from experiments.bench.mount import PROBE_SLANT_DEG
from hil.errors import InputError
from hil.results import to_json
from hil.runfile import Step
from hil.settings import Settings, check_settings
from hil.sweep import RadioSweep, Sweep

_BAND, _PIECES = {"start_hz", "stop_hz", "points"}, {"segments", "list_hz"}


class _Checked(Settings):
    sweep: RadioSweep


def changed_sweep(sweep: Sweep | None, changes: Mapping[str, Any]) -> Sweep:
    """`sweep` with `changes`. Frequencies given in another form replace all of its own."""
    kept = sweep.model_dump(exclude_none=True) if sweep else {}
    if _PIECES & changes.keys() or (_BAND & changes.keys() and _PIECES & kept.keys()):
        kept = {key: value for key, value in kept.items() if key not in _BAND | _PIECES}
    return check_settings(_Checked, {"sweep": kept | dict(changes)}, "").sweep


def checked_targets(bench: BenchFile, targets: Mapping[str, object]) -> dict[str, float]:
    """Positions by axis, as plain numbers."""
    checked = {}
    for name, target in targets.items():
        if name not in bench.axes:
            known = ", ".join(bench.axes) or "none"
            raise InputError(f"the bench has no axis {name!r}; it has {known}")
        if not isinstance(target, Real) or isinstance(target, bool):
            raise InputError(f"axis {name} needs a number, not {target!r}")
        checked[name] = float(target)
    return checked


def checked_labels(labels: Mapping[str, Any] | None) -> dict[str, Any]:
    """A reading's labels as a run will give them back."""
    try:
        return dict(json.loads(to_json(labels or {})))
    except (TypeError, ValueError) as error:
        raise InputError(f"labels must be a dict of text, numbers and lists: {error}") from None


def routed(
    bench: BenchFile, step: Step, port: int | None, probe: str | None, receiver: int | None
) -> tuple[Step, dict[str, float]]:
    """`step` on another route, and the move that turns the probe where no switch chooses it."""
    receivers, labels, turn = bench.receiver_leg.channels, dict(step.labels), {}
    if probe is not None and receiver is not None:
        raise InputError("give probe or receiver, not both")
    if port is not None:
        labels["port"] = _numbered("port", port, len(bench.port_leg.channels))
        step = replace(step, port=labels["port"] if bench.port_leg.channels else 0)
    if receiver is not None:
        # Where the second leg leads back to the array, its ports are the receivers.
        kind = "rx" if "rx 1" in receivers or "port 1" not in receivers else "port"
        count = sum(name.startswith(kind) for name in receivers)
        if receivers and not count:
            raise InputError("the bench has a probe and no other receiver; give probe")
        name = labels["receiver"] = f"{kind} {_numbered('receiver', receiver, count)}"
        labels.pop("probe", None)
        step = replace(step, receiver=name if count else "")
    if probe is not None:
        turns, range_ = "polarization" in bench.axes, bench.settings.range
        fixed = [range_.probe] if range_ else []
        known = list(PROBE_SLANT_DEG) if turns or "horizontal" in receivers else fixed
        if probe not in known:
            raise InputError(f"probe is {probe!r}; this bench has {' and '.join(known) or 'none'}")
        labels["probe"] = probe
        labels.pop("receiver", None)
        step = replace(step, receiver=probe if probe in receivers else "")
        if turns:
            turn = {"polarization": 0.0 if probe in receivers else PROBE_SLANT_DEG[probe]}
    return replace(step, labels=labels), turn


def _numbered(what: str, number: object, count: int) -> int:
    if isinstance(number, bool) or not isinstance(number, Integral):
        raise InputError(f"{what} must be a whole number, not {number!r}")
    if not 1 <= int(number) <= max(count, 1):
        raise InputError(f"there is no {what} {number}; use 1 to {max(count, 1)}")
    return int(number)
