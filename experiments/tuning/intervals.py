"""The 95 % intervals of a tuning's figures."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from experiments.tuning.errors import ALL, Errors
from experiments.tuning.goals.base import Figures
from experiments.tuning.loop import Loop
from hil.arrays import Integers

_SUBJECTS = {"null_db": "null", "sidelobe_db": "mask"}
_AT_PROBE = "Figures at the probe have no intervals."
_LEFT_OUT = (
    "The probe's own pattern and cross-polar response, the mast, compression, and what leaks "
    "round the array to the receiver are left out of the intervals."
)


def intervals(loop: Loop, codes: Integers, figures: Figures) -> dict[str, Any]:
    """The result's `intervals`, what was `assumed` for them, and what is `left_out`."""
    errors = Errors.of(loop.goal.context.bench)
    draws = loop.goal.draws(loop.model, codes, errors)
    found = []
    for figure, drawn in draws.get(ALL, {}).items():
        if figures.get(figure) is None:
            continue
        for index, value in enumerate(np.atleast_1d(figures[figure]).tolist()):
            columns = {
                t: np.reshape(d[figure], (len(drawn), -1))[:, index] for t, d in draws.items()
            }
            low, high = np.quantile(columns.pop(ALL), [0.025, 0.975])
            subject = f"{_SUBJECTS[figure]} {index + 1}" if figure in _SUBJECTS else "beam"
            found.append(
                {
                    "subject": subject,
                    "figure": figure,
                    "value": value,
                    "low": _outwards(min(low, value), np.floor),
                    "high": _outwards(max(high, value), np.ceil),
                    "contributions": _contributions(columns, value, figure in _SUBJECTS),
                }
            )
    left_out = [_AT_PROBE] if loop.goal.at == "probe" else [_LEFT_OUT] * bool(found)
    assumed = dict(errors.assumed)
    if loop.goal.at == "receivers":
        assumed = {key: size for key, size in assumed.items() if key == "mismatch_db"}
    return {"intervals": found, "assumed": assumed if found else {}, "left_out": left_out}


def _outwards(value: float, rounding: Any) -> float:
    return float(rounding(round(100 * value, 4)) / 100)


def _contributions(alone: Mapping[str, Any], value: float, rise_only: bool) -> dict[str, float]:
    """How far each source alone moves the figure, 95 times in 100."""
    moves = {
        term: max(np.quantile(drawn, 0.975) - value, 0) if rise_only else 1.96 * np.std(drawn)
        for term, drawn in alone.items()
    }
    return {term: round(float(move), 2) for term, move in moves.items()}
