"""The cells of a run under way: reading them, summing them up and changing them."""

from __future__ import annotations

import enum
import json
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from . import _native
from ._arrays import Area, Array, Field, Layout, as_numbers, choose_space, split_name
from ._inputs import to_json
from .errors import InputError

# Cells that lie so far apart that their box is this much larger than their number are visited one by one.
MOST_SPARE = 4096
Region = Mapping[str, Sequence[int]]


class Cells:
    """A *place* is the last argument of a call, as in a scenario script. Without one, the call is about all cells.

    It is coordinates such as `3, 4`, a cell's name, a list of either, a shape such as `{"circle": {...}}`, or an
    array of booleans.
    """

    def __init__(self, native: _native.Run, enums: Mapping[str, type[enum.Enum]], space: str | None = None) -> None:
        self._native, self._enums, self._space = native, enums, space
        self._described = json.loads(native.spaces())
        self._layouts = [Layout.of(index, space) for index, space in enumerate(self._described)]
        self._holes: dict[int, Array] = {}
        self._names: dict[int, list[str]] = {}

    def space(self, name: str) -> Cells:
        """One space of a coupled model, to be read."""
        return Cells(self._native, self._enums, choose_space(self._layouts, name).name)

    @property
    def _layout(self) -> Layout:
        return choose_space(self._layouts, self._space)

    def _field(self, name: str) -> tuple[Layout, Field]:
        return split_name(self._layouts, self._space, name)

    @property
    def fields(self) -> list[str]:
        return list(self._layout.fields)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of a field's array."""
        return self._layout.shape(self._layout.bounds)

    def _side(self, axis: int) -> int:
        if not self._layout.dimensions:
            raise InputError("a graph has no width, height or depth")
        return self._layout.bounds[1][axis]

    @property
    def width(self) -> int:
        return self._side(0)

    @property
    def height(self) -> int:
        return self._side(1)

    @property
    def depth(self) -> int:
        return self._side(2)

    @property
    def cell_count(self) -> int:
        return int(self._described[self._layout.index]["cells"])

    @property
    def names(self) -> list[str]:
        """The names of a graph's cells, in the order of its arrays."""
        if self._layout.dimensions:
            raise InputError("the cells of a grid have no names")
        return list(self._names_of(self._layout))

    def _names_of(self, layout: Layout) -> list[str]:
        if layout.index not in self._names:
            self._names[layout.index] = self._native.names(layout.index)
        return self._names[layout.index]

    def _read(self, layout: Layout, field: Field, area: Area) -> Array:
        return np.asarray(self._native.read(layout.full_name(field.name), area, field.element))

    def read(self, field: str, region: Region | None = None) -> Array:
        """A copy of a field, or of a box such as `{"from": [0, 0], "to": [9, 9]}`. Holes in the space are masked."""
        layout, own = self._field(field)
        area = layout.bounds if region is None else layout.area(region)
        values, holes = self._read(layout, own, area).reshape(layout.shape(area)), None
        if layout.has_holes and region is None:
            if layout.index not in self._holes:
                self._holes[layout.index] = np.asarray(self._native.holes(layout.index, area))
            holes = self._holes[layout.index].copy()
        elif layout.has_holes:
            holes = np.asarray(self._native.holes(layout.index, area))
        return own.array(values, holes)

    def write(self, field: str, values: Any, region: Region | None = None) -> None:
        """Sets a field now, from an array or one value. Cells that change are rescheduled; masked ones are left."""
        layout, own = self._field(field)
        area = layout.bounds if region is None else layout.area(region)
        numbers, mask = as_numbers(values, lambda: own, self._enums.get(own.name))
        if numbers.ndim:
            _check_shape(f"`{field}`", numbers, layout.shape(area))
        if mask is not None or not numbers.ndim:
            numbers = _laid_over(self._read(layout, own, area).reshape(layout.shape(area)), numbers, mask)
        self._write(layout, own, area, numbers)

    def _write(self, layout: Layout, field: Field, area: Area, numbers: Array) -> None:
        if numbers.dtype == np.bool_:
            numbers = numbers.view(np.uint8)
        element = numbers.dtype.str[1:]
        if element not in ("u1", "i4", "i8", "f8"):
            element = "i8" if np.can_cast(numbers.dtype, np.int64) or numbers.max() < 2**63 else "f8"
        flat = np.require(numbers, element, ["C", "A"]).reshape(-1)
        self._native.write(layout.full_name(field.name), area, element, flat.view(element))

    def __getitem__(self, field: str) -> Array:
        return self.read(field)

    def __setitem__(self, field: str, values: Any) -> None:
        self.write(field, values)

    def __contains__(self, field: object) -> bool:
        return field in self._layout.fields

    def __iter__(self) -> Iterator[str]:
        return iter(self.fields)

    def _place_json(self, layout: Layout, place: tuple[Any, ...]) -> str:
        given = place[0] if len(place) == 1 else list(place)
        if _is_mask(place):
            ids = self._locate(layout, place)
            named = not layout.dimensions and [self._names_of(layout)[each] for each in ids]
            given = named or layout.positions(ids)[:, : layout.dimensions]
        return to_json(given if isinstance(given, Mapping) else {"cells": given} if place else {})

    def _locate(self, layout: Layout, place: tuple[Any, ...]) -> Array:
        if not _is_mask(place):
            return np.asarray(self._native.locate(layout.index, self._place_json(layout, place)))
        _check_shape("the place", place[0], layout.shape(layout.bounds))
        chosen = np.ma.filled(place[0], False).reshape(-1)
        return np.flatnonzero(chosen & ~np.asarray(self._native.holes(layout.index, layout.bounds)))

    def _boxes(self, layout: Layout, ids: Array) -> Iterator[tuple[Area, slice, Array]]:
        """Boxes round the cells, each with which of the cells it holds and their places in it."""
        if len(ids) == 0:
            return
        positions = layout.positions(ids)
        corner, size = positions.min(axis=0), np.ptp(positions, axis=0) + 1
        if math.prod(size.tolist()) <= MOST_SPARE * len(ids):
            places = np.ravel_multi_index((positions - corner).T[::-1], size[::-1])
            yield (corner.tolist(), size.tolist()), slice(None), places
            return
        for at, position in enumerate(positions.tolist()):
            yield (position, [1, 1, 1]), slice(at, at + 1), np.zeros(1, np.intp)

    def _gather(self, layout: Layout, field: Field, ids: Array) -> Array:
        values = np.empty(len(ids), field.element)
        for area, which, places in self._boxes(layout, ids):
            values[which] = self._read(layout, field, area)[places]
        return values

    def values(self, field: str, *place: Any) -> Array:
        """The values of the cells in a place, in reading order."""
        layout, own = self._field(field)
        return own.array(self._gather(layout, own, self._locate(layout, place)))

    def get(self, field: str, *place: Any) -> Any:
        """One cell's value. A category is text."""
        layout, own = self._field(field)
        return own.plain(self._gather(layout, own, _only(self._locate(layout, place)))[0])

    def _rows(self, layout: Layout, ids: Array, columns: Mapping[Field, Any]) -> list[dict[str, Any]]:
        if layout.dimensions:
            rows = [dict(zip("xyz"[: layout.dimensions], position)) for position in layout.positions(ids).tolist()]
        else:
            rows = [{"cell": self._names_of(layout)[each]} for each in ids]
        for field, values in columns.items():
            for row, value in zip(rows, values):
                row[field.name] = field.plain(value)
        return rows

    def _whole_cells(self, ids: Array) -> list[dict[str, Any]]:
        layout = self._layout
        return self._rows(layout, ids, {field: self._gather(layout, field, ids) for field in layout.fields.values()})

    def cells(self, *place: Any) -> list[dict[str, Any]]:
        """Each cell as a dict of its fields, and of `x`, `y`, `z` or `cell`."""
        return self._whole_cells(self._locate(self._layout, place))

    def cell(self, *place: Any) -> dict[str, Any]:
        return self._whole_cells(_only(self._locate(self._layout, place)))[0]

    def set(self, field: str, value: Any | Callable[[dict[str, Any]], Any], *place: Any) -> None:
        """Changes cells now: to one value, to one for each, or to what a function gives for each cell's dict."""
        if not place and not callable(value):
            return self.write(field, value)
        layout, own = self._field(field)
        ids = self._locate(layout, place)
        given = np.array([value(cell) for cell in self._whole_cells(ids)], dtype=object) if callable(value) else value
        numbers, mask = as_numbers(given, lambda: own, self._enums.get(own.name))
        if numbers.ndim and numbers.shape != ids.shape:
            raise InputError(f"the place has {len(ids)} cells, and the array has the shape {numbers.shape}")
        numbers = _laid_over(self._gather(layout, own, ids), numbers, mask)
        for area, which, places in self._boxes(layout, ids):
            box = self._read(layout, own, area).astype(numbers.dtype)
            box[places] = numbers[which]
            self._write(layout, own, area, box)
        return None

    def aggregates(self) -> dict[str, int | float]:
        """Counts, sums, minima and maxima of all fields, named as in the output. Sums are exact."""
        return dict(self._native.aggregates(self._layout.index, list(range(len(self._layout.fields)))))

    def _aggregate(self, layout: Layout, field: Field, ending: str) -> int | float:
        every = dict(self._native.aggregates(layout.index, [list(layout.fields).index(field.name)]))
        return every[f"{field.name}_{ending}"]

    def count(self, field: str, value: Any, *place: Any) -> int:
        """How many cells have the value."""
        layout, own = self._field(field)
        wanted = as_numbers(value, lambda: own, self._enums.get(own.name))[0].item()
        words = own.names or (("false", "true") if own.element == "b1" else ())
        if not place and wanted in range(len(words)):
            return int(self._aggregate(layout, own, words[int(wanted)]))
        values = self.values(field, *place) if place else self.read(field)
        return int(np.count_nonzero(np.ma.filled(values == wanted, False)))

    def _measure(self, field: str, measure: str, place: tuple[Any, ...]) -> tuple[int | float, int]:
        """A sum, min or max, and the number of cells."""
        layout, own = self._field(field)
        if own.names or own.element == "b1":
            raise InputError(f'`{field}` is not a number\n  = help: use `count("{field}", value)`')
        if not place:
            found = self._aggregate(layout, own, measure)
            # The sum of wide integers comes as a float, in case it overflows.
            is_whole = own.element != "f8" and abs(found) < 2**53
            return int(found) if is_whole else found, self._described[layout.index]["cells"]
        if not (values := self.values(field, *place).tolist()):
            raise InputError("there are no cells in that place")
        if measure == "sum":
            # From left to right, as in a script. How `sum` rounds depends on Python's version.
            return reduce(operator.add, values), len(values)
        # As in the aggregates, NaN is left out.
        numbers = [value for value in values if not math.isnan(value)]
        return (min if measure == "min" else max)(numbers, default=math.nan), len(values)

    def sum(self, field: str, *place: Any) -> int | float:
        return self._measure(field, "sum", place)[0]

    def min(self, field: str, *place: Any) -> int | float:
        return self._measure(field, "min", place)[0]

    def max(self, field: str, *place: Any) -> int | float:
        return self._measure(field, "max", place)[0]

    def mean(self, field: str, *place: Any) -> float:
        total, cells = self._measure(field, "sum", place)
        return total / cells

    def inject(self, message: Any, *place: Any) -> None:
        """Sends input now: a dict of input fields, or the only one's value. It takes effect when the run goes on."""
        self._native.inject(None, to_json(message), self._place_json(self._layout, place) if place else None)

    def inject_at(self, time: float, message: Any, *place: Any) -> None:
        self._native.inject(time, to_json(message), self._place_json(self._layout, place) if place else None)

    def next_output(self) -> list[dict[str, Any]]:
        """What the cells that are due at `next_time` will emit."""
        messages, fields = self._native.next_output(), self._described[self._layout.index]["output"]
        columns = {Field.of(field): [values[at] for _, values in messages] for at, field in enumerate(fields)}
        return self._rows(self._layout, np.array([cell for cell, _ in messages], np.uint64), columns)


def _is_mask(place: tuple[Any, ...]) -> bool:
    return len(place) == 1 and isinstance(place[0], np.ndarray) and place[0].dtype == np.bool_


def _check_shape(what: str, array: Array, shape: tuple[int, ...]) -> None:
    if array.shape != shape:
        cause = f"{what} needs an array of the shape {shape}, not {array.shape}"
        raise InputError(f"{cause}\n  = help: arrays are indexed [y, x]")


def _only(ids: Array) -> Array:
    if len(ids) != 1:
        raise InputError("this reads one cell\n  = help: give its position or name; `values` and `cells` read many")
    return ids


def _laid_over(old: Array, numbers: Array, mask: Array | None) -> Array:
    """`numbers`, but for the old values where they are masked."""
    is_kept = False if mask is None else mask
    # Floats that go among wide integers must not turn those into floats, which would round them.
    if old.dtype == np.int64 and numbers.dtype.kind not in "bi":
        given = np.where(is_kept, 0, numbers)
        if np.all(abs(given) < 2**63) and not np.any(given % 1):
            numbers = given.astype(np.int64)
    return np.where(is_kept, old, numbers)
