"""θ and φ from a file's angles, and the θ̂ and φ̂ components from its polarisations."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.arrays import Complexes, Floats
from hil.errors import argument, warn
from hil.formats.options import ReadOptions
from hil.formats.pieces import from_basis
from hil.formats.tables.headings import ANGLES, NUMBER, POLAR_ANGLES, parse_heading
from hil.formats.tables.values import BASES
from hil.formats.unclear import UnclearError

_SHORT_NAMES = {
    **dict.fromkeys(("v", "pv", "vp", "vv"), "vertical"),
    **dict.fromkeys(("h", "ph", "hp", "hh"), "horizontal"),
    **{"t": "theta", "p": "phi", "x": "cross", "r": "rhcp", "l": "lhcp"},
}
_ASSUMED = {
    ("vertical", "horizontal"): (("theta", "phi"), "Vertical is taken as θ̂ and horizontal as φ̂."),
    ("co", "cross"): (("ludwig3-x", "ludwig3-y"), "Co-polar is taken as Ludwig-3 x."),
}


def to_directions(
    coordinates: Mapping[str, NDArray[Any]], origin: str, options: ReadOptions
) -> tuple[Floats, Floats, list[str]]:
    """θ and φ from whichever angles there are, with notes on what was assumed."""
    angles = {name: coordinates[name] for name in ANGLES if name in coordinates}
    notes, others = [], [name for name in angles if name != "angle"]
    if len(angles) == 2 and len(others) == 1 and not np.ptp(angles[others[0]]):
        swept = "phi" if others[0] in POLAR_ANGLES else "theta"
        angles[swept] = angles.pop("angle")
        notes.append(f"The angle is taken as {swept}, since the {others[0]} is fixed.")
    polar = [name for name in angles if name in POLAR_ANGLES]
    around = [name for name in angles if name not in polar]
    if not angles or len(polar) > 1 or len(around) > 1 or ("angle" in angles and polar):
        cure = (
            {"phi" if polar else "theta": "angle"}
            if "angle" in angles
            else {"ignore": polar[-1] if polar[1:] else "azimuth"}
        )
        raise UnclearError(
            f"{origin}: its angles ({', '.join(angles) or 'none'}) do not fix a direction; "
            f"name them with {argument('columns', {'theta': 'HEADING', 'phi': 'HEADING'})}",
            columns=cure,
        )
    if not polar:
        phi = angles[around[0]]
        return np.full(len(phi), 90.0), phi, [f"The {around[0]} is taken as φ on the cut θ = 90°."]
    theta = angles[polar[0]]
    phi = angles[around[0]] if around else np.zeros(len(theta))
    if polar == ["elevation"]:
        _check_elevation(theta, phi, origin, options)
        theta = 90 - theta
        notes.append("θ is taken as 90° − elevation.")
    return theta, phi, notes + ["The cut is taken at φ = 0°."] * (not around)


def _check_elevation(elevation: Floats, phi: Floats, origin: str, options: ReadOptions) -> None:
    """Many ranges call θ the elevation, which shows where it passes the zenith."""
    told = [*options.columns, *re.findall(r"\{(.*?)\}", options.name_pattern or "")]
    roles = [parse_heading(name) for name in told]
    if np.abs(elevation).max() < 91 or any(r and r.coordinate == "elevation" for r in roles):
        return
    text = (
        f"{origin}: its elevation runs from {elevation.min():g}° to {elevation.max():g}°, beyond "
        f"the zenith; if it is θ, give {argument('columns', {'theta': 'elevation'})}, and if it "
        f"counts from the horizon, {argument('columns', {'elevation': 'elevation'})}"
    )
    if np.ptp(phi) or 0 <= elevation.min() <= elevation.max() <= 180:
        raise UnclearError(text, columns={"theta": "elevation"})
    warn(f"{text}. It is taken from the horizon")


def polarization_names(labels: Sequence[str], options: ReadOptions, origin: str) -> list[str]:
    """The components that a polarisation column's labels stand for. Angles stay as they are."""
    if told := [label.lower() for label in options.file_polarizations]:
        found = [_label(label) for label in labels]
        if not set(map(_label, told)) <= set(found):
            raise UnclearError(
                f"{origin}: its polarisations are {', '.join(map(repr, found))}; give two of "
                f"those as {argument('file_polarizations')}",
                file_polarizations=tuple(found[:2]),
            )
        return [
            dict(zip(map(_label, told), ("theta", "phi"), strict=False)).get(f, f) for f in found
        ]
    headings = [parse_heading(f"value {label}") for label in labels]
    return [
        _SHORT_NAMES.get(label.lower()) or (heading.component if heading else "") or _label(label)
        for label, heading in zip(labels, headings, strict=True)
    ]


def _label(text: str) -> str:
    number = re.fullmatch(rf"({NUMBER})\s*(°|deg)?", text.strip().lower())
    return f"{float(number[1].replace(',', '.')) + 0:g}" if number else text.strip().lower()


def _slants_deg(names: Sequence[str]) -> Floats | None:
    """The probe's angles, if the names are two at right angles."""
    if len(names) != 2 or not all(re.fullmatch(NUMBER, name) for name in names):
        return None
    slants = np.array(names, float)
    return slants if abs(np.ptp(slants) % 180 - 90) < 0.5 else None


def to_theta_phi(
    values: Complexes, names: Sequence[str], phi_deg: Floats, has_phase: bool, origin: str
) -> tuple[Complexes, str, list[str]]:
    """A field (..., directions, 2) from named components, what it holds, and notes."""
    basis = next((pair for pair in BASES if set(pair) <= set(names)), None)
    if basis is None and "total" in names:
        values, names = values[..., [names.index("total")]], ["total"]
    if len(names) == 1:
        field = np.zeros((*values.shape[:-1], 2), complex)
        field[..., int(names[0] == "phi")] = values[..., 0]
        if names[0] == "total" and has_phase:
            return field, "unknown", []
        return field, names[0] if names[0] in ("theta", "phi", "total") else "unknown", []
    if (slants := _slants_deg(names)) is not None:
        note = "A polarisation of 0° is taken as θ̂, and one of 90° as φ̂."
        turns = np.radians(slants)
        vectors = np.stack([np.cos(turns), np.sin(turns)], axis=-1).round(12)
        if has_phase or not np.all(vectors[:, 0] * vectors[:, 1]):
            return values @ (vectors if has_phase else np.abs(vectors)), "both", [note]
        return _total(values)
    if basis is None or len(set(names)) < len(names):
        raise UnclearError(
            f"{origin}: the polarisations {', '.join(map(repr, names))} are not a known pair "
            f"({', '.join('/'.join(pair) for pair in BASES)}); say which are θ̂ and φ̂ with "
            f"{argument('file_polarizations', tuple(names[:2]))}",
            file_polarizations=tuple(names[:2]),
        )
    values = values if tuple(names) == basis else values[..., [names.index(n) for n in basis]]
    basis, note = _ASSUMED.get(basis, (basis, ""))
    if not has_phase and basis != ("theta", "phi"):
        return _total(values)
    return from_basis(values, basis, phi_deg), "both", [note] if note else []


def _total(values: Complexes) -> tuple[Complexes, str, list[str]]:
    total = np.linalg.norm(values, axis=-1, keepdims=True) * np.array([1 + 0j, 0])
    return total, "total", ["Without phase, only the two components' total is used."]
