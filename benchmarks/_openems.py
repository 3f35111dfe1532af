"""Real square patches in openEMS (FDTD), and their far field from the currents that it finds.

It shares no code with the sheet solver. Metal is perfect and thin, the slab is lossless, and slab
and ground run into the absorber. Lengths are in millimetres.
"""

import subprocess
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement

import h5py
import numpy as np

STEPS_PER_PERIOD = 12
_SLAB_LAYERS, _PIN_STEPS, _ABSORBER = 7, 2, 8
_LIGHT_MM_S, _Z0 = 299_792_458e3, 376.7303


@dataclass(frozen=True)
class Board:
    """Patches of `sides` centred at (`x`, `y`), and a pin at the origin that ends flush."""

    x: np.ndarray
    y: np.ndarray
    sides: np.ndarray
    period: float
    thickness: float
    permittivity: float
    frequency_hz: float

    @property
    def step(self) -> float:
        return self.period / STEPS_PER_PERIOD

    @property
    def side_steps(self) -> np.ndarray:
        """On a mesh, a thin metal's edge acts a third of a step beyond its last line."""
        return np.round(self.sides / self.step - 2 / 3).astype(int)

    @property
    def meshed_sides(self) -> np.ndarray:
        """The sides as the mesh rounds them."""
        return (self.side_steps + 2 / 3) * self.step

    @property
    def corners(self) -> np.ndarray:
        """Each patch's least x and y (patches, 2), in steps."""
        centers = np.round(np.stack([self.x, self.y], axis=1) / self.step).astype(int)
        return centers - self.side_steps[:, None] // 2

    def lines(self) -> list[np.ndarray]:
        """The mesh: even over the patches, then widening to a twentieth of a wavelength."""
        wavelength = _LIGHT_MM_S / self.frequency_hz

        def beyond(step: float) -> np.ndarray:
            reach = np.cumsum(np.minimum(step * 1.3 ** np.arange(99), wavelength / 20))
            return reach[: np.searchsorted(reach, wavelength / 2) + _ABSORBER]

        lines = []
        for centers in (self.x, self.y):
            ends = np.array([min(centers.min(), 0), max(centers.max(), 0)]) / self.step
            first, last = np.round(ends) + np.array([-1, 1]) * STEPS_PER_PERIOD // 2
            even, out = np.arange(first, last + 1) * self.step, beyond(self.step)
            lines.append(np.concatenate([even[0] - out[::-1], even, even[-1] + out]))
        slab = np.linspace(0, self.thickness - self.step, _SLAB_LAYERS)
        return [*lines, np.concatenate([slab, self.thickness + np.append(0, beyond(self.step))])]


def run(board: Board, folder: Path) -> None:
    """Solve on one thread, and leave the fields in `folder`."""
    lines, frequency = board.lines(), board.frequency_hz
    (x, y, z), top, pin = lines, board.thickness, _PIN_STEPS * board.step
    root = Element("openEMS")
    solver = SubElement(root, "FDTD", NumberOfTimesteps="12000", endCriteria="1e-5")
    SubElement(solver, "Excitation", Type="0", f0=str(frequency), fc=str(frequency / 4))
    walls = {axis + end: f"PML_{_ABSORBER}" for axis in "xyz" for end in ("min", "max")}
    SubElement(solver, "BoundaryCond", walls | {"zmin": "PEC"})
    structure = SubElement(root, "ContinuousStructure", CoordSystem="0")
    properties = SubElement(structure, "Properties")

    def add(kind: str, name: str, boxes: list, priority: int = 0, **keys: str) -> Element:
        part = SubElement(properties, kind, Name=name, **keys)
        primitives = SubElement(part, "Primitives")
        for corners in boxes:
            box = SubElement(primitives, "Box", Priority=str(priority))
            for tag, corner in zip(("P1", "P2"), corners, strict=True):
                SubElement(box, tag, {a: f"{v:.6f}" for a, v in zip("XYZ", corner, strict=True)})
        return part

    slab = add("Material", "slab", [((x[0], y[0], 0), (x[-1], y[-1], top))])
    SubElement(slab, "Property", Epsilon=str(board.permittivity))
    low, high = board.corners * board.step, (board.corners.T + board.side_steps).T * board.step
    patches = [((*a, top), (*b, top)) for a, b in zip(low, high, strict=True)]
    add("Metal", "metal", [*patches, ((-pin, -pin, z[1]), (pin, pin, top))], 10)
    port = [((-pin, -pin, 0), (pin, pin, z[1]))]
    add("LumpedElement", "resistor", port, 5, Direction="2", Caps="1", R="50")
    add("Excitation", "source", port, 5, Type="0", Excite="0,0,-1")
    near = pin + 2 * board.step
    dumps = {
        "sheet": ("11", (x[0], y[0], z[_SLAB_LAYERS - 2]), (x[-1], y[-1], z[_SLAB_LAYERS + 1])),
        "pin": ("11", (-near, -near, 0), (near, near, z[_SLAB_LAYERS + 1])),
        "port": ("10", *port[0]),
    }
    for name, (kind, *box) in dumps.items():
        dump = add("DumpBox", name, [box], DumpType=kind, DumpMode="0", FileType="1")
        SubElement(dump, "FD_Samples").text = str(frequency)
    grid = SubElement(structure, "RectilinearGrid", DeltaUnit="0.001", CoordSystem="0")
    for axis, values in zip("XYZ", lines, strict=True):
        SubElement(grid, f"{axis}Lines").text = ",".join(f"{value:.6f}" for value in values)
    ElementTree(root).write(folder / "board.xml")
    with (folder / "openems.log").open("w", encoding="utf-8") as log:
        command = ["openEMS", "board.xml", "--numThreads=1"]
        subprocess.run(command, cwd=folder, stdout=log, stderr=log, check=True)


def far_field(board: Board, folder: Path, theta_deg: np.ndarray, phi_deg: np.ndarray) -> np.ndarray:
    """(θ̂, φ̂) (directions, 2), scaled to gain on the accepted power.

    By reciprocity it is the currents' reaction with a plane wave that falls on the bare slab.
    """
    x, y, along_x, along_y = _patch_currents(board, folder)
    heights, moments, accepted = _pin_currents(board, folder)
    k, epsilon = 2 * np.pi * board.frequency_hz / _LIGHT_MM_S, board.permittivity
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    sin, cos = np.sin(theta), np.cos(theta)
    u, v = k * sin * np.cos(phi), k * sin * np.sin(phi)
    columns, rows = np.exp(1j * np.outer(x, u)), np.exp(1j * np.outer(y, v))
    jx = np.sum(along_x @ columns * rows, axis=0) * np.exp(0.5j * board.step * u)
    jy = np.sum(along_y @ columns * rows, axis=0) * np.exp(0.5j * board.step * v)
    q = np.sqrt(epsilon - sin**2)
    turn = k * q * board.thickness
    shorted_tm, shorted_te = 1j * q / epsilon * np.tan(turn), 1j / q * np.tan(turn)
    tm, te = 2 * cos * shorted_tm / (shorted_tm + cos), 2 * shorted_te / (shorted_te + 1 / cos)
    upright = 1j * sin / q * tm / np.sin(turn) * (np.cos(k * np.outer(q, heights)) @ moments)
    e_theta = tm * (jx * np.cos(phi) + jy * np.sin(phi)) + upright
    e_phi = te * (jy * np.cos(phi) - jx * np.sin(phi))
    return -1j * k * np.stack([e_theta, e_phi], axis=1) * np.sqrt(_Z0 / (8 * np.pi * accepted))


def _dump(path: Path) -> tuple[list[np.ndarray], np.ndarray]:
    """The lines, and the field (3, z, y, x) on Yee's staggered mesh."""
    with h5py.File(path) as file:
        field = file["FieldData/FD/f0_real"][()] + 1j * file["FieldData/FD/f0_imag"][()]
        return [file[f"Mesh/{axis}"][()] * 1e3 for axis in "xyz"], field


def _cell_below(lines: np.ndarray, place: float) -> int:
    """H is dumped at the cells' middles: the last of them before `place`."""
    return int(np.searchsorted(lines, place)) - 1


def _patch_currents(board: Board, folder: Path) -> tuple[np.ndarray, ...]:
    """The even mesh's x and y, and the moment of each metal edge that starts there: curl H."""
    (x, y, z), (hx, hy, hz) = _dump(folder / "sheet.h5")
    under = _cell_below(z, board.thickness)
    jx = hy[under] - hy[under + 1] + hz[under + 1] - np.roll(hz[under + 1], 1, axis=0)
    jy = hx[under + 1] - hx[under] - hz[under + 1] + np.roll(hz[under + 1], 1, axis=1)
    origin = np.array([_cell_below(x, 0), _cell_below(y, 0)]) + 1
    metal = np.zeros((2, *jx.shape))
    for (column, row), side in zip(board.corners + origin, board.side_steps, strict=True):
        metal[0, row : row + side + 1, column : column + side] = 1
        metal[1, row : row + side, column : column + side + 1] = 1
    places = ((np.arange(len(a)) - at) * board.step for a, at in zip((x, y), origin, strict=True))
    return *places, *(metal * [jx, jy] * board.step**2)


def _pin_currents(board: Board, folder: Path) -> tuple[np.ndarray, np.ndarray, float]:
    """The heights and moments of the pin's pieces, and the power that the port gives it."""
    (x, y, z), (hx, hy, _) = _dump(folder / "pin.h5")
    (left, right), (near, far) = (
        [_cell_below(a, 0) - _PIN_STEPS, _cell_below(a, 0) + _PIN_STEPS + 1] for a in (x, y)
    )
    up = hy[:, near + 1 : far + 1, right] - hy[:, near + 1 : far + 1, left]
    across = hx[:, near, left + 1 : right + 1] - hx[:, far, left + 1 : right + 1]
    currents = (up + across).sum(axis=1)[:_SLAB_LAYERS] * board.step
    lengths = np.diff(board.lines()[2])[:_SLAB_LAYERS]
    voltage = -_dump(folder / "port.h5")[1][2, 0].mean() * lengths[0]
    return z[:_SLAB_LAYERS], currents * lengths, (voltage * currents[0].conj()).real / 2
