"""An image sent by BPSK over a channel's modes, in simulated noise (Li et al. 2023, §IV)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import erfc

from hil.arrays import Complexes, Floats, frozen_array
from hil.channel import Channel
from hil.emit.allocation import mode_snr
from hil.emit.modes import ALLOCATION_TITLES, Modes, channel_modes, one_frequency
from hil.errors import InputError
from hil.results import Rows, attributes

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Image = NDArray[np.uint8]
Link = Literal["matched", "summed", "parallel"]

LINKS = {
    "matched": "one stream, received with matched weights",
    "summed": "one stream, received as the plain sum of all modes' outputs (the paper's eq. 24)",
    "parallel": "a separate stream on each mode that gets power",
}
_SINGLE_MODES = 3


@dataclass(frozen=True, eq=False, repr=False)
class ImageTransmission:
    """What arrived for each allocation: "equal", "proportional", "water_filling", "mode_1", ….

    `expected_bit_error_rate` is ½ erfc(√SNR), averaged over the `streams`.
    """

    link: Link
    snr_db: float
    sent: Image
    received: Mapping[str, Image]
    streams: Mapping[str, int]
    bit_error_rate: Mapping[str, float]
    expected_bit_error_rate: Mapping[str, float]
    frequency_hz: float = np.nan
    normalized: bool = True

    def describe(self) -> str:
        """What was sent, and how."""
        return f"{8 * self.sent.size:,} bits at {self.snr_db:g} dB SNR: {LINKS[self.link]}."

    def to_dict(self) -> dict[str, Any]:
        """The keys of ``hil bpsk --json``."""
        plain = "frequency_hz snr_db normalized link streams bit_error_rate expected_bit_error_rate"
        return attributes(self, plain) | {"bits": 8 * self.sent.size}

    def table(self) -> Rows:
        """Headings, and a row for each allocation."""
        return Rows(
            ["allocation", "streams", "bit error rate", "theory"],
            [
                [title(name), self.streams[name], f"{rate:.2e}", f"{expected:.2e}"]
                for (name, rate), expected in zip(
                    self.bit_error_rate.items(), self.expected_bit_error_rate.values(), strict=True
                )
            ],
        )

    def plot(self) -> "Figure":
        """The picture that was sent, and each one that arrived."""
        from hil.plots.pictures import plot_pictures

        captions = [f"{title(name)}: BER {rate:.1e}" for name, rate in self.bit_error_rate.items()]
        return plot_pictures([self.sent, *self.received.values()], ["sent", *captions])

    def __repr__(self) -> str:
        return f"{self.describe()}\n\n{self.table()}"


def title(allocation: str) -> str:
    """An allocation's name for people."""
    return ALLOCATION_TITLES.get(allocation, f"{allocation.replace('_', ' ')} alone")


def drawn_image() -> Image:
    """A mast that radiates against a graded sky, over a grey scale: 128 × 128."""
    y, x = np.mgrid[:128, :128]
    image = 225.0 - y
    distance = np.hypot(x - 64, y - 40)
    image[(distance % 14 < 4) & (distance > 10) & (distance < 50) & (abs(y - 40) < abs(x - 64))] = (
        70
    )
    image[(y > 40) & (abs(x - 64) < 1 + (y - 40) / 7) | (distance < 6)] = 20
    image[108:] = x[108:] // 16 * 255 / 7
    return np.asarray(image, np.uint8)


def transmit_image(
    channel: Channel | ArrayLike,
    frequency_hz: float | str | None = None,
    *,
    snr_db: float = 0.0,
    normalized: bool = True,
    link: Link = "matched",
    image: ArrayLike | None = None,
    seed: int = 0,
) -> ImageTransmission:
    """Send 8 bits a pixel with each allocation, at the same total power and in the same noise.

    Both ends know the channel. `image` holds grey levels from 0 to 255, (rows, columns);
    `snr_db` and `normalized` are as in `channel_modes`.
    """
    if link not in get_args(Link):
        raise InputError(f"unknown link {link!r}; choose from {', '.join(LINKS)}")
    sent = drawn_image() if image is None else _checked_image(image)
    channel = one_frequency(channel, frequency_hz)
    modes = channel_modes(channel, snr_db=snr_db, normalized=normalized)
    snr = mode_snr(modes.singular_values, channel.matrix[0].shape, snr_db, normalized)
    # Scaled so that the total power and each receiver's noise power are both 1.
    matrix = channel.matrix[0] * (np.sqrt(snr[0]) / modes.singular_values[0])
    shares = {name: share for name, share in modes.power_shares.items() if name != "strongest"}
    for index, alone in enumerate(np.eye(min(_SINGLE_MODES, len(snr)), len(snr)), 1):
        shares[f"mode_{index}"] = alone

    bits = np.unpackbits(sent)
    received, streams, counted, expected = {}, {}, {}, {}
    for name, share in shares.items():
        precoder, combiner = _weights(modes, share, link)
        through = combiner.conj().T @ matrix @ precoder
        decided = _send(bits, through, np.random.default_rng(seed))
        received[name] = np.packbits(decided).reshape(sent.shape)
        streams[name] = len(through)
        counted[name] = float(np.mean(decided != bits))
        expected[name] = float(np.mean(erfc(np.abs(through.diagonal())) / 2))
    return ImageTransmission(
        link, snr_db, sent, received, streams, counted, expected, modes.frequency_hz, normalized
    )


def _weights(modes: Modes, shares: Floats, link: Link) -> tuple[Complexes, Complexes]:
    """The precoder (transmitters, streams) and the orthonormal combiner (receivers, streams)."""
    precoder = modes.transmit_modes * np.sqrt(shares)
    if link == "parallel":
        return precoder[:, shares > 0], modes.receive_modes[:, shares > 0]
    gains = np.sqrt(shares) * modes.shares if link == "matched" else np.ones(len(shares))
    if not gains.any():  # A mode of zero gain has nothing to match.
        gains = shares
    combiner = modes.receive_modes @ gains / np.linalg.norm(gains)
    return precoder.sum(axis=1, keepdims=True), combiner[:, None]


def _send(bits: Image, through: Complexes, random: np.random.Generator) -> Image:
    padded = np.pad(bits, (0, -len(bits) % len(through)))
    symbols = (2.0 * padded - 1).reshape(-1, len(through))
    # An orthonormal combiner leaves the noise white, and half its power is in phase.
    noise = random.normal(scale=np.sqrt(0.5), size=symbols.shape)
    return np.asarray(symbols @ through.real.T + noise > 0, np.uint8).ravel()[: len(bits)]


def _checked_image(image: ArrayLike) -> Image:
    levels = frozen_array("image", image, float, ("rows", "columns"))
    if levels.min() < 0 or levels.max() > 255 or (levels % 1).any():
        raise InputError("the image must hold whole grey levels from 0 to 255")
    return levels.astype(np.uint8)
