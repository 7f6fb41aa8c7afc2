"""Names and their scopes, attributes, and calls, which are written out in place."""

from __future__ import annotations

import ast
import builtins
import dataclasses
import enum
import inspect
import itertools
import types
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from ..errors import closest
from . import prelude
from .flow import UNSET, Findings, Junction, Restart
from .model import Model
from .source import Definition, Listing
from .values import (
    NONE,
    CellOrNeighbor,
    Entries,
    Entry,
    Function,
    Group,
    HeldList,
    Known,
    Maybe,
    Names,
    OwnCell,
    Scalar,
    Span,
    Stream,
    Value,
    WholeSpace,
    describe,
    is_alike,
    is_constant,
    lift,
    lower,
    scalar,
)
from .world import Arguments, Keywords, World

MOST_CALLS = 32
# These are called at once if all that they are given is constant.
OF_CONSTANTS = (itertools.product, itertools.combinations, itertools.permutations, itertools.pairwise)
DRAW_REMEDY = "draw with `self.uniform()`, `self.integer(low, high)`, `self.normal()` or `self.chance(p)`"
REMEDIES = {
    "print": "keep the value in a field and record that, or stop the run with `raise`",
    "sorted": "take `min` or `max`, with a `key` if need be",
    "mean": "write `sum(values) / len(values)`",
    "fsum": "write `sum`",
    **dict.fromkeys(["append", "extend", "pop", "insert", "remove", "add"], "write a comprehension, or `[0] * 4`"),
}


@dataclass(eq=False)
class Frame:
    """A call, or a comprehension. `parent` is the one in which it was written, and `site` tells it from all others."""

    number: int
    function: types.FunctionType
    listing: Listing
    site: tuple[Hashable, ...]
    locals: frozenset[str]
    parent: Frame | None = None
    # The names round a list whose elements are computed later, as they were.
    frozen: dict[str, Value] = field(default_factory=dict)
    first_argument: Value = NONE
    exit: Junction | None = None
    # Where `break` and `continue` lead.
    loops: list[tuple[Junction, Junction]] = field(default_factory=list)
    consumer: Callable[[Value], None] | None = None

    @property
    def is_prelude(self) -> bool:
        return self.function.__globals__ is vars(prelude)


def _own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """Those that are not in an inner scope. A comprehension's `:=` binds outside it."""
    for name, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and not (isinstance(node, ast.comprehension) and name == "target"):
                yield child
                yield from () if isinstance(child, Definition) else _own_nodes(child)


@cache
def _survey(definition: Definition) -> tuple[frozenset[str], bool]:
    """The names that a function binds, and whether it is a generator."""
    nodes = list(_own_nodes(definition))
    names = {node.id for node in nodes if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load)}
    names |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    names |= {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.MatchAs) and node.name}
    return frozenset(names), any(isinstance(node, ast.Yield | ast.YieldFrom) for node in nodes)


class Calls(World):
    def __init__(self, model: Model, findings: Findings) -> None:
        super().__init__(model, findings)
        self.frames: list[Frame] = []
        # The expression that is being translated, the functions that have been called and the attributes read.
        self.node: ast.AST | None = None
        self.called: set[types.FunctionType] = set()
        self.attributes: set[str] = set()

    @property
    def frame(self) -> Frame:
        return self.frames[-1]

    def run_body(self, definition: Definition) -> Value:
        raise NotImplementedError

    @contextmanager
    def within(self, frames: list[Frame]) -> Iterator[None]:
        outer, origin, self.frames = self.frames, self.origin, frames
        try:
            yield
        finally:
            self.frames, self.origin = outer, origin

    @contextmanager
    def entering(self, frame: Frame) -> Iterator[None]:
        with self.within([*self.frames, frame]):
            yield
        self.names = {key: value for key, value in self.names.items() if key[0] != frame.number}

    def handing_to(self, turn: Callable[[Value], None]) -> Callable[[Value], None]:
        """`turn`, to be called from inside a generator but translated in the present scope."""
        frames, origin = self.frames, self.origin

        def hand(item: Value) -> None:
            with self.within(frames):
                self.origin = origin
                turn(item)

        return hand

    def bind(self, name: str, value: Value) -> None:
        frame = self.frame
        while name not in frame.locals and frame.parent:
            frame = frame.parent
        self.names[frame.number, name] = value if frame.is_prelude else self.once(value)

    def _local(self, frame: Frame, name: str) -> Value:
        value, key = self.names.get((frame.number, name), UNSET), (frame.site, name)
        if key in self.findings.unset:
            return self.present(self.used(value), f"`{name}` has no value here")
        if value is UNSET:
            self.findings.unset.add(key)
            raise Restart
        return self.used(value)

    def once(self, value: Value) -> Value:
        """A generator with a name could be looped over twice, and would then give its items twice."""
        if not isinstance(value, Stream) or value.is_list:
            return value
        self.names[key := (self.number(), "")] = Known(False)

        def each(turn: Callable[[Value], None]) -> None:
            if not is_alike(self.names.get(key, UNSET), Known(False)):
                raise self.refusal("a generator gives its items only once", "make it a list, with `[` and `]`")
            self.names[key] = Known(True)
            value.each(turn)

        return Stream(each)

    def look_up(self, name: str) -> Value:
        frame: Frame | None = self.frame
        while frame:
            if name in frame.locals:
                return self._local(frame, name)
            if name in frame.frozen:
                return self.used(frame.frozen[name])
            frame = frame.parent
        function = self.frame.function
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or ()))
        if name in cells:
            try:
                return lift(cells[name].cell_contents)
            except ValueError:
                raise self.refusal(f"`{name}` has no value yet", "define it before the class is used") from None
        for scope in (function.__globals__, vars(builtins)):
            if name in scope:
                return lift(scope[name])
        if name in self.model.fields or hasattr(self.model.of, name):
            raise self.refusal(f"there is no name `{name}`", f"write `self.{name}`")
        known = [*self.frame.locals, *function.__globals__]
        raise self.refusal(f"there is no name `{name}`", closest(name, known, "define it before the class is used"))

    def attribute(self, owner: Value, name: str) -> Value:
        self.attributes.add(name)
        match owner := self.present(owner):
            case OwnCell():
                return self.of_cell(owner, name)
            case Entry():
                return self.of_entry(owner, name)
            case CellOrNeighbor(is_neighbor, neighbor):
                if name not in self.model.fields and (shared := self.of_model(owner, name)):
                    return shared
                return self.branch(
                    is_neighbor, lambda: self.of_entry(neighbor, name), lambda: self.of_cell(OwnCell(), name)
                )
            case Entries():
                return self.of_entries(owner, name)
            case WholeSpace():
                return self.of_space(owner, name)
            case Scalar(_, Names(of) as names) if of:
                return self.of_member(owner, names, name)
            case Known(_Parent(after, instance)):
                line = self.model.of.__mro__
                for base in line[line.index(after) + 1 :]:
                    if name in vars(base):
                        return self.of_class(instance, vars(base)[name], self.model.of)
            case Known(type() as of) if (
                name in self.model.parameters | self.model.globals and of in self.model.of.__mro__
            ):
                return self.of_cell(OwnCell(), name)
            case Known(plain) if hasattr(plain, name):
                return lift(getattr(plain, name))
            case Group(items, of, list(keys)) if of is not dict and name in keys:
                return items[keys.index(name)]
            case Group(_, of, list()) if of is not dict and name in vars(of):
                return self.of_class(owner, vars(of)[name], of)
            case Group(items, of, list(keys)) if of is dict and name in ("keys", "values", "items", "get"):
                listed = Group([lift(key) for key in keys])
                if name == "get":
                    return Function(lambda given, _: self.apply(prelude.look_up_or, listed, Group(items), *given))
                pairs = Group([Group(list(pair)) for pair in zip(listed.items, items)])
                return Function(lambda *_: {"keys": listed, "values": Group(items), "items": pairs}[name])
            case Scalar() if name == "is_integer":
                return Function(lambda *_: self.apply(prelude.is_integer, owner))
            case Group() | HeldList() | Stream(_, True) if name in ("count", "index"):
                method = prelude.count_of if name == "count" else prelude.index_of
                return Function(lambda given, _: self.apply(method, owner, *given))
        known = dir(owner.value) if isinstance(owner, Known) else getattr(owner, "keys", None) or []
        remedy = REMEDIES.get(name) or closest(name, map(str, known), "use operators, `math` and your own functions")
        raise self.refusal(f"{describe(owner)} has no `{name}` in a rule", remedy)

    def apply(self, function: Callable[..., Any], *arguments: Value) -> Value:
        return self.call(Known(function), list(arguments), {})

    def call(self, function: Value, arguments: Arguments, keywords: Keywords) -> Value:
        if isinstance(function := self.present(function), Function):
            return function.call(arguments, dict(keywords))
        plain = function.value if isinstance(function, Known) else None
        if not callable(plain):
            raise self.refusal(f"{describe(function)} cannot be called", "leave out the parentheses")
        if result := self._built_in(plain, arguments, keywords):
            return result
        if isinstance(plain, partial):
            named = {name: lift(value) for name, value in plain.keywords.items()}
            return self.call(Known(plain.func), [*map(lift, plain.args), *arguments], named | keywords)
        if isinstance(plain, types.MethodType) and inspect.isfunction(plain.__func__):
            return self.call(Known(plain.__func__), [lift(plain.__self__), *arguments], keywords)
        # A cache or a compiler of functions leaves their meaning alone.
        plain = prelude.FUNCTIONS.get(plain, plain) if isinstance(plain, Hashable) else plain
        plain = plain if inspect.isfunction(plain) else getattr(plain, "__wrapped__", plain)
        module = getattr(plain, "__module__", None) or type(getattr(plain, "__self__", None)).__module__
        if "random" in module.split(".") or module == "_random":
            raise self.refusal("Python's random numbers do not follow the scenario's seed", DRAW_REMEDY)
        if not inspect.isfunction(plain) or module.partition(".")[0] in ("numpy", "scipy", "statistics"):
            remedy = REMEDIES.get(getattr(plain, "__name__", ""), "use operators, `math` and your own functions")
            raise self.refusal(f"{describe(function)} cannot be compiled", remedy)
        if (definition := self.model.library.definition(plain)) is None:
            cause = f"the source of `{plain.__name__}` cannot be found"
            raise self.refusal(cause, "define it in a file or a notebook, and import it again if that has changed")
        self.called.add(plain)
        return self.inline(plain, definition, inspect.signature(plain, follow_wrapped=False), arguments, keywords)

    def inline(
        self,
        scope: types.FunctionType | Frame,
        definition: Definition,
        signature: inspect.Signature,
        arguments: Arguments,
        keywords: Keywords,
    ) -> Value:
        """`scope` is the function itself, or the frame in which it is an inner one."""
        name = getattr(definition, "name", "lambda").lstrip("_")
        try:
            bound = signature.bind(*arguments, **keywords)
        except TypeError as error:
            raise self.refusal(
                f"`{name}` cannot be called so: {error}", "give it the arguments that it takes"
            ) from None
        bound.apply_defaults()
        given = {key: _as_argument(value, signature.parameters[key]) for key, value in bound.arguments.items()}
        parent, function = (scope, scope.function) if isinstance(scope, Frame) else (None, scope)
        names, is_generator = _survey(definition)
        site = (*self.frame.site, self.node, definition) if self.frames else (definition,)

        def run(consumer: Callable[[Value], None] | None = None) -> Value:
            frame = Frame(self.number(), function, self.model.library.listing(function), site, names, parent)
            frame.first_argument, frame.consumer = next(iter(given.values()), NONE), consumer
            if (
                sum(not open.is_prelude for open in self.frames) > MOST_CALLS
                or site.count(definition) > MOST_CALLS // 2
            ):
                raise self.refusal(f"`{name}` calls itself, and recursion cannot be compiled", "write a loop")
            with self.entering(frame):
                self.names |= {(frame.number, key): NONE for key in names if (site, key) in self.findings.unset}
                for key, value in given.items():
                    self.bind(key, value)
                return self.run_body(definition)

        def each(turn: Callable[[Value], None]) -> None:
            run(self.handing_to(turn))

        return Stream(each) if is_generator else run()

    def _built_in(self, function: Any, arguments: Arguments, keywords: Keywords) -> Value | None:
        """The functions that cannot be written in the prelude."""
        if isinstance(function, enum.EnumMeta) and len(arguments) == 1:
            members: list[enum.Enum] = list(function)
            values = Group([lift(member.value) for member in members])
            return self.index(
                Group([Known(each) for each in members]), self.apply(prelude.index_of, values, *arguments)
            )
        if isinstance(function, type) and (dataclasses.is_dataclass(function) or hasattr(function, "_fields")):
            return self._record(function, arguments, keywords)
        if function in OF_CONSTANTS and all(map(is_constant, [*arguments, *keywords.values()])):
            given = [lower(Group(self.listed(each)) if isinstance(each, Group) else each) for each in arguments]
            return lift(list(function(*given, **{name: lower(each) for name, each in keywords.items()})))
        if function is dict and not arguments:
            return Group(list(keywords.values()), dict, list(keywords))
        is_own = getattr(function, "__module__", None) in ("builtins", prelude.__name__) and not keywords
        match function.__name__ if is_own else None, arguments:
            case "script", [Known(code), Known(kind), *operands]:
                return self.compute(code.format(*map(self.code, operands)), kind)
            case "refuse", [Known(cause), Known(remedy)]:
                raise self.refusal(cause, remedy)
            case "present", [value]:
                return value.value if isinstance(value, Maybe) else value
            case "indexable", [Stream(_, False) | Group() | Known(enum.EnumMeta()) as value]:
                return Group(self.listed(value))
            case "indexable", [value]:
                return value
            case "len", [value]:
                return self.length(value)
            case "bool", [value]:
                return self.truth(value)
            case "float", [Known(str(text))] if text.lstrip("+-").lower() in ("inf", "infinity", "nan"):
                return Known(float(text))
            case "float", [value]:
                return self.as_number(value, float)
            case "tuple", [value]:
                return Group(self.listed(value))
            case "list", [value]:
                return self.as_list(value)
            case "range", [_] | [_, _] | [_, _, _]:
                return self._range([self.as_integer(end) for end in arguments])
            case "type", [value] if (single := scalar(self.present(value))) and not isinstance(single.kind, Names):
                return Known(single.kind)
            case "isinstance", [value, Known() | Group() as kinds] if single := scalar(self.present(value)):
                own = (single.kind.of or str) if isinstance(single.kind, Names) else single.kind
                return Known(issubclass(own, lower(kinds)))
            case "getattr", [owner, Known(str(name))]:
                return self.attribute(owner, name)
            case "setattr", [owner, Known(str(name)), value]:
                self.set_part(owner, name, value)
                return NONE
            case "super", [] if "__class__" in self.frame.function.__code__.co_freevars:
                return Known(_Parent(lower(self.look_up("__class__")), self.frame.first_argument))
        return None

    def _range(self, ends: list[Value]) -> Value:
        start, stop, step = [Known(0), *ends, Known(1)] if len(ends) == 1 else [*ends, Known(1)][:3]
        if not isinstance(step, Known) or step.value == 0:
            raise self.refusal("the step of a range must be a constant, and not 0", "write a `while` loop")
        if isinstance(start, Known) and isinstance(stop, Known):
            return Known(range(start.value, stop.value, step.value))
        return Span(start, stop, step.value)

    def _record(self, of: type, arguments: Arguments, keywords: Keywords) -> Value:
        try:
            bound = inspect.signature(of).bind(*arguments, **keywords)
        except TypeError as error:
            raise self.refusal(f"`{of.__name__}` cannot be made so: {error}", "give each of its fields") from None
        if hasattr(of, "__post_init__"):
            raise self.refusal("a class with `__post_init__` cannot be compiled", "write a function that makes it")
        bound.apply_defaults()
        values = [value if isinstance(value, Value) else lift(value) for value in bound.arguments.values()]
        return Group(values, of, list(bound.arguments))


@dataclass
class _Parent:
    """What `super()` gives."""

    after: type
    instance: Value


def _as_argument(value: Any, parameter: inspect.Parameter) -> Value:
    if parameter.kind is parameter.VAR_POSITIONAL:
        return Group(list(value))
    if parameter.kind is parameter.VAR_KEYWORD:
        return Group(list(value.values()), dict, list(value))
    return value if isinstance(value, Value) else lift(value)
