"""The grounded slab, as a current in its top face and a probe through it see it.

Lengths are in units of 1/k₀ and impedances in units of Z₀. Everything is a function of the air's
normal wavenumber k_z = √(1 − κ²), in which the slab has poles but no branch point.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats

_BISECTIONS = 52
_POLE_SEARCH_POINTS = 2000
_POLE_STEP = 1e-6


def normal_wavenumber(kappa: ArrayLike) -> Complexes:
    """k_z of a wave that leaves or decays upwards, for κ on the real axis or above it."""
    return np.asarray(-1j * np.sqrt(np.asarray(kappa, complex) ** 2 - 1))


@dataclass(frozen=True)
class GuidedWave:
    """A wave of the bare slab: its index, and the residues there of Z_TM or Z_TE, and of V."""

    is_tm: bool
    index: complex
    impedance_residue: complex
    probe_residue: complex


@dataclass(frozen=True)
class Slab:
    """A dielectric on a perfect ground; `height` is k₀ times its thickness."""

    permittivity: float
    height: float
    loss_tangent: float = 0.0

    @property
    def _epsilon(self) -> complex:
        return self.permittivity * (1 - 1j * self.loss_tangent)

    def _inside(self, kz: Complexes) -> Complexes:
        return np.asarray(np.sqrt(self._epsilon - 1 + kz**2 + 0j))

    def impedances(self, kz: Complexes) -> tuple[Complexes, Complexes]:
        """Z_TM and Z_TE: the air and the shorted slab in parallel."""
        q = self._inside(kz) + 1e-30
        tangent = np.tan(q * self.height)
        tm, te = 1j * q * tangent / self._epsilon, 1j * tangent / q
        return kz * tm / (kz + tm), te / (1 + kz * te)

    def te_screening(self, kz: Complexes) -> Complexes:
        """1 − κ²/(ε + 1). Patches screen the normal magnetic field, which a plain sheet does not,
        and so load a TE wave less by this factor."""
        return np.asarray(1 - (1 - kz**2) / (self.permittivity + 1))

    def probe_voltage(self, kz: Complexes) -> Complexes:
        """V/κ in the top face, for a pin of unit moment."""
        return np.asarray(kz * self._pin(kz) / (self._epsilon * self._tm_determinant(kz)))

    def probe_impedance(self, kz: Complexes) -> Complexes:
        """The spectrum of the pin's own impedance."""
        q = self._inside(kz)
        turn = q * self.height
        standing = np.cos(turn) + 1j * self._epsilon * kz * np.sin(turn) / q
        strength = (1 - kz**2) * (self._pin(kz) / self._epsilon) ** 2
        return np.asarray(strength * standing / self._tm_determinant(kz))

    def _pin(self, kz: Complexes) -> Complexes:
        """The transform of the current cos(πz/2h) on a pin that ends flush with the patches."""
        half_turns = self._inside(kz) * self.height / np.pi
        return np.asarray(np.pi / 4 * (np.sinc(half_turns - 0.5) + np.sinc(half_turns + 0.5)))

    def _tm_determinant(self, kz: Complexes) -> Complexes:
        q = self._inside(kz)
        turn = q * self.height
        return np.asarray(kz * np.cos(turn) + 1j * q / self._epsilon * np.sin(turn))

    def _te_determinant(self, kz: Complexes) -> Complexes:
        turn = self._inside(kz) * self.height
        return np.asarray(1j * np.cos(turn) - kz * self.height * np.sinc(turn / np.pi))

    @cached_property
    def guided_waves(self) -> tuple[GuidedWave, ...]:
        """Every TM and TE wave that the slab guides without patches."""
        from scipy.optimize import newton

        lossless = Slab(self.permittivity, self.height)
        grid = -1j * np.linspace(0, np.sqrt(self.permittivity - 1), _POLE_SEARCH_POINTS)
        waves = []
        for is_tm, determinant in ((True, Slab._tm_determinant), (False, Slab._te_determinant)):
            for before in np.flatnonzero(np.diff(determinant(lossless, grid).imag > 0)):
                kz = newton(
                    lambda kz, f=determinant: f(self, kz), grid[before], x1=grid[before + 1]
                )
                index, steps = np.sqrt(1 - kz**2), _POLE_STEP * np.array([1, -1])
                # Beside a simple pole, the step times the value is the residue; dκ = −(k_z/κ) dk_z.
                weights = -kz / index * steps / 2
                impedance = self.impedances(kz + steps)[not is_tm] @ weights
                probe = index * self.probe_voltage(kz + steps) @ weights if is_tm else 0
                waves.append(GuidedWave(is_tm, complex(index), complex(impedance), complex(probe)))
        return tuple(waves)

    def susceptance(self, reactance: Floats) -> Floats:
        """The b of the sheet that gives the whole surface `reactance`, for its own TM wave."""
        q = np.sqrt(self.permittivity - 1 - reactance**2 + 0j) + 1e-30
        return np.asarray((self.permittivity / (q * np.tan(q * self.height))).real - 1 / reactance)

    def reactance(self, susceptance: Floats) -> Floats:
        """The inverse of `susceptance`, for the fundamental TM wave: transverse resonance."""
        permittivity, height = self.permittivity, self.height
        # The slab's susceptance falls, and the air's rises, with q: one root, for all at once.
        low = np.zeros_like(susceptance)
        high = low + min(np.sqrt(permittivity - 1), np.pi / height)
        for _ in range(_BISECTIONS):
            q = (low + high) / 2
            decay = np.sqrt(np.maximum(permittivity - 1 - q**2, 0))
            above = decay * (permittivity / (q * np.tan(height * q)) - susceptance) > 1
            low, high = np.where(above, q, low), np.where(above, high, q)
        return np.asarray(decay)
