"""Designs for the tests, and a slow far field that shares no code with the library."""

import numpy as np

from hil.holography import HologramDesign, solve_sheet

FREQUENCY_HZ = 28e9
WAVELENGTH_M = 299_792_458 / FREQUENCY_HZ
K = 2 * np.pi / WAVELENGTH_M
PAPER_RADIUS_M = 9.4 * WAVELENGTH_M


def design(*beams, **settings):
    """A beam is (θ, φ, polarisation, level, phase), of which the last three may be left out."""
    keys = ("theta_deg", "phi_deg", "polarization", "level_db", "phase_deg")
    tables = {"frequency_hz": FREQUENCY_HZ, "radius_m": PAPER_RADIUS_M} | settings
    return HologramDesign(beams=[dict(zip(keys, beam, strict=False)) for beam in beams], **tables)


def finer(hologram):
    """The board's cells solved afresh on a finer grid than the design loop saw."""
    cells = hologram.x_m, hologram.y_m, hologram.reactance_ohm
    return solve_sheet(*cells, FREQUENCY_HZ, hologram.design.cell, refinement=1)


def ellipse_db(field):
    """The axial ratio, from the field's longest and shortest moment in a cycle."""
    in_time = np.real(np.exp(1j * np.linspace(0, np.pi, 721))[:, None] * field)
    return np.ptp(db(np.linalg.norm(in_time, axis=1)))


def axes(theta_deg, phi_deg):
    """r̂, θ̂ and φ̂, each (directions, 3)."""
    t, p = (np.ravel(a) for a in np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg)))
    outward = np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], axis=1)
    east = np.stack([-np.sin(p), np.cos(p), 0 * p], axis=1)
    return outward, np.cross(east, outward), east


def slow_vectors(x, y, reactance, theta_deg, phi_deg, mean_ohm=247.0):
    """The Cartesian field (directions, 3) of the magnetic current E × ẑ, with E = j ΔX J."""
    place = np.stack([x, y, 0 * x], axis=1)
    rho = np.hypot(x, y)
    current = np.exp(-1j * K * np.hypot(1, mean_ohm / 376.73) * rho) / np.sqrt(rho)
    surface = (1j * (reactance - mean_ohm) * current / rho)[:, None] * place
    outward = axes(theta_deg, phi_deg)[0]
    return np.cross(outward, np.exp(1j * K * outward @ place.T) @ np.cross(surface, [0, 0, 1]))


def slow_field(hologram, theta_deg, phi_deg):
    """The same as (θ̂, φ̂) components (directions, 2)."""
    vectors = slow_vectors(hologram.x_m, hologram.y_m, hologram.reactance_ohm, theta_deg, phi_deg)
    return np.stack([np.sum(vectors * a, axis=1) for a in axes(theta_deg, phi_deg)[1:]], axis=1)


def slow_peak(hologram, beam):
    """A beam's angle from where it was asked, and its level, by a search in steps of 0.3°."""
    outward, south, east = (a[0] for a in axes(beam.theta_deg, beam.phi_deg))
    across, along = np.radians(np.mgrid[-1.2:1.2:9j, -1.2:1.2:9j]).reshape(2, -1, 1)
    trials = outward + across * south + along * east
    trials /= np.linalg.norm(trials, axis=1, keepdims=True)
    theta, phi = np.degrees([np.arccos(trials[:, 2]), np.arctan2(trials[:, 1], trials[:, 0])])
    wanted = {"tm": south, "te": east, "rhcp": south - 1j * east, "lhcp": south + 1j * east}
    wanted = wanted[beam.polarization] / np.linalg.norm(wanted[beam.polarization])
    vectors = slow_vectors(hologram.x_m, hologram.y_m, hologram.reactance_ohm, theta, phi)
    levels = db(vectors @ wanted.conj())
    return np.degrees(np.hypot(across, along)[levels.argmax(), 0]), levels.max()


def db(values):
    return 20 * np.log10(np.abs(values))
