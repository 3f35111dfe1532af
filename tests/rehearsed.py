"""A recorded run's steps, read again in another simulated chamber: several times as fast as a run.

There is no acquisition loop and no file. The steps and their times are the recording's.
"""

from dataclasses import replace

import numpy as np

from hil.runfile import Run
from sim_backends.clock import VirtualClock
from sim_backends.instruments.error_boxes import ErrorBoxes
from sim_backends.network import Snapshot
from tests.direct import start_directly


class Recording:
    """What calibration reads of a `Run`, in memory."""

    finished, left_out = True, ()

    def __init__(self, path, header, readings):
        self.path, self.header, self._readings = path, header, readings
        self.frequencies_hz, self.points_done = np.array(header.frequencies_hz), len(readings)

    @classmethod
    def of(cls, path):
        with Run(path) as run:
            return cls(path, run.header, list(run.readings()))

    def readings(self, *purposes, **_):
        return (r for r in self._readings if not purposes or r.step.purpose in purposes)

    def events(self, _kind):
        return []

    def again(self, bench):
        """The recording that the `BenchFile` would have given, and its chamber."""
        clock, hertz, sweep = VirtualClock(), self.frequencies_hz, self.header.sweep
        chamber = start_directly(bench, clock).chamber
        network, rows, pose, at = chamber.network(hertz), [], {}, None
        for reading in self._readings:
            step = reading.step
            moves = step.axes != at
            for name, target in step.axes.items() if moves else ():
                chamber.motors[name].move_to(target)
            if step.port:
                chamber.select_port(step.port)
            if step.receiver:
                chamber.select_receiver(step.receiver)
            clock.sleep(reading.chamber_seconds - sweep["sweep_time_s"] - clock.now())
            if moves:
                pose, at = chamber.snapshot().pose, step.axes
            legs = chamber._port, chamber._receiver
            states, contacts = [leg.state for leg in legs], tuple(leg.contact for leg in legs)
            state = Snapshot(clock.now(), pose, step.setup, *states, None, contacts)
            rows.append(network.two_port(state))
        readings = [
            replace(reading, trace=s[:, int(name[1]) - 1, int(name[2]) - 1])
            for reading, s in zip(
                self._readings, _analysed(chamber, rows, hertz, sweep), strict=True
            )
            for name in [reading.step.parameter]
        ]
        header = replace(self.header, bench=bench.settings.model_dump(mode="json"))
        return Recording(self.path, header, readings), chamber


def _analysed(chamber, rows, hertz, sweep):
    """Through the analyser's error boxes, compression and noise, all readings at once."""
    raw = ErrorBoxes(chamber, np.tile(hertz, len(rows))).raw(np.concatenate(rows))
    raw = chamber.compressed(raw, sweep["power_dbm"])
    power = 10 ** ((chamber.settings.noise_dbm_hz - sweep["power_dbm"]) / 10)
    rms = np.sqrt(power * sweep["if_bandwidth_hz"] / sweep["averages"] / 2)
    raw += chamber.settings.random("noise").normal(0, rms, (len(raw), 2, 4)).view(complex)
    return raw.reshape(len(rows), len(hertz), 2, 2)
