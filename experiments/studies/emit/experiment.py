"""Figs. 12-14: the 7 × 7 experiment, three of its modes, and the picture sent over them."""

from dataclasses import replace

import numpy as np

from experiments.reports.modes import transmission_section
from experiments.reports.page import Notice, Plot, Section, Table
from experiments.studies import StudyOptions
from experiments.studies.emit.scenes import Part, lattice, room
from hil.channel import Channel
from hil.emit import (
    Cylinder,
    Scene,
    channel_modes,
    compare_channels,
    mode_crosstalk,
    scene_channel,
    transmit_image,
)
from hil.emit.crosstalk import aperture_channel, aperture_points
from hil.emit.mode_plots import plot_compared_modes, plot_error_maps
from hil.plots.matrices import CHANNEL_AXES, plot_matrix, plot_phases
from hil.plots.style import new_figure
from hil.units import SPEED_OF_LIGHT_M_S

_FREQUENCY_HZ = 2.5e9
_APERTURE_M = 3 * SPEED_OF_LIGHT_M_S / _FREQUENCY_HZ
_PLACEMENT_M = 0.001
_NOISE_DB = -40.0
_SNR_DB = -3.0
_PAPER_SHARES = (67.55, 23.19, 9.25)
_PAPER_CROSSTALK = {(0, 1): "0.1857", (0, 2): "4.03e-15", (1, 2): "6.51e-15"}


def experiment_figures(options: StudyOptions) -> Part:
    """Figs. 12, 13 and 14."""
    seven, three = (room(lattice(4, 5), _FREQUENCY_HZ, count, _APERTURE_M) for count in (7, 3))
    parts = _twelfth(seven, options.seed), _thirteenth(three), _fourteenth(three, options.seed)
    return (
        [section for sections, _ in parts for section in sections],
        {key: value for _, found in parts for key, value in found.items()},
    )


def _stand_in(scene: Scene, seed: int) -> Channel:
    """What a measurement might give: misplaced cylinders, an unknown gain, and noise."""
    random = np.random.default_rng(seed)
    moved = [
        Cylinder(center_m=random.normal(c.center_m, _PLACEMENT_M).tolist(), radius_m=c.radius_m)
        for c in scene.cylinders
    ]
    channel = scene_channel(room(moved, _FREQUENCY_HZ, 7, _APERTURE_M))
    matrix = channel.matrix * 0.3 * np.exp(1j)
    noise_rms = 10 ** (_NOISE_DB / 20) * np.sqrt(np.mean(np.abs(matrix) ** 2))
    noise = random.normal(size=(*matrix.shape, 2)) @ [1, 1j] * noise_rms / np.sqrt(2)
    return replace(channel, matrix=matrix + noise, noise_rms=np.array([noise_rms]))


def _twelfth(scene: Scene, seed: int) -> Part:
    comparison = compare_channels(_stand_in(scene, seed), scene)
    plots = []
    for name, matrix in (("(a) model", comparison.fitted), ("(b) stand-in", comparison.measured)):
        level = np.abs(matrix) / np.abs(matrix).max()
        amplitudes = plot_matrix(level, (), "|S21|, relative", (0, 1), axes=CHANNEL_AXES)
        plots += [
            Plot(amplitudes, f"Fig. 12 {name}: amplitude."),
            Plot(plot_phases(matrix), f"Fig. 12 {name}: phase."),
        ]
    amplitude_error, phase_error = plot_error_maps(comparison)
    section = Section(
        "Fig. 12: a 7 × 7 channel against its model",
        [
            Notice(
                "Stated: 2.5 GHz, positions half a wavelength apart, 4 × 5 metal cylinders of "
                "radius 15 mm. Assumed: 1.5 m between the arrays and a pitch of 150 mm."
            ),
            Notice(
                "Nothing was measured here. In place of the paper's measurement stands the same "
                f"solver with each cylinder misplaced by {1e3 * _PLACEMENT_M:g} mm rms in x and "
                f"y, an arbitrary gain, and noise {-_NOISE_DB:g} dB under the mean entry. It shows "
                "what such errors do; it cannot confirm the model. The paper's text gives no "
                "figure for its own error.",
                "warning",
            ),
            f"The stand-in leaves a residual of {comparison.residual_db:.1f} dB. Its effective "
            f"capacity is {comparison.measured_modes.effective_capacity:.2f}, and the model's "
            f"{comparison.model_modes.effective_capacity:.2f}.",
            *plots,
            Plot(amplitude_error, "Fig. 12 (c): amplitude error."),
            Plot(phase_error, "Fig. 12 (c): phase error."),
            Plot(plot_compared_modes(comparison, "stand-in"), "The modes of both."),
        ],
    )
    return [section], {"stand_in_residual_db": comparison.residual_db}


def _thirteenth(scene: Scene) -> Part:
    modes = channel_modes(scene_channel(scene))
    points, aperture = aperture_points(scene, _FREQUENCY_HZ), aperture_channel(scene, _FREQUENCY_HZ)
    assert points is not None and aperture is not None
    crosstalk, profiles = mode_crosstalk(modes, aperture), np.abs(aperture @ modes.transmit_modes)
    figure = new_figure("y along the receive aperture, m", "|E|, relative")
    for number, profile in enumerate(profiles.T / profiles.max(), 1):
        figure.add_scatter(x=points[:, 1], y=profile, name=f"mode {number}")
    for _, y in scene.receivers_m:
        figure.add_vline(y, line_dash="dot")
    rows = [
        (f"share of mode {number}, %", paper, 100 * weight)
        for number, (paper, weight) in enumerate(zip(_PAPER_SHARES, modes.shares, strict=True), 1)
    ]
    overlaps = [
        (f"crosstalk of modes {m + 1} and {n + 1}", paper, f"{crosstalk[m, n]:.4g}")
        for (m, n), paper in _PAPER_CROSSTALK.items()
    ]
    section = Section(
        "Fig. 13: three modes",
        [
            Notice(
                "Assumed: positions 1, 4 and 7 of the seven; a mode's share is σ/Σσ; crosstalk is "
                "the normalised overlap of two modes' fields along the receive aperture, since "
                "the paper does not define it."
            ),
            Table(
                ("", "paper", "ours"),
                [*rows, *overlaps],
                "The scene is mirror-symmetric, so two modes are even and one is odd. Only the "
                "even ones can overlap, which gives one finite figure and two zeros, as in the "
                "paper. Where the odd mode ranks depends on the geometry.",
            ),
            Plot(figure, "Fig. 13: the modes' fields. Dotted lines mark the receivers."),
        ],
    )
    return [section], {
        "mode_shares_percent": 100 * modes.shares,
        "crosstalk": crosstalk,
        "largest_crosstalk": np.triu(crosstalk, 1).max(),
    }


def _fourteenth(scene: Scene, seed: int) -> Part:
    channel = scene_channel(scene)
    summed = transmit_image(channel, snr_db=_SNR_DB, link="summed", seed=seed)
    matched = transmit_image(channel, snr_db=_SNR_DB, link="matched", seed=seed)
    section = Section(
        "Fig. 14: a picture sent by BPSK",
        [
            Notice(
                "Stated: 128 × 128 pixels of 8 bits. Assumed: the picture, the channel of Fig. 13, "
                f"an SNR of {_SNR_DB:g} dB on the normalised channel, and the receiver."
            ),
            Table(
                ("receiver", "λ ∝ σ", "mode 1 alone", "paper"),
                [
                    (
                        name,
                        *(f"{r.bit_error_rate[k]:.1e}" for k in ("proportional", "mode_1")),
                        says,
                    )
                    for name, r, says in (
                        ("sums all modes' outputs (eq. 24)", summed, "λ ∝ σ beats any one mode"),
                        ("matched to what is sent", matched, "not considered"),
                    )
                ],
                "Bit error rates. A receiver that sums all outputs also collects the noise of "
                "modes that carry nothing, and for it λ ∝ σ is best, though by less than the "
                "paper suggests. With a matched receiver nothing beats mode 1 alone.",
            ),
        ],
    )
    sections = [
        section,
        transmission_section(summed, "Fig. 14 with the paper's receiver"),
        transmission_section(matched, "Fig. 14 with a matched receiver"),
    ]
    rates = {"summed": summed.bit_error_rate, "matched": matched.bit_error_rate}
    return sections, {"bit_error_rate": rates}
