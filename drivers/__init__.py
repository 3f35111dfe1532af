"""A small protocol for each role on the bench, and the drivers. None has yet met hardware."""

from drivers.beamformers import BeamformerOptions
from drivers.link import Connection, Link, PositionLostError, UnsafeToRetryError
from drivers.roles import Analyzer, Beamformer, Instrument, MultiportAnalyzer, Positioner, Switch
from drivers.traces import measure_together
from hil.settings import Settings
from hil.sweep import Sweep, SweepReadBack

__all__ = [
    "Analyzer",
    "Beamformer",
    "BeamformerOptions",
    "Connection",
    "Instrument",
    "Link",
    "MultiportAnalyzer",
    "PositionLostError",
    "Positioner",
    "Settings",
    "Sweep",
    "SweepReadBack",
    "Switch",
    "UnsafeToRetryError",
    "measure_together",
]
