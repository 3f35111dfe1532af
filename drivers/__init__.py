"""A small protocol for each role on the bench, and the drivers. None has yet met hardware."""

from drivers.beamformers import BeamformerOptions
from drivers.link import Connection, Link, UnsafeToRetryError
from drivers.roles import Analyzer, Beamformer, Instrument, Positioner, Switch
from hil.settings import Settings
from hil.sweep import Sweep, SweepReadBack

__all__ = [
    "Analyzer",
    "Beamformer",
    "BeamformerOptions",
    "Connection",
    "Instrument",
    "Link",
    "Positioner",
    "Settings",
    "Sweep",
    "SweepReadBack",
    "Switch",
    "UnsafeToRetryError",
]
