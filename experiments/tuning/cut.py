"""The tuned pattern along a cut, as measured and as predicted."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from experiments.tuning.goals.base import Goal
from experiments.tuning.loop import Confirmed, Loop
from experiments.tuning.places import Place, direction_places
from experiments.tuning.settings import CutSettings
from hil.errors import InputError
from hil.units import level_db

_CURVE_POINTS = 361


def cut_places(goal: Goal, cut: CutSettings) -> list[Place]:
    """The cut's directions, ascending, in the goal's polarisation."""
    if goal.places[0].direction is None:
        raise InputError("needs a goal with a direction; remove it")
    directions = sorted(set(product(cut.theta_deg, cut.phi_deg)))
    return direction_places(goal.context.bench, directions, goal.settings.polarization)


def measure_cut(
    loop: Loop, confirmed: Confirmed, cut: CutSettings, places: Sequence[Place]
) -> dict[str, Any]:
    """Levels at the probe, relative to the beam's. `error_db` is their largest misfit."""
    meter, goal, polar = loop.meter, loop.goal, len(cut.theta_deg) > 1
    directions = np.array([place.direction for place in places])
    angles = directions[:, 0 if polar else 1]
    assert meter.at is not None and meter.at.direction is not None
    at = meter.at.direction[0 if polar else 1]
    way = -1 if abs(angles[-1] - at) < abs(angles[0] - at) else 1
    values = [meter.read_at("cut", place, confirmed.codes) for place in places[::way]][::way]
    measured = np.abs(values) / max(abs(confirmed.fields[0]), 1e-300)
    found = {
        "along": "theta_deg" if polar else "phi_deg",
        "fixed_deg": float(directions[0, 1 if polar else 0]),
        "angles_deg": angles.tolist(),
        "measured_db": level_db(measured).tolist(),
    }
    if (prediction := goal.cut_prediction(loop.model, confirmed.codes, places)) is None:
        return found
    dense = np.linspace(angles[0], angles[-1], _CURVE_POINTS)
    slants = np.unwrap([place.slant_deg for place in places], period=180)
    curve = [
        Place("", direction=(at, found["fixed_deg"])[:: 1 if polar else -1], slant_deg=slant)
        for at, slant in zip(dense, np.interp(dense, angles, slants), strict=True)
    ]
    predicted, basis = np.abs(prediction[0]), prediction[1]
    differences = np.abs(predicted - measured)[np.isfinite(predicted)]
    if goal.at == "far-field":
        far = goal.cut_prediction(loop.model, confirmed.codes, curve, far=True)[0]
        found["far_field_db"] = level_db(far).tolist()
    return found | {
        "basis": basis,
        "predicted_db": level_db(predicted).tolist(),
        "curve_db": level_db(goal.cut_prediction(loop.model, confirmed.codes, curve)[0]).tolist(),
        "error_db": float(level_db(differences.max())) if len(differences) else None,
    }
