"""A source against a specification."""

from pathlib import Path

from calibration import CalibrationOptions
from experiments.sources import Sources, open_source
from hil.errors import gathered_warnings, warn
from hil.formats import ReadOptions
from hil.verify import Spec, Verification, read_spec, verify_limits


def verify_source(
    sources: Sources,
    spec: str | Path | Spec,
    read: ReadOptions | None = None,
    calibration: CalibrationOptions | None = None,
) -> Verification:
    """`hil.verify.verify_limits` on a run or on data files. A run's margins get its own
    uncertainty, and whatever its health doubts is warned of::

        print(verify_source("run.hil", "spec.toml").verdict)
    """
    spec = spec if isinstance(spec, Spec) else read_spec(spec)
    with open_source(sources, read, calibration) as source:
        if source.kind in ("network", "s-parameters"):
            found = verify_limits(spec, network=source.network())
        else:
            found = verify_limits(spec, source.patterns(), doubt=source.figure_range)
        with gathered_warnings():  # the checks say the same, and better
            health = source.judge(draws=40).health
    for check in health.checks:
        if check.status == "warning":
            warn(f"the data is in doubt, and so is the verdict: {check.finding}")
    return found
