"""Fields as NumPy arrays: their types and shapes, and what a user's array stands for."""

from __future__ import annotations

import enum
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, closest

Array = NDArray[Any]
# The first corner and the size of a box, along x, y and z.
Area = tuple[Sequence[int], Sequence[int]]


def _code(names: Sequence[str], name: object) -> int:
    """Case matters only between names that differ in nothing else."""
    word = name.name if isinstance(name, enum.Enum) else str(name)
    for known in (list(names), [each.lower() for each in names]):
        if word in known:
            return known.index(word)
        word = word.lower()
    raise InputError(f"there is no category {name!r}; {closest(word, names, 'the names are ' + ', '.join(names))}")


def _is_name(value: object) -> bool:
    return isinstance(value, str | enum.Enum)


class Category(int):
    """One element of `Categories`. It equals its index, its name and its member of an enum."""

    names: Sequence[str]

    def __eq__(self, other: object) -> bool:
        return int(self) == (_code(self.names, other) if _is_name(other) else other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = int.__hash__

    def __repr__(self) -> str:
        return self.names[self]


class Categories(np.ndarray[Any, np.dtype[np.uint8]]):
    """A category of many cells, as indices into `names`. `==` also takes a name or a member of an enum."""

    names: Sequence[str] = ()

    def __array_finalize__(self, source: Any) -> None:
        self.names = getattr(source, "names", ())

    def __array_wrap__(self, result: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """What is computed from indices is plain numbers."""
        return np.asarray(result)[()] if result.ndim == 0 else np.asarray(result)

    def __eq__(self, other: object) -> Any:
        given = np.asarray(other, dtype=object if _is_name(other) else None)
        return np.asarray(self) == (_codes(given, self.names) if given.dtype.kind in "OUT" else given)

    def __ne__(self, other: object) -> Any:
        return ~(self == other)

    def __getitem__(self, key: Any) -> Any:
        item = super().__getitem__(key)
        if isinstance(item, np.uint8):
            item = Category(item)
            item.names = self.names
        return item

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, _code(self.names, value) if _is_name(value) else value)

    def __reduce__(self) -> tuple[Any, ...]:
        return _categories, (np.asarray(self), self.names)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return self.__reduce__()

    def __repr__(self) -> str:
        return f"Categories({np.asarray(self)}, names={list(self.names)})"

    def text(self) -> Array:
        """The names, as an array of strings."""
        return np.array(self.names)[np.asarray(self)]


def _categories(codes: Array, names: Sequence[str]) -> Categories:
    categories = codes.view(Categories)
    categories.names = names
    return categories


def _codes(names_given: Array, names: Sequence[str]) -> Array:
    items = names_given.ravel().tolist()
    table = {item: _code(names, item) if _is_name(item) else item for item in set(items)}
    return np.array([table[item] for item in items]).reshape(names_given.shape)


def split_mask(values: Any) -> tuple[Array, Array | None]:
    """An array of anything that NumPy takes, and which of its elements are masked or missing, if any is."""
    mask = np.ma.getmaskarray(values) if np.ma.is_masked(values) else None
    try:
        array = np.asarray(values, dtype=object if isinstance(values, enum.Enum) else None)
    except ValueError as error:
        raise InputError(f"this is not an array: {error}") from None
    if array.dtype.kind == "S":
        array = array.astype(str)
    if array.dtype.kind == "O":
        is_missing = [item is None or type(item).__name__ == "NAType" for item in array.flat]
        if any(is_missing):
            mask = np.reshape(is_missing, array.shape) | (False if mask is None else mask)
    return array, mask


def as_numbers(
    values: Any, field: Callable[[], Field], of: type[enum.Enum] | None = None
) -> tuple[Array, Array | None]:
    """Booleans, integers or floats of 64 bits at most, and the mask. `field` is asked for only to look names up."""
    array, mask = split_mask(values)
    if mask is not None and array.dtype.kind in "OUT":
        present, _ = as_numbers(array[~mask], field, of)
        array = np.zeros(array.shape, present.dtype)
        array[~mask] = present
        return array, mask
    if isinstance(categories := getattr(values, "data", values) if np.ma.isMA(values) else values, Categories):
        array = np.array([_code(field().names, name) for name in categories.names], np.uint8)[array]
    elif array.dtype.kind in "UT" or (array.dtype.kind == "O" and any(map(_is_name, array.flat))):
        if not field().names:
            raise InputError(f"`{field().name}` holds numbers, not text")
        array = _codes(array, field().names)
    elif of and issubclass(of, int) and array.dtype.kind in "iuO":
        # NumPy has made numbers of the members.
        known = {member.value: member for member in of}
        items = np.where(mask, next(iter(known)), array) if mask is not None else array
        members = [known.get(item, str(item)) for item in items.ravel().tolist()]
        array = _codes(np.array(members, dtype=object).reshape(array.shape), [member.name for member in of])
    if array.dtype.kind == "O":
        array = np.array(array.tolist())
    if array.dtype.kind not in "biuf":
        raise InputError(f"a field cannot hold an array of {array.dtype}; give booleans, real numbers or names")
    return array.astype(np.float64, copy=False) if array.dtype.kind == "f" else array, mask


@dataclass(frozen=True)
class Field:
    name: str
    # As NumPy writes it.
    element: str
    # Those of a category.
    names: tuple[str, ...] = ()

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> Self:
        """Integers have the type that they have in the tables."""
        match stored["kind"]:
            case {"category": names}:
                return cls(stored["name"], "u1", tuple(names))
            case {"int": {"min": low, "max": high}}:
                return cls(stored["name"], "i4" if -(2**31) <= low and high < 2**31 else "i8")
        return cls(stored["name"], "b1" if stored["kind"] == "bool" else "f8")

    def array(self, values: Array, holes: Array | None = None) -> Array:
        values = _categories(values, self.names) if self.names else values
        return values if holes is None else np.ma.MaskedArray(values, holes.reshape(values.shape))

    def plain(self, value: Any) -> Any:
        """One value as Python has it. A category is text."""
        return self.names[value] if self.names else np.dtype(self.element).type(value).item()


@dataclass(frozen=True)
class Layout:
    """A space as `run.json` describes it. A graph has no dimensions, and lies along x."""

    index: int
    name: str
    fields: dict[str, Field]
    dimensions: int
    bounds: Area
    has_holes: bool

    @classmethod
    def of(cls, index: int, stored: Mapping[str, Any]) -> Self:
        fields = {field["name"]: Field.of(field) for field in stored["fields"]}
        if (grid := stored["grid"]) is None:
            return cls(index, stored["name"], fields, 0, ([0, 0, 0], [stored["cells"], 1, 1]), False)
        bounds = grid["bounds"]["min"], grid["bounds"]["size"]
        return cls(index, stored["name"], fields, grid["dimensions"], bounds, grid["has_holes"])

    def field(self, name: str) -> Field:
        if name not in self.fields:
            remedy = closest(str(name), self.fields, "the fields are " + ", ".join(self.fields))
            raise MissingField(f"there is no field `{name}`\n  = help: {remedy}")
        return self.fields[name]

    def full_name(self, field: str) -> str:
        return f"{self.name}.{field}" if self.name else field

    def shape(self, area: Area) -> tuple[int, ...]:
        return tuple(area[1][: self.dimensions or 1])[::-1]

    def area(self, region: Mapping[str, Sequence[int]]) -> Area:
        """A box that is written as in `record.region`, with both corners."""
        corners = [list(region.get(key, ())) for key in ("from", "to")] if isinstance(region, Mapping) else [[]]
        if any(
            len(corner) != (self.dimensions or 1) or any(abs(along) >= 2**30 for along in corner) for corner in corners
        ):
            raise InputError('a region has two corners within the space, as in {"from": [0, 0], "to": [9, 9]}')
        low, high = ([int(end(pair)) for pair in zip(*corners)] + [0, 0] for end in (min, max))
        return low[:3], [last - first + 1 for first, last in zip(low[:3], high)]

    def positions(self, ids: Array) -> Array:
        """A row of x, y and z for each id."""
        (corner, size), whole = self.bounds, ids.astype(np.int64)
        return np.stack([whole // math.prod(size[:axis]) % size[axis] + corner[axis] for axis in range(3)], axis=1)


class MissingField(InputError, KeyError):
    """It is a `KeyError` too, since runs are indexed by the names of fields."""

    __str__ = Exception.__str__


def choose_space(layouts: Sequence[Layout], name: str | None) -> Layout:
    found = [layout for layout in layouts if name in (None, layout.name)]
    if len(found) == 1:
        return found[0]
    if not layouts:
        raise InputError("this run has no cells")
    cause = "this run has several spaces" if found else f"the run has no space `{name}`"
    raise InputError(f"{cause}\n  = help: choose with `space(name)` from {', '.join(each.name for each in layouts)}")


def split_name(layouts: Sequence[Layout], chosen: str | None, name: str) -> tuple[Layout, Field]:
    """With several spaces, a field can be named as `SPACE.FIELD`."""
    space, _, bare = str(name).rpartition(".")
    layout = choose_space(layouts, space or chosen)
    return layout, layout.field(bare)
