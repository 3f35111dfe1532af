"""What patterns and channels take from a run besides its traces."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

import numpy as np

from hil.errors import InputError, argument
from hil.runfile import Run, Step
from hil.units import frequency_index

# A port, and the probe's polarisation or the receiving antenna.
Link = tuple[int, str]
Frequencies = float | str | Sequence[float | str] | None


@contextmanager
def opened(run: Run | str | Path, *kinds: str) -> Iterator[Run]:
    """`run`, open, once it is known to be a campaign of one of these kinds."""
    with nullcontext(run) if isinstance(run, Run) else Run(run) as source:
        if source.header.kind not in kinds:
            raise InputError(
                f"{source.path} is a run of kind {source.header.kind}, not {' or '.join(kinds)}; "
                "hil info and hil report show what it holds"
            )
        yield source


def band_of(run: Run, frequency_hz: Frequencies) -> list[int]:
    """The ascending indices of one or several of the run's frequencies, or with None of all."""
    if frequency_hz is None:
        return list(range(len(run.frequencies_hz)))
    wanted = np.array(frequency_hz, dtype=object).ravel()
    if not len(wanted):
        raise InputError("give at least one frequency")
    return sorted({frequency_index(run.frequencies_hz, one, str(run.path)) for one in wanted})


def link_of(step: Step) -> Link:
    """The two ends of a reading through the air."""
    return step.labels["port"], step.labels.get("probe") or step.labels["receiver"]


def provenance(run: Run) -> list[str]:
    """Notes on where the readings came from."""
    notes = ["Measured on the simulated bench, not on hardware."] * run.header.simulated
    if run.header.sweep.get("corrected"):
        notes.append(
            "The analyser's own calibration was on for every reading, and the run's calibration "
            "removes only what that leaves."
        )
    return notes


def resume_hint() -> str:
    """The cure for an unfinished run."""
    return f"continue it with {argument('resume', True)}"
