"""A precoder as the tables that a beamformer is loaded from."""

from pathlib import Path

import numpy as np

from hil.arrays import Integers
from hil.formats.codebooks import BeamTable, codebook_lines
from hil.output import require_free, write_files
from hil.precoding.result import Precoding


def digital_path(path: Path) -> Path:
    """Where W goes, beside the file of F."""
    return path.with_name(f"{path.stem}-digital{path.suffix}")


def write_precoder(
    result: Precoding,
    path: str | Path,
    port_names: tuple[str, ...] = (),
    codes: Integers | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """One codebook with a beam for each user; or one for F and one for W, which `codes` go with.

    In F's a beam is a chain. In W's a beam is a user, and a port is a chain.
    """
    require_free(path := Path(path), ".csv", overwrite)
    if codes is None and np.array_equal(result.analog, np.eye(len(result.analog))):
        tables = {path: BeamTable(result.precoder.T, port_names)}
    else:
        analog = BeamTable(result.analog.T, port_names, codes=codes)
        tables = {path: analog, digital_path(path): BeamTable(result.digital.T)}
    return write_files({name: codebook_lines(table) for name, table in tables.items()}, overwrite)
