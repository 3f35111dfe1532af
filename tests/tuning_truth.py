"""Tunings on the simulated bench, judged on the simulator's truth instead of their own readings."""

from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from experiments.bench.file import read_bench
from experiments.tuning.places import direction_places
from hil.coupling import evaluate_beam
from hil.formats import write_patterns
from hil.runfile import Run
from hil.sphere.directions import grid_directions, sphere_directions
from sim_backends.dipoles import DipoleArray
from sim_backends.truth import true_excitation, true_far_field, true_patterns
from tests.benches import make_lab
from tests.direct import direct_bench

GAIN = {
    "goal": {"kind": "gain", "theta_deg": 90, "phi_deg": 20},
    "limits": None,
    "cut": None,
}
RECEIVERS = {
    "positioner": None,
    "range": None,
    "array": None,
    "switch": {"driver": "scpi", "receivers": [201, 202, 203]},
    "simulation.world": {
        "kind": "scatterers",
        "transmitters_m": [[0, 0.1 * n] for n in range(4)],
        "receivers_m": [[1.2, 0.35 * n - 0.2] for n in range(3)],
        "cylinders": [{"center_m": [0.6, 0.2], "radius_m": 0.04}],
    },
    "beamformer.options.channels": 4,
}
MASK = {"goal.masks": [{"level_db": -18, "beyond_deg": 70}], "cut": None}
# A range without echoes whose axes are true, and a bench file that says so.
ALIGNED = {
    "simulation.echo_db": -300,
    "uncertainty": {
        "reflectivity_db": -300,
        "theta_zero_deg": 0,
        "angle_error_deg": 0,
        "flex_deg": 0,
        "flex_db": 0,
    },
}
PANEL = [[0, 0.0937 * y, 0.11 * z] for y in (-1.5, -0.5, 0.5, 1.5) for z in (-1, 0, 1)]
TWO_AXES = {
    "positioner.axes.elevation": {"channel": "elevation", "limits_deg": [-60, 60]},
    "range.mount": "azimuth-over-elevation",
}
REFLECTING = {"simulation.cable_mismatch_db": -20, "simulation.beamformer_mismatch_db": -10}
POWER = {"calibration.detector": "power"}


def decibels(amplitude):
    return 20 * np.log10(np.abs(amplitude))


@dataclass
class Tuned:
    """A tuning's result, and the simulated board and chamber as it left them."""

    lab: object
    result: dict
    board: object

    @property
    def frequencies_hz(self):
        with Run(self.lab.out) as run:
            return run.frequencies_hz

    def steps(self, *purposes):
        with Run(self.lab.out) as run:
            return [reading.step for reading in run.readings(*purposes)]

    def paths(self, theta_deg=90, phi_deg=0):
        """The true far field (channels,) of a unit weight on each channel, along the probe."""
        (place,) = direction_places(read_bench(self.lab.bench), [(theta_deg, phi_deg)], None)
        along = np.cos(np.radians(place.slant_deg)), np.sin(np.radians(place.slant_deg))
        where = self.lab.chamber, self.frequencies_hz, theta_deg, phi_deg
        units = np.eye(len(self.board.latched))
        return np.array([true_far_field(*where, unit)[0, 0] @ along for unit in units])

    def probe_paths(self, theta_deg=90, phi_deg=0, receiver=None):
        """The true S21 (channels,) for a unit weight on each channel, echo and cables included."""
        chamber, hertz = self.lab.chamber, self.frequencies_hz
        state = replace(chamber.snapshot(), receiver=receiver)
        if receiver is None:
            (place,) = direction_places(read_bench(self.lab.bench), [(theta_deg, phi_deg)], None)
            state = replace(chamber.snapshot(), pose=place.axes)
        units = np.eye(len(self.board.latched))
        states = [replace(state, feed=lambda _, unit=unit: unit[None]) for unit in units]
        return np.array([chamber.two_port(state, hertz)[0, 1, 0] for state in states])

    def weights(self, counts=None):
        """The true weights of the state on the board, or of another."""
        return self.board.true_weights(self.board.latched if counts is None else np.array(counts))

    @property
    def open_loop(self):
        """The first whole state that was tried."""
        with Run(self.lab.out) as run:
            return run.reading(run.events("trial")[0].points_done - 1).step.states

    def null_db(self, phi_deg=25, counts=None, at_probe=False):
        weights, paths = self.weights(counts), self.probe_paths if at_probe else self.paths
        return decibels(paths(90, phi_deg) @ weights / (paths() @ weights))

    def interval(self, figure, number=0):
        """Its value, low and high."""
        found = [item for item in self.result["intervals"] if item["figure"] == figure][number]
        return found["value"], found["low"], found["high"]

    def gain_shortfall_db(self, theta_deg=90, phi_deg=20, counts=None):
        """How far the level is below the best of all 64 × 64 states on every channel."""
        paths = self.paths(theta_deg, phi_deg)
        counts_each = np.array([(phase, gain, 1) for phase in range(64) for gain in range(8)])
        # No state over 4 dB down can be best. The best sum is the farthest in some direction.
        fields = paths * self.board.true_weights(counts_each[:, None].repeat(len(paths), axis=1))
        turns = np.exp(-2j * np.pi * np.arange(720) / 720)
        chosen = np.argmax((turns[:, None, None] * fields).real, axis=1)
        best = np.abs(np.take_along_axis(fields, chosen, axis=0).sum(axis=1)).max()
        return decibels(best / (paths @ self.weights(counts)))

    def aligned_shortfall_db(self, theta_deg=90, phi_deg=20):
        """How far the level is below that of exactly aligned channels at their mean top gain."""
        paths = self.paths(theta_deg, phi_deg)
        return decibels(np.abs(paths) @ self._top_amplitudes() / (paths @ self.weights()))

    def _top_amplitudes(self):
        tops = np.array([[(phase, 0, 1)] * len(self.board.latched) for phase in range(64)])
        return np.abs(self.weights(tops)).mean(axis=0)

    def nulled_beam_shortfall_db(self, phi_deg=25):
        """How far the beam is below that of exact, continuous weights of the same amplitude limit.

        By duality that beam is the least Σ|beamₙ − λ nullₙ| over λ.
        """
        from scipy.optimize import minimize

        limits = self._top_amplitudes()
        beam, null = self.paths() * limits, self.paths(90, phi_deg) * limits
        least = minimize(
            lambda x: np.abs(beam - complex(*x) * null).sum() / np.abs(beam).sum(),
            [0.1, 0.1],
            method="Nelder-Mead",
        )
        return decibels(least.fun * np.abs(beam).sum() / (self.paths() @ self.weights()))

    def excitation(self, counts=None):
        """The waves that really reach the array's ports."""
        return true_excitation(self.lab.chamber, self.frequencies_hz, self.weights(counts))[0]

    def patterns(self, step_deg=5):
        """The array's true far-field patterns."""
        grid = grid_directions(np.arange(0, 181, step_deg), np.arange(0, 360, step_deg))
        return true_patterns(self.lab.chamber, self.frequencies_hz, *grid)

    def sidelobe_db(self, beyond_deg=70):
        """The highest far-field level that far from the +x axis, relative to the peak."""
        patterns = self.patterns(5)
        levels = np.linalg.norm(np.tensordot(self.excitation(), patterns.field[:, 0], 1), axis=1)
        along_x = np.sin(np.radians(patterns.theta_deg)) * np.cos(np.radians(patterns.phi_deg))
        return decibels(levels[along_x < np.cos(np.radians(beyond_deg))].max() / levels.max())

    def horizon_db(self, phi_deg):
        """The highest far-field level at these azimuths, relative to that along +x."""
        where = self.frequencies_hz, 90, [0, *phi_deg]
        levels = np.linalg.norm(true_far_field(self.lab.chamber, *where)[0], axis=1)
        return decibels(levels[1:].max() / levels[0])

    def directivity_dbi(self, counts=None):
        return evaluate_beam(self.patterns(), self.excitation(counts), 90, 0).directivity_dbi


def run_lab(lab, on_open=None, **options):
    boards = []

    def opened(bench):
        boards.append(bench.simulation.servers["beamformer"].instrument)
        if on_open:
            on_open(bench)

    return Tuned(lab, lab.run(on_open=opened, **options).result, boards[0])


def tune(folder, example="tune-null", bench=None, campaign=None, seed=1, direct=True):
    """Run an example with changes, as `make_lab` takes them; if `direct`, without drivers."""
    with direct_bench() if direct else nullcontext():
        return run_lab(make_lab(folder, bench, campaign, example), seed=seed)


def on_channels(positions_m):
    """A bench's keys for dipoles at these places, each on its own channel."""
    listed = np.asarray(positions_m).tolist()
    keys = {"array.positions_m": listed, "simulation.world.positions_m": listed}
    return keys | {"beamformer.options.channels": len(listed)}


def line(count):
    """Dipoles half a wavelength apart along y."""
    return np.outer(np.arange(count) - (count - 1) / 2, [0, 0.093685, 0])


def masked_line(file, count=16, beyond_deg=12, directions=None):
    """A line's bench, and a campaign for its most gain under a −25 dB mask round the horizon.

    The solver's far-field patterns are written to `file`, unless it is there.
    """
    if not file.exists():
        array = DipoleArray(positions_m=line(count), length_m=0.088064, radius_m=0.0003747)
        write_patterns(array.solve([1.6e9]).patterns(*(directions or sphere_directions(5))), file)
    sides = ([beyond_deg, 90], [270, 360 - beyond_deg])
    goal = {"kind": "pattern", "patterns": str(file), "theta_deg": 90, "phi_deg": 0}
    goal |= {"objective": "max-gain"}
    goal["masks"] = [{"level_db": -25, "theta_deg": [90, 90], "phi_deg": side} for side in sides]
    return {"bench": on_channels(line(count)), "campaign": GAIN | {"goal": goal}}


def _recorded(source, channels, hertz, goal, **read):
    world = {"kind": "recorded", "source": str(source), "read": {"frequency_hz": hertz, **read}}
    bench = {
        "simulation.world": world,
        "simulation.analyzer_max_frequency_hz": "70GHz",
        "beamformer.options.channels": channels,
        "range.distance_m": 1.0,
        "array": None,
    }
    sweep = {"sweep.start_hz": hertz, "sweep.stop_hz": hertz, "sweep.if_bandwidth_hz": 10}
    return {
        "bench": bench,
        "campaign": GAIN | sweep | {"goal": {"kind": "gain", "at": "probe", **goal}},
    }


def talon(public_data):
    """The gain goal on the measured 32-element array of a Talon AD7200."""
    source = public_data / "talon_32_element_measured" / "array_factor_planar.csv"
    return _recorded(source, 32, "60GHz", {"theta_deg": 90, "phi_deg": 20})


def hfss(public_data):
    """The gain goal on the 2 × 2 patch array from HFSS, at 21 GHz."""
    source = public_data / "hfss_2x2_patch_array"
    changes = _recorded(source, 4, "21GHz", {"theta_deg": 20, "phi_deg": 0})
    changes["bench"] |= {"range.facing": "z", "range.up": "y", "range.probe": "vertical"}
    return changes
