"""What a tuning found, as JSON data and in words."""

from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np

from calibration.beamformer.model import Readings
from calibration.beamformer.table import ArrayTable, PlaceGains
from experiments.tuning.intervals import intervals
from experiments.tuning.loop import Confirmed, Loop, plain
from hil.errors import warn
from hil.runfile import Run
from hil.states import GAIN, ON, PHASE, BeamformerStates
from hil.text_table import text_table
from hil.units import frequency_index, level_db

STOPS = {
    "goal": "the goal was met",
    "budget": "the budget of readings ran out",
    "no-progress": "it was making no progress",
    "mismatch": "the readings contradict what the loop was told",
}
FIGURES = {
    "null_db": "null, dB relative to the beam",
    "directivity_dbi": "directivity, dBi",
    "gain_db": "gain on the patterns' scale, dB",
    "sidelobe_db": "highest under each mask, dB",
    "excitation_error_db": "error of the excitation, dB",
    "sum_rate_bps_hz": "sum rate, bit/s/Hz",
    "level_db": "beam's level (raw S21), dB",
    "beam_loss_db": "beam lost to the nulls, dB",
    "channel_misfit_db": "misfit to the channel, dB",
    "far_field_error_db": "rms error of a far-field null, dB",
    "reflected_db": "mixed in by reflections, dB",
    "pattern_misfit_db": "misfit to the patterns, dB",
    "noise_db": "noise (rough), dB relative to the beam",
}
_WHERE = {
    "far-field": ["The figures are those of the far field."],
    "probe": ["The figures hold at the probe only; in the far field they may be far worse."],
    "receivers": [],
}
_LEVELS = ("null_db", "sidelobe_db")
_FILLED_DB = 3.0
_READ_DIRECTLY = ("null_db", "level_db", "channel_misfit_db", "pattern_misfit_db")
AT_PROBE = "the result holds at the probe only"
_WORST_CUT_ERROR_DB = -18.0


def outcome(
    loop: Loop, confirmed: Confirmed, stopped: str, more: Mapping[str, Any]
) -> dict[str, Any]:
    """The result of a tuning. It also warns of whatever puts that result in doubt."""
    goal, model, codes = loop.goal, loop.model, confirmed.codes
    states, cut = model.states, more.get("cut", {})
    contradiction = goal.contradiction(confirmed.figures)
    if cut.get("basis") == "embedded patterns" and (cut["error_db"] or -300) > _WORST_CUT_ERROR_DB:
        contradiction = (
            f"the measured cut differs from the predicted one by {cut['error_db']:.0f} dB of the "
            "beam; check the ports' order, or measure the patterns again"
        )
    if stopped != "goal" and _phases_run_backwards(states, loop.meter.readings()):
        contradiction = "the phases run backwards; change the beamformer's phase_direction"
    figures, open_loop = confirmed.figures | goal.details(model, codes), loop.open_loop
    if contradiction:
        stopped = "mismatch"
        # Only what was read directly still stands.
        figures, open_loop = (
            {key: value if key in _READ_DIRECTLY else None for key, value in some.items()}
            for some in (figures, open_loop)
        )
    doubts = list(filter(None, [contradiction or goal.doubt(confirmed.figures)]))
    if goal.near_because:
        doubts.append(f"{AT_PROBE}, since {goal.near_because}")
    for doubt in doubts:
        warn(doubt)
    dead = (np.flatnonzero(~loop.live) + 1).tolist()
    names = [place.name for place in goal.places]
    table = ArrayTable(
        frequency_hz=goal.context.frequency_hz,
        dead_channels=dead,
        places=[PlaceGains.of(*at) for at in dict(zip(names, model.gains, strict=False)).items()],
    )
    read = [place.name for place in goal.looks.places]
    levels = zip(read, level_db(confirmed.predicted), level_db(confirmed.fields), strict=False)
    found: dict[str, Any] = plain(
        {
            "goal": goal.settings.kind,
            "converged": stopped == "goal",
            "stopped": stopped,
            "readings": loop.meter.count,
            "null_db": [],
            **figures,
            "open_loop": open_loop,
            "doubts": doubts,
            "dead_channels": dead,
            "states": codes.tolist(),
            "settings": {
                "phase_deg": (360 * codes[:, PHASE] / states.phases).tolist(),
                "gain_db": states.gains_db[codes[:, GAIN]].tolist(),
                "on": (codes[:, ON] == 1).tolist(),
            },
            "places": [{"name": n, "predicted_db": p, "measured_db": m} for n, p, m in levels],
            "table": table.model_dump(),
            **more,
            # An early recording has none of these, and must replay as it is.
            **({} if goal.context.is_early else {"at": goal.at, **intervals(loop, codes, figures)}),
        }
    )
    return found


def _phases_run_backwards(states: BeamformerStates, readings: Readings) -> bool:
    """Whether the conjugate weights explain the readings far better than the weights do."""
    if readings.power_only:
        return False
    misfits = np.zeros(2)
    for place in np.unique(readings.places):
        here = readings.places == place
        weights, values = states.weights(readings.codes[here]), readings.values[here]
        if len(values) > states.channels + 1:
            for index, tried in enumerate((weights, weights.conj())):
                fitted = tried @ np.linalg.lstsq(tried, values)[0]
                misfits[index] += np.linalg.norm(fitted - values) ** 2
    return bool(misfits[1] < misfits[0] / 10)


def require_tuned_at(run: Run, frequency_hz: float | str | None) -> None:
    """Refuse any other frequency than the one to which a tuning's figures belong."""
    if frequency_hz is not None and run.finished:
        tuned_hz = run.events("finished")[-1].details["result"]["table"]["frequency_hz"]
        frequency_index(np.array([tuned_hz]), frequency_hz, str(run.path))


def describe_outcome(result: Mapping[str, Any]) -> str:
    """The verdict, the figures and the state that was left applied, for a terminal."""
    tables = [text_table(*table(result)) for table in (figure_table, state_table)]
    return "\n\n".join(
        [
            "\n".join([headline(result), *remarks(result)]),
            *tables,
            "\n".join(interval_notes(result)),
        ]
    ).strip()


def headline(result: Mapping[str, Any]) -> str:
    """Whether it converged, after how many readings, and why it stopped."""
    verdict = "Converged" if result["converged"] else "Not converged"
    return f"{verdict} after {result['readings']} readings: {STOPS[result['stopped']]}."


def holds_at(result: Mapping[str, Any]) -> str:
    """``far-field``, ``probe`` or ``receivers``, for a result of any age."""
    on_range = result["places"][0]["name"].startswith("theta")
    return str(result.get("at", "probe" if on_range else "receivers"))


def interval_notes(result: Mapping[str, Any]) -> list[str]:
    """What the intervals take for granted, and what they leave out."""
    assumed = ", ".join(f"{key} = {size:g}" for key, size in result.get("assumed", {}).items())
    told = f"The intervals assume {assumed}; state your own under [uncertainty] in the bench file."
    return [*[told] * bool(assumed), *result.get("left_out", ())]


def remarks(result: Mapping[str, Any]) -> list[str]:
    """Sentences on where the figures hold, on dead channels and on the hold."""
    lines = list(_WHERE[holds_at(result)])
    lines += [f"Channel {n} is dead, and was left out." for n in result["dead_channels"]]
    for interval in result.get("intervals", ()):
        if interval["figure"] in _LEVELS and interval["high"] > interval["value"] + _FILLED_DB:
            sources = interval["contributions"]
            lines.append(
                f"{interval['subject'].capitalize()} may truly be as high as "
                f"{interval['high']:.0f} dB, mostly from {max(sources, key=sources.get)}."
            )
    if result["goal"] == "pattern" and not {"cut", "pattern_misfit_db"} & result.keys():
        lines.append("The figures rest on the patterns; add a [cut] to check those on this bench.")
    if held := result.get("hold"):
        lines.append(
            f"Held for {held['seconds']:.0f} s: the goal was found lost at {held['lost']} of "
            f"{held['checks']} checks, and corrected {held['corrections']} times."
        )
    return lines


def figure_table(result: Mapping[str, Any]) -> tuple[tuple[str, ...], list[tuple[Any, ...]]]:
    """Each figure in open loop, as confirmed with its interval, and for ideal hardware."""
    rows = []
    for key, title in FIGURES.items():
        first, last = result["open_loop"].get(key), result.get(key)
        spans = [
            f"{interval['low']:.2f} to {interval['high']:.2f}"
            for interval in result.get("intervals", ())
            if interval["figure"] == key
        ]
        if isinstance(last, list):
            listed = enumerate(zip_longest(first or [], last, spans), 1)
            rows += [(f"{title} ({n})", *values, None) for n, values in listed]
        elif last is not None:
            rows.append((title, first, last, next(iter(spans), None), result.get(f"ideal_{key}")))
    return ("figure", "open loop", "confirmed", "95 % interval", "ideal"), rows


def state_table(result: Mapping[str, Any]) -> tuple[tuple[str, ...], list[tuple[Any, ...]]]:
    """The state that was left applied."""
    columns = zip(*map(result["settings"].get, ("gain_db", "phase_deg", "on")), strict=True)
    rows = [
        (channel, gain_db if on else "off", phase_deg if on else None)
        for channel, (gain_db, phase_deg, on) in enumerate(columns, 1)
    ]
    return ("channel", "gain, dB", "phase, °"), rows
