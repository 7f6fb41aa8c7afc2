"""Variables, branches and loops.

A Python name is bound to a value that never changes, so it can have another type at each assignment. Only where paths
meet does it get a variable of the script, of a type that holds what any of those paths gives it.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import reduce

from ..errors import InputError
from .script import Block, Gap, Leave, Line, Nest, Statement, literal
from .source import Origin
from .values import (
    NONE,
    CellOrNeighbor,
    Entry,
    Group,
    HeldList,
    Kind,
    Known,
    Maybe,
    Names,
    Scalar,
    Unusable,
    Value,
    describe,
    is_alike,
    is_constant,
    is_none,
    join,
    scalar,
)

MOST_STATEMENTS = 200_000

# The number of a call, and a name in it.
Key = tuple[int, str]
UNSET = Unusable("this has no value on some paths", "give it one before the `if` or the loop, such as 0 or None")


class Unreachable(Exception):
    """Control does not come back from what was just translated."""


class Restart(Exception):
    """Something has been found out that earlier statements depend on."""


@dataclass
class Findings:
    """What is kept when a translation starts again."""

    # The type of the elements of each list that is changed, by its site.
    lists: dict[Hashable, Kind] = field(default_factory=dict)
    # The names that only some paths give a value, each with the site of its call. They start as None.
    unset: set[tuple[Hashable, str]] = field(default_factory=set)
    # The pattern of each part of the suggestions.
    suggestion: dict[str, Value] = field(default_factory=dict)


@dataclass
class Arrival:
    gap: Gap
    names: dict[Key, Value]
    value: Value
    origin: Origin


@dataclass
class Junction:
    """Where paths meet. Its variables are declared in `start`."""

    start: Gap
    before: dict[Key, Value]
    block: Block
    arrivals: list[Arrival] = field(default_factory=list)


class Flow:
    def __init__(self, findings: Findings, origin: Origin) -> None:
        self.findings, self.origin = findings, origin
        self.body: list[Statement] = []
        self.names: dict[Key, Value] = {}
        # Errors that stand unless the loop round them is translated again.
        self.doubts: list[InputError] = []
        # The junctions that are open, and how many branches and loops are.
        self.junctions: list[Junction] = []
        self.depth = 0
        # Counts draws, writes, and reads of lists that change.
        self.effects = 0
        self._numbers = itertools.count(1)

    def refusal(self, cause: str, remedy: str) -> InputError:
        return self.origin.refusal(cause, remedy)

    def number(self) -> int:
        if (number := next(self._numbers)) > MOST_STATEMENTS:
            raise self.refusal("with its helpers written out, this is too long", "use loops in place of repeated calls")
        return number

    def fresh(self) -> str:
        return f"_v{self.number()}"

    def emit(self, text: str) -> None:
        self.body.append(Line(text, self.origin))

    def let(self, code: str) -> str:
        name = self.fresh()
        self.emit(f"let {name} = {code};")
        return name

    def compute(self, code: str, kind: Kind) -> Scalar:
        return Scalar(self.let(code), kind)

    def throw(self, message: str) -> Unreachable:
        self.emit(f"throw {literal(message)};")
        return Unreachable()

    def doubt(self, cause: str, remedy: str) -> Unreachable:
        self.doubts.append(self.refusal(cause, remedy))
        return Unreachable()

    def used(self, value: Value) -> Value:
        if isinstance(value, Unusable):
            raise self.doubt(value.cause, value.remedy)
        return value

    def present(self, value: Value, otherwise: str = "this is None, where a value is needed") -> Value:
        """The value, after a test that it is not None."""
        if is_none(value):
            raise self.doubt(otherwise, "give it a value first, or test it with `is None`")
        if isinstance(value, Maybe):
            self.emit(f"if !{value.is_there.code} {{ throw {literal(otherwise)}; }}")
            return value.value
        return value

    def converted(self, value: Value, kind: Kind) -> str:
        """The code of a value in a type that holds it."""
        single = scalar(value := self.present(value))
        if single is None:
            raise self.refusal(f"a single value is needed here, not {describe(value)}", "take a part of it")
        if isinstance(kind, Names) or single.kind is kind:
            return single.code
        if isinstance(value, Known):
            return literal(kind(value.value))
        if isinstance(single.kind, Names):
            table = {member.name: kind(member) for member in single.kind.members()}
            return self.let(f"{self.let(literal(table))}[{single.code}]")
        whole = self.let(f"to_int({single.code})") if single.kind is bool else single.code
        return self.let(f"to_float({whole})") if kind is float else whole

    @contextmanager
    def writing(self, body: list[Statement], deeper: int = 0) -> Iterator[None]:
        outer, origin, self.body = self.body, self.origin, body
        self.depth += deeper
        try:
            yield
        finally:
            self.body, self.origin = outer, origin
            self.depth -= deeper

    @contextmanager
    def trying(self) -> Iterator[Callable[[], None]]:
        """Takes back what is translated inside, unless the function that it gives is called."""
        names, doubts, gap, outer = dict(self.names), len(self.doubts), Gap(), self.body
        arrivals = [(junction, len(junction.arrivals)) for junction in self.junctions]
        try:
            with self.writing(gap.body):
                yield lambda: outer.append(gap)
        finally:
            if not outer or outer[-1] is not gap:
                self.names, self.doubts = names, self.doubts[:doubts]
                for junction, count in arrivals:
                    del junction.arrivals[count:]

    def held_as(self, pattern: Value, hold: Callable[[Scalar | Entry], str]) -> Value:
        """A value of the pattern's shape, with the variable that `hold` makes for each part that can vary."""
        match pattern:
            case Scalar(_, kind):
                return Scalar(hold(pattern), kind)
            case Entry(_, of):
                return Entry(hold(pattern), of)
            case Group(items, of, keys):
                return Group([self.held_as(item, hold) for item in items], of, keys)
            case CellOrNeighbor(is_neighbor, neighbor):
                return CellOrNeighbor(Scalar(hold(is_neighbor), bool), Entry(hold(neighbor), neighbor.of))
            case Maybe(is_there, inner):
                return Maybe(Scalar(hold(is_there), bool), self.held_as(inner, hold))
        return pattern

    def declare(self, pattern: Value) -> Value:
        def hold(part: Scalar | Entry) -> str:
            if isinstance(part, Entry):
                return self.let(f"{part.of.code}.none()")
            return self.let(literal(part.kind.members()[0] if isinstance(part.kind, Names) else part.kind()))

        return self.held_as(pattern, hold)

    def assign(self, variables: Value, value: Value) -> None:
        match variables, value:
            case Maybe(is_there, inner), Maybe(flag, given):
                self.emit(f"{is_there.code} = {flag.code};")
                self.assign(inner, given)
            case Maybe(is_there, inner), _:
                self.emit(f"{is_there.code} = {literal(not is_none(value))};")
                if not is_none(value):
                    self.assign(inner, value)
            case Scalar(code, kind), _:
                self.emit(f"{code} = {self.converted(value, kind)};")
            case CellOrNeighbor(is_neighbor, neighbor), CellOrNeighbor(flag, entry):
                self.assign(Group([is_neighbor, neighbor]), Group([flag, entry]))
            case CellOrNeighbor(is_neighbor, neighbor), _:
                self.assign(Group([is_neighbor, neighbor]), Group([Known(isinstance(value, Entry)), value]))
            case Entry(code), Entry(given):
                self.emit(f"{code} = {given};")
            case Group(items), Group(given):
                for item, part in zip(items, given, strict=True):
                    self.assign(item, part)
            case Group(items), HeldList(code, element):
                for index, item in enumerate(items):
                    self.assign(item, self.read(f"{code}[{index}]", element))
                # The copy would not follow a change.
                value.is_writable = value.is_writable and not value.site

    def read(self, code: str, pattern: Value) -> Value:
        """What the script holds at `code`, which is like `pattern`."""
        match pattern:
            case HeldList(_, element, length):
                return HeldList(self.let(code), element, length)
            case Group(items, of, list(keys)):
                return Group([self.read(f"{code}[{literal(key)}]", item) for key, item in zip(keys, items)], of, keys)
        single = scalar(pattern)
        assert single, "the script holds only scalars, arrays and maps"
        return self.compute(code, single.kind)

    def open_junction(self) -> Junction:
        junction = Junction(Gap(), dict(self.names), Block(self.fresh(), self.origin))
        self.body.append(junction.start)
        return junction

    def arrive(self, junction: Junction, value: Value) -> None:
        junction.arrivals.append(Arrival(gap := Gap(), dict(self.names), value, self.origin))
        self.body.append(gap)

    def leave(self, junction: Junction, value: Value = NONE) -> Unreachable:
        self.arrive(junction, value)
        self.body.append(Leave(junction.block, self.origin))
        return Unreachable()

    def _meet(self, junction: Junction, values: list[Value], before: Value | None) -> Value:
        if all(value is values[0] for value in values) and (values[0] is before or is_constant(values[0])):
            return values[0]
        with self.writing(junction.start.body):
            variables = self.declare(reduce(join, values, values[0]))
        for arrival, value in zip(junction.arrivals, values, strict=True):
            with self.writing(arrival.gap.body):
                self.origin = arrival.origin
                self.assign(variables, value)
        return variables

    def settle(self, junction: Junction) -> Value:
        """Goes on from where the paths meet, and gives the value that they came with."""
        arrivals = junction.arrivals
        if not arrivals:
            raise Unreachable
        self.names = {
            key: self._meet(junction, [each.names.get(key, UNSET) for each in arrivals], junction.before.get(key))
            for key in dict.fromkeys(key for each in arrivals for key in each.names)
        }
        return self._meet(junction, [each.value for each in arrivals], None)

    def branch(self, condition: Value, yes: Callable[[], Value | None], no: Callable[[], Value | None]) -> Value:
        """`condition` is a boolean."""
        if not isinstance(condition, Scalar):
            return (yes() if is_alike(condition, Known(True)) else no()) or NONE
        junction, nest = self.open_junction(), Nest(f"if {condition.code} {{", self.origin)
        self.body.append(nest)
        for body, arm in ((nest.body, yes), (nest.otherwise, no)):
            self.names = dict(junction.before)
            with self.writing(body, deeper=1):
                try:
                    self.arrive(junction, arm() or NONE)
                except Unreachable:
                    continue
        return self.settle(junction)

    def block(self, inside: Callable[[Junction], Value | None]) -> Value:
        """Translates what can `leave` by the junction that it is given."""
        junction = self.open_junction()
        self.body.append(junction.block)
        self.junctions.append(junction)
        try:
            with self.writing(junction.block.body):
                value = inside(junction) or NONE
                if not junction.arrivals:
                    return value
                self.arrive(junction, value)
        except Unreachable:
            pass
        finally:
            self.junctions.pop()
        return self.settle(junction)

    def repeat(self, head: str, turn: Callable[[], object]) -> None:
        """Translates a loop again and again, until the names that a turn changes have variables that hold them."""
        before, patterns = dict(self.names), dict[Key, Value]()
        while True:
            with self.trying() as keep:
                variables = {key: self.declare(pattern) for key, pattern in patterns.items()}
                for key, held in variables.items():
                    self.assign(held, before[key])
                self.body.append(loop := Nest(f"{head} {{", self.origin, is_loop=True))
                with self.writing(loop.body, deeper=1):
                    self.names |= {
                        key: self.held_as(held, lambda part: self.let(part.code)) for key, held in variables.items()
                    }
                    changed = self._changes(turn)
                    wider = {key: join(patterns.get(key, before[key]), value) for key, value in changed.items()}
                    if any(key not in patterns or not is_alike(patterns[key], wider[key]) for key in wider):
                        patterns |= wider
                        continue
                    for key, value in changed.items():
                        self.assign(variables[key], value)
                self.names = dict.fromkeys(self.names, UNSET) | before | variables
                keep()
                return

    def _changes(self, turn: Callable[[], object]) -> dict[Key, Value]:
        start = dict(self.names)
        try:
            turn()
        except Unreachable:
            return {}
        return {key: now for key, value in start.items() if (now := self.names.get(key, UNSET)) is not value}
