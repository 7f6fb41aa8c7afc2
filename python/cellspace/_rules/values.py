"""What a Python expression stands for while it is translated."""

from __future__ import annotations

import dataclasses
import enum
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .script import literal


@dataclass(frozen=True)
class Names:
    """The type of a category: the members of an enum or the strings that a value can be."""

    of: type[enum.Enum] | None
    names: frozenset[str]

    def members(self) -> list[Any]:
        return sorted(self.names) if self.of is None else [each for each in self.of if each.name in self.names]


Kind = type[bool] | type[int] | type[float] | Names
NUMBERS: list[Kind] = [bool, int, float]


@dataclass(eq=False)
class Value:
    pass


@dataclass(eq=False)
class Known(Value):
    """A constant, or anything else that exists before the run, such as a function or a module."""

    value: Any


@dataclass(eq=False)
class Scalar(Value):
    """What a variable of the script holds."""

    code: str
    kind: Kind


@dataclass(eq=False)
class Group(Value):
    """A tuple, list, set, dict or record of a fixed shape. `site` is where a list was made."""

    items: list[Value]
    of: type = tuple
    keys: list[Any] | None = None
    site: Hashable = None


@dataclass(eq=False)
class HeldList(Value):
    """A list that the script holds, whose elements are like `element`. Some lengths are known only to the checker."""

    code: str
    element: Value
    length: int | None
    is_writable: bool = False
    site: Hashable = None


@dataclass(eq=False)
class Maybe(Value):
    """`value` if `is_there`, and otherwise None."""

    is_there: Scalar
    value: Value


@dataclass(eq=False)
class Entries(Value):
    """The neighbours, the influencees, a bag or the inputs."""

    code: str
    name: str


@dataclass(eq=False)
class Entry(Value):
    code: str
    of: Entries


@dataclass(eq=False)
class OwnCell(Value):
    """`self`. `fields` has them as they were, for a list whose elements are computed later."""

    fields: Mapping[str, Value] | None = None


@dataclass(eq=False)
class CellOrNeighbor(Value):
    """`neighbor` if `is_neighbor`, and otherwise `self`."""

    is_neighbor: Scalar
    neighbor: Entry


@dataclass(eq=False)
class WholeSpace(Value):
    """What `after_step` is given."""


@dataclass(eq=False)
class Span(Value):
    """A range whose ends are not both constant."""

    start: Value
    stop: Value
    step: int


@dataclass(eq=False)
class Stream(Value):
    """A generator, or a list of varying length. `each` translates a loop that hands its items to a function."""

    each: Callable[[Callable[[Value], None]], None]
    is_list: bool = False


@dataclass(eq=False)
class Function(Value):
    """A method, lambda or inner function. `call` translates a call of it."""

    call: Callable[[list[Value], dict[str, Value]], Value]


@dataclass(eq=False)
class Unusable(Value):
    """An error, but only if it is used."""

    cause: str
    remedy: str


NONE = Known(None)


def lift(value: Any) -> Value:
    """The value that a Python object stands for."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return Group([lift(item) for item in value.values()], dict, list(value))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        keys = [part.name for part in dataclasses.fields(value)]
        return Group([lift(getattr(value, key)) for key in keys], type(value), keys)
    if isinstance(value, tuple | list):
        return Group([lift(item) for item in value], type(value), list(getattr(value, "_fields", [])) or None)
    if isinstance(value, set | frozenset):
        return Group([lift(item) for item in sorted(value, key=repr)], set)
    return Known(value)


def lower(constant: Value) -> Any:
    """The Python object that a constant stands for, with a tuple for any group."""
    if isinstance(constant, Group):
        return tuple(map(lower, constant.items))
    assert isinstance(constant, Known)
    return constant.value


def scalar(value: Value) -> Scalar | None:
    """The value as the script writes it, if it is a number, a boolean or a name."""
    if not isinstance(value, Known):
        return value if isinstance(value, Scalar) else None
    plain = value.value
    if isinstance(plain, enum.Enum):
        return Scalar(literal(plain), Names(type(plain), frozenset([plain.name])))
    if isinstance(plain, str):
        return Scalar(literal(plain), Names(None, frozenset([plain])))
    if isinstance(plain, int) and not -(2**63) <= plain < 2**63:
        return None
    return next((Scalar(literal(plain), kind) for kind in (bool, int, float) if isinstance(plain, kind)), None)


def is_none(value: Value) -> bool:
    return isinstance(value, Known) and value.value is None


def is_constant(value: Value) -> bool:
    return all(map(is_constant, value.items)) if isinstance(value, Group) else isinstance(value, Known)


def describe(value: Value) -> str:
    if single := scalar(value):
        if isinstance(single.kind, Names):
            return f"a member of `{single.kind.of.__name__}`" if single.kind.of else "a string"
        return {bool: "a boolean", int: "an integer", float: "a float"}[single.kind]
    match value:
        case Known(None):
            return "None"
        case Known(int()):
            return "an integer of over 64 bits"
        case Known(plain):
            return f"`{getattr(plain, '__name__', type(plain).__name__)}`"
        case Group(items, of):
            return f"a {of.__name__} of {len(items)}"
        case Maybe(_, inner):
            return f"{describe(inner)} or None"
        case Entries(_, name):
            return f"the {name}"
        case Entry(_, of):
            return f"one of the {of.name}"
        case CellOrNeighbor():
            return "the cell or a neighbour"
        case Stream(_, True):
            return "a list whose length varies"
    words = {HeldList: "a list", OwnCell: "the cell", WholeSpace: "the space", Span: "a range", Stream: "a generator"}
    return words.get(type(value), "a function")


def widest(one: Kind, other: Kind) -> Kind | None:
    if isinstance(one, Names) and isinstance(other, Names):
        return Names(one.of, one.names | other.names) if one.of is other.of else None
    if one in NUMBERS and other in NUMBERS:
        return max(one, other, key=NUMBERS.index)
    names = one if isinstance(one, Names) else other
    is_integer = isinstance(names, Names) and names.of is not None and issubclass(names.of, int)
    return (float if float in (one, other) else int) if is_integer else None


def join(one: Value, other: Value) -> Value:
    """A pattern for variables that can hold either. Only its shape and types have a meaning."""
    if isinstance(one, Unusable) or isinstance(other, Unusable):
        return one if isinstance(one, Unusable) else other
    if isinstance(one, Known) and isinstance(other, Known) and is_alike(one, other):
        return one
    if one is other and isinstance(one, HeldList | OwnCell | WholeSpace | Entries | Function):
        return one
    if any(is_none(each) or isinstance(each, Maybe) for each in (one, other)):
        present = [each.value if isinstance(each, Maybe) else each for each in (one, other) if not is_none(each)]
        inner = join(present[0], present[-1])
        return inner if isinstance(inner, Unusable) else Maybe(Scalar("", bool), inner)
    if (first := scalar(one)) and (second := scalar(other)) and (kind := widest(first.kind, second.kind)):
        return Scalar("", kind)
    if isinstance(one, Entry) and isinstance(other, Entry) and one.of.name == other.of.name:
        return one
    cells = [each.neighbor if isinstance(each, CellOrNeighbor) else each for each in (one, other)]
    near = [each for each in cells if isinstance(each, Entry) and each.of.name == "neighbours"]
    if len(near) + sum(isinstance(each, OwnCell) and each.fields is None for each in cells) == 2:
        return CellOrNeighbor(Scalar("", bool), near[0]) if near else one
    if isinstance(one, Entries) and isinstance(other, Entries) and one.name == other.name:
        return one
    left, right = _unpacked(one), _unpacked(other)
    if isinstance(left, Group) and isinstance(right, Group) and _shape(left) == _shape(right):
        items = [join(*pair) for pair in zip(left.items, right.items, strict=True)]
        return next((item for item in items if isinstance(item, Unusable)), Group(items, left.of, left.keys))
    cause = f"this is {describe(one)} on one path and {describe(other)} on another"
    return Unusable(cause, "give it one type, or use two variables")


def _unpacked(value: Value) -> Value:
    return Group([value.element] * value.length, list) if isinstance(value, HeldList) and value.length else value


def _shape(group: Group) -> tuple[int, list[Any] | None]:
    return len(group.items), group.keys


def is_alike(one: Value, other: Value) -> bool:
    """Whether two patterns are the same."""
    match one, other:
        case Known(first), Known(second):
            is_plain = type(first) is type(second) and isinstance(first, int | float | str | range)
            return first is second or (is_plain and repr(first) == repr(second))
        case Scalar(_, first), Scalar(_, second):
            return bool(first == second)
        case Group(first), Group(second):
            return len(first) == len(second) and all(map(is_alike, first, second))
        case Maybe(_, first), Maybe(_, second):
            return is_alike(first, second)
    return one is other or (type(one) is type(other) and isinstance(one, Entry | CellOrNeighbor | Unusable))
