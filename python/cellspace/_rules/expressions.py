"""Python's expressions."""

from __future__ import annotations

import ast
import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .calls import Calls, Frame
from .flow import Unreachable
from .source import Definition
from .values import (
    NONE,
    Entries,
    Function,
    Group,
    Known,
    OwnCell,
    Scalar,
    Stream,
    Value,
    describe,
    is_constant,
    lift,
    lower,
)

Comprehension = ast.GeneratorExp | ast.ListComp | ast.SetComp | ast.DictComp
REFUSED = {
    ast.JoinedStr: ("a formatted string", "write a plain string"),
    ast.SetComp: ("a set comprehension", "write a list, with `[` and `]`"),
    ast.Await: ("`await`", "write a plain function"),
    ast.Starred: ("`*` in this place", "name the values one by one"),
}


class Expressions(Calls):
    def point_at(self, node: ast.expr | ast.stmt | ast.pattern) -> None:
        self.node = node
        if not self.frame.is_prelude:
            self.origin = self.frame.listing.origin(node)

    def value(self, node: ast.expr) -> Value:
        origin, outer = self.origin, self.node
        self.point_at(node)
        value = self.used(self._dispatch(node))
        is_slice = isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Slice)
        is_listed = isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "list"
        is_new = is_slice or is_listed or isinstance(node, ast.List | ast.ListComp | ast.BinOp)
        if is_new and isinstance(value, Group) and value.of is list:
            value = self.new_list(value.items, (*self.frame.site, node))
        self.origin, self.node = origin, outer
        return value

    def test(self, node: ast.expr) -> Value:
        """Whether an expression is true. The operands of `and` and `or` need no common type here."""
        if isinstance(node, ast.BoolOp):
            return self._short_circuit(node.values, isinstance(node.op, ast.And), self.test)
        return self.truth(self.value(node))

    def values(self, nodes: list[ast.expr]) -> list[Value]:
        values = []
        for node in nodes:
            values += self.listed(self.value(node.value)) if isinstance(node, ast.Starred) else [self.value(node)]
        return values

    def _dispatch(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(constant):
                return Known(constant)
            case ast.Name(name):
                return self.look_up(name)
            case ast.Attribute(owner, name):
                return self.attribute(self.value(owner), name)
            case ast.Subscript(whole, index):
                return self.index(self.value(whole), self.value(index))
            case ast.Slice(start, stop, step):
                ends = [self.value(end) if end else NONE for end in (start, stop, step)]
                return Known(slice(*(self._constant(end, "the ends of a slice") for end in ends)))
            case ast.BinOp(left, symbol, right):
                return self.binary(symbol, self.value(left), self.value(right))
            case ast.UnaryOp(ast.Not(), operand):
                return self.negation(self.test(operand))
            case ast.UnaryOp(symbol, operand):
                return self.unary(symbol, self.value(operand))
            case ast.BoolOp(symbol, operands):
                return self._short_circuit(operands, isinstance(symbol, ast.And), self.value)
            case ast.Compare(first, symbols, others):
                return self._chain(self.value(first), list(zip(symbols, others)))
            case ast.IfExp(condition, yes, no):
                return self.branch(self.test(condition), lambda: self.value(yes), lambda: self.value(no))
            case ast.Tuple(items) | ast.List(items):
                return self._display(items, tuple if isinstance(node, ast.Tuple) else list)
            case ast.Set(items):
                return lift({self._constant(item, "the members of a set") for item in self.values(items)})
            case ast.Dict(keys, values) if all(keys):
                return self._dict(
                    [Group([self.value(key), self.value(value)]) for key, value in zip(keys, values) if key]
                )
            case ast.Call(ast.Name(name), [ast.GeneratorExp() as inner], []) if self._is_built_in(name, list, tuple):
                return self._list(inner, tuple if name == "tuple" else list)
            case ast.Call(ast.Name(name) as function, [_, _, *_] as several, named) if self._is_built_in(
                name, min, max
            ):
                return self.call(self.value(function), [self._display(several, tuple)], self._keywords(named))
            case ast.Call(function, arguments, keywords):
                return self.call(self.value(function), self.values(arguments), self._keywords(keywords))
            case ast.Lambda():
                return self.inner_function(node)
            case ast.NamedExpr(ast.Name(name), given):
                self.bind(name, value := self.value(given))
                return value
            case ast.GeneratorExp():
                return self._comprehension(node, {})
            case ast.ListComp():
                return self._list(node, list)
            case ast.DictComp():
                return self._dict(self.listed(self._comprehension(node, {})))
            case ast.Yield(given) if self.frame.consumer:
                self.frame.consumer(self.value(given) if given else NONE)
                return NONE
            case ast.YieldFrom(given) if self.frame.consumer:
                self.each(self.value(given), self.frame.consumer)
                return NONE
        what, remedy = REFUSED.get(type(node), ("this expression", "write it in a plainer way"))
        raise self.refusal(f"{what} cannot be compiled", remedy)

    def _is_built_in(self, name: str, *functions: Callable[..., object]) -> bool:
        found = self.look_up(name) if name in (function.__name__ for function in functions) else None
        return isinstance(found, Known) and found.value in functions

    def _display(self, nodes: list[ast.expr], of: type) -> Value:
        """A tuple or a list as it is written. A `*` can make its length vary, as in `[self, *self.neighbors]`."""
        parts: list[Value] = []
        for node in nodes:
            if not isinstance(node, ast.Starred):
                parts.append(Group([self.value(node)]))
                continue
            part = self._list(node.value, list) if isinstance(node.value, ast.GeneratorExp) else self.value(node.value)
            varies = isinstance(part, Entries) or (isinstance(part, Stream) and part.is_list)
            parts.append(part if varies else Group(self.listed(part)))
        if all(isinstance(part, Group) for part in parts):
            return Group([item for part in parts for item in self.listed(part)], of)
        return self.joined(parts)

    def _constant(self, value: Value, what: str) -> object:
        if not is_constant(value):
            raise self.refusal(f"{what} must be constants, not {describe(value)}", "use a tuple or a loop")
        return lower(value)

    def _dict(self, pairs: list[Value]) -> Value:
        entries = {self._constant(key, "the keys of a dict"): value for key, value in map(self.listed, pairs)}
        return Group(list(entries.values()), dict, list(entries))

    def _keywords(self, keywords: list[ast.keyword]) -> dict[str, Value]:
        named = {}
        for keyword in keywords:
            value = self.value(keyword.value)
            if keyword.arg:
                named[keyword.arg] = value
            elif isinstance(value, Group) and value.of is dict:
                named |= dict(zip(value.keys or [], value.items))
            else:
                raise self.refusal(f"`**` needs a dict, not {describe(value)}", "name the arguments one by one")
        return named

    def _short_circuit(self, operands: list[ast.expr], is_and: bool, evaluate: Callable[[ast.expr], Value]) -> Value:
        if len(operands) == 1:
            return evaluate(operands[0])
        # Grouping from the left keeps a long chain from nesting deeply.
        first = self._short_circuit(operands[:-1], is_and, evaluate)
        holds = self.truth(first)

        def ended() -> Value:
            is_flag = isinstance(first, Scalar) and first.kind is bool
            return Known(not is_and) if is_flag else first

        arms = (lambda: evaluate(operands[-1])), ended
        return self.used(self.branch(holds, *(arms if is_and else arms[::-1])))

    def _chain(self, left: Value, rest: list[tuple[ast.cmpop, ast.expr]]) -> Value:
        holds = self.compare(rest[0][0], left, right := self.value(rest[0][1]))
        return self.branch(holds, lambda: self._chain(right, rest[1:]), lambda: Known(False)) if rest[1:] else holds

    def inner_function(self, definition: Definition) -> Function:
        given, frame, kinds = definition.args, self.frame, inspect.Parameter
        placed: list[tuple[ast.arg, Any]] = [(each, kinds.POSITIONAL_ONLY) for each in given.posonlyargs]
        placed += [(each, kinds.POSITIONAL_OR_KEYWORD) for each in given.args]
        defaults = [kinds.empty] * (len(placed) - len(given.defaults)) + self.values(given.defaults)
        parameters = [kinds(each.arg, kind, default=default) for (each, kind), default in zip(placed, defaults)]
        parameters += [kinds(given.vararg.arg, kinds.VAR_POSITIONAL)] if given.vararg else []
        for each, node in zip(given.kwonlyargs, given.kw_defaults):
            parameters.append(kinds(each.arg, kinds.KEYWORD_ONLY, default=self.value(node) if node else kinds.empty))
        parameters += [kinds(given.kwarg.arg, kinds.VAR_KEYWORD)] if given.kwarg else []
        signature = inspect.Signature(parameters)
        return Function(lambda arguments, keywords: self.inline(frame, definition, signature, arguments, keywords))

    def unpack(self, target: ast.expr, value: Value) -> None:
        """An assignment."""
        match target:
            case ast.Name(name):
                self.bind(name, value)
            case ast.Attribute(owner, name):
                self.set_part(self.present(self.value(owner)), name, value)
            case ast.Subscript(whole, index):
                self.store(self.value(whole), self.value(index), value)
            case ast.Starred(rest):
                self.unpack(rest, value)
            case ast.Tuple(targets) | ast.List(targets):
                items = list(self.listed(value))
                for at in (at for at, each in enumerate(targets) if isinstance(each, ast.Starred)):
                    end = max(at, len(items) - len(targets) + at + 1)
                    items[at:end] = [Group(items[at:end], list)]
                if len(items) != len(targets):
                    raise self.refusal(f"{len(items)} values cannot go to {len(targets)} names", "make them as many")
                for part, item in zip(targets, items):
                    self.unpack(part, item)
            case _:
                raise self.refusal("this assignment cannot be compiled", "assign to names, fields or elements")

    def _comprehension(self, node: Comprehension, frozen: dict[str, Value]) -> Stream:
        outer, first = self.frame, self.value(node.generators[0].iter)
        targets = [part for loop in node.generators for part in ast.walk(loop.target)]
        names = frozenset(part.id for part in targets if isinstance(part, ast.Name))

        def level(loops: list[ast.comprehension], over: Value, hand: Callable[[Value], None]) -> None:
            def passed(conditions: list[ast.expr]) -> None:
                if conditions:
                    self.branch(self.test(conditions[0]), lambda: passed(conditions[1:]), lambda: None)
                elif loops[1:]:
                    level(loops[1:], self.value(loops[1].iter), hand)
                else:
                    hand(
                        Group(self.values([node.key, node.value]))
                        if isinstance(node, ast.DictComp)
                        else self.value(node.elt)
                    )

            def turn(item: Value) -> None:
                self.unpack(loops[0].target, item)
                passed(loops[0].ifs)

            self.each(over, turn)

        def each(turn: Callable[[Value], None]) -> None:
            hand = self.handing_to(turn)
            with self.entering(replace(outer, number=self.number(), locals=names, parent=outer, frozen=frozen)):
                self.point_at(node)
                level(node.generators, first, hand)

        return Stream(each)

    def _list(self, node: ast.ListComp | ast.GeneratorExp, of: type) -> Value:
        """A list whose length differs between cells is not stored: each loop over it computes its elements."""
        frozen: dict[str, Value] = {}
        stream = self._comprehension(node, frozen)
        if (items := self.collect(stream)) is not None:
            return Group(items, of)
        frame: Frame | None = self.frame
        while frame:
            own = {name: value for (number, name), value in self.names.items() if number == frame.number}
            frozen |= frame.frozen | own | frozen
            frame = frame.parent
        used = {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}
        for name in used & frozen.keys():
            if isinstance(cell := frozen[name], OwnCell) and cell.fields is None:
                frozen[name] = self.snapshot()
        effects = self.effects
        with self.trying():
            try:
                stream.each(lambda _: None)
            except Unreachable:
                self.effects = effects
        if self.effects > effects and not self._is_consumed_at_once(node):
            cause = "a list whose length varies cannot be kept if it draws, or uses a list that changes"
            raise self.refusal(cause, "give it straight to `sum`, `min` or `max`, or write a `for` loop")
        return Stream(stream.each, is_list=True)

    def _is_consumed_at_once(self, node: ast.expr) -> bool:
        calls = (each for each in self.frame.listing.nodes if isinstance(each, ast.Call) and node in each.args)
        return any(isinstance(call.func, ast.Name) and call.func.id in ("sum", "min", "max", "len") for call in calls)
