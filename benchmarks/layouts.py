"""One known pattern in random layouts, units, orders and conventions, read back."""

import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.figures import Figure, print_figures
from tests.hil.formats.layouts import outcome

_SEEDS = 600


def measure() -> list[Figure]:
    """The files that read back equal, that are refused, and that read back different."""
    counts: Counter[str] = Counter()
    for seed in range(_SEEDS):
        with tempfile.TemporaryDirectory() as folder:
            found = outcome(Path(folder), seed)[0]
        counts[found if found in ("equal", "different") else "refused"] += 1
    wrong = counts["different"]
    return [
        Figure(f"of {_SEEDS} files, read back equal", str(counts["equal"])),
        Figure("refused", str(counts["refused"])),
        Figure("read back different", str(wrong), "none", wrong == 0),
    ]


if __name__ == "__main__":
    print_figures(measure())
