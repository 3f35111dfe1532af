"""Runs on the simulated range, judged against the simulator's truth."""

import math
import tomllib

import numpy as np

from calibration import calibrate_channel, calibrate_patterns
from calibration.uncertainty import estimate_uncertainty
from hil.coupling import BeamConstraints, Null, design_beam, embedded_efficiency, evaluate_beam
from hil.emit.modes import effective_capacity
from sim_backends.settings import TYPICAL_FLAWS
from tests.benches import make_lab
from tests.direct import direct_bench

WAVELENGTH_M = 0.18737
ONE_FREQUENCY = {"sweep.start_hz": 1.6e9, "sweep.stop_hz": 1.6e9, "sweep.points": 1}
WIDE_SWEEP = {"sweep.start_hz": 1.1e9, "sweep.stop_hz": 2.1e9, "sweep.points": 101}
QUIET = {"simulation.noise_dbm_hz": -300}
# A bench's keys for each flaw alone, and for all. The examples' own keys would override `typical`.
FLAWS = {
    name: {f"simulation.{key}": size for key, size in keys.items()}
    for name, keys in TYPICAL_FLAWS.items()
}
TYPICAL = {key: None for keys in FLAWS.values() for key in keys} | {"simulation.typical": True}


def dipoles(positions_m):
    """A bench's keys for these dipoles in place of the examples' four."""
    return {
        "simulation.world.positions_m": positions_m,
        "array.positions_m": positions_m,
        "array.radius_m": max(math.hypot(x, y, abs(z) + 0.0441) for x, y, z in positions_m),
        "switch.ports": list(range(101, 101 + len(positions_m))),
    }


PAIR = dipoles([[-0.1 * WAVELENGTH_M, 0, 0], [0.1 * WAVELENGTH_M, 0, 0]])
ANY_ARRAY = {"ports": None, "sampling.radius_m": None}


def measured(folder, example="sparse", bench=None, campaign=None):
    """A lab that has run."""
    lab = make_lab(folder, bench, campaign, example)
    lab.result = lab.run()
    return lab


def quickly(folder, example="sparse", bench=None, campaign=None, **options):
    """As `measured`, without sockets or drivers. `options`, such as `seed`, go to the run."""
    lab = make_lab(folder, bench, campaign, example)
    with direct_bench():
        lab.result = lab.run(**options)
    return lab


def solution(lab, patterns):
    return lab.chamber.world.array.solve(patterns.frequencies_hz)


def far_truth(lab, patterns):
    return solution(lab, patterns).patterns(patterns.theta_deg, patterns.phi_deg)


def errors_db(lab, patterns, distance_m=None):
    """The largest error at each frequency, relative to the peak: far away, or at a distance."""
    truth = far_truth(lab, patterns).field
    if distance_m:
        angles = patterns.theta_deg, patterns.phi_deg
        truth = solution(lab, patterns).field_at_distance(*angles, distance_m)
    if patterns.ports < len(truth):
        truth = truth[[int(name) - 1 for name in patterns.port_names]]
    error, peak = (
        np.linalg.norm(f, axis=-1).max(axis=(0, 2)) for f in (patterns.field - truth, truth)
    )
    return 20 * np.log10(error / peak)


def pattern_trial(folder, seed, bench=PAIR, campaign=None, example="sparse", options=None):
    """One run's intervals and their truths, with noise, drift, pointing and reference errors."""
    random = np.random.default_rng([seed, 7])
    faults = {
        "simulation.seed": seed,
        "simulation.noise_dbm_hz": -125,
        "simulation.drift_deg_per_hour": random.normal(0, 10),
        "simulation.drift_db_per_hour": random.normal(0, 0.5),
        "simulation.angle_error_deg": 0.1,
        "simulation.reference_error_db": random.normal(0, 0.3 / 1.96),
        "range.angle_error_deg": 0.1,
        "uncertainty.typical": False,
        "reference_antenna.tolerance_db": 0.3,
    }
    plan = {**ONE_FREQUENCY, "ports": None, "calibration.drift_every_positions": 17}
    plan |= {**ANY_ARRAY, "sampling.accuracy_db": -35} if campaign is None else campaign
    lab = measured(folder, example, faults | bench, plan)
    patterns, nulls = calibrate_patterns(lab.out, options), [Null(90, 140, -80)]
    beam = design_beam(patterns, 90, 0, constraints=BeamConstraints(nulls), polarization="theta")
    found = estimate_uncertainty(lab.out, options, beam=beam, nulls=nulls, seed=seed)
    truths = true_figures(lab, patterns, beam, nulls[0])
    return [(found.interval(*name), truth) for name, truth in truths.items()]


def true_figures(lab, patterns, beam, null):
    """What a θ-polarised beam's weights, and port 1, give in the true far field."""
    solved = solution(lab, patterns)
    exact = solved.patterns(patterns.theta_deg, patterns.phi_deg)
    achieved = evaluate_beam(
        exact, beam.weights, beam.theta_deg, beam.phi_deg, polarization="theta"
    )
    look, null = (
        beam.weights @ solved.patterns(aim.theta_deg, aim.phi_deg).field[:, 0, 0, 0]
        for aim in (beam, null)
    )
    peak, efficiency = (
        np.sum(np.abs(exact.field[0, 0]) ** 2, -1).max(),
        embedded_efficiency(exact)[0, 0],
    )
    return {
        ("beam", "directivity_dbi"): achieved.directivity_dbi,
        ("beam", "realized_gain_dbi"): achieved.realized_gain_dbi,
        ("beam", "efficiency"): achieved.efficiency,
        ("null 1", "null_db"): 20 * np.log10(abs(null / look)),
        ("port 1", "directivity_dbi"): 10 * np.log10(peak / efficiency),
        ("port 1", "realized_gain_dbi"): 10 * np.log10(peak),
        ("port 1", "efficiency"): efficiency,
    }


def channel_lab(folder, bench=None, campaign=None):
    """A 4 × 4 channel among the example's cylinders, in a chamber with only noise and cables."""
    stops = [0.32, 0.44, 0.56, 0.68]
    plan = {"sweep.start_hz": 2.5e9, "sweep.stop_hz": 2.5e9, "sweep.points": 1}
    plan |= {"tx.y_m": stops, "rx.y_m": stops}
    clean = {f"simulation.{key}_db": -300 for key in ("analyzer_error", "cable_mismatch")}
    return measured(folder, "channel", clean | (bench or {}), plan | (campaign or {}))


def channel_truth(lab, channel):
    homes = tomllib.loads(lab.bench.read_text(encoding="utf-8"))["array"]

    def antennas(places_m, key):
        count = len(homes[key])
        return [(n % count, place - homes[key][n % count]) for n, place in enumerate(places_m)]

    def entry(rx, rx_shift_m, tx, tx_shift_m):
        return lab.chamber.world.channel(channel.frequencies_hz, tx_shift_m, rx_shift_m)[0, rx, tx]

    columns = antennas(channel.transmitters_m, "positions_m")
    rows = antennas(channel.receivers_m, "receivers_m")
    return np.array([[entry(*rx, *tx) for tx in columns] for rx in rows])


def channel_trial(folder, seed):
    """The interval of one run's effective capacity, with its truth."""
    drift_db = np.random.default_rng([seed, 7]).normal(0, 1)
    bench = {"simulation.seed": seed, "simulation.noise_dbm_hz": -115}
    bench |= {"simulation.drift_db_per_hour": drift_db, "uncertainty.typical": False}
    lab = channel_lab(folder, bench, {"calibration.drift_every_positions": 4})
    truth = effective_capacity(np.linalg.svdvals(channel_truth(lab, calibrate_channel(lab.out))))
    return [(estimate_uncertainty(lab.out, seed=seed).intervals[0], truth)]
