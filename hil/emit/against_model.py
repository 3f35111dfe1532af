"""A measured channel against its model (Li et al. 2023, Fig. 12)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial.distance import pdist

from hil.arrays import Complexes, Floats
from hil.channel import Channel
from hil.emit.modes import LISTED_MODES, Modes, channel_modes, one_frequency
from hil.emit.scatter import scene_channel
from hil.emit.scene import Scene
from hil.errors import InputError, warn
from hil.results import Rows, attributes, complex_parts
from hil.units import SPEED_OF_LIGHT_M_S, amplitude_db

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ChannelComparison:
    """`measured` and `fitted`, the model times `factor`, are (receivers, transmitters)."""

    measured: Complexes
    fitted: Complexes
    factor: complex
    measured_modes: Modes
    model_modes: Modes

    @property
    def residual_db(self) -> float:
        """‖measured − fitted‖ / ‖measured‖."""
        return float(amplitude_db(_misfit(self.measured, self.fitted)))

    @property
    def amplitude_error_db(self) -> Floats:
        """Measured over fitted, for each entry; NaN where either is zero."""
        return amplitude_db(self._ratio())

    @property
    def phase_error_deg(self) -> Floats:
        """Measured less fitted, for each entry; NaN where either is zero."""
        return np.asarray(np.angle(self._ratio(), deg=True))

    @property
    def mode_overlap(self) -> Floats:
        """|v_measuredᴴ v_model| for each mode: 1 where the excitations agree.

        Modes with nearly equal singular values mix freely, so theirs can be low in a good model.
        """
        products = self.measured_modes.transmit_modes.conj() * self.model_modes.transmit_modes
        return np.asarray(np.abs(products.sum(axis=0)))

    def describe(self) -> str:
        """The fit, in two sentences."""
        amplitude, phase = (
            np.sqrt(np.nanmean(error**2))
            for error in (self.amplitude_error_db, self.phase_error_deg)
        )
        return (
            f"With the model scaled by {amplitude_db(self.factor):z.2f} dB at "
            f"{np.angle(self.factor, deg=True):z.1f}°, the residual is {self.residual_db:.1f} dB; "
            f"the entries differ by {amplitude:.2f} dB and {phase:.1f}° rms. Effective capacity: "
            f"{self.measured_modes.effective_capacity:.3f} measured, "
            f"{self.model_modes.effective_capacity:.3f} modelled."
        )

    def to_dict(self) -> dict[str, Any]:
        """What ``hil modes --json`` has under ``comparison``."""
        return {
            **complex_parts(factor=np.array(self.factor)),
            **attributes(self, "residual_db amplitude_error_db phase_error_deg mode_overlap"),
            "model_singular_values": self.model_modes.singular_values,
            "model_effective_capacity": self.model_modes.effective_capacity,
        }

    def table(self) -> Rows:
        """Headings, and a row for each of the strongest modes of both."""
        measured, model = self.measured_modes.singular_values, self.model_modes.singular_values
        columns = zip(amplitude_db(measured), amplitude_db(model), self.mode_overlap, strict=True)
        rows = [[n, a, b, f"{overlap:.3f}"] for n, (a, b, overlap) in enumerate(columns, 1)]
        return Rows(["mode", "measured σ, dB", "model σ, dB", "overlap"], rows[:LISTED_MODES])

    def plot(self) -> "Figure":
        """The two sets of singular values side by side."""
        from hil.emit.mode_plots import plot_compared_modes

        return plot_compared_modes(self)

    def _ratio(self) -> Complexes:
        ratio = np.full_like(self.measured, np.nan)
        np.divide(
            self.measured, self.fitted, out=ratio, where=(self.measured != 0) & (self.fitted != 0)
        )
        return ratio

    def __repr__(self) -> str:
        return f"{self.describe()}\n\n{self.table()}"


def compare_channels(
    measured: Channel, model: Channel | Scene, frequency_hz: float | str | None = None
) -> ChannelComparison:
    """Fit measured ≈ c · model by least squares at one frequency, and find the modes of both.

    The one complex factor takes up the antennas' gain, the cables, and the scale between line
    sources and real antennas. A scene is solved at the measured frequency.
    """
    measured = one_frequency(measured, frequency_hz)
    hertz = None if np.isnan(measured.frequencies_hz[0]) else float(measured.frequencies_hz[0])
    if isinstance(model, Scene):
        model = scene_channel(model, hertz)
    unlabeled = len(model.frequencies_hz) == 1 and np.isnan(model.frequencies_hz[0])
    model = one_frequency(model, None if unlabeled else hertz)
    data, ideal = measured.matrix[0], model.matrix[0]
    if data.shape != ideal.shape:
        raise InputError(
            f"{measured.origin or 'the measurement'} has {measured.receivers} receivers × "
            f"{measured.transmitters} transmitters, but {model.origin or 'the model'} has "
            f"{model.receivers} × {model.transmitters}; list the same antennas in both"
        )
    factor = _fit(data, ideal)
    if factor == 0:
        raise InputError("the measurement and the model have nothing in common; check the ports")
    if hertz:
        _check_spacing(measured, model, SPEED_OF_LIGHT_M_S / hertz)
    misfit = _misfit(data, factor * ideal)
    if misfit > 0.1 and _misfit(data, _fit(data, ideal.conj()) * ideal.conj()) < misfit / 2:
        warn("the model's conjugate fits far better; one of the two may use exp(−iωt)")
    fitted = factor * ideal
    model_modes = channel_modes(fitted, hertz, noise_rms=0)
    return ChannelComparison(data, fitted, factor, channel_modes(measured), model_modes)


def _fit(data: Complexes, model: Complexes) -> complex:
    return complex(np.vdot(model, data) / np.vdot(model, model))


def _misfit(data: Complexes, fitted: Complexes) -> float:
    return float(np.linalg.norm(data - fitted) / np.linalg.norm(data))


def _check_spacing(measured: Channel, model: Channel, wavelength_m: float) -> None:
    """Only distances within an array are compared: a slider has its own origin."""
    for role, real, ideal in (
        ("receivers", measured.receivers_m, model.receivers_m),
        ("transmitters", measured.transmitters_m, model.transmitters_m),
    ):
        if real is not None and ideal is not None:
            difference = np.abs(pdist(real) - pdist(ideal)).max(initial=0)
            if difference > wavelength_m / 20:
                warn(
                    f"the model's {role} are spaced differently from the measured ones, by up to "
                    f"{1e3 * difference:.1f} mm"
                )
