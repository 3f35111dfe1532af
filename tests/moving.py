"""Scans on the move and from a box, on the simulated range."""

import json
import warnings
from contextlib import contextmanager
from unittest import mock

import numpy as np

from calibration import calibrate_patterns
from experiments.campaigns.moving_plan import Planner
from hil.errors import HilWarning
from hil.settings import Settings
from hil.sweep import SweepReadBack
from tests.ranges import dipoles, errors_db

# Three frequencies, in sweeps as long as the examples'.
FEW_POINTS = {"sweep.points": 3}
SAME_SWEEP_TIME = {"vna.sweep_overhead_s": 0.197}
NO_FALLBACK = {"moving.fall_back": False}
TURNTABLE = {
    "range.mount": "turntable",
    "positioner.axes.roll": None,
    "positioner.axes.azimuth.limits_deg": [0, 360],
}
CUT = {
    "sampling": None,
    "polarizations": ["theta"],
    "scan": [{"theta_deg": 90, "phi_deg": {"start": 0, "stop": 355, "step": 5}}],
    "calibration.drift_every_positions": None,
}
OFF_CENTRE = dipoles([[0.05, 0.02, 0]])
FIXED_PROBE = {"switch.probe": None}
WHOLE_DEGREES = {
    "simulation.report_step_deg": 1,
    "positioner.axes.azimuth.tolerance_deg": 0.6,
    "positioner.axes.roll.tolerance_deg": 0.6,
}
_PLANS = {}


@contextmanager
def planned_once():
    """Within this block, runs that differ only in their simulation share one search for a plan."""
    plan = Planner.plan

    def remembered(planner):
        campaign = planner._campaign
        tables = (
            campaign.settings.model_dump(mode="json"),
            campaign.bench.settings.model_dump(mode="json", exclude={"simulation"}),
        )
        if (key := json.dumps(tables)) not in _PLANS:
            _PLANS[key] = plan(planner)
        return _PLANS[key]

    with mock.patch.object(Planner, "plan", remembered):
        yield


def scored(lab):
    """The largest error on the truth in dB, the patterns, and what their calibration warned of."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", HilWarning)
        patterns = calibrate_patterns(lab.out)
    return errors_db(lab, patterns).max(), patterns, [str(one.message) for one in heard]


def stall(lab, after_points, seconds):
    """A `progress` that holds the azimuth for a while, and lets it go on."""
    held = {}

    def progress(done, _planned):
        motor, now_s = lab.chamber.motors["azimuth"], lab.chamber.clock.now()
        if done == after_points:
            held.update(target=motor._move.target, until_s=now_s + seconds)
            motor.stop()
            motor.stalled = True
        elif held and now_s >= held["until_s"]:
            motor.stalled = False
            motor.move_to(held["target"])
            held.clear()

    return progress


def interrupt(after_points):
    """A `progress` that ends the run as Ctrl-C does."""

    def progress(done, _planned):
        if done == after_points:
            raise KeyboardInterrupt

    return progress


class Stopwatch:
    """An analyser that has no link, reads 1, and takes a tenth of a second over it."""

    Options = Settings

    def __init__(self, connection, _options):
        self._clock = connection.clock

    def identify(self):
        return "stopwatch"

    def configure(self, sweep):
        self._points = sweep.points
        return SweepReadBack(sweep.frequencies_hz, sweep.if_bandwidth_hz, sweep.power_dbm, 1, 0.1)

    def measure(self, _parameter):
        self._clock.sleep(0.1)
        return np.ones(self._points, complex)

    def rf_off(self):
        pass

    def close(self):
        pass
