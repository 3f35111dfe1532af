"""The method of moments on a capacitive sheet over an unbounded grounded slab.

The sheet's current obeys J = jb (E_probe − G ∗ J) at samples on a square grid, a few to a cell.
G is applied by FFT, and GMRES solves. Units are those of `slab`.
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.holography.aperture import CellAperture, lattice_sums
from hil.holography.design import CellSettings, HologramDesign
from hil.holography.slab import Slab, normal_wavenumber
from hil.holography.sommerfeld import ARC_MARGIN, FLAT_BAND, green_functions, window
from hil.units import FREE_SPACE_IMPEDANCE_OHM, wavenumber

MOST_SAMPLES = 200_000
TOLERANCE = 1e-4
_RESTART, _MOST_RESTARTS = 100, 4
# Blunts the uniform sheet's own pole in the preconditioner; the answer does not depend on it.
_BLUNTING = 0.03


class BeyondSolverError(InputError):
    """The board is too large for the sheet solver."""


def slab_of(cell: CellSettings, frequency_hz: float) -> Slab:
    """The slab under `cell`."""
    return Slab(cell.permittivity, wavenumber(frequency_hz) * cell.thickness_m, cell.loss_tangent)


def samples_per_side(cell: CellSettings, frequency_hz: float, reactance_ohm: float) -> int:
    """Two, or as many as hold the slab's waves and the first harmonic of the sheet's own."""
    index = np.hypot(1, reactance_ohm / FREE_SPACE_IMPEDANCE_OHM)
    band = max(np.sqrt(cell.permittivity), 2 * index) + ARC_MARGIN
    return max(2, int(np.ceil(band * wavenumber(frequency_hz) * cell.period_m / np.pi / FLAT_BAND)))


def sheet_for(design: HologramDesign, mean_reactance_ohm: float) -> "Sheet":
    """The sheet of a design. The last one is kept, since a design is solved many times."""
    per_side = samples_per_side(design.cell, design.frequency_hz, mean_reactance_ohm)
    return _sheet(design.without_cancellation(), per_side)


@lru_cache(maxsize=1)
def _sheet(design: HologramDesign, per_side: int) -> "Sheet":
    slab = slab_of(design.cell, design.frequency_hz)
    return Sheet(CellAperture.from_design(design), slab, design.frequency_hz, per_side, True)


class Sheet:
    """The cells' places on one slab at one frequency: all that does not depend on their reactance.

    A current is (2, rows, columns): J_x and J_y on the cells' bounding rectangle.
    """

    def __init__(
        self, aperture: CellAperture, slab: Slab, frequency_hz: float, per_side: int, te_term: bool
    ) -> None:
        from scipy.fft import next_fast_len

        self.aperture, self.slab, self.frequency_hz = aperture, slab, frequency_hz
        self.per_side, self.te_term = per_side, te_term
        self.first = int(aperture.rows.min()) * per_side, int(aperture.columns.min()) * per_side
        self.shape = tuple(int(np.ptp(n) + 1) * per_side for n in (aperture.rows, aperture.columns))
        reach = aperture.radii_m.max() / aperture.period_m * per_side
        if len(aperture.rows) * per_side**2 > MOST_SAMPLES or reach**2 > MOST_SAMPLES:
            raise BeyondSolverError(
                f"the board is beyond the sheet solver, which takes {MOST_SAMPLES // per_side**2:,}"
                f" such cells, within {MOST_SAMPLES**0.5 / per_side:.0f} periods of the feed"
            )
        self.step = wavenumber(frequency_hz) * aperture.period_m / per_side
        self.padded = tuple(next_fast_len(2 * size - 1, real=True) for size in self.shape)
        self.y, self.x = (
            (first + np.arange(size) + 0.5) * self.step
            for first, size in zip(self.first, self.shape, strict=True)
        )
        self.on_cells = self.spread(np.ones(len(aperture.rows))) > 0
        places = np.stack(np.meshgrid(self.x, self.y))
        radii = np.hypot(*places)
        self.rim = float(radii[self.on_cells].max())
        self._reach = min(float(math.hypot(*self.shape)) * self.step, 2 * self.rim)
        self._green = green_functions(slab, self.step, max(self._reach, self.rim), te_term)
        self.probe_resistance = self._green.probe_resistance
        self.incident = self._green.probe(np.minimum(radii, self.rim)) * places / radii

    def spread(self, values: Floats | Complexes) -> Floats | Complexes:
        """`values` (cells,) at every sample (rows, columns); 0 where there is no cell."""
        return self.aperture.as_image(values).repeat(self.per_side, 0).repeat(self.per_side, 1)

    def gather(self, samples: Complexes) -> Complexes:
        """The mean (..., cells) over each cell of `samples` (..., rows, columns)."""
        side, rows, columns = self.per_side, self.aperture.rows, self.aperture.columns
        sums = sum(samples[..., i::side, j::side] for i in range(side) for j in range(side))
        return np.asarray(np.divide(sums, side**2)[..., rows - rows.min(), columns - columns.min()])

    def admittance(self, reactance_ohm: Floats) -> Complexes:
        """jb (rows, columns). The slab holds ε/(ε + 1) of the gaps' field, and so of its loss."""
        slab = self.slab
        loss = slab.loss_tangent * slab.permittivity / (slab.permittivity + 1)
        susceptance = slab.susceptance(reactance_ohm / FREE_SPACE_IMPEDANCE_OHM)
        return np.asarray(self.spread(susceptance) * (1j + loss))

    def spectrum(self, current: Complexes, kappa: Floats | Complexes, phi: Floats) -> Complexes:
        """J̃_x and J̃_y (2, waves) at the wavenumbers `kappa` and azimuths `phi`, in radians."""
        turns = kappa * self.step * np.stack([np.sin(phi), np.cos(phi)])
        return self.step**2 * lattice_sums(current, self.first, turns)

    def near_spectrum(
        self, current: Complexes, kappa: Floats, phi: Floats, distance: float
    ) -> Complexes:
        """`spectrum` as seen from `distance`: each sample's path is longer by Fresnel's term."""
        (rows, columns), spectrum = np.nonzero(self.on_cells), np.empty((2, len(phi)), complex)
        x, y, moments = self.x[columns], self.y[rows], self.step**2 * current[:, rows, columns]
        for wave, (u, v) in enumerate(zip(kappa * np.cos(phi), kappa * np.sin(phi), strict=True)):
            along = u * x + v * y
            path = (along - (x**2 + y**2 - along**2) / (2 * distance)).astype(np.float32)
            spectrum[:, wave] = moments @ (np.cos(path) + 1j * np.sin(path))
        return spectrum

    def free_tables(self) -> None:
        """Give back the memory of the solver's tables; another solve makes them again."""
        for name in ("_kernels", "_plane_waves"):
            vars(self).pop(name, None)

    def scattered(self, current: Complexes) -> Complexes:
        """The field −G ∗ J of a current."""
        return -self._filtered(current, self._kernels)

    def solve(self, admittance: Complexes, source: Complexes, tolerance: float) -> Complexes:
        """The J for which J + jb G ∗ J is `source`, to that relative residual."""
        from scipy.sparse.linalg import LinearOperator, gmres

        inverse = self._uniform_inverse(complex(admittance[self.on_cells].mean()))
        loads = admittance.astype(np.complex64)

        def current_of(unknowns: Complexes) -> Complexes:
            return np.asarray(self._filtered(unknowns.reshape(2, *self.shape), inverse) * mask)

        def product(unknowns: Complexes) -> Complexes:
            current = current_of(unknowns)
            return np.asarray(current - loads * self.scattered(current)).ravel()

        mask, size = self.on_cells.astype(np.float32), source.size
        scale = float(np.abs(source).max()) or 1.0
        unknowns, failed = gmres(
            LinearOperator((size, size), product, dtype=np.complex64),
            (source / scale).astype(np.complex64).ravel(),
            rtol=tolerance,
            restart=_RESTART,
            maxiter=_MOST_RESTARTS,
        )
        if failed:
            raise InputError(
                f"the sheet solver did not converge in {_RESTART * _MOST_RESTARTS} steps: the "
                "surface resonates; narrow the cell's range of reactance, or lower modulation_depth"
            )
        return np.asarray(current_of(unknowns).astype(complex) * scale)

    def _filtered(self, current: Complexes, kernels: Complexes) -> Complexes:
        """A current times the spectra xx, xy and yy. Rows of padding are not transformed."""
        from scipy.fft import fft, ifft

        (rows, columns), (padded_rows, padded_columns) = self.shape, self.padded
        spectra = fft(fft(current.astype(np.complex64, copy=False), padded_columns), padded_rows, 1)
        mixed = kernels[:2] * spectra[0]
        mixed += kernels[1:] * spectra[1]
        back = ifft(ifft(mixed, axis=1, overwrite_x=True)[:, :rows], overwrite_x=True)
        return np.asarray(back[..., :columns])

    @cached_property
    def _kernels(self) -> Complexes:
        """Transforms of the kernels as sampled in space: samples of Z_TM itself would hit its
        pole, and make the board periodic."""
        from scipy.fft import fft2

        y, x = (np.fft.fftfreq(size, 1 / (size * self.step)) for size in self.padded)
        offsets = x + 1j * y[:, None]
        radii = np.minimum(np.abs(offsets), self._reach)
        even, skew = self._green.even(radii), self._green.skew(radii)
        twice = np.exp(2j * np.angle(offsets))
        kernels = np.stack([even + skew * twice.real, skew * twice.imag, even - skew * twice.real])
        return np.asarray(fft2(kernels * self.step**2), np.complex64)

    @cached_property
    def _plane_waves(self) -> tuple[Complexes, Floats]:
        """Z_TM and Z_TE on the FFT's grid, and the projection xx, xy, yy on each wave's vector."""
        y, x = (2 * np.pi * np.fft.fftfreq(size, self.step) for size in self.padded)
        kappa, azimuth = np.hypot(x, y[:, None]), np.arctan2(y[:, None], x)
        kz = normal_wavenumber(kappa * (1 + 1j * _BLUNTING))
        tm, te = self.slab.impedances(kz)
        te = te * self.slab.te_screening(kz) if self.te_term else te
        cos, sin = np.cos(azimuth), np.sin(azimuth)
        impedances = np.stack([tm, te]) * window(kappa, self.step)
        return impedances.astype(np.complex64), np.stack([cos**2, cos * sin, sin**2], dtype="f4")

    def _uniform_inverse(self, admittance: complex) -> Complexes:
        """The preconditioner: the exact inverse for an unbounded sheet of one admittance."""
        impedances, along = self._plane_waves
        tm, te = 1 / (1 + admittance * impedances)
        inverse = (tm - te) * along
        inverse[::2] += te
        return np.asarray(inverse)
