"""Users in given or random directions, with a model of how the waves reach them."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Floats
from hil.errors import InputError, argument
from hil.precoding.array_fields import Array
from hil.precoding.frames import array_frame, facing_users, from_frames, local_angles
from hil.precoding.multipath import clustered_users
from hil.precoding.tr38901 import tr38901_users
from hil.precoding.users import Seed, Users, line_of_sight_users, matched_polarization
from hil.sphere.directions import angles_of, unit_vectors
from hil.sphere.sector import Sector

CELL_SECTOR = Sector(phi_deg=(-60.0, 60.0))

_MULTIPATH = ("clustered", "umi-nlos", "rma-los", "rma-nlos")


def place_users(
    array: Array,
    directions_deg: ArrayLike | None = None,
    *,
    random_users: int | None = None,
    sector: Sector | None = None,
    polarization: str = "best",
    multipath: str | None = None,
    seed: Seed = 0,
) -> Users:
    """Users at `directions_deg` (users, 2) or at random; without `multipath`, in line of sight.

    Random users stand in `sector`, or else within 60° of the array's own front, across its width.
    Paths are spread in the array's own frame too, whichever way it faces.

    Example: ``place_users(patterns, random_users=4, multipath="clustered").channel(patterns)``.
    """
    random, given = np.random.default_rng(seed), directions_deg is not None
    if given == (random_users is not None):
        raise InputError(f"give either {argument('directions_deg')} or {argument('random_users')}")
    if multipath not in (None, *_MULTIPATH):
        raise InputError(f"unknown {argument('multipath', multipath)}; use {', '.join(_MULTIPATH)}")
    if random_users is not None and not 1 <= random_users <= 256:
        raise InputError(f"{argument('random_users')} must be from 1 to 256, not {random_users}")
    frame, is_line = array_frame(array) if multipath or not given else (np.eye(3), False)
    if random_users is None:
        theta, phi = np.asarray(directions_deg, float).T
    else:
        theta, phi = _at_random(random_users, sector, frame, random)
    wanted = matched_polarization(array, theta, phi) if polarization == "best" else polarization
    direct = line_of_sight_users(theta, phi, wanted)
    if multipath is None:
        return direct
    level = abs(frame[0, 2]) < 0.5
    if level and multipath != "clustered":  # an upright array stands in the scenario as it is
        frame, is_line = np.eye(3), False
    frames = facing_users(frame, direct.unit_vectors) if is_line else np.array([frame] * len(phi))
    if turned := not np.allclose(frames, np.eye(3)):
        theta, phi = local_angles(frames, theta, phi)
    if multipath == "clustered":
        users = clustered_users(theta, phi, wanted, seed=random)
    else:
        if math.isnan(hertz := getattr(array, "frequencies_hz", [math.nan])[0]):
            raise InputError(
                f"{multipath} depends on the frequency; give {argument('frequency_hz')}"
            )
        scenario: Any = multipath
        fixed = given or not level or np.any(theta != 90)
        users = tr38901_users(
            scenario,
            phi,
            wanted,
            frequency_hz=hertz,
            theta_deg=theta if fixed else None,
            seed=random,
        )
    return from_frames(users, frames, direct) if turned else users


def _at_random(
    count: int, sector: Sector | None, frame: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    phi: Floats = random.uniform(*(sector or CELL_SECTOR).phi_deg, count)
    if sector is None:
        theta, phi = angles_of(unit_vectors(90, phi)[0] @ frame)
        return theta.round(9), phi.round(9)
    bounds, front_deg = sector.theta_deg, float(angles_of(frame[0])[0])
    if bounds == (0, 180):
        if abs(front_deg - 90) < 30:
            return np.full(count, 90.0), phi
        bounds = max(front_deg - 60, 0), min(front_deg + 60, 180)
    top, bottom = np.cos(np.radians(bounds))
    return np.degrees(np.arccos(random.uniform(bottom, top, count))), phi
