"""The statements of a translated script, and their text."""

from __future__ import annotations

import enum
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from .source import Origin


@dataclass(eq=False)
class Line:
    text: str
    origin: Origin


@dataclass(eq=False)
class Nest:
    """Statements in braces. `tail` closes them."""

    head: str
    origin: Origin
    body: list[Statement] = field(default_factory=list)
    otherwise: list[Statement] = field(default_factory=list)
    is_loop: bool = False
    tail: str = "}"


@dataclass(eq=False)
class Block:
    """Statements that a `Leave` can jump to the end of. Rhai has only `break`, so jumps out of loops set `flag`."""

    flag: str
    origin: Origin
    body: list[Statement] = field(default_factory=list)


@dataclass(eq=False)
class Leave:
    block: Block
    origin: Origin


@dataclass(eq=False)
class Gap:
    """Room for statements that are known only later."""

    body: list[Statement] = field(default_factory=list)


Statement = Line | Nest | Block | Leave | Gap


def literal(value: Any) -> str:
    """A constant in Rhai. A member of an enum is its name."""
    if isinstance(value, enum.Enum):
        return literal(value.name)
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, dict):
        return "#{" + ", ".join(f"{literal(key)}: {literal(part)}" for key, part in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(literal, value)) + "]"
    if math.isnan(value):
        return "(NEVER - NEVER)"
    if value == -(2**63):
        return f"({value + 1} - 1)"
    digits = "NEVER" if math.isinf(value) else repr(abs(value))
    if "e" in digits and "." not in digits:
        digits = digits.replace("e", ".0e")
    return f"(-{digits})" if math.copysign(1, value) < 0 else digits


def _jumps(body: list[Statement], only_in_loops: bool = False) -> Iterator[Block]:
    """The block of each `Leave`, or of those that have a loop round them."""
    for statement in body:
        if isinstance(statement, Leave) and not only_in_loops:
            yield statement.block
        elif isinstance(statement, Nest):
            yield from _jumps(statement.body + statement.otherwise, only_in_loops and not statement.is_loop)
        elif isinstance(statement, Block | Gap):
            yield from _jumps(statement.body, only_in_loops)


def _drop_last_jumps(body: list[Statement], block: Block) -> None:
    last = body[-1] if body else None
    if isinstance(last, Leave) and last.block is block:
        body.pop()
    elif isinstance(last, Nest) and not last.is_loop:
        _drop_last_jumps(last.body, block)
        _drop_last_jumps(last.otherwise, block)


def _as_loops(body: list[Statement], own: dict[Nest, Block]) -> list[Statement]:
    """Leaves only lines, nests and jumps. A block that is left becomes a loop of one turn, which `own` notes."""
    plain: list[Statement] = []
    for statement in body:
        if isinstance(statement, Gap):
            plain += _as_loops(statement.body, own)
        elif isinstance(statement, Block):
            inside = _as_loops(statement.body, own)
            _drop_last_jumps(inside, statement)
            if statement not in _jumps(inside):
                plain += inside
                continue
            loop = inside[0]
            if len(inside) > 1 or not isinstance(loop, Nest) or not loop.is_loop or loop in own:
                loop = Nest("loop {", statement.origin, [*inside, Line("break;", statement.origin)], is_loop=True)
            own[loop] = statement
            plain.append(loop)
        elif isinstance(statement, Nest):
            statement.body, statement.otherwise = _as_loops(statement.body, own), _as_loops(statement.otherwise, own)
            plain.append(statement)
        else:
            plain.append(statement)
    return plain


class _Writer:
    """Notes the Python behind each line, in the form that the library's errors read."""

    def __init__(self, own: dict[Nest, Block]) -> None:
        self.own = own
        self.lines: list[str] = []
        self.quoted: tuple[str, int] | None = None

    def line(self, depth: int, text: str, origin: Origin) -> None:
        if self.quoted != (origin.file, origin.number):
            self.quoted = origin.file, origin.number
            self.lines.append(f"//>{origin.file}\t{origin.number}\t{origin.text}")
        self.lines.append(f"{'  ' * depth}{text} //^{origin.start} {origin.end}")

    def write(self, body: list[Statement], depth: int, loops: list[Block | None]) -> None:
        for statement in body:
            if isinstance(statement, Line):
                self.line(depth, statement.text, statement.origin)
            elif isinstance(statement, Leave):
                is_near = loops[-1] is statement.block
                self.line(depth, "break;" if is_near else f"{statement.block.flag} = true; break;", statement.origin)
            elif isinstance(statement, Nest):
                self.nest(statement, depth, loops)

    def nest(self, nest: Nest, depth: int, loops: list[Block | None]) -> None:
        block = self.own.get(nest)
        if block and block in _jumps(nest.body, only_in_loops=True):
            self.line(depth, f"let {block.flag} = false;", nest.origin)
        self.line(depth, nest.head, nest.origin)
        self.write(nest.body, depth + 1, [*loops, block] if nest.is_loop else loops)
        if nest.otherwise:
            self.line(depth, "} else {", nest.origin)
            self.write(nest.otherwise, depth + 1, loops)
        self.line(depth, nest.tail, nest.origin)
        if nest.is_loop:
            for outer in dict.fromkeys(outer for outer in _jumps(nest.body) if outer in loops):
                self.line(depth, f"if {outer.flag} {{ break; }}", nest.origin)


def text_of(body: list[Statement], source: str) -> str:
    own: dict[Nest, Block] = {}
    writer = _Writer(own)
    writer.write(_as_loops(body, own), 0, [])
    return "\n".join([f"// Translated from {source}. A line that begins with `//>` quotes it.", *writer.lines, ""])
