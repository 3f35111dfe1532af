"""Two sets of patterns of one antenna, side by side."""

from hil.compare.comparison import compare_patterns
from hil.compare.motion import Motion
from hil.compare.result import PatternComparison

__all__ = ["Motion", "PatternComparison", "compare_patterns"]
