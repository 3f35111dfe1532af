"""Mutual coupling from embedded patterns, and the excitations that make use of it."""

from hil.coupling.analysis import Coupling, analyze_coupling
from hil.coupling.beam import BandFigures, Beam, WeightErrors
from hil.coupling.codebook import Codebook, design_codebook, save_beam
from hil.coupling.constraints import BeamConstraints, Null, SidelobeMask
from hil.coupling.coverage import Coverage
from hil.coupling.design import OBJECTIVES, design_beam
from hil.coupling.field_coupling import FieldCoupling, fit_field_coupling
from hil.coupling.isolated import IsolatedDipole
from hil.coupling.matrices import (
    active_reflection,
    embedded_efficiency,
    envelope_correlation,
    power_matrix,
    total_active_reflection,
)
from hil.coupling.scoring import evaluate_beam
from hil.formats.codebooks import BeamTable, read_codebook, read_state_table, write_codebook
from hil.states import Quantization, StateTable

__all__ = [
    "OBJECTIVES",
    "BandFigures",
    "Beam",
    "BeamConstraints",
    "BeamTable",
    "Codebook",
    "Coupling",
    "Coverage",
    "FieldCoupling",
    "IsolatedDipole",
    "Null",
    "Quantization",
    "SidelobeMask",
    "StateTable",
    "WeightErrors",
    "active_reflection",
    "analyze_coupling",
    "design_beam",
    "design_codebook",
    "embedded_efficiency",
    "envelope_correlation",
    "evaluate_beam",
    "fit_field_coupling",
    "power_matrix",
    "read_codebook",
    "read_state_table",
    "save_beam",
    "total_active_reflection",
    "write_codebook",
]
