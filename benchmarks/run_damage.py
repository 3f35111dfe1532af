"""Flip single bits of a run, and cut it short: no wrong point, and none lost in silence."""

import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.figures import Figure, print_figures
from hil.errors import InputError
from tests.hil.test_damaged_runs import finished_run, flip_outcome, sound_numbers

RANDOM_FLIPS = 2000
POINTS, LONG_POINTS = 20, 3000


def flips(folder: Path) -> Figure:
    """Every bit of the file's first 100 bytes and of each page's first 16, and random others."""
    whole = finished_run(folder / "small.hil", POINTS).read_bytes()
    heads = {*range(100), *(page + at for page in range(0, len(whole), 4096) for at in range(16))}
    random = np.random.default_rng(0)
    used = random.choice(np.flatnonzero(np.frombuffer(whole, np.uint8)), RANDOM_FLIPS)
    bits = [8 * byte + bit for byte in sorted(heads) for bit in range(8)]
    bits += (8 * used + random.integers(8, size=RANDOM_FLIPS)).tolist()
    counts: Counter[str] = Counter()
    for bit in bits:
        try:
            counts[flip_outcome(folder / "flipped.hil", whole, bit, POINTS)] += 1
        except AssertionError:
            counts["wrong"] += 1
    found = ", ".join(f"{counts[name]} {name}" for name in ("whole", "warned", "refused", "wrong"))
    return Figure(f"{len(bits)} flipped bits", found, "none wrong", not counts["wrong"])


def cuts(folder: Path) -> Figure:
    """How many points are saved, of those whose share of the file is left."""
    whole = finished_run(folder / "long.hil", LONG_POINTS, 201).read_bytes()
    shares = []
    for share in np.linspace(0.05, 0.95, 10):
        (folder / "cut.hil").write_bytes(whole[: int(share * len(whole))])
        try:
            shares.append(len(sound_numbers(folder / "cut.hil")[0]) / (share * LONG_POINTS))
        except InputError:
            shares.append(0.0)
    return Figure("saved, of a copy cut to 5 to 95 %", f"at least {min(shares):.0%} of that share")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print_figures([flips(Path(name)), cuts(Path(name))])
