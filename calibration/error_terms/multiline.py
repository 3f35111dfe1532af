"""TRL with several lines, by scikit-rf's multiline method (Hatab, Gadringer and Bösch, 2022)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from calibration.error_terms.raw import Raw, as_network
from hil.arrays import Complexes
from hil.errors import InputError
from hil.units import wavenumber


def _transmission(thru: Any, line: Any) -> Complexes:
    """What a line passes beyond the thru: of the two roots, that for a port which is passive."""
    values, vectors = np.linalg.eig(line.t @ np.linalg.inv(thru.t))
    is_first = np.abs(vectors[:, 0, 0] * vectors[:, 1, 1]) > np.abs(
        vectors[:, 0, 1] * vectors[:, 1, 0]
    )
    return np.where(is_first, values[:, 0], values[:, 1])


def solve_lines(
    thru: Raw,
    reflected: Complexes,
    lines: Sequence[Raw],
    guess: Complexes,
    switch: Sequence[Complexes],
) -> dict[str, Complexes]:
    """scikit-rf's twelve terms. `guess` (frequencies,) is the reflect to within 90°.

    The lines' lengths come from the readings, anew at each frequency, so that neither dispersion
    nor a spoilt point can lead the next one astray.
    """
    from skrf.calibration import TUGMultilineTRL, unterminate

    hertz = thru.frequencies_hz
    terms = [as_network(hertz, term) for term in switch]
    plain = [unterminate(as_network(hertz, raw.s), *terms) for raw in (thru, *lines)]
    lags = np.array([-np.angle(_transmission(plain[0], line)) for line in plain[1:]])
    for line, steps in zip(lines, np.diff(np.unwrap(lags)), strict=True):
        if len(steps) > 2 and np.mean(steps < 0) > 0.9:
            raise InputError(
                f"{line.name}: is shorter than {thru.name}, since its phase leads more and more; "
                "give the shortest as the thru"
            )
    found = []
    for index, frequency in enumerate(hertz):

        def at(values: Complexes, index: int = index) -> Any:
            return as_network(hertz[index : index + 1], values[index : index + 1])

        found.append(
            TUGMultilineTRL(
                [at(raw.s) for raw in (thru, *lines)],
                [0, *(lags[:, index] % (2 * np.pi) / wavenumber(frequency))],
                reflect_meas=[at(reflected)],
                reflect_est=[guess[index]],
                switch_terms=[at(term) for term in switch],
            ).coefs_12term
        )
    return {name: np.concatenate([terms[name] for terms in found]) for name in found[0]}
