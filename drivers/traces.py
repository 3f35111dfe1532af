"""Several S-parameters from any analyser."""

from collections.abc import Sequence

import numpy as np

from drivers.roles import Analyzer, MultiportAnalyzer
from hil.arrays import Complexes


def measure_together(analyzer: Analyzer, parameters: Sequence[str]) -> Complexes:
    """Traces (parameters, frequencies): from one trigger, or one each if the driver has no
    `measure_many`.

    Example:
        ``s21, s31, s11 = measure_together(analyzer, ["S21", "S31", "S11"])``
    """
    if isinstance(analyzer, MultiportAnalyzer):
        return analyzer.measure_many(parameters)
    return np.array([analyzer.measure(parameter) for parameter in parameters])
