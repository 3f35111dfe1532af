"""Patterns and channels from Touchstone files: chosen ports of one, or one file a reading."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hil.arrays import Integers
from hil.channel import Channel
from hil.errors import InputError, argument
from hil.formats.file_names import coordinates_in_names
from hil.formats.options import ReadOptions
from hil.formats.tables.samples import Samples
from hil.formats.touchstone import Touchstone, read_touchstone
from hil.size_limits import check_values

# Our own comment in a Touchstone file that holds a channel.
CHANNEL_COMMENT = re.compile(r"Channel from ports 1-(\d{1,4}) to ports \d+-(\d{1,4})")


def _paths(touchstone: Touchstone, options: ReadOptions) -> tuple[Integers, Integers]:
    """The receiving and the transmitting ports, from 0."""
    ports, rx, tx = touchstone.s.shape[1], list(options.rx), list(options.tx)
    if not rx and not tx:
        if stated := CHANNEL_COMMENT.search(touchstone.comments):
            tx = list(range(1, int(stated[1]) + 1))
        elif ports <= 2:
            rx, tx = [ports], [1]
        else:
            raise InputError(
                f"{touchstone.path}: has {ports} ports; say which receive and which transmit, "
                f"as in {argument('tx', list(range(1, ports // 2 + 1)))} "
                f"{argument('rx', list(range(ports // 2 + 1, ports + 1)))}"
            )
    rx = rx or [port for port in range(1, ports + 1) if port not in tx]
    tx = tx or [port for port in range(1, ports + 1) if port not in rx]
    if not rx or not tx or max(rx + tx) > ports:
        raise InputError(
            f"{touchstone.path}: {argument('rx')} and {argument('tx')} must each name some of its "
            f"{ports} ports"
        )
    if ports > 1 and (both := set(rx) & set(tx)):
        raise InputError(
            f"{touchstone.path}: port {min(both)} is in both {argument('rx')} and {argument('tx')}"
        )
    return np.array(rx) - 1, np.array(tx) - 1


def touchstone_channel(
    touchstone: Touchstone, options: ReadOptions, by_name: bool = False
) -> Channel:
    """The transmission between chosen ports; S21 of a two-port unless told otherwise.

    With `by_name` the ports are chosen by the numbers that name them, and not by their order.
    """
    path, names = touchstone.path, [int(name) for name in touchstone.port_names if by_name]
    if by_name and not {*options.rx, *options.tx} <= set(names):
        raise InputError(f"{path}: holds only the ports {', '.join(touchstone.port_names)}")
    if by_name:
        rx_places, tx_places = (
            [names.index(p) + 1 for p in some] for some in (options.rx, options.tx)
        )
        options = ReadOptions(rx=rx_places, tx=tx_places)
    if touchstone.s.shape[1] == 1:
        raise InputError(f"{path}: has one port, so it holds a reflection and no channel")
    rx, tx = _paths(touchstone, options)
    return Channel(touchstone.s[:, rx][:, :, tx], touchstone.frequencies_hz, origin=str(path))


def touchstone_samples(
    paths: Sequence[Path], pattern: str, origin: str, options: ReadOptions
) -> Samples:
    """Every file's transmission, at the coordinates that its name gives."""
    named = coordinates_in_names(paths, pattern)
    first = read_touchstone(paths[0])
    rx, tx = _paths(first, options)
    hertz = first.frequencies_hz
    check_values(origin, len(paths), len(hertz), len(tx), len(rx))
    if len(rx) > 2 or (len(rx) == 2 and "polarization" in named):
        raise InputError(
            f"{origin}: {argument('rx')} names the probe: one port, or its θ and φ ports"
        )
    if "frequency" in named or (len(tx) > 1 and {"port", "tx"} & set(named)):
        raise InputError(f"{origin}: the names give a frequency or port that the files give too")
    blocks = []
    for path in paths:
        file = first if path == paths[0] else read_touchstone(path)
        if file.s.shape != first.s.shape or not np.allclose(file.frequencies_hz, hertz, 1e-6, 0):
            raise InputError(
                f"{path}: its ports or frequencies differ from those of {paths[0].name}; "
                "it may be cut short"
            )
        if not np.allclose(file.reference_ohm, first.reference_ohm):
            raise InputError(f"{path}: its reference impedance differs from {paths[0].name}'s")
        blocks.append(file.s[hertz > 0][:, rx][:, :, tx].transpose(0, 2, 1).reshape(-1, len(rx)))
    hertz, each = hertz[hertz > 0], len(blocks[0])
    if not any(block.any() for block in blocks):
        raise InputError(
            f"{origin}: that transmission is zero in every file; give {argument('rx')} and "
            f"{argument('tx')}"
        )
    coordinates = {name: np.repeat(values, each) for name, values in named.items()}
    coordinates["frequency"] = np.tile(np.repeat(hertz, len(tx)), len(paths))
    if len(tx) > 1:
        coordinates["port"] = np.tile(1.0 + np.arange(len(tx)), len(paths) * len(hertz))
    return Samples(
        origin,
        coordinates,
        np.concatenate(blocks),
        lambda row: str(paths[row // each]),
        ("theta", "phi") if len(rx) == 2 else ("",),
    )
