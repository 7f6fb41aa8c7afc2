"""Arithmetic, comparisons and truth, with Python's meaning."""

from __future__ import annotations

import ast
import enum
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from . import prelude
from .flow import Flow
from .values import (
    CellOrNeighbor,
    Entries,
    Entry,
    Group,
    HeldList,
    Kind,
    Known,
    Maybe,
    Names,
    OwnCell,
    Scalar,
    Span,
    Stream,
    Value,
    describe,
    is_none,
    scalar,
    widest,
)

# Each has its symbol, its meaning for constants, and the function of the prelude that it needs, if any.
BINARY: dict[type[ast.operator], tuple[str, Callable[[Any, Any], Any], Callable[[Any, Any], Any] | None]] = {
    ast.Add: ("+", operator.add, None),
    ast.Sub: ("-", operator.sub, None),
    ast.Mult: ("*", operator.mul, None),
    ast.Div: ("/", operator.truediv, None),
    ast.FloorDiv: ("//", operator.floordiv, prelude.floor_divide),
    ast.Mod: ("%", operator.mod, prelude.remainder),
    ast.Pow: ("**", operator.pow, prelude.power),
    ast.BitAnd: ("&", operator.and_, None),
    ast.BitOr: ("|", operator.or_, None),
    ast.BitXor: ("^", operator.xor, None),
    ast.LShift: ("<<", operator.lshift, prelude.shift_left),
    ast.RShift: (">>", operator.rshift, prelude.shift_right),
}
COMPARISONS: dict[type[ast.cmpop], tuple[str, Callable[[Any, Any], Any]]] = {
    ast.Eq: ("==", operator.eq),
    ast.NotEq: ("!=", operator.ne),
    ast.Lt: ("<", operator.lt),
    ast.LtE: ("<=", operator.le),
    ast.Gt: (">", operator.gt),
    ast.GtE: (">=", operator.ge),
}
MOST_REPEATS = 1 << 16


def _folded(symbol: str, meaning: Callable[[Any, Any], Any], left: Any, right: Any) -> Known | None:
    """What fails is left to fail in the run. So is a power of floats, which the platform would round its own way."""
    if symbol in ("**", "<<") and not (isinstance(left, int) and isinstance(right, int) and 0 <= right <= 4096):
        return None
    try:
        return Known(meaning(left, right))
    except (ArithmeticError, TypeError, ValueError):
        return None


def _are_booleans(*values: Value) -> bool:
    return all((single := scalar(value)) and single.kind is bool for value in values)


class Operators(Flow):
    def apply(self, function: Callable[..., Any], *arguments: Value) -> Value:
        """Translates a call of a function of the prelude."""
        raise NotImplementedError

    def length(self, value: Value) -> Value:
        raise NotImplementedError

    def joined(self, lists: list[Value]) -> Value:
        raise NotImplementedError

    def numeric_kind(self, value: Value) -> Kind:
        """`bool`, `int` or `float`."""
        single = scalar(value)
        kind = widest(single.kind, bool) if single else None
        if kind is None:
            remedy = "compare it, or look a number up in a dict" if single else "rules compute with numbers of 64 bits"
            raise self.refusal(f"a number is needed here, not {describe(value)}", remedy)
        return kind

    def as_number(self, value: Value, at_least: Kind = int) -> Value:
        value = self.present(value)
        if at_least is float and isinstance(value, Known) and type(value.value) is int and abs(value.value) < 1e308:
            return Known(float(value.value))
        kind = widest(self.numeric_kind(value), at_least)
        assert kind and not isinstance(kind, Names)
        return Known(kind(value.value)) if isinstance(value, Known) else Scalar(self.converted(value, kind), kind)

    def as_integer(self, value: Value) -> Value:
        number = self.as_number(value)
        if self.numeric_kind(number) is float:
            raise self.refusal("an integer is needed here, not a float", "convert it with `int()`, or divide with `//`")
        return number

    def code(self, value: Value) -> str:
        single = scalar(value := self.present(value))
        return self.converted(value, single.kind if single else int)

    def truth(self, value: Value) -> Value:
        match value:
            case Known(plain):
                return Known(bool(plain))
            case Scalar(_, Names() as names):
                untrue = [Known(member) for member in names.members() if not member]
                return self.negation(self.apply(prelude.contains, Group(list(untrue)), value))
            case Scalar(code, kind):
                return value if kind is bool else self.compute(f"{code} != {self.converted(Known(0), kind)}", bool)
            case Maybe(is_there, inner):
                return self.branch(is_there, lambda: self.truth(inner), lambda: Known(False))
            case Entry(code, Entries(_, "neighbours" | "influencees" | "suggestions")):
                return self.compute(f"{code}.exists", bool)
            case Group() | HeldList() | Entries() | Span() | Stream(_, True):
                return self.truth(self.length(value))
        return Known(True)

    def negation(self, flag: Value) -> Value:
        return Known(not flag.value) if isinstance(flag, Known) else self.compute(f"!{self.code(flag)}", bool)

    def unary(self, symbol: ast.unaryop, value: Value) -> Value:
        if isinstance(symbol, ast.Invert):
            return self.binary(ast.BitXor(), self.as_integer(value), Known(-1))
        if isinstance(symbol, ast.USub) and isinstance(value, Known) and type(value.value) in (int, float):
            return Known(-value.value)
        number = self.as_number(value)
        if isinstance(symbol, ast.UAdd):
            return number
        return self.compute(f"-{self.code(number)}", self.numeric_kind(number))

    def _promoted(self, left: Value, right: Value, at_least: Kind) -> tuple[Value, Value, Kind]:
        left, right = self.present(left), self.present(right)
        is_float = any((single := scalar(side)) and single.kind is float for side in (left, right))
        kind = float if is_float else at_least
        return self.as_number(left, kind), self.as_number(right, kind), kind

    def binary(self, node: ast.operator, left: Value, right: Value) -> Value:
        if type(node) not in BINARY:
            raise self.refusal("`@` cannot be compiled", "write `sum(a * b for a, b in zip(u, v))`")
        symbol, meaning, helper = BINARY[type(node)]
        match symbol, left, right:
            case _, Known(first), Known(second) if folded := _folded(symbol, meaning, first, second):
                return folded
            case "+", Group(first, of, None), Group(second, _, None):
                return Group(first + second, of)
            case "+", Group() | Stream(_, True) | Entries(), Group() | Stream(_, True) | Entries():
                return self.joined([left, right])
            case ("*", Group(items, of, None), Known(int(count))) | ("*", Known(int(count)), Group(items, of, None)):
                if len(items) * count > MOST_REPEATS:
                    raise self.refusal(f"a list holds at most {MOST_REPEATS} values", "compute them as they are needed")
                return Group(items * count, of)
            case "&" | "|" | "^", _, _ if _are_booleans(left, right):
                return self.compute(f"{self.code(left)} {symbol} {self.code(right)}", bool)
            case "&" | "|" | "^" | "<<" | ">>", _, _:
                left, right = self.as_integer(left), self.as_integer(right)
        is_inverse = symbol == "**" and isinstance(right, Known) and isinstance(right.value, int) and right.value < 0
        left, right, kind = self._promoted(left, right, float if symbol == "/" or is_inverse else int)
        by = right.value if isinstance(right, Known) and kind is int else 0
        if symbol in ("//", "%") and by > 0 and by.bit_count() == 1:
            shorter = f">> {by.bit_length() - 1}" if symbol == "//" else f"& {by - 1}"
            return self.compute(f"{self.code(left)} {shorter}", int)
        if helper:
            return self.apply(helper, left, right)
        return self.compute(f"{self.code(left)} {symbol} {self.code(right)}", kind)

    def compare(self, node: ast.cmpop, left: Value, right: Value) -> Value:
        if isinstance(node, ast.Is | ast.IsNot):
            same = self._identity(left, right)
            return same if isinstance(node, ast.Is) else self.negation(same)
        if isinstance(node, ast.In | ast.NotIn):
            found = self._membership(left, self.present(right))
            return found if isinstance(node, ast.In) else self.negation(found)
        symbol, meaning = COMPARISONS[type(node)]
        match left, right:
            case Known(one), Known(other) if folded := _folded(symbol, meaning, one, other):
                return folded
        if symbol in ("==", "!=") and (equal := self._equality(left, right)):
            return equal if symbol == "==" else self.negation(equal)
        left, right = self.present(left), self.present(right)
        if isinstance(left, Group | HeldList) and isinstance(right, Group | HeldList):
            first, second = (left, right) if "<" in symbol else (right, left)
            return self.apply(prelude.comes_before, first, second, Known("=" in symbol))
        if symbol not in ("==", "!=") or not _are_booleans(left, right):
            left, right, _ = self._promoted(left, right, int)
        return self.compute(f"{self.code(left)} {symbol} {self.code(right)}", bool)

    def _equality(self, left: Value, right: Value) -> Value | None:
        """None if the two are compared as numbers."""
        if any(is_none(side) or isinstance(side, OwnCell) for side in (left, right)):
            return self._identity(left, right)
        one, other = (left, right) if isinstance(left, Maybe) else (right, left)
        if isinstance(one, Maybe):
            equal = partial(self.compare, ast.Eq(), one.value, other)
            return self.branch(one.is_there, equal, partial(self._identity, Known(None), other))
        if isinstance(left, Group | HeldList) and isinstance(right, Group | HeldList):
            return self.apply(prelude.are_equal, left, right)
        if isinstance(left, Entry) and isinstance(right, Entry):
            raise self.refusal("neighbours cannot be compared", "compare their `index` or `id`")
        first, second = scalar(left), scalar(right)
        if not (first and second and isinstance(first.kind, Names) and isinstance(second.kind, Names)):
            return None
        if first.kind.of is not second.kind.of:
            return self._across_types(left, right, first.kind.of, second.kind.of)
        if first.kind.of and not first.kind.names & second.kind.names:
            return Known(False)
        return self.compute(f"{first.code} == {second.code}", bool)

    def _across_types(self, left: Value, right: Value, *enums: type[enum.Enum] | None) -> Value | None:
        if all(each and issubclass(each, int) for each in enums):
            return None
        for member, text, of in ((left, right, enums[0]), (right, left, enums[1])):
            if of and issubclass(of, str) and isinstance(text, Known) and text.value in list(of):
                return self._equality(member, Known(of(text.value)))
        raise self.refusal(f"{describe(left)} never equals {describe(right)}", "compare members of one enum")

    def _identity(self, left: Value, right: Value) -> Value:
        if isinstance(left, Known) and isinstance(right, Known):
            return Known(left.value is right.value)
        for one, other in ((left, right), (right, left)):
            if is_none(one):
                return self.negation(other.is_there) if isinstance(other, Maybe) else Known(False)
            if isinstance(one, Known) and one.value is ...:
                return Known(False)
            if isinstance(one, OwnCell) and isinstance(other, OwnCell | Entry | CellOrNeighbor):
                is_other = other.is_neighbor if isinstance(other, CellOrNeighbor) else Known(isinstance(other, Entry))
                return self.negation(is_other)
        sides = [scalar(each.value if isinstance(each, Maybe) else each) for each in (left, right)]
        if all(side and (side.kind is bool or (isinstance(side.kind, Names) and side.kind.of)) for side in sides):
            return self.compare(ast.Eq(), left, right)
        raise self.refusal("`is` compares only None, booleans and members of enums", "write `==`")

    def _membership(self, item: Value, whole: Value) -> Value:
        match whole:
            case Known(range() as span):
                return self.apply(prelude.in_range, Known(span.start), Known(span.stop), Known(span.step), item)
            case Span(start, stop, step):
                return self.apply(prelude.in_range, start, stop, Known(step), item)
        return self.apply(prelude.contains, whole, item)
