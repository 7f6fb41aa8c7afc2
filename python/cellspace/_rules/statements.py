"""Python's statements."""

from __future__ import annotations

import ast
from functools import partial

from .expressions import Expressions
from .flow import Junction, Unreachable
from .source import Definition
from .values import NONE, Group, HeldList, Known, Value

MOST_NESTED_ARMS = 12
REFUSED: dict[type[ast.stmt], tuple[str, str]] = {
    ast.Try: ("`try`", "test for the case with `if`"),
    ast.With: ("`with`", "a rule only computes; do this before or after the run"),
    ast.Global: ("`global`", "declare a field, or a `cellspace.global_` that `after_step` sets"),
    ast.Nonlocal: ("`nonlocal`", "return the new value"),
    ast.Import: ("`import` in a rule", "move it to the top of the file"),
    ast.ImportFrom: ("`import` in a rule", "move it to the top of the file"),
    ast.Delete: ("`del`", "leave it out"),
    ast.ClassDef: ("a class in a rule", "move it to the top of the file"),
}


def _arms(node: ast.If) -> list[ast.If]:
    arms = [node]
    while len(rest := arms[-1].orelse) == 1 and isinstance(rest[0], ast.If):
        arms.append(rest[0])
    return arms


def _message(node: ast.expr | None, otherwise: str) -> str:
    """That of `raise` or `assert`. A run cannot format text, so anything but a plain string stays as it is written."""
    match node:
        case ast.Constant(str(text)):
            return text
        case ast.Call(kind, [first, *_]):
            return f"{ast.unparse(kind)}: {_message(first, otherwise)}"
    return ast.unparse(node) if node else otherwise


class Statements(Expressions):
    def run_body(self, definition: Definition) -> Value:
        if isinstance(definition, ast.Lambda):
            return self.value(definition.body)

        def inside(exit: Junction) -> Value:
            self.frame.exit, last = exit, definition.body[-1]
            self.statements(definition.body[: -1 if isinstance(last, ast.Return) else None])
            return self.value(last.value) if isinstance(last, ast.Return) and last.value else NONE

        return self.used(self.block(inside))

    def statements(self, nodes: list[ast.stmt]) -> None:
        for node in nodes:
            self.point_at(node)
            self._statement(node)

    def _statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.AnnAssign(_, _, None):
                pass
            case ast.Expr(given):
                self.value(given)
            case ast.Assign(targets, given):
                value = self.value(given)
                for target in targets:
                    self.unpack(target, value)
            case ast.AnnAssign(target, _, ast.expr() as given):
                self.unpack(target, self.value(given))
            case ast.AugAssign():
                self._update(node)
            case ast.If() if len(arms := _arms(node)) > MOST_NESTED_ARMS:
                self.block(lambda end: self._first_arm(arms, end))
            case ast.If(condition, yes, no):
                self.branch(self.test(condition), lambda: self.statements(yes), lambda: self.statements(no))
            case ast.For():
                self._for(node)
            case ast.While():
                self._while(node)
            case ast.Break() | ast.Continue():
                raise self.leave(self.frame.loops[-1][isinstance(node, ast.Continue)])
            case ast.Return(result) if self.frame.exit:
                raise self.leave(self.frame.exit, self.value(result) if result else NONE)
            case ast.Raise(error):
                raise self.throw(_message(error, "the rule gave up"))
            case ast.Assert(condition, message):
                failure = "AssertionError: " + _message(message, ast.unparse(condition))
                self.branch(self.test(condition), lambda: None, lambda: _jump(self.throw(failure)))
            case ast.Match(subject, cases):
                matched = self.value(subject)
                self.block(lambda end: self._match(matched, cases, end))
            case ast.FunctionDef(name, decorator_list=[]):
                self.bind(name, self.inner_function(node))
            case _:
                what, remedy = REFUSED.get(type(node), ("this statement", "write it in a plainer way"))
                raise self.refusal(f"{what} cannot be compiled", remedy)

    def _first_arm(self, arms: list[ast.If], end: Junction) -> None:
        """A long chain of `elif`, side by side, since scripts limit nesting."""
        for arm in arms:
            self.branch(self.test(arm.test), partial(self._taken, arm.body, end), lambda: None)
        self.statements(arms[-1].orelse)

    def _taken(self, body: list[ast.stmt], end: Junction) -> None:
        self.statements(body)
        raise self.leave(end)

    def _update(self, node: ast.AugAssign) -> None:
        def combined(old: Value) -> Value:
            if isinstance(old, HeldList) or (isinstance(old, Group) and old.of is list):
                raise self.refusal(
                    "a list keeps its length", "write a comprehension, or `[0] * 4` and set its elements"
                )
            return self.binary(node.op, old, self.value(node.value))

        match node.target:
            case ast.Name(name):
                self.bind(name, combined(self.look_up(name)))
            case ast.Attribute(part, name):
                owner = self.present(self.value(part))
                self.set_part(owner, name, combined(self.attribute(owner, name)))
            case ast.Subscript(part, position):
                whole, index = self.value(part), self.value(position)
                self.store(whole, index, combined(self.index(whole, index)))

    def _turn(self, body: list[ast.stmt], end: Junction) -> None:
        def inside(next_turn: Junction) -> None:
            loops = self.frame.loops
            loops.append((end, next_turn))
            try:
                self.statements(body)
            finally:
                loops.pop()

        self.block(inside)

    def _for(self, node: ast.For) -> None:
        over = self.value(node.iter)

        def loop(end: Junction) -> None:
            def turn(item: Value) -> None:
                self.unpack(node.target, item)
                self._turn(node.body, end)

            self.each(over, turn)
            self.statements(node.orelse)

        self.block(loop)

    def _while(self, node: ast.While) -> None:
        def loop(end: Junction) -> None:
            def until_false(ended: Junction) -> None:
                def turn() -> None:
                    self.branch(self.test(node.test), lambda: None, lambda: _jump(self.leave(ended)))
                    self._turn(node.body, end)

                self.repeat("loop", turn)
                raise Unreachable

            self.block(until_false)
            self.statements(node.orelse)

        self.block(loop)

    def _match(self, subject: Value, cases: list[ast.match_case], end: Junction) -> None:
        for case in cases:
            self._case(subject, case, end)

    def _case(self, subject: Value, case: ast.match_case, end: Junction) -> None:
        def guarded() -> None:
            taken = partial(self._taken, case.body, end)
            self.branch(self.test(case.guard) if case.guard else Known(True), taken, lambda: None)

        self.branch(self._fits(subject, case.pattern), guarded, lambda: None)

    def _fits(self, subject: Value, pattern: ast.pattern) -> Value:
        self.point_at(pattern)
        match pattern:
            case ast.MatchValue(value):
                return self.compare(ast.Eq(), subject, self.value(value))
            case ast.MatchSingleton(constant):
                return self.compare(ast.Is(), subject, Known(constant))
            case ast.MatchAs(inner, name):
                if name:
                    self.bind(name, subject)
                return self._fits(subject, inner) if inner else Known(True)
            case ast.MatchOr(options):
                return self._folded(ast.BitOr(), False, [self._fits(subject, option) for option in options])
            case ast.MatchSequence(parts) if not any(isinstance(part, ast.MatchStar) for part in parts):
                items = self.listed(subject)
                fits = [self._fits(*pair) for pair in zip(items, parts)]
                return self._folded(ast.BitAnd(), len(items) == len(parts), fits)
        raise self.refusal("this pattern cannot be compiled", "match constants, tuples of them, or `_`")

    def _folded(self, symbol: ast.operator, start: bool, flags: list[Value]) -> Value:
        result: Value = Known(start)
        for flag in flags:
            result = self.binary(symbol, result, flag)
        return result


def _jump(away: Unreachable) -> None:
    raise away
