"""What a run says of the bench that it was measured on."""

import time
from collections.abc import Mapping
from typing import Any

from experiments.bench.stepping import SteppingBench
from hil.runfile import Header
from hil.version import __version__

# The kind of a run that a user's own loop has recorded.
SCRIPT = "script"


def run_header(
    bench: SteppingBench,
    identities: Mapping[str, str],
    campaign: Mapping[str, Any],
    *,
    text: str = "",
    inputs: Mapping[str, Any] | None = None,
    points_planned: int = 0,
) -> Header:
    """The header for a bench whose sweep is set. `text` is that of the campaign's file."""
    read_back = bench.read_back
    assert read_back is not None
    return Header(
        kind=campaign["kind"],
        campaign=campaign,
        bench=bench.file.settings.model_dump(mode="json"),
        files={"campaign": text, "bench": bench.file.text},
        inputs=inputs or {},
        instruments=identities,
        frequencies_hz=read_back.frequencies_hz.tolist(),
        sweep={key: value for key, value in vars(read_back).items() if key != "frequencies_hz"},
        points_planned=points_planned,
        simulated=bench.simulation is not None,
        software_version=__version__,
        unix_time=time.time(),
    )
