"""The report's sections for a tuning run."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go

from calibration.beamformer.table import ArrayTable
from calibration.run_access import opened
from experiments.reports.page import Block, Notice, Plot, Section, Table
from experiments.tuning.outcome import (
    FIGURES,
    figure_table,
    headline,
    interval_notes,
    remarks,
    require_tuned_at,
    state_table,
)
from hil.plots.style import COLORS, new_figure
from hil.runfile import Event, Run
from hil.sphere.cuts import Cut

_LEGEND = {"orientation": "h", "y": 1.0, "yanchor": "bottom"}
_GUIDE = {"color": "#8a929b", "width": 1, "dash": "dot"}
_BASES = {
    "array factor": "The prediction is the array factor of the calibrated channels. It knows of "
    "coupling and of the elements' own patterns only in the goal's directions.",
    "embedded patterns": "The prediction is the embedded patterns under the measured excitation.",
}


def tuning_sections(
    run_path: Run | str | Path, frequency_hz: float | str | None = None
) -> list[Section]:
    """The outcome, the convergence, predicted against measured levels, and the calibration.

    An unfinished run shows its convergence so far.
    """
    with opened(run_path, "tune") as run:
        require_tuned_at(run, frequency_hz)
        events, goal, done = run.events(), run.header.campaign["goal"], run.points_done
        result = run.events("finished")[-1].details["result"] if run.finished else None
    if result is None:
        notice = Notice(
            f"Unfinished after {done} readings; continue with hil tune … --resume.", "warning"
        )
        return [Section("Tuning", [notice, *_convergence(events, goal, {})])]
    blocks: list[Block] = [
        Notice(headline(result), "good" if result["converged"] else "warning"),
        *(Notice(f"{doubt[0].upper()}{doubt[1:]}.", "warning") for doubt in result["doubts"]),
        *(Notice(remark) for remark in remarks(result)),
        Table(
            *figure_table(result),
            "Open loop is the first state, chosen by the calibration alone. The confirmed figures "
            "are from fresh readings of the state that was left applied.",
        ),
        *interval_notes(result),
        Table(*state_table(result), "The state that was left applied."),
    ]
    return [
        Section(f"Tuning: {goal['kind']}", blocks),
        Section("Convergence", _convergence(events, goal, result)),
        Section("Predicted against measured", _comparison(result, goal)),
        Section("Array calibration", [_calibration(ArrayTable(**result["table"]))]),
    ]


def _convergence(
    events: Sequence[Event], goal: Mapping[str, Any], result: Mapping[str, Any]
) -> list[Block]:
    steps = [event for event in events if event.kind in ("trial", "confirm", "check")]
    if not steps:
        return []
    name = steps[0].details["figure"]
    levels = [null["level_db"] for null in goal.get("nulls", ())]
    wanted = levels[0] if len({*levels}) == 1 else goal.get("error_db")
    guide = ("goal", wanted) if wanted is not None else ("ideal", result.get(f"ideal_{name}"))
    held = next((n for n, event in enumerate(steps) if event.kind == "check"), len(steps))
    figure = _history(steps[:held], [e.points_done for e in steps[:held]], "readings", guide)
    caption = "Each state as predicted before it was applied, and as measured."
    plots: list[Block] = [Plot(figure, caption + " The worst null." * (len(levels) > 1), True)]
    if steps[held:]:
        minutes = [event.chamber_seconds / 60 for event in steps[held:]]
        figure = _history(steps[held:], minutes, "time, minutes", guide, predictions=False)
        plots.append(Plot(figure, "The hold: each check, and the corrections after it.", True))
    return plots


def _history(
    steps: Sequence[Event],
    along: Sequence[float],
    title: str,
    guide: tuple[str, float | None],
    predictions: bool = True,
) -> go.Figure:
    figure = new_figure(title, FIGURES[steps[0].details["figure"]])
    series: list[tuple[str, str, str, dict[str, Any]]] = [
        ("predicted", "trial", "predicted", {"symbol": "circle-open", "color": COLORS[1]}),
        ("measured", "trial", "measured", {"color": COLORS[0]}),
        ("check", "check", "measured", {"symbol": "square", "color": COLORS[3]}),
        ("confirmed", "confirm", "measured", {"symbol": "star", "size": 13, "color": COLORS[2]}),
    ]
    for name, kind, key, marker in series[not predictions :]:
        points = [(x, e.details[key]) for x, e in zip(along, steps, strict=True) if e.kind == kind]
        if points:
            x, y = zip(*points, strict=True)
            mode = "lines+markers" if name == "measured" and predictions else "markers"
            figure.add_scatter(x=x, y=y, name=name, mode=mode, marker={"size": 8, **marker})
    if guide[1] is not None:
        ends = [along[0], along[-1]]
        figure.add_scatter(x=ends, y=[guide[1]] * 2, name=guide[0], mode="lines", line=_GUIDE)
    return figure.update_layout(legend=_LEGEND)


def _comparison(result: Mapping[str, Any], goal: Mapping[str, Any]) -> list[Block]:
    rows = [(at["name"], at["predicted_db"], at["measured_db"]) for at in result["places"]]
    caption = "Raw S21 of the final state, as predicted before it was confirmed, and as read then."
    table = Table(("place", "predicted, dB", "measured, dB"), rows, caption)
    if "cut" not in result:
        hint = "Add a [cut] table to the tuning file to measure the tuned pattern."
        return [table, hint] if goal.get("theta_deg") is not None else [table]
    cut = result["cut"]
    caption = _BASES.get(
        cut.get("basis"), "A prediction needs array.positions_m in the bench file."
    )
    return [Plot(_cut_figure(result, goal), caption, wide=True), table]


def _cut_figure(result: Mapping[str, Any], goal: Mapping[str, Any]) -> go.Figure:
    cut = result["cut"]
    along, angles = cut["along"], cut["angles_deg"]
    axis_title = Cut(along == "theta_deg", cut["fixed_deg"]).axis_title
    figure = new_figure(axis_title, "level relative to the beam, dB")
    if curve := cut.get("curve_db"):
        dense = np.linspace(angles[0], angles[-1], len(curve))
        figure.add_scatter(
            x=dense, y=curve, name="predicted at the probe", line={"color": COLORS[1]}
        )
        if far := cut.get("far_field_db"):
            line = {"color": COLORS[2], "dash": "dash"}
            figure.add_scatter(x=dense, y=far, name="predicted far field", line=line)
    marker = {"color": COLORS[0], "size": 8}
    figure.add_scatter(
        x=angles, y=cut["measured_db"], name="read at the probe", mode="markers", marker=marker
    )
    across = "phi_deg" if along == "theta_deg" else "theta_deg"
    aims = zip([goal, *goal.get("nulls", ())], [0.0, *result["null_db"]], strict=True)
    # After a hold the state is no longer the one whose cut was measured.
    on_cut = [(at[along], level) for at, level in aims if at[across] == cut["fixed_deg"]]
    if on_cut and "hold" not in result:
        x, y = zip(*on_cut, strict=True)
        marker = {"symbol": "star", "size": 13, "color": COLORS[2]}
        figure.add_scatter(x=x, y=y, name="confirmed", mode="markers", marker=marker)
    lowest = min(-30.0, *cut["measured_db"], *result["null_db"])
    top = max(0.0, *cut["measured_db"])
    return figure.update_yaxes(range=[lowest - 5, top + 3]).update_layout(legend=_LEGEND)


def _calibration(table: ArrayTable) -> Table:
    rows = [
        (place.name, channel, *values)
        for place in table.places
        for channel, values in enumerate(zip(place.gain_db, place.phase_deg, strict=True), 1)
    ]
    caption = "Raw S21 through each channel at 0 dB and 0°. calibration.table uses it again."
    return Table(("place", "channel", "gain, dB", "phase, °"), rows, caption)
