"""Finds the syntax trees of functions and classes, and the places that errors point at."""

from __future__ import annotations

import ast
import linecache
import sys
import types
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

from ..errors import InputError

Definition = ast.FunctionDef | ast.Lambda
LONGEST_QUOTE = 400


@dataclass(frozen=True)
class Origin:
    """A part of a line of Python. `start` and `end` count bytes."""

    file: str
    number: int
    text: str
    start: int
    end: int

    def refusal(self, cause: str, remedy: str) -> InputError:
        """An error in the form that the command's have."""
        before, within = (len(self.text.encode()[:end].decode(errors="ignore")) for end in (self.start, self.end))
        margin, mark = " " * len(str(self.number)), " " * before + "^" * max(within - before, 1)
        place = f"{margin}--> {self.file}:{self.number}:{before + 1}"
        quote = self.text.replace("\t", " ")
        return InputError(f"{cause}\n{place}\n{margin} |\n{self.number} | {quote}\n{margin} | {mark} {remedy}")


class Listing:
    """A file, or a notebook's cell."""

    def __init__(self, file: str, lines: list[str]) -> None:
        self.file, self.lines = file, lines
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.nodes = list(ast.walk(ast.parse("".join(lines))))
        except SyntaxError:
            self.nodes = []

    def origin(self, node: ast.expr | ast.stmt | ast.pattern) -> Origin:
        text = self.lines[node.lineno - 1].rstrip()[:LONGEST_QUOTE]
        end = node.end_col_offset if node.end_lineno == node.lineno else None
        return Origin(self.file, node.lineno, text, node.col_offset, end or len(text.encode()))

    def definition(self, code: types.CodeType) -> Definition | None:
        def is_it(node: Definition) -> bool:
            if isinstance(node, ast.FunctionDef):
                first = min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])
                return (node.name, first) == (code.co_name, code.co_firstlineno)
            # One line can have several lambdas.
            starts = [(line, column) for line, _, column, end in code.co_positions() if line and column and end]
            body = node.body
            span = (body.lineno, body.col_offset), (body.end_lineno or 0, body.end_col_offset or 0)
            has_code = all(span[0] <= start <= span[1] for start in starts)
            return ("<lambda>", node.lineno) == (code.co_name, code.co_firstlineno) and has_code

        found = [node for node in self.nodes if isinstance(node, Definition) and is_it(node)]
        return found[-1] if found else None

    def class_around(self, name: str, line: int) -> ast.ClassDef | None:
        named = (node for node in self.nodes if isinstance(node, ast.ClassDef) and node.name == name)
        return next((node for node in named if node.lineno <= line <= (node.end_lineno or 0)), None)


class Library:
    """The listings of one translation. `known` has the lines that some files had when the class was made."""

    def __init__(self, known: Mapping[str, list[str]]) -> None:
        self._known = known
        self._listings: dict[str, Listing] = {}
        self._definitions: dict[tuple[str, types.CodeType], Definition | None] = {}

    def listing(self, function: types.FunctionType) -> Listing:
        file = function.__code__.co_filename
        if file not in self._listings:
            lines = self._known.get(file) or linecache.getlines(file, function.__globals__)
            if not lines and file == "<string>" and sys.argv[:1] == ["-c"]:
                lines = sys.orig_argv[-len(sys.argv)].splitlines(keepends=True)
            self._listings[file] = Listing(file, lines)
        return self._listings[file]

    def definition(self, function: types.FunctionType) -> Definition | None:
        key = function.__code__.co_filename, function.__code__
        if key not in self._definitions:
            self._definitions[key] = self.listing(function).definition(function.__code__)
        return self._definitions[key]
