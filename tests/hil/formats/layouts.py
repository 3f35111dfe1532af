"""One known pattern, written in a random layout, with random units, orders and conventions."""

import gzip
from dataclasses import dataclass
from itertools import product

import numpy as np

from hil.errors import InputError, gathered_warnings
from hil.formats import read_patterns

HERTZ = (1.8e9, 2.45e9)
LAYOUTS = ("long", "blocks", "sections", "matrix", "margin", "groups", "two rows", "files")


def known_field(hertz, theta_deg, phi_deg):
    """(θ̂, φ̂) of a tilted, elliptical source off the origin. A negative θ passes the pole."""
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    outward = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    along_theta = np.array(
        [np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi), -np.sin(theta)]
    )
    along_phi = np.array([-np.sin(phi), np.cos(phi), 0 * phi])
    moment = np.array([1, 0.3 + 0.4j, 0.2j])
    shape = (1.3 + outward[2] + 0.2 * outward[0]) * np.exp(1j * (1 + outward[1]) * hertz / 2e9)
    return shape * hertz / 4e9 * np.array([moment @ along_theta, moment @ along_phi])


@dataclass
class Style:
    """Every choice that a lab's program makes."""

    random: np.random.Generator

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def __post_init__(self):
        pick = self.pick
        self.layout = pick(*LAYOUTS)
        self.delimiter, self.mark = pick(
            (",", "."), (";", ","), ("\t", "."), ("\t", ","), ("  ", ".")
        )
        self.hertz_unit, self.hertz = pick(("Hz", 1), ("MHz", 1e6), ("GHz", 1e9))
        self.angle_unit, self.degrees = pick(
            (" (deg)", 1), ("", 1), (" [rad]", 180 / np.pi), ("", 180 / np.pi)
        )
        self.sphere = pick("plain", "closed", "signed", "twice", "elevation", "zenith")
        self.flips = pick(False, True)  # behind the pole, the components of the folded direction
        self.form = pick("re, im", "re, im in mV", "dB, deg", "linear, rad", "dB")
        self.names = pick(("Theta", "Phi"), ("Vertical", "Horizontal"))
        self.labels = pick(self.names, ("V", "H"), ("0", "90"), ("PV", "PH"))
        self.title = pick(
            [], ["Range 2, horn at the mast"], ["# exported 2021-03-04 12:00", "Points: 84"]
        )
        thetas, phis = {
            "closed": (np.arange(0, 181, 15), np.arange(0, 361, 45)),
            "signed": (np.arange(-180, 181, 15), np.arange(0, 180, 30)),
            "twice": (np.arange(-165, 181, 15), np.arange(0, 360, 45)),
        }.get(self.sphere, (np.arange(0, 181, 15), np.arange(-180, 180, 45)))
        self.thetas, self.phis = thetas[:: pick(1, -1)], phis[:: pick(1, -1)]
        self.frequencies, self.components = HERTZ[:: pick(1, -1)], (0, 1)[:: pick(1, -1)]
        polar = "Elevation" if self.sphere in ("elevation", "zenith") else "Theta"
        self.angles = [name + self.angle_unit for name in (polar, pick("Phi", "Azimuth"))]

    def number(self, value):
        return f"{value:.10g}".replace(".", self.mark)

    def theta(self, theta):
        return self.number((90 - theta if self.sphere == "elevation" else theta) / self.degrees)

    def phi(self, phi):
        return self.number(phi / self.degrees)

    def frequency(self, hertz):
        return self.number(hertz / self.hertz)

    @property
    def parts(self):
        return {
            "re, im": ("Real", "Imag"),
            "re, im in mV": ("Re [V]", "Im [mV]"),
            "dB, deg": ("Magnitude (dB)", "Phase (deg)"),
            "linear, rad": ("Amplitude (lin)", "Phase (rad)"),
            "dB": ("Level (dB)",),
        }[self.form]

    def cells(self, hertz, theta, phi, component):
        value = known_field(hertz, theta, phi)[component] * (-1 if self.flips and theta < 0 else 1)
        level = 20 * np.log10(abs(value) + 1e-12)
        numbers = {
            "re, im": (value.real, value.imag),
            "re, im in mV": (value.real, 1000 * value.imag),
            "dB, deg": (level, np.angle(value, deg=True)),
            "linear, rad": (abs(value), np.angle(value)),
            "dB": (level,),
        }[self.form]
        return [self.number(number) for number in numbers]

    def directions(self):
        pairs = list(product(self.thetas, self.phis))
        return self.pick(
            pairs, sorted(pairs, key=lambda pair: pair[1]), self.random.permutation(pairs)
        )

    def caption(self, hertz):
        value, unit = self.frequency(hertz), self.hertz_unit
        return self.pick(
            [f"Frequency={value}({unit})"],
            [f"# freq : {value} {unit}"],
            [f"Frequency ({unit})", value],
        )


def _wide_headings(style):
    return [f"{style.names[c]} {part}" for c in style.components for part in style.parts]


def _wide_cells(style, hertz, theta, phi):
    return [cell for c in style.components for cell in style.cells(hertz, theta, phi, c)]


def _long(style):
    yield [f"Freq ({style.hertz_unit})", *style.angles, "Pol", *style.parts]
    for hertz, c, (t, p) in product(style.frequencies, style.components, style.directions()):
        place = [style.frequency(hertz), style.theta(t), style.phi(p), style.labels[c]]
        yield [*place, *style.cells(hertz, t, p, c)]


def _blocks(style, frequencies=None):
    repeats_headings = style.pick(True, False)
    for index, hertz in enumerate(frequencies or style.frequencies):
        yield style.caption(hertz)
        if repeats_headings or not index:
            yield [*style.angles, *_wide_headings(style)]
        for t, p in style.directions():
            yield [style.theta(t), style.phi(p), *_wide_cells(style, hertz, t, p)]


def _sections(style):
    for c, hertz in product(style.components, style.frequencies):
        yield [f"Polarization: {style.labels[c]}"]
        yield style.caption(hertz)
        for p in style.phis:
            yield [f"{style.angles[1]} = {style.phi(p)}"]
            yield [style.angles[0], *style.parts]
            yield from ([style.theta(t), *style.cells(hertz, t, p, c)] for t in style.thetas)


def _matrices(style, headings):
    for c, (n, part), hertz in product(style.components, enumerate(style.parts), style.frequencies):
        yield [f"{style.names[c]} {part}"]
        yield style.caption(hertz)
        yield from headings(part)
        for p in style.phis:
            yield [style.phi(p), *(style.cells(hertz, t, p, c)[n] for t in style.thetas)]


def _matrix(style):
    corner = f"{style.angles[1]}\\{style.angles[0]}"
    return _matrices(style, lambda _: [[corner, *map(style.theta, style.thetas)]])


def _margin(style):
    above = [style.angles[0], *map(style.theta, style.thetas)]
    return _matrices(style, lambda part: [above, [style.angles[1], *[part] * len(style.thetas)]])


def _groups(style):
    first, *others = map(style.theta, style.thetas)
    groups = [cell for heading in _wide_headings(style) for cell in (f"{heading}={first}", *others)]
    yield [f"Frequency ({style.hertz_unit})", style.angles[1], *groups]
    for hertz, p in product(style.frequencies, style.phis):
        columns = np.array([_wide_cells(style, hertz, t, p) for t in style.thetas])
        yield [style.frequency(hertz), style.phi(p), *columns.T.ravel()]


def _two_rows(style):
    headings = _wide_headings(style)
    labels = [f"{style.frequency(hertz)} {style.hertz_unit}" for hertz in style.frequencies]
    yield ["", "", *(cell for label in labels for cell in (label, *[""] * (len(headings) - 1)))]
    yield [*style.angles, *headings * len(labels)]
    for t, p in style.directions():
        values = [cell for hertz in style.frequencies for cell in _wide_cells(style, hertz, t, p)]
        yield [style.theta(t), style.phi(p), *values]


def write(folder, style):
    """The file, or the files, of one style."""
    if style.layout == "groups" and style.sphere == "elevation":
        style.sphere = "plain"  # a group's numbers have no name, and so are θ
    if style.layout == "files":
        contents = [_blocks(style, [hertz]) for hertz in style.frequencies]
    else:
        contents = [globals()[f"_{style.layout.replace(' ', '_')}"](style)]
    paths, packs = [], style.pick(False, False, True)
    for index, rows in enumerate(contents):
        lines = [*style.title, *(style.delimiter.join(row) for row in rows), ""]
        data = style.pick("\n", "\r\n").join(lines).encode(style.pick("utf-8", "utf-16"))
        paths.append(folder / f"scan{index}.txt{'.gz' * packs}")
        paths[-1].write_bytes(gzip.compress(data) if packs else data)
    return paths


def outcome(folder, seed):
    """``equal``, ``different`` or the refusal, and the style."""
    style = Style(np.random.default_rng(seed))
    try:
        with gathered_warnings():
            patterns = read_patterns(write(folder, style))
    except InputError as error:
        return str(error), style
    if patterns.field.shape[:3] != (1, 2, 13 * (12 if style.sphere == "signed" else 8)):
        return "different", style
    expected = np.array([known_field(f, patterns.theta_deg, patterns.phi_deg).T for f in HERTZ])
    expected = np.abs(expected) if style.form == "dB" else expected
    is_equal = np.allclose(patterns.field[0], expected, atol=1e-6) and patterns.scale == "relative"
    return "equal" if is_equal and tuple(patterns.frequencies_hz) == HERTZ else "different", style
