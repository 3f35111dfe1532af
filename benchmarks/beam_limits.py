"""Masks, nulls, bands and hardware steps on seeded arrays, scored by a dense evaluation."""

import numpy as np

from benchmarks.figures import Figure, print_figures
from hil.coupling import BeamConstraints, Null, Quantization, SidelobeMask, design_beam
from hil.ehb import PatternMask
from hil.errors import InputError, gathered_warnings
from hil.multiuser import precode
from hil.precoding import place_users
from hil.sphere.directions import angles_of, sphere_directions, unit_vectors
from hil.units import power_db
from sim_backends.dipoles import DipoleArray
from tests.lattices import HERTZ, Lattice, scattered

SHAPES = [(16, 1), (4, 4), (8, 6), (48, 1), (16, 16), (10, 10), (64, 1), (128, 1), (256, 1)]
CASES = 9
_EHB_CASES = 2


def _gain_db(lattice: Lattice, weights: np.ndarray, *directions: tuple, ratio: float = 1.0):
    return power_db(lattice.gain(weights, *np.transpose(directions), ratio))


def _tapered(lattice: Lattice, beam: tuple[float, float]) -> np.ndarray:
    """Steered weights under a Kaiser window, which show what is feasible."""
    window = np.outer(*(np.kaiser(count, 3.0) for count in lattice.shape)).ravel()
    return window * np.exp(-2j * np.pi * lattice.positions @ unit_vectors(*beam)[0])


def _feasible_mask(lattice: Lattice, beam: tuple, random: np.random.Generator) -> SidelobeMask:
    """A box at random, 1 dB above what the window reaches in it."""
    while True:
        top, left = random.uniform(0, 140), random.uniform(0, 360)
        ranges = (
            (top, min(top + random.uniform(15, 90), 180)),
            (left, left + random.uniform(15, 150)),
        )
        beyond = 0.0 if lattice.shape[1] == 1 else 200 / min(lattice.shape)
        if not len(scattered(*ranges, beam, beyond, 2000)):
            continue
        level_db = lattice.highest_db(
            _tapered(lattice, beam), SidelobeMask(0, beyond, *ranges), beam, count=50_000
        )
        if level_db < -15:
            return SidelobeMask(min(level_db + 1, -15), beyond, *ranges)


def masks_and_nulls() -> list[Figure]:
    over, misprinted, refused = [], [], 0
    for seed in range(CASES):
        random = np.random.default_rng(seed)
        lattice = Lattice.turned(*SHAPES[seed % len(SHAPES)], seed, random.uniform(0.42, 0.55))
        patterns = lattice.patterns(random.choice([5, 10, 15]), scale="realized-gain")
        towards = lattice.towards(random.uniform(0, 35), random.uniform(-40, 40))
        mask, null = _feasible_mask(lattice, towards, random), lattice.towards(60, 180 + seed)
        objective = ("max-gain", "robust", "steer")[(seed + seed // len(SHAPES)) % 3]
        for limits in (
            BeamConstraints([Null(*null)], [mask]),
            BeamConstraints([Null(*null)], gain_range_db=0),
        ):
            try:
                with gathered_warnings():
                    beam = design_beam(patterns, *towards, objective, constraints=limits)
            except InputError:
                refused += 1
                continue
            gain_db, null_db = _gain_db(lattice, beam.weights, towards, null)
            true = [
                null_db - gain_db,
                *(lattice.highest_db(beam.weights, m, towards) for m in limits.masks),
            ]
            over += [
                level - limit.level_db
                for level, limit in zip(true, (*limits.nulls, *limits.masks), strict=True)
            ]
            true += [gain_db, gain_db - power_db(lattice.radiated(beam.weights))]
            printed = [
                *beam.null_db,
                *beam.sidelobe_db,
                beam.realized_gain_dbi,
                beam.directivity_dbi,
            ]
            misprinted.append(np.abs(np.subtract(printed, true)).max())
        if seed < _EHB_CASES:
            region = mask.theta_deg, mask.phi_deg
            users = place_users(patterns, random_users=3, multipath="clustered", seed=seed)
            ceiling = PatternMask.from_regions(patterns, [(*region, -20)])
            with gathered_warnings():
                service = precode(
                    "ehb", 10, array=patterns, users=users, mask=ceiling, chains=4, wiring="full"
                )
            outward, beams = scattered(*region), service.precoding.precoder.T
            eirp = sum(
                lattice.dense_gain(x, outward) * np.vdot(x, x).real for x in beams if x.any()
            )
            over.append(power_db(eirp.max()) + 20)
            misprinted.append(abs(power_db(eirp.max()) - service.mask_db[0]))
    what = f"{2 * CASES} beams and {_EHB_CASES} EHB designs on turned arrays of 16 to 256"
    return [
        Figure(f"{what}: most over a limit", f"{max(over):.3f} dB", "0.1 dB", max(over) <= 0.1),
        Figure(
            "  worst printed figure",
            f"{max(misprinted):.3f} dB",
            "0.05 dB",
            max(misprinted) <= 0.05,
        ),
        Figure("  refused", str(refused), "0", not refused),
    ]


def coupled_on_coarse_grids() -> list[Figure]:
    """Wire dipoles, scored by the solver's own field and by the power that the ports accept."""
    array = DipoleArray(
        Lattice.turned(10, 10).positions + np.array([0, 0, 0.25]),
        0.47,
        0.002,
        (0, 1, 0),
        ground_plane=True,
        segments=8,
    )
    solved, figures = array.solve([HERTZ]), []
    mask = SidelobeMask(-25, 24, (0, 90))
    outward = scattered(mask.theta_deg, mask.phi_deg, (22, 33), 24, 30_000)
    dense = solved.field_at_distance(*angles_of(outward), np.inf)[:, 0]
    look, s = solved.field_at_distance(22, 33, np.inf)[:, 0, 0], solved.s_parameters[0]
    for step_deg in (5, 10, 15):
        patterns, errors = solved.patterns(*sphere_directions(step_deg)), []
        for objective in ("max-gain", "max-directivity", "robust"):
            with gathered_warnings():
                beam = design_beam(patterns, 22, 33, objective)
            a = beam.weights / np.linalg.norm(beam.weights)
            gain = np.sum(np.abs(a @ look) ** 2)
            true = power_db([gain, gain / (1 - np.linalg.norm(s @ a) ** 2)])
            errors += list(true - [beam.realized_gain_dbi, beam.directivity_dbi])
        with gathered_warnings() as doubts:
            a = design_beam(
                patterns, 22, 33, "max-gain", constraints=BeamConstraints(masks=[mask])
            ).weights
        peak = np.sum(np.abs(np.tensordot(a, dense, 1)) ** 2, axis=1).max()
        over_db, worst = power_db(peak / np.sum(np.abs(a @ look) ** 2)) + 25, np.abs(errors).max()
        figures += [
            Figure(
                f"10 × 10 coupled dipoles every {step_deg}°: gain and directivity",
                f"{worst:.3f} dB",
                "0.05 dB",
                worst <= 0.05,
            ),
            Figure(
                "  over a −25 dB mask",
                f"{over_db:.3f} dB" + ", with a warning" * bool(doubts),
                "0.1 dB",
                over_db <= 0.1,
            ),
        ]
    return figures


def _beam_and_null(lattice: Lattice, random: np.random.Generator) -> tuple[tuple, tuple]:
    """Both in front, and at least 25° apart."""
    while True:
        beam, null = (
            lattice.towards(random.uniform(0, most), random.uniform(0, 360)) for most in (35, 60)
        )
        if unit_vectors(*beam)[0] @ unit_vectors(*null)[0] < np.cos(np.radians(25)):
            return beam, null


def band_nulls() -> list[Figure]:
    lattice, random, found = Lattice.turned(10, 10, 0), np.random.default_rng(0), []
    patterns, band = lattice.patterns(15, np.linspace(0.95, 1.05, 11)), (0.95 * HERTZ, 1.05 * HERTZ)
    for _ in range(20):
        towards, null = _beam_and_null(lattice, random)
        limits, worst = {"constraints": BeamConstraints([Null(*null)])}, []
        for options in (
            {"band_hz": band},
            {"band_hz": band} | limits,
            {"band_hz": band, "delays": True} | limits,
            {"frequency_hz": HERTZ} | limits,
        ):
            beam = design_beam(patterns, *towards, "max-gain", **options)
            gains, nulls = np.transpose(
                [
                    _gain_db(lattice, beam.weights_at(r * HERTZ), towards, null, ratio=r)
                    for r in np.linspace(0.95, 1.05, 173)
                ]
            )
            worst.append((gains.min(), (nulls - gains).max()))
        found.append(worst)
    (free, gain, delayed, _), (_, null_db, _, narrow_db) = np.transpose(found, (2, 1, 0))
    cost, held = free - gain, null_db.max() <= -59.9
    return [
        Figure(
            "10 × 10, 20 nulls over a 10 % band: highest", f"{null_db.max():.2f} dB", "−60 dB", held
        ),
        Figure(
            "  gain that it costs: median",
            f"{np.median(cost):.2f} dB",
            "0.3 dB",
            np.median(cost) <= 0.3,
        ),
        Figure(
            "  worst; and how many cost over 0.3 dB",
            f"{cost.max():.2f} dB; {np.sum(cost > 0.3)}",
            "0.3 dB",
            cost.max() <= 0.3,
        ),
        Figure("  worst with delays", f"{(free - delayed).max():.2f} dB"),
        Figure("  one frequency's weights: median null", f"{np.median(narrow_db):.1f} dB"),
    ]


def stepped_nulls() -> list[Figure]:
    lattice, random, found = Lattice.turned(10, 10, 0), np.random.default_rng(1), []
    patterns, steps = lattice.patterns(15), Quantization(4, gain_range_db=0)
    for _ in range(100):
        towards, null = _beam_and_null(lattice, random)
        limits = BeamConstraints([Null(*null)], gain_range_db=0)
        exact, stepped = (
            design_beam(patterns, *towards, "max-gain", constraints=limits, quantization=q).weights
            for q in (None, steps)
        )
        found.append(
            [_gain_db(lattice, a, towards, null) for a in (exact, stepped, steps.nearest(exact))]
        )
    gains, nulls = np.transpose(found, (2, 1, 0))
    _, searched, rounded = (nulls - gains).max(axis=1)
    return [
        Figure(
            "10 × 10, 4-bit phases alone: worst null of 100",
            f"{searched:.2f} dB",
            "−60 dB",
            searched <= -59.98,
        ),
        Figure("  by rounding", f"{rounded:.1f} dB"),
        Figure("  most gain lost to the steps", f"{(gains[0] - gains[1]).max():.2f} dB"),
    ]


if __name__ == "__main__":
    for part in (coupled_on_coarse_grids, band_nulls, stepped_nulls, masks_and_nulls):
        print_figures(part())
