"""Electromagnetic information theory: modelled channels, their modes and their capacity.

After Li et al., "An Electromagnetic Information Theory Based Model for Efficient Characterization
of MIMO Systems in Complex Space", IEEE Trans. Antennas Propag., 2023, doi:10.1109/TAP.2023.3235015.
"""

from hil.emit.against_model import ChannelComparison, compare_channels
from hil.emit.analysis import ChannelAnalysis, analyze_channel
from hil.emit.bpsk import ImageTransmission, transmit_image
from hil.emit.crosstalk import mode_crosstalk
from hil.emit.cylinders import Cylinder
from hil.emit.green import dyadic_channel, scalar_channel
from hil.emit.maps import FieldMaps, field_maps
from hil.emit.modes import Modes, channel_modes, effective_capacity
from hil.emit.scatter import SceneSolution, scene_channel, solve_scene
from hil.emit.scene import Scene, read_scene
from hil.emit.solver import CylinderSolver
from hil.emit.sweep import ModeSweep, sweep_modes

__all__ = [
    "ChannelAnalysis",
    "ChannelComparison",
    "Cylinder",
    "CylinderSolver",
    "FieldMaps",
    "ImageTransmission",
    "ModeSweep",
    "Modes",
    "Scene",
    "SceneSolution",
    "analyze_channel",
    "channel_modes",
    "compare_channels",
    "dyadic_channel",
    "effective_capacity",
    "field_maps",
    "mode_crosstalk",
    "read_scene",
    "scalar_channel",
    "scene_channel",
    "solve_scene",
    "sweep_modes",
    "transmit_image",
]
