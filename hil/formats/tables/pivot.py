"""Put long-form samples into an array, and account for repeats and holes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.arrays import Booleans, Complexes, Integers
from hil.errors import InputError, argument, warn
from hil.formats.repeats import are_unlike, turned_towards
from hil.formats.tables.headings import list_headings
from hil.formats.tables.samples import Samples, index_values
from hil.formats.unclear import UnclearError
from hil.size_limits import check_values


@dataclass(frozen=True)
class Axis:
    """Each sample's index into `labels`, which stand in order of first appearance."""

    codes: Integers
    labels: NDArray[Any]

    @classmethod
    def of(cls, samples: Samples, name: str, default: object) -> "Axis":
        """The axis of a coordinate; one entry long if the samples lack it."""
        if name in samples.coordinates:
            return cls(*index_values(samples.coordinates[name]))
        return cls(np.zeros(len(samples.values), np.int32), np.array([default]))

    def order(self) -> Integers:
        """The labels' indices: numbers rising, also in P1, P2, P10; other names as they came."""
        if self.labels.dtype.kind in "fiu":
            return np.argsort(self.labels)
        split = [re.split(r"(\d+)", str(label)) for label in self.labels]
        if len({tuple(parts[::2]) for parts in split}) == 1 and len(split[0]) == 3:
            return np.argsort([float(parts[1]) for parts in split], kind="stable")
        return np.arange(len(self.labels))


def pivot(
    samples: Samples,
    axes: Sequence[Axis],
    describe: Callable[[Sequence[int]], str],
    *,
    repeats: str,
    allow_holes: bool,
) -> tuple[Complexes, Booleans]:
    """The array (*axes, components), and where it has no value.

    `repeats` that differ are ``"refuse"``d, or their ``"mean"`` or the ``"first"`` is taken.
    """
    shape = tuple(len(axis.labels) for axis in axes)
    check_values(samples.origin, *shape, samples.values.shape[1])
    size, values = int(np.prod(shape)), samples.values
    is_finite = np.isfinite(values).all()
    if is_finite and len(values) == size and (order := _running_order(axes)) is not None:
        array = values.reshape(*(shape[n] for n in order), -1)
        return array.transpose(*np.argsort(order), -1), np.zeros(shape, bool)
    cells, rows = _cells(axes), np.arange(len(values))
    if len(cells) < size and samples.in_file_order and _running_order(axes) is not None:
        absent = np.unravel_index(np.argmin(np.bincount(cells, minlength=size)), shape)
        raise InputError(
            f"{samples.place(len(cells) - 1)}: the table ends here, without "
            f"{describe([int(i) for i in absent])}; the file is cut short"
        )
    if not is_finite:
        usable = np.isfinite(values).all(axis=1)
        if not allow_holes or not usable.any():
            raise InputError(f"{samples.place(int(np.argmin(usable)))}: a value is missing")
        cells, values, rows = cells[usable], values[usable], rows[usable]
    counts = np.bincount(cells, minlength=size)
    if not allow_holes and not counts.all():
        absent = np.unravel_index(np.argmin(counts), shape)
        raise InputError(
            f"{samples.place(len(rows) - 1)}: the table ends without a row for "
            f"{describe([int(i) for i in absent])}; it is cut short or damaged"
        )
    array = np.zeros((size, values.shape[1]), complex)
    if counts.max() == 1:
        whole_row = f"V{values.shape[1] * array.itemsize}"  # one move a row, not one a number
        array.view(whole_row)[cells, 0] = np.ascontiguousarray(values, complex).view(whole_row)[
            :, 0
        ]
    else:
        first = np.unique(cells, return_index=True)[1]
        array[cells[first]] = values[first]
        differs = np.abs(values - array[cells]).max(axis=1) > 1e-9 * np.abs(values).max()
        if differs.any():
            row = int(rows[np.argmax(differs)])
            what = f"{samples.place(row)}: repeats {describe([axis.codes[row] for axis in axes])}"
            later = np.delete(np.arange(len(cells)), first)
            is_most = bool(np.mean(counts[counts > 0] > 1) > 0.9)
            is_unlike = len(later) > 3 and are_unlike(array[cells[later]], values[later])
            _report_repeats(
                samples, what, repeats, is_most, is_unlike and len(later) > len(first) / 4
            )
        if differs.any() and repeats == "mean":
            values = turned_towards(array[cells], values)
            array[:] = 0
            np.add.at(array, cells, values / counts[cells, None])
    return array.reshape(*shape, -1), (counts == 0).reshape(shape)


def _report_repeats(
    samples: Samples, what: str, repeats: str, is_most: bool, is_unlike: bool
) -> None:
    what += " with another value"
    if unknown := [
        heading for heading, is_unknown in samples.unused.items() if is_unknown and is_most
    ]:
        raise UnclearError(
            f"{what}, as nearly all rows do; if one of {list_headings(unknown)} tells them "
            f"apart, give its role, as in {argument('columns', {'port': 'HEADING'})}; else pass "
            f"over them with {argument('columns', {'ignore': 'HEADING'})}"
        )
    if samples.blocks > 1 and (is_most or is_unlike or repeats == "refuse"):
        raise UnclearError(
            f"{what}, and nothing that is understood tells its {samples.blocks} tables apart; "
            f"give a caption's name a role, as in {argument('columns', {'port': 'NAME'})}, take "
            f"each as a port with {argument('columns', {'port': 'block'})}, or read one with "
            f"{argument('block')}",
            block=1,
        )
    if repeats == "refuse" or (is_unlike and repeats == "mean"):
        raise UnclearError(
            f"{what}; a column must tell such rows apart, as a frequency or a port does"
        )
    cure = "repeats are averaged" if repeats == "mean" else "the first of each is kept"
    warn(f"{what}; {cure}")


def _cells(axes: Sequence[Axis]) -> Integers:
    """Each sample's place in the flattened array."""
    cells = np.zeros(len(axes[0].codes), np.int32)  # the limit on size keeps within this type
    for axis in (axis for axis in axes if len(axis.labels) > 1):
        cells *= len(axis.labels)
        cells += axis.codes
    return cells


def _running_order(axes: Sequence[Axis]) -> list[int] | None:
    """The axes from the slowest to the fastest, if the rows run through the array in order."""
    order = sorted(range(len(axes)), key=lambda n: -int(np.argmax(axes[n].codes != 0)))
    cells = _cells([axes[n] for n in order])
    return order if cells[-1] == len(cells) - 1 and (cells[1:] > cells[:-1]).all() else None
