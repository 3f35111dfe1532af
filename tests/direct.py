"""Runs straight on the simulated chamber: no sockets, no protocols, and no waiting for the disk.

The campaign, the acquisition loop, the stage and the run file are the real ones.
"""

from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np

from experiments.bench.simulated import start_simulation
from hil.runfile import RunWriter
from hil.sweep import SweepReadBack
from sim_backends.instruments.sweeper import Sweeper


class _Unserved:
    """In place of a server, so that tests still find `instrument` there."""

    address = ""

    def __init__(self, instrument):
        self.instrument = instrument

    def close(self):
        pass


class _Direct:
    def __init__(self, simulation, name, _connection, options):
        self.chamber, self.options = simulation.chamber, options
        self.wiring = self.chamber.wiring.instruments[name]
        self.instrument = simulation.servers[name].instrument

    def identify(self):
        return f"simulated {self.wiring.role}, reached directly"

    def close(self):
        pass


class _Analyzer(_Direct):
    def configure(self, sweep):
        sweeper = self.sweeper = Sweeper(self.chamber, sweep.start_hz, sweep.stop_hz)
        for key in ("start_hz", "stop_hz", "points", "if_bandwidth_hz", "power_dbm", "averages"):
            setattr(sweeper, key, getattr(sweep, key))
        if not sweep.is_linear:
            sweeper.sweep_type = "SEGM"
            sweeper.segments = [(b.start_hz, b.stop_hz, b.points) for b in sweep.bands]
        settings = sweep.if_bandwidth_hz, sweep.power_dbm, sweep.averages
        return SweepReadBack(sweep.frequencies_hz, *settings, sweeper.sweep_time_s)

    def measure(self, parameter):
        return self.measure_many([parameter])[0]

    def measure_many(self, parameters):
        self.sweeper.clear_average()
        self.sweeper.trigger(self.sweeper.averages)
        self.sweeper.wait()
        return np.array([self.sweeper.trace(parameter) for parameter in parameters])

    def rf_off(self):
        pass


class _Positioner(_Direct):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.motors = {axis.channel: self.chamber.motors[n] for n, axis in self.wiring.axes.items()}

    def read_limits(self):
        return {channel: motor.limits for channel, motor in self.motors.items()}

    def read_position(self):
        return {channel: motor.report() for channel, motor in self.motors.items()}

    def start_move(self, targets):
        for channel, target in targets.items():
            self.motors[channel].move_to(target)

    def is_busy(self):
        return False

    def stop(self):
        for motor in self.motors.values():
            motor.stop()


class _Switch(_Direct):
    def select(self, channel, others):
        if channel in self.wiring.ports:
            self.chamber.select_port(self.wiring.ports[channel])
        else:
            self.chamber.select_receiver(self.wiring.receivers[channel])
        self.chamber.clock.sleep(self.options.dwell_s)


class _Beamformer(_Direct):
    def apply(self, states):
        self.options.states().require_allowed(states)
        counts = [(self.options.phase_setting(phase), gain, on) for phase, gain, on in states]
        self.instrument.loaded = np.array(counts)
        self.instrument._latch()
        self.chamber.clock.sleep(self.options.settle_s)


_ROLES = {"vna": _Analyzer, "positioner": _Positioner, "switch": _Switch, "beamformer": _Beamformer}


def start_directly(file, clock):
    """The simulation, with no server; the file then names direct drivers."""
    with mock.patch("sim_backends.bench.Server", _Unserved):
        simulation = start_simulation(file, clock)
    for name, part in file.parts.items():
        if not part.is_manual:
            file.parts[name] = replace(part, driver=partial(_ROLES[part.role], simulation, name))
    return simulation


class _HastyWriter(RunWriter):
    def __init__(self, path):
        super().__init__(path)
        self._write("PRAGMA synchronous = OFF")


@contextmanager
def direct_bench():
    """Within this block every simulated bench of this process is reached directly."""
    with (
        mock.patch("experiments.bench.live.start_simulation", start_directly),
        mock.patch("experiments.campaigns.running.RunWriter", _HastyWriter),
    ):
        yield
