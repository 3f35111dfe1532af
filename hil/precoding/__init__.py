"""What the multi-user methods share: users' channels, rates, zero forcing and WMMSE."""

from hil.precoding.array_fields import radiated_power_limit
from hil.precoding.baseline_methods import baselines
from hil.precoding.digital import wmmse, zero_forcing
from hil.precoding.downlink import Downlink
from hil.precoding.ideal_array import IdealArray
from hil.precoding.multipath import clustered_users
from hil.precoding.placing import place_users
from hil.precoding.result import Precoding
from hil.precoding.tr38901 import tr38901_users
from hil.precoding.users import Users, line_of_sight_users, matched_polarization

__all__ = [
    "Downlink",
    "IdealArray",
    "Precoding",
    "Users",
    "baselines",
    "clustered_users",
    "line_of_sight_users",
    "matched_polarization",
    "place_users",
    "radiated_power_limit",
    "tr38901_users",
    "wmmse",
    "zero_forcing",
]
