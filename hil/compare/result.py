"""The difference between two sets of patterns, as figures, a table and pictures."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hil.arrays import Floats
from hil.compare.motion import Motion
from hil.compare.terms import Terms
from hil.patterns import EmbeddedPatterns
from hil.results import Rows, attributes
from hil.units import amplitude_db, describe_frequencies, format_frequency, power_db

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

# Identical sources would give −∞ dB, which JSON cannot hold.
_SMALLEST_ERROR = 1e-10
_MOST_ROWS = 40


@dataclass(frozen=True, eq=False, repr=False)
class PatternComparison:
    """What `compare_patterns` gives. Arrays are (ports, frequencies), in the order of A's ports,
    and NaN where the two cannot give the figure. Every difference is B − A.

    Attributes:
        a, b: the two as they were compared: on shared directions, in the frame of the one that
            was not interpolated, and without the common phase.
        port_error_db: the largest complex difference, below the peak of A's strongest port.
        gain_difference_db: between the peaks over the shared directions.
        directivity_difference_db, efficiency_difference_db: where both cover the sphere.
        phase_deg: (frequencies,), the phase by which all of B led A.
        motion: how the antenna stood turned and moved in B, if that was fitted.
    """

    a: EmbeddedPatterns
    b: EmbeddedPatterns
    port_error_db: Floats
    gain_difference_db: Floats
    directivity_difference_db: Floats
    efficiency_difference_db: Floats
    phase_deg: Floats
    motion: Motion | None
    notes: tuple[str, ...]

    @classmethod
    def of(
        cls,
        a: EmbeddedPatterns,
        b: EmbeddedPatterns,
        wholes: tuple[EmbeddedPatterns, EmbeddedPatterns],
        terms: Terms,
        phase_deg: Floats,
        motion: Motion | None,
    ) -> "PatternComparison":
        """From `a` and `b` as they compare, and the `wholes` that they were taken from."""
        peak_a, peak_b, error = (
            np.linalg.norm(field, axis=-1).max(axis=-1)
            for field in (a.field, b.field, b.field - a.field)
        )
        gain = efficiency = directivity = np.full(error.shape, np.nan)
        with np.errstate(invalid="ignore", divide="ignore"):
            relative = np.maximum(error / peak_a.max(axis=0), _SMALLEST_ERROR)
            if terms.level == "shared":
                gain = amplitude_db(peak_b / peak_a)
            if terms.level == "shared" and all(whole.covers_sphere for whole in wholes):
                power_a, power_b = (
                    np.sum(np.abs(whole.field) ** 2, axis=-1) @ whole.sphere_weights()
                    for whole in wholes
                )
                efficiency = power_db(power_b / power_a)
                directivity = gain - efficiency
        notes = tuple(terms.notes())
        return cls(
            a, b, amplitude_db(relative), gain, directivity, efficiency, phase_deg, motion, notes
        )

    @property
    def error_db(self) -> float:
        """The largest of `port_error_db`."""
        return float(self.port_error_db.max())

    @property
    def frequencies_hz(self) -> Floats:
        """Those that both hold."""
        return self.a.frequencies_hz

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil compare --json``."""
        differences = "gain_difference_db directivity_difference_db efficiency_difference_db"
        return {
            **attributes(self, f"error_db port_error_db {differences} frequencies_hz phase_deg"),
            "ports_a": self.a.port_names,
            "ports_b": self.b.port_names,
            "directions": len(self.a.theta_deg),
            "rotation_deg": self.motion and self.motion.rotation_deg,
            "shift_m": self.motion and self.motion.shift_m,
            "notes": self.notes,
        }

    def table(self) -> Rows:
        """A row for each port and frequency."""
        return self._rows(list(range(len(self.frequencies_hz))))

    def _rows(self, shown: list[int]) -> Rows:
        level = "level" if self.a.scale == "relative" else "gain"
        figures = {
            "error, dB": self.port_error_db,
            f"{level}, dB": self.gain_difference_db,
            "directivity, dB": self.directivity_difference_db,
            "efficiency, dB": self.efficiency_difference_db,
        }
        return Rows.of(
            {
                "port of A": np.repeat(self.a.port_names, len(shown)).tolist(),
                "port of B": np.repeat(self.b.port_names, len(shown)).tolist(),
                "frequency": [format_frequency(self.frequencies_hz[n]) for n in shown]
                * self.a.ports,
                **{name: values[:, shown].ravel().tolist() for name, values in figures.items()},
            }
        )

    def short_table(self) -> Rows:
        """`table`, or if that is long only the frequency of the largest error."""
        if self.port_error_db.size <= _MOST_ROWS:
            return self.table()
        return self._rows([int(np.argmax(self.port_error_db.max(axis=0)))])

    def summary(self) -> list[str]:
        """The outcome, in sentences."""
        sentences = [
            f"The largest difference is {self.error_db:.1f} dB relative to the peak, over "
            f"{len(self.a.theta_deg)} directions and {describe_frequencies(self.frequencies_hz)}."
        ]
        if self.motion and (angle := np.linalg.norm(self.motion.rotation_deg)):
            axis = ", ".join(f"{part:z.3f}" for part in self.motion.rotation_deg / angle)
            sentences.append(f"In B the antenna is turned by {angle:.2f}° about ({axis}).")
        if self.motion and self.motion.shift_m.any():
            place = ", ".join(f"{1e3 * part:z.2f}" for part in self.motion.shift_m)
            sentences.append(f"In B the antenna is moved by ({place}) mm.")
        return [*sentences, *self.notes]

    def plot(self, frequency_hz: float | str | None = None, port_index: int = 0) -> "Figure":
        """A, B and their difference along a cut through the peak."""
        from hil.compare.plots import plot_overlay

        return plot_overlay(self, frequency_hz, port_index)

    def __repr__(self) -> str:
        caption = "The error is the largest complex difference; the other figures are B − A."
        return "\n\n".join(["\n".join(self.summary()), str(self.short_table()), caption])
