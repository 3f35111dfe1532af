"""The checks that need only the data, wherever it came from."""

import math
from typing import TYPE_CHECKING

import numpy as np

from calibration.health.geometry import far_field, undersampling
from calibration.health.physics import absolute_power, balance, passivity, reciprocity
from calibration.health.ports import dead_antennas, dead_ports, swapped_ports
from calibration.health.result import Check, Health, judged, skipped, worst_over_band
from calibration.too_near import antenna_radius_m, carry_to_far_field
from hil.arrays import Floats
from hil.channel import Channel
from hil.patterns import EmbeddedPatterns
from hil.units import amplitude_db

if TYPE_CHECKING:
    from skrf import Network

_LEAST_CHANNEL_SNR_DB = 20.0


def middle_and_ends(frequencies_hz: Floats) -> list[int]:
    """The indices of the frequencies at which a band is checked."""
    return list(dict.fromkeys([len(frequencies_hz) // 2, 0, len(frequencies_hz) - 1]))


def check_patterns(patterns: EmbeddedPatterns) -> Health:
    """Undersampling, dead and swapped ports, and the physics, at the band's middle and ends.

    A check that the data does not allow is marked as not made::

        print(check_patterns(read_patterns("array.csv")))
    """
    found = []
    for index in middle_and_ends(patterns.frequencies_hz):
        one = patterns.take_frequencies([index])
        sampling = undersampling(one, antenna_radius_m(one, None))
        checks = [sampling, *pattern_checks(one)]
        if one.distance_m is not None and not math.isnan(one.frequencies_hz[0]):
            checks.insert(
                0, far_field(one, carry_to_far_field(one, one.frequencies_hz, transform=False))
            )
        found.append((float(one.frequencies_hz[0]), checks))
    return Health(tuple(worst_over_band(found)))


def pattern_checks(patterns: EmbeddedPatterns) -> list[Check]:
    """The ports and the physics at one frequency."""
    s = None if patterns.s_parameters is None else patterns.s_parameters[0]
    power = absolute_power(patterns)
    ports = [dead_ports(patterns), swapped_ports(patterns)]
    return [*ports, reciprocity(s, patterns.port_names), passivity(s, power), balance(s, power)]


def check_network(network: "Network") -> Health:
    """Reciprocity and passivity of S-parameters at all their frequencies.

    `network` is a `skrf.Network`::

        check_network(read_network("array.s4p")).verdict
    """
    return Health((reciprocity(network.s, network.port_names or ()), passivity(network.s)))


def check_channel(channel: Channel) -> Health:
    """The signal-to-noise ratio and dead antennas, at the band's middle and ends.

    A check that the data does not allow is marked as not made::

        check_channel(channel).sound
    """
    found = [
        (float(channel.frequencies_hz[index]), channel_checks(channel, index))
        for index in middle_and_ends(channel.frequencies_hz)
    ]
    return Health(tuple(worst_over_band(found)))


def channel_checks(channel: Channel, index: int) -> list[Check]:
    """The same at one frequency."""
    power = np.abs(channel.matrix[index]) ** 2
    sides = (("rx", power.mean(axis=1)), ("tx", power.mean(axis=0)))
    dead = dead_antennas([([f"{side} {n + 1}" for n in range(len(p))], p) for side, p in sides])
    if channel.noise_rms is None or not channel.noise_rms[index]:
        return [skipped("signal-to-noise", "The data holds no measured noise level."), dead]
    snr_db = float(amplitude_db(np.sqrt(power.mean()) / channel.noise_rms[index]))
    return [signal_to_noise("The mean entry", snr_db, _LEAST_CHANNEL_SNR_DB), dead]


def signal_to_noise(what: str, snr_db: float, least_db: float) -> Check:
    """The check of a level against the noise."""
    return judged(
        "signal-to-noise",
        not snr_db >= least_db,
        f"{what} is {min(snr_db, 200):.0f} dB above the noise.",
        f"{least_db:g} dB is needed: narrow the IF bandwidth, raise the power, or average.",
    )
