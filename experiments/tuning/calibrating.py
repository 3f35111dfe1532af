"""The over-the-air calibration that a tuning starts with, and the search for dead channels."""

from dataclasses import dataclass

import numpy as np

from calibration.beamformer.codes import (
    CodeFamily,
    orthogonal_codes,
    rotations,
    solve_gains,
    solve_rev,
)
from calibration.beamformer.table import ArrayTable
from experiments.tuning.meter import Meter
from hil.arrays import Booleans, Complexes, Floats, Integers
from hil.errors import InstrumentError, warn
from hil.states import PHASE, BeamformerStates
from hil.units import level_db

# DFT codes spread each channel's state errors over the others, so a dead one seems only weak.
_SUSPECT_DB = -15.0
_STALE_TABLE_DB = 0.3
_TABLE_ERROR = 0.07


@dataclass(frozen=True, eq=False)
class FirstEstimate:
    """The gains (places, channels), their rms doubt, and which channels are alive."""

    gains: Complexes
    spread: Floats
    live: Booleans


def readings_a_place(states: BeamformerStates, family: CodeFamily, power_only: bool) -> int:
    """What calibrating one place takes."""
    count = len(orthogonal_codes(states, family))
    return count + 1 + len(rotations(states, states.at_phases(0))) if power_only else count


def calibrate(
    meter: Meter,
    count: int,
    family: CodeFamily,
    table: ArrayTable | None,
    dead_below_db: float,
    spare: int,
) -> FirstEstimate:
    """Measure those of the first `count` places that `table` does not hold.

    Up to `spare` more readings test suspects.
    """
    states, places = meter.context.states, meter.places[:count]
    known = {place.name: place.gains for place in table.places} if table else {}
    gains = np.zeros((len(places), states.channels), complex)
    spread, codes = np.zeros(gains.shape), orthogonal_codes(states, family)
    last: tuple[int, Integers, complex] | None = None
    meter.forget()
    # Ending away from the beam leaves the positioner where the trials are.
    for place in [0, *meter.route(range(1, len(places)))]:
        saved = known.get(places[place].name)
        if saved is not None and (checked := _checked(meter, place, saved)) is not None:
            gains[place] = checked
            spread[place] = _TABLE_ERROR * (np.abs(checked) + 0.2 * _typical(checked))
            continue
        values = meter.read("codes", [(place, state) for state in codes])
        last = (place, codes[-1], values[-1])
        if meter.context.power_only:
            gains[place] = _rev(meter, place, codes, values)
        else:
            gains[place] = solve_gains(states.weights(codes), values)
        spread[place] = _typical(gains[place])
    if not gains.any(axis=1).all():
        raise InstrumentError("the analyser reads exactly zero; check that its source is on")
    typical = np.array([_typical(row) for row in gains])
    strength_db = level_db(gains / typical[:, None]).max(axis=0)
    if last is None and table is not None:
        strength_db = -300.0 * np.isin(np.arange(states.channels) + 1, table.dead_channels)
    elif last and not meter.context.power_only and len(np.unique(codes[..., PHASE])) > 2:
        suspects = np.flatnonzero(strength_db < _SUSPECT_DB)
        strength_db[suspects] = 0
        for channel in suspects[np.argsort(np.abs(gains[last[0], suspects]))][: max(spare, 0)]:
            strength_db[channel] = level_db(_alone(meter, *last, channel) / typical[last[0]])
    meter.end_calibration()
    return FirstEstimate(gains, spread, strength_db > dead_below_db)


def _typical(gains: Complexes) -> float:
    """The level of a healthy channel, even if many are dead."""
    return float(np.quantile(np.abs(gains), 0.75))


def _checked(meter: Meter, place: int, saved: Complexes) -> Complexes | None:
    """A table's gains in today's phase reference, if they still add up as they did."""
    states = meter.context.states
    aligned = states.nearest(np.exp(-1j * np.angle(saved)))
    expected, (value,) = saved @ states.weights(aligned), meter.read("table", [(place, aligned)])
    if abs(change_db := level_db(value) - level_db(expected)) <= _STALE_TABLE_DB:
        return np.asarray(saved * np.exp(1j * np.angle(value / expected)))
    warn(
        f"the calibration table is {change_db:+.1f} dB out at {meter.places[place].name}, "
        "so the channels were measured again"
    )
    return None


def _rev(meter: Meter, place: int, codes: Integers, values: Complexes) -> Complexes:
    """REV about the strongest of the codes, since it is blind where the channels cancel."""
    states, base = meter.context.states, codes[np.argmax(np.abs(values))]
    turned = np.concatenate([base[None], rotations(states, base)])
    more = meter.read("rev", [(place, state) for state in turned])
    return solve_rev(states.weights(np.concatenate([codes, turned])), np.abs([*values, *more]))


def _alone(meter: Meter, place: int, base: Integers, value: complex, channel: int) -> complex:
    """One channel's gain, from reversing it in a state that has been read."""
    states, reversed_ = meter.context.states, base.copy()
    reversed_[channel, PHASE] = (base[channel, PHASE] + states.phases // 2) % states.phases
    (changed,) = meter.read("suspect", [(place, reversed_)])
    return complex((value - changed) / (2 * states.weights(base[channel])))
