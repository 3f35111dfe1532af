"""Embedded patterns: the far field of each port of an array."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from hil.arrays import Complexes, Floats, frozen_array
from hil.errors import InputError, require_positive
from hil.sphere.directions import Grid, direction_keys, find_grid, fold_directions
from hil.sphere.quadrature import sphere_weights
from hil.sphere.samples import tidy_samples
from hil.units import describe_frequencies, frequency_index

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Scale = Literal["realized-gain", "gain", "directivity", "relative"]
Phase = Literal["absolute", "per-direction", "none"]
Components = Literal["both", "theta", "phi", "total", "unknown"]


@dataclass(frozen=True, eq=False, repr=False)
class EmbeddedPatterns:
    """The field of each port, driven with all others terminated, for exp(+jωt).

    The array radiates Σ aₙ eₙ: position phase and coupling are already in eₙ.

    Attributes:
        field: (ports, frequencies, directions, 2), the θ̂ and φ̂ components.
        frequencies_hz: (frequencies,), NaN where the source does not say.
        theta_deg, phi_deg: (directions,), distinct, with 0 ≤ θ ≤ 180 and 0 ≤ φ < 360.
            `from_samples` takes any angles.
        port_names: one a port; ``"1"``, ``"2"``, … unless given.
        positions_m: (ports, 3), where known.
        s_parameters: (frequencies, ports, ports), where known.
        reference_ohm: the impedance that terminates the ports and defines their waves.
        scale: what |field|² is. ``relative`` is realized gain times one unknown factor that all
            ports share; ``gain`` and ``directivity`` leave the ports' relative levels unknown.
        phase: ``absolute``; ``per-direction`` when ports share a phase reference only within one
            direction; ``none`` when `field` holds magnitudes.
        components: ``both``; ``theta`` or ``phi`` when the other was not measured and is stored
            as zero; ``total`` (the whole field's magnitude) or ``unknown`` (one unnamed
            polarisation), stored in the θ̂ slot.
        ground_plane: the field is zero below the horizon, so the upper half is the whole pattern.
        origin: the file or model that the data came from, for messages.
        notes: what a reader should know about the data, in plain sentences.
        distance_m: the probe's distance, where `field` is what was read there. None for the far
            field, and where the source does not say.
        radius_m: of the sphere about the origin that holds the antenna, where known.
    """

    field: Complexes
    frequencies_hz: Floats
    theta_deg: Floats
    phi_deg: Floats
    port_names: tuple[str, ...] = ()
    positions_m: Floats | None = None
    s_parameters: Complexes | None = None
    reference_ohm: float = 50.0
    scale: Scale = "realized-gain"
    phase: Phase = "absolute"
    components: Components = "both"
    ground_plane: bool = False
    origin: str = ""
    notes: tuple[str, ...] = ()
    distance_m: float | None = None
    radius_m: float | None = None

    def __post_init__(self) -> None:
        def store(
            name: str, dtype: type, shape: tuple[int | str, ...], finite: bool = True
        ) -> None:
            if (values := getattr(self, name)) is not None:
                array = frozen_array(name, values, dtype, shape, finite=finite)
                object.__setattr__(self, name, array)

        store("field", complex, ("ports", "frequencies", "directions", 2))
        ports, frequencies, directions, _ = self.field.shape
        store("frequencies_hz", float, (frequencies,), finite=False)
        store("theta_deg", float, (directions,))
        store("phi_deg", float, (directions,))
        store("positions_m", float, (ports, 3))
        store("s_parameters", complex, (frequencies, ports, ports))
        names = tuple(self.port_names) or tuple(str(n + 1) for n in range(ports))
        object.__setattr__(self, "port_names", names)
        if len(names) != ports:
            raise InputError(f"{len(names)} port names were given for {ports} ports")
        if np.any((self.frequencies_hz <= 0) | np.isinf(self.frequencies_hz)):
            raise InputError("frequencies_hz must be positive, or NaN where unknown")
        for name, choices in (("scale", Scale), ("phase", Phase), ("components", Components)):
            if getattr(self, name) not in get_args(choices):
                raise InputError(f"{name} must be one of {', '.join(get_args(choices))}")
        require_positive(distance_m=self.distance_m, radius_m=self.radius_m)
        self._store_folded_directions()

    def _store_folded_directions(self) -> None:
        theta, phi, _ = fold_directions(self.theta_deg, self.phi_deg)
        moved = max(np.abs(theta - self.theta_deg).max(), np.abs(phi - self.phi_deg).max())
        if moved > 1e-5 or not np.diff(np.sort(direction_keys(theta, phi))).all():
            raise InputError(
                "directions must be distinct, with 0 ≤ θ ≤ 180 and 0 ≤ φ < 360; "
                "EmbeddedPatterns.from_samples takes any angles"
            )
        for name, angles in (("theta_deg", theta), ("phi_deg", phi)):
            angles.flags.writeable = False
            object.__setattr__(self, name, angles)

    @classmethod
    def from_samples(
        cls,
        field: ArrayLike,
        frequencies_hz: ArrayLike,
        theta_deg: ArrayLike,
        phi_deg: ArrayLike,
        **details: Any,
    ) -> Self:
        """Patterns from directions in any order and range; `details` are the other attributes.

        With a negative θ the components are taken as continuous through the pole. Directions
        that appear twice are averaged, and a pole that is given once is filled in for every φ.
        """
        samples = frozen_array("field", field, complex, ("ports", "frequencies", "directions", 2))
        shape = (samples.shape[2],)
        tidy, theta, phi = tidy_samples(
            samples,
            frozen_array("theta_deg", theta_deg, float, shape),
            frozen_array("phi_deg", phi_deg, float, shape),
            phase=details.get("phase", "absolute"),
            components=details.get("components", "both"),
        )
        return cls(tidy, np.atleast_1d(frequencies_hz), theta, phi, **details)

    @property
    def ports(self) -> int:
        """The number of ports."""
        return len(self.field)

    @cached_property
    def grid(self) -> Grid | None:
        """The θ × φ grid that the directions form, if they form one."""
        return find_grid(self.theta_deg, self.phi_deg)

    def sphere_weights(self) -> Floats:
        """Weights (directions,) that turn |field|² into the radiated fraction of the power.

        Raises `InputError`, with the reason, when that power cannot be had from this data.
        """
        try:
            if self.components not in ("both", "total"):
                raise InputError("the data holds only one polarisation")
            return sphere_weights(self.theta_deg, self.phi_deg, ground_plane=self.ground_plane)
        except InputError as error:
            raise InputError(
                f"{self.origin or 'patterns'}: the radiated power, and so directivity, "
                f"cannot be had: {error}"
            ) from None

    @cached_property
    def covers_sphere(self) -> bool:
        """Whether radiated power, and so directivity and efficiency, can be integrated."""
        try:
            self.sphere_weights()
        except InputError:
            return False
        return True

    def select_frequency(self, frequency_hz: float | str | None = None) -> Self:
        """The patterns at one of their frequencies; None takes the only or the middle one."""
        index = frequency_index(self.frequencies_hz, frequency_hz, self.origin)
        if len(self.frequencies_hz) == 1:  # what has been worked out for them is then kept
            return self
        return self.take_frequencies(slice(index, index + 1))

    def take_frequencies(self, indices: slice | list[int]) -> Self:
        """The patterns at the frequencies with these indices."""
        return replace(
            self,
            field=self.field[:, indices],
            frequencies_hz=self.frequencies_hz[indices],
            s_parameters=None if self.s_parameters is None else self.s_parameters[indices],
        )

    def take_ports(self, indices: Sequence[int]) -> Self:
        """The ports with these indices (from 0); the others stay terminated."""
        kept, s = list(indices), self.s_parameters
        return replace(
            self,
            field=self.field[kept],
            port_names=tuple(self.port_names[n] for n in kept),
            positions_m=None if self.positions_m is None else self.positions_m[kept],
            s_parameters=None if s is None else s[:, kept][:, :, kept],
        )

    def field_at(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> Complexes:
        """The field (ports, frequencies, directions, 2) in any directions within the data."""
        from hil.sphere.interpolation import interpolate_field

        return interpolate_field(self, theta_deg, phi_deg)

    def plot(self, frequency_hz: float | str | None = None) -> "Figure":
        """Each port's pattern along a cut."""
        from hil.figures.plots import plot_patterns

        return plot_patterns(self.select_frequency(frequency_hz))

    def __repr__(self) -> str:
        coverage = "the sphere" if self.covers_sphere else "part of the pattern"
        return (
            f"<EmbeddedPatterns: {self.ports} ports, {describe_frequencies(self.frequencies_hz)}, "
            f"{len(self.theta_deg)} directions ({coverage}), {self.scale}>"
        )
