"""Electromagnetic hybrid beamforming: analog excitation and digital precoder, designed together."""

from hil.ehb.limits import PatternMask
from hil.ehb.optimize import hybrid_beamforming
from hil.states import Quantization

__all__ = ["PatternMask", "Quantization", "hybrid_beamforming"]
