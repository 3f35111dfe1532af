"""What an analyser's own hardware does to the ratios that it measures."""

import numpy as np

from hil.arrays import Complexes, Floats
from sim_backends.cabling import ripple
from sim_backends.chamber import Chamber
from sim_backends.instruments.analyzer_ports import port_count


class ErrorBoxes:
    """The analyser's own two-ports, and the terminations that its switch presents."""

    def __init__(self, chamber: Chamber, frequencies_hz: Floats) -> None:
        self.frequencies_hz = frequencies_hz
        level_db, pairs = chamber.settings.analyzer_error_db, []
        for first in range(0, port_count(chamber), 2):
            random = chamber.settings.random(f"analyser {first}" if first else "analyser")
            levels_db = (level_db,) * 5 + (0, 0)
            pairs.append([ripple(random, frequencies_hz, level, 2) for level in levels_db])
        terms = np.concatenate(pairs, axis=2)
        self._directivity, self._match, self._termination = terms[:3]
        self._outward, self._inward = (1 + terms[3:5]) * terms[5:]

    def switch_terms(self) -> Complexes:
        """(frequencies, 2): a₂/b₂ driven forward, and a₁/b₁ driven in reverse."""
        return np.asarray(self._termination[:, 1::-1])

    def raw(self, s: Complexes) -> Complexes:
        """The uncorrected ratios (frequencies, ports, ports) for a device `s`."""
        if s.shape[1] == 2:
            return self._raw_two_port(s)
        unit = np.eye(s.shape[1])
        m = s @ np.linalg.inv(unit - self._match[:, :, None] * s)
        m = self._inward[:, :, None] * m * self._outward[:, None, :]
        m += unit * self._directivity[:, None, :]
        raw = np.empty_like(m)
        for source, others in enumerate(1 - unit):
            loops = unit - m * (self._termination * others)[:, None, :]
            raw[:, :, source] = np.linalg.solve(loops, m[:, :, source, None])[:, :, 0]
        return np.asarray(raw)

    def _raw_two_port(self, s: Complexes) -> Complexes:
        """The same in closed form, which is several times faster."""
        (s11, s12), (s21, s22) = s.transpose(1, 2, 0)
        first, second = self._match.T
        determinant = s11 * s22 - s12 * s21
        loops = 1 - first * s11 - second * s22 + first * second * determinant
        m = np.array([[s11 - second * determinant, s12], [s21, s22 - first * determinant]]) / loops
        m *= self._inward.T[:, None] * self._outward.T[None]
        m[0, 0] += self._directivity[:, 0]
        m[1, 1] += self._directivity[:, 1]
        reverse, forward = self._termination.T
        raw21, raw12 = m[1, 0] / (1 - m[1, 1] * forward), m[0, 1] / (1 - m[0, 0] * reverse)
        raw11, raw22 = m[0, 0] + m[0, 1] * forward * raw21, m[1, 1] + m[1, 0] * reverse * raw12
        return np.array([[raw11, raw12], [raw21, raw22]]).transpose(2, 0, 1)
