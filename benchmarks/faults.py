"""A long campaign of seeded faults, over the analysers, positioners and switches with a wire.

An argument gives fewer seeds. The counts so far go to standard error after each seed.
"""

import faulthandler
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figures import Figure, print_figures
from tests.faults import KINDS, survive

SEEDS = 170
# Much of the time goes in waiting for replies that never come.
WORKERS = 2
HUNG_S = 300


def _try(case: tuple[int, str]) -> tuple[str, float]:
    (seed, kind), start = case, time.perf_counter()
    faulthandler.dump_traceback_later(HUNG_S, exit=True)  # which ends the benchmark with an error
    with TemporaryDirectory() as folder:
        try:
            outcome = survive(Path(folder), kind, seed)
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # pytest's own failures are no Exception
            outcome = "failed"
            print(f"{kind} {seed}: {error!r}"[:600], flush=True)
    faulthandler.cancel_dump_traceback_later()
    return outcome, time.perf_counter() - start


def measure(seeds: int = SEEDS) -> list[Figure]:
    outcomes, longest_s = Counter[str](), 0.0
    with ProcessPoolExecutor(WORKERS) as pool:
        for outcome, seconds in pool.map(_try, product(range(seeds), KINDS)):
            outcomes[outcome] += 1
            longest_s = max(longest_s, seconds)
            if not outcomes.total() % len(KINDS):
                print(dict(outcomes), file=sys.stderr, flush=True)
    count, failed = outcomes.total() - outcomes["missed"], outcomes["failed"]
    return [
        Figure(f"faults, of {len(KINDS)} kinds", str(count), "≥ 3000", count >= 3000),
        Figure("recovered within the run", str(outcomes["recovered"])),
        Figure("stopped or damaged, then resumed", str(outcomes["resumed"])),
        Figure("a file damaged beyond use, and refused", str(outcomes["refused"])),
        Figure("wrong, doubled or lost points, or another ending", str(failed), "0", not failed),
        Figure("the longest case", f"{longest_s:.1f} s"),
    ]


if __name__ == "__main__":
    print_figures(measure(*map(int, sys.argv[1:2])))
