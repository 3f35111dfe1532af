"""The run file: one SQLite file of raw readings, with all that is needed to interpret them."""

from hil.runfile.reader import DamagedPointError, Run, is_run
from hil.runfile.records import Event, Header, Reading, Setup, Step
from hil.runfile.schema import FORMAT_VERSION
from hil.runfile.writer import RunWriter

__all__ = [
    "FORMAT_VERSION",
    "DamagedPointError",
    "Event",
    "Header",
    "Reading",
    "Run",
    "RunWriter",
    "Setup",
    "Step",
    "is_run",
]
