"""The class from which a model in Python derives, and the calls that declare its parts."""

from __future__ import annotations

import linecache
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol, Self, TypeVar, cast, overload

NEVER = float("inf")
"""The time advance of a cell that has no event."""

T = TypeVar("T")
Entry_co = TypeVar("Entry_co", covariant=True)


@dataclass(frozen=True)
class Declaration:
    """A call in a class's body, until the class has been made. `call` is its name in a script."""

    call: str
    default: Any
    options: Mapping[str, Any]
    is_per_neighbor: bool = False


def _declare(call: str, default: Any, **options: Any) -> Any:
    options = {key: value for key, value in options.items() if value is not None}
    if isinstance(default, Declaration):
        return Declaration(call, default.default, options, default.is_per_neighbor)
    return Declaration(call, default, options)


def field(
    default: T,
    about: str | None = None,
    *,
    min: int | None = None,
    max: int | None = None,
    recorded: bool | None = None,
) -> T:
    """A field with a description, with limits for an integer, or one that is not recorded unless it is named."""
    return cast(T, _declare("field", default, about=about, min=min, max=max, recorded=recorded))


def agent_field(default: T, about: str | None = None, **options: int | bool) -> T:
    """A field that travels with an agent. A cell is free while the first such field has its default."""
    return cast(T, _declare("agent_field", default, about=about, **options))


def per_neighbor(default: T) -> list[T]:
    """A field that is a list with an element for each `index` that a neighbour can have."""
    return cast("list[T]", Declaration("field", default, {}, is_per_neighbor=True))


def parameter(default: T, about: str | None = None) -> T:
    """A value that a scenario sets under `model`, and that rules read as an attribute of `self`."""
    return cast(T, _declare("parameter", default, about=about))


def global_(default: T, about: str | None = None) -> T:
    """A value that all cells read as an attribute of `self`, and that `after_step` sets on the space."""
    return cast(T, _declare("global", default, about=about))


class Entries(Protocol[Entry_co]):
    """A cell's neighbours or influencees, or a bag. If there is none to pick, what is picked is false."""

    def __iter__(self) -> Iterator[Entry_co]: ...
    def __len__(self) -> int: ...
    def __getitem__(self, position: int) -> Entry_co: ...
    def count(self, test: Callable[[Entry_co], object]) -> int: ...
    def pick(self, test: Callable[[Entry_co], object] = ...) -> Entry_co: ...
    def best(self, score: Callable[[Entry_co], float], test: Callable[[Entry_co], object] = ...) -> Entry_co: ...
    def choice(self, weight: Callable[[Entry_co], float]) -> Entry_co: ...
    def suggest(self, value: object = ..., /, **parts: object) -> None: ...


class Message(Protocol):
    """A suggestion in a bag, or an input. Its parts are its attributes."""

    def __getattr__(self, part: str) -> Any: ...


class Space(Protocol):
    """What `after_step` is given. The model's globals are its attributes."""

    time: float
    cell_count: int
    width: int
    height: int
    depth: int

    def sum(self, field: str) -> Any: ...
    def mean(self, field: str) -> float: ...
    def min(self, field: str) -> Any: ...
    def max(self, field: str) -> Any: ...
    def count(self, field: str, value: object) -> int: ...
    def stop(self) -> None: ...
    def __getattr__(self, name: str) -> Any: ...
    def __setattr__(self, name: str, value: object) -> None: ...


class Cell:
    """A model. Annotated attributes are the fields of a cell, and methods such as `next` are its rules.

    Python never runs the rules: they are translated and compiled when the class is given to a scenario.
    """

    _declarations: ClassVar[dict[str, Declaration]] = {}
    _sources: ClassVar[dict[str, list[str]]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._declarations = {name: value for name, value in vars(cls).items() if isinstance(value, Declaration)}
        for name, declaration in cls._declarations.items():
            setattr(cls, name, declaration.default)
        # The files may be edited, or a notebook's cell run again, before the class is used.
        cls._sources = {}
        for method in vars(cls).values():
            if isinstance(method, types.FunctionType) and method.__code__.co_filename not in cls._sources:
                file = method.__code__.co_filename
                linecache.checkcache(file)
                cls._sources[file] = linecache.getlines(file, method.__globals__)

    if TYPE_CHECKING:
        neighborhood: ClassVar[str | tuple[str, int] | Sequence[Sequence[int]]]
        boundary: ClassVar[Literal["open", "fixed", "wrapped"]]
        delay_type: ClassVar[Literal["inertial", "transport", "hybrid"]]
        phases: ClassVar[Sequence[str]]
        input_fields: ClassVar[Mapping[str, object]]
        output_fields: ClassVar[Mapping[str, object]]

        neighbors: Entries[Self]
        influencers: Entries[Self]
        influencees: Entries[Self]
        x: int
        y: int
        z: int
        id: int
        round: int
        time: float
        elapsed: float
        remaining: float
        is_imminent: bool
        is_pending: bool
        is_free: bool
        # These are of neighbours and influencees.
        weight: float
        index: int
        dx: int
        dy: int
        dz: int
        exists: bool
        is_boundary: bool

        def neighbor(self, dx: int, dy: int = 0, dz: int = 0, /) -> Self: ...
        def influencee(self, dx: int, dy: int = 0, dz: int = 0, /) -> Self: ...
        def vicinity(self, name: str, /) -> float: ...
        def suggest(self, value: object = ..., /, **parts: object) -> None: ...
        def emit(self, value: object = ..., /, **parts: object) -> None: ...
        def uniform(self, low: float = 0.0, high: float = 1.0, /) -> float: ...
        def integer(self, low: int, high: int, /) -> int: ...
        def normal(self, mean: float = 0.0, deviation: float = 1.0, /) -> float: ...
        def exponential(self, rate: float, /) -> float: ...
        def chance(self, probability: float, /) -> bool: ...
        def binomial(self, trials: int, probability: float, /) -> int: ...
        def poisson(self, mean: float, /) -> int: ...
        def gamma(self, shape: float, scale: float, /) -> float: ...
        @overload
        def choice(self, weights: Mapping[T, float], /) -> T: ...
        @overload
        def choice(self, weights: Sequence[float], /) -> int: ...
        def choice(self, weights: Any, /) -> Any: ...
        def move_to(self, other: Self, /, priority: float = ...) -> bool: ...
        def swap_with(self, other: Self, /, priority: float = ...) -> bool: ...
        def replace(self, other: Self, /, priority: float = ...) -> bool: ...
        def breed_into(self, other: Self, /, priority: float = ..., **fields: object) -> bool: ...
        def move_anywhere(self, priority: float = ...) -> bool: ...
