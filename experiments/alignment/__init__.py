"""Find boresight and the polarisation's zero, and check which way each axis turns."""

from experiments.alignment.aligning import align_bench
from experiments.alignment.result import Alignment, AxisAlignment

__all__ = ["Alignment", "AxisAlignment", "align_bench"]
