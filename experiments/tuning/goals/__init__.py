"""What a tuning can aim for."""

from collections.abc import Mapping
from typing import Any

from experiments.tuning.goals.base import Context, Goal
from hil.errors import InputError
from hil.lazy import load
from hil.settings import check_settings

GOALS = {
    "gain": "experiments.tuning.goals.gain:GainGoal",
    "nulls": "experiments.tuning.goals.nulls:NullGoal",
    "pattern": "experiments.tuning.goals.pattern:PatternGoal",
    "mode": "experiments.tuning.goals.receivers:ModeGoal",
    "ehb": "experiments.tuning.goals.receivers:EhbGoal",
}


def make_goal(table: Mapping[str, Any], context: Context) -> Goal:
    """The goal of a ``[goal]`` table."""
    kind = next((str(value).lower() for key, value in table.items() if key.lower() == "kind"), "")
    if kind not in GOALS:
        raise context.source.error("goal.kind", f"use one of {', '.join(GOALS)}")
    goal_type = load(GOALS[kind])
    settings = check_settings(goal_type.Options, table, context.source.path, "goal")
    try:
        goal: Goal = goal_type(settings.model_copy(update={"kind": kind}), context)
    except InputError as error:
        raise context.source.error("goal", str(error)) from error
    return goal
