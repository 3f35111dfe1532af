"""A clean chamber with two dipoles, read without any instrument."""

import numpy as np

from experiments.bench.file import read_bench
from hil.runfile.records import ARRAY
from sim_backends.clock import VirtualClock
from sim_backends.network import Snapshot
from tests.benches import make_lab
from tests.direct import start_directly
from tests.ranges import PAIR

HERTZ = np.array([1.6e9])


def simulation_of(folder, bench=None, **keys):
    """`keys` are those of the simulation's table."""
    changes = PAIR | (bench or {}) | {f"simulation.{key}": value for key, value in keys.items()}
    file = read_bench(make_lab(folder, changes, example="sparse").bench)
    return start_directly(file, VirtualClock())


def chamber_of(folder, bench=None, **keys):
    return simulation_of(folder, bench, **keys).chamber


def reading(chamber, setup=ARRAY, port=1, pose=None, receiver="horizontal"):
    """The S-matrix between the analyser's ports."""
    return chamber.two_port(Snapshot(0, pose or {}, setup, port, receiver), HERTZ)[0]
