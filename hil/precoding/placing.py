"""Users in given or random directions, with a model of how the waves reach them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hil.errors import InputError, argument
from hil.precoding.array_fields import Array
from hil.precoding.multipath import clustered_users
from hil.precoding.tr38901 import tr38901_users
from hil.precoding.users import Seed, Users, line_of_sight_users, matched_polarization
from hil.sphere.sector import Sector

CELL_SECTOR = Sector(phi_deg=(-60.0, 60.0))

_MULTIPATH = ("clustered", "umi-nlos", "rma-los", "rma-nlos")


def place_users(
    array: Array,
    directions_deg: ArrayLike | None = None,
    *,
    random_users: int | None = None,
    sector: Sector = CELL_SECTOR,
    polarization: str = "best",
    multipath: str | None = None,
    seed: Seed = 0,
) -> Users:
    """Users at `directions_deg` (users, 2), or at random in `sector`; else line of sight."""
    random, given = np.random.default_rng(seed), directions_deg is not None
    if given == (random_users is not None):
        raise InputError(f"give either {argument('directions_deg')} or {argument('random_users')}")
    if multipath not in (None, *_MULTIPATH):
        raise InputError(f"unknown {argument('multipath', multipath)}; use {', '.join(_MULTIPATH)}")
    if random_users is None:
        theta, phi = np.asarray(directions_deg, float).T
    elif 1 <= random_users <= 256:
        phi = random.uniform(*sector.phi_deg, random_users)
        theta = np.full(len(phi), 90.0)
        if given := sector.theta_deg != (0, 180):
            top, bottom = np.cos(np.radians(sector.theta_deg))
            theta = np.degrees(np.arccos(random.uniform(bottom, top, len(phi))))
    else:
        raise InputError(f"{argument('random_users')} must be from 1 to 256, not {random_users}")
    wanted = matched_polarization(array, theta, phi) if polarization == "best" else polarization
    if multipath is None:
        return line_of_sight_users(theta, phi, wanted)
    if multipath == "clustered":
        return clustered_users(theta, phi, wanted, seed=random)
    if math.isnan(hertz := getattr(array, "frequencies_hz", [math.nan])[0]):
        raise InputError(f"{multipath} depends on the frequency; give {argument('frequency_hz')}")
    scenario: Any = multipath
    return tr38901_users(
        scenario, phi, wanted, frequency_hz=hertz, theta_deg=theta if given else None, seed=random
    )
