"""A calibration kit: what its standards really are."""

from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from pydantic import Field, model_validator

from hil.arrays import Complexes, Floats
from hil.errors import InputError
from hil.formats import read_network
from hil.settings import Settings, check_settings, read_toml
from hil.units import describe_frequencies

REFLECTS = ("short", "open", "load")


class Offset(Settings):
    """A length of line, by its one-way delay and its loss at 1 GHz."""

    delay_ps: float = 0.0
    loss_gohm_s: float = Field(default=0.0, ge=0, le=1e3)
    offset_ohm: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _in_data_sheet_units(self) -> Self:
        for key, value in self:
            if isinstance(value, float) and 0 < abs(value) < 1e-7:
                raise ValueError(f"{key} = {value:g} is in SI units; use those of a data sheet")
        return self

    def line(self, frequencies_hz: Floats, reference_ohm: float) -> Complexes:
        """Its S-parameters (frequencies, 2, 2), with loss that grows as the root of frequency."""
        hertz, delay_s = np.maximum(frequencies_hz, 1e-3), self.delay_ps * 1e-12
        lossless_ohm = self.offset_ohm or reference_ohm
        loss = self.loss_gohm_s * 1e9 * np.sqrt(hertz / 1e9)
        ohms = lossless_ohm + (1 - 1j) * loss / (4 * np.pi * hertz)
        passed = np.exp(-delay_s * ((1 + 1j) * loss / (2 * lossless_ohm) + 2j * np.pi * hertz))
        step = (ohms - reference_ohm) / (ohms + reference_ohm)
        back, through = step * (1 - passed**2), passed * (1 - step**2)
        s = np.array([[back, through], [through, back]]) / (1 - (step * passed) ** 2)
        return np.asarray(s.transpose(2, 0, 1))


class Standard(Offset):
    """A model, or a Touchstone `file`, which `read_kit` turns into the rows of `table`:
    hertz, then the real and imaginary part of each S-parameter, row by row."""

    file: str = ""
    table: list[list[float]] = Field(default_factory=list, repr=False)


class Short(Standard):
    """L = l0 + l1 f + l2 f² + l3 f³, in 10⁻¹² H, 10⁻²⁴ H/Hz, 10⁻³³ H/Hz² and 10⁻⁴² H/Hz³."""

    l0: float = 0.0
    l1: float = 0.0
    l2: float = 0.0
    l3: float = 0.0


class Open(Standard):
    """C = c0 + c1 f + c2 f² + c3 f³, in 10⁻¹⁵ F, 10⁻²⁷ F/Hz, 10⁻³⁶ F/Hz² and 10⁻⁴⁵ F/Hz³."""

    c0: float = 0.0
    c1: float = 0.0
    c2: float = 0.0
    c3: float = 0.0


class Load(Standard):
    """A resistance, by default the reference impedance."""

    resistance_ohm: float | None = Field(default=None, gt=0)


class Kit(Settings):
    """The standards. One that is left out is ideal, and the thru then has no length.

    TRL takes only estimates from the reflect and the `line`, to choose among its roots.
    """

    name: str = ""
    reference_ohm: float = Field(default=50.0, gt=0)
    short: Short = Short()
    open: Open = Open()
    load: Load = Load()
    thru: Standard = Standard()
    line: Offset | None = None

    def reflection(self, standard: str, frequencies_hz: Floats) -> Complexes:
        """The reflection coefficient (frequencies,) of ``short``, ``open`` or ``load``."""
        model: Standard = getattr(self, standard)
        if model.file or model.table:
            return _interpolate(standard, model, 1, frequencies_hz)[:, 0, 0]
        end = self._end(standard, frequencies_hz)
        line = model.line(frequencies_hz, self.reference_ohm)
        return np.asarray(line[:, 0, 0] + line[:, 1, 0] ** 2 * end / (1 - line[:, 1, 1] * end))

    def _end(self, standard: str, frequencies_hz: Floats) -> Complexes:
        gigahertz, j_omega = frequencies_hz / 1e9, 2j * np.pi * frequencies_hz
        if standard == "open":
            c = self.open
            farads = 1e-18 * polyval(gigahertz, [1e3 * c.c0, c.c1, c.c2, c.c3])
            admittance = j_omega * farads * self.reference_ohm
            return np.asarray((1 - admittance) / (1 + admittance))
        if standard == "short":
            s = self.short
            ohms = j_omega * 1e-15 * polyval(gigahertz, [1e3 * s.l0, s.l1, s.l2, s.l3])
        else:
            ohms = np.full(len(gigahertz), self.load.resistance_ohm or self.reference_ohm, complex)
        return np.asarray((ohms - self.reference_ohm) / (ohms + self.reference_ohm))

    def thru_at(self, frequencies_hz: Floats) -> Complexes:
        """The thru's S-parameters (frequencies, 2, 2)."""
        if self.thru.file or self.thru.table:
            return _interpolate("thru", self.thru, 2, frequencies_hz)
        return self.thru.line(frequencies_hz, self.reference_ohm)


def _interpolate(name: str, model: Standard, ports: int, frequencies_hz: Floats) -> Complexes:
    from scipy.interpolate import make_interp_spline

    if {len(row) for row in model.table} != {1 + 2 * ports**2}:
        raise InputError(f"the kit's {name} has no data; name its file, and use read_kit")
    rows = np.array(model.table)
    known, values = rows[:, 0], np.ascontiguousarray(rows[:, 1:]).view(complex)
    within = np.clip(frequencies_hz, known[0], known[-1])
    if not np.allclose(within, frequencies_hz, rtol=1e-6, atol=0):
        raise InputError(
            f"{model.file}: the kit's {name} is known at {describe_frequencies(known)}, which "
            f"does not span the sweep's {describe_frequencies(frequencies_hz)}; narrow the sweep"
        )
    spline = make_interp_spline(known, values, k=min(3, len(known) - 1))
    return np.asarray(spline(within).reshape(-1, ports, ports))


def read_kit(path: str | Path) -> Kit:
    """A kit from its TOML file, with the data of the Touchstone files that it names.

    A solver takes it as `kit`::

        solve_solt(short, open_, load, thru, kit=read_kit("kit.toml"))
    """
    path = Path(path)
    if not (tables := read_toml(path)):
        raise InputError(f"{path}: is empty; define the standards, or give no kit for ideal ones")
    kit = check_settings(Kit, tables, path)
    filled: dict[str, Any] = {}
    for name in (*REFLECTS, "thru"):
        model: Standard = getattr(kit, name)
        if not model.file:
            continue
        if others := sorted(model.model_fields_set - {"file"}):
            raise InputError(f"{path}: {name}: give either file or {others[0]}, not both")
        network, ports = read_network(path.parent / model.file), 1 + (name == "thru")
        if network.nports != ports:
            raise InputError(f"{path}: {name}.file: {model.file} must be a {ports}-port file")
        network.renormalize(kit.reference_ohm)
        values = np.ascontiguousarray(network.s.reshape(len(network.f), -1)).view(float)
        filled[name] = model.model_copy(update={"table": np.c_[network.f, values].tolist()})
    return kit.model_copy(update=filled)
