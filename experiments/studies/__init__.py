"""Reproductions of the papers' results."""

import json
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hil.errors import InputError
from hil.lazy import load
from hil.output import marked, require_free, write_files

if TYPE_CHECKING:
    from experiments.reports.page import Section

# Each study, and the paper that it follows.
STUDIES = {
    "emit": "Li et al., “An Electromagnetic Information Theory Based Model for Efficient "
    "Characterization of MIMO Systems in Complex Space”, IEEE Trans. Antennas Propag., 2023",
    "ehb": "the abstract of Ji et al., arXiv 2403.05970",
    "hcs": "Oliveri et al., “Capacity-Driven Low-Interference Fast Beam Synthesis for Next "
    "Generation Base Stations”",
    "hannan": "Ji et al., “Exploring Hannan Limitation for 3D Antenna Array”",
    "hologram": "Weng et al., “Tensor-Free Holographic Metasurface Leaky-Wave Multi-Beam Antennas "
    "with Tailorable Gain and Polarization”, Sensors, 2024",
}


@dataclass(frozen=True)
class StudyOptions:
    """`quick` trades draws and resolution for time; `executor` runs Monte-Carlo draws."""

    quick: bool = False
    seed: int = 0
    executor: Executor | None = None


@dataclass(frozen=True, repr=False)
class Study:
    """A study's report, its headline numbers for programs, and those as text."""

    title: str
    sections: Sequence["Section"]
    results: Mapping[str, Any]
    summary: str

    def __repr__(self) -> str:
        return self.summary


def run_study(name: str, out: str | Path, options: StudyOptions | None = None) -> Study:
    """Run one of `STUDIES`, and write ``report.html`` and ``results.json`` into `out`.

    The result holds the headline numbers too::

        run_study("hannan", "study", StudyOptions(quick=True)).results
    """
    from experiments.reports.page import OWN_PAGE, write_page
    from hil.results import to_json

    if name not in STUDIES:
        raise InputError(f"unknown study {name!r}; choose from {', '.join(STUDIES)}")
    options, folder = options or StudyOptions(), Path(out)
    own_results = marked('"study":')
    require_free(folder / "report.html", own=OWN_PAGE)
    require_free(folder / "results.json", own=own_results)
    folder.mkdir(parents=True, exist_ok=True)  # a folder that cannot be made fails before the work
    study: Study = load(f"{__name__}.{name}:compute_study")(options)
    settings = {"study": name, "quick": options.quick, "seed": options.seed}
    study = replace(study, results={**settings, **study.results})
    subtitle = f"After {STUDIES[name]}. Computed, not measured."
    subtitle += " Quick run: coarser figures." * options.quick
    write_page(folder / "report.html", study.title, study.sections, subtitle=subtitle)
    results = json.dumps(json.loads(to_json(study.results)), indent=1)
    write_files({folder / "results.json": results}, own=own_results)
    return study
