"""Seeded random rules, as Python source."""

import random
import textwrap

HEAD = """
import enum
import math

import cellspace

STEPS = (3, -5, 8, 0)
TABLE = [[0.5, -1.25], [2.0, 7.0], [-3.5, 0.0]]


class Hue(enum.Enum):
    RED = 4
    GREEN = -2
    BLUE = 9


PRICES = {Hue.RED: 3, Hue.GREEN: -7, Hue.BLUE: 0}


def clipped(value, low=-40, high=40):
    if value < low:
        return low
    return high if value > high else value


def first_above(cells, limit):
    for place, other in enumerate(cells):
        if other.a > limit:
            return place, other.f
    return -1, 0.5


class Program(cellspace.Cell):
    a: int = 0
    b: int = 0
    f: float = 0.0
    g: float = 0.0
    p: bool = False
    q: bool = False
    hue: Hue = Hue.GREEN

    def next(self):
        i, j, u, v, t = self.a, self.b, self.f, self.g, self.p
        tally = [0, 0, 0]
"""

# A capital letter stands for an expression: Integer, Float, Boolean, Hue, or any Number. A divisor is seldom 0.
FORMS = {
    "I": [
        *("({I} + {I})", "({I} - {B})", "({I} * {I} % 1009)", "({I} // ({I} or 3))", "({I} % ({I} or -7))"),
        *("({I} // 4)", "({I} % 8)", "({I} // -3)", "({I} % 5)", "(-{I})", "(~{I})", "({B} + {B})", "(-{B})"),
        *("(({I} % 9 - 4) ** ({I} % 4))", "(-({I} % 50) ** 2)", "({I} & {I})", "({I} | {B})", "({I} ^ {I})"),
        *("({I} >> 2)", "({I} % 99 << {I} % 5)", "abs({I})", "min({I}, {I})", "max({I}, {I}, {B})", "int({F})"),
        *("round({F})", "math.floor({F})", "math.ceil({N})", "({I} if {N} else {I})", "({I} and {I})"),
        *("({I} or {B})", "STEPS[{I} % 8 - 4]", "PRICES[{H}]", "{H}.value", "tally[{I} % 3]", "clipped({I})"),
        *("sum({B} for {n} in self.neighbors)", "sum({I} for {n} in self.neighbors if {B})", "divmod({I}, 6)[{B}]"),
        *("max(({I} for {n} in self.neighbors if {B}), default={I})", "min({I} for {n} in self.neighbors)"),
        *("len([1 for {n} in self.neighbors if {B}])", "max(self.neighbors, key=lambda {n}: {N}).a"),
        *("sum(k * {I} for k in range({I} % 4))", "first_above(self.neighbors, {I})[0]", "({I} // ({I} + 30))"),
    ],
    "F": [
        *("({F} + {N})", "({N} - {F})", "clipped({F} * {N}, -99.0, 99.0)", "({N} / ({I} or 8))", "({F} // ({I} or 2))"),
        *("({F} % ({F} or -1.5))", "({N} // 0.75)", "({I} % -2.5)", "(-{F})", "abs({F})", "min({F}, {F})"),
        *("math.sqrt(abs({N}))", "({F} if {B} else {F})", "float({N})", "TABLE[{I} % 3][{B}]", "({F} or {F})"),
        *("max({F} for {n} in self.neighbors)", "first_above(self.neighbors, {N})[1]", "math.fmod({F}, 3)"),
        *("math.copysign({F}, {I})", "(({I} % 4 * 2 or 8) // 2 * 2) ** -1"),
    ],
    "B": [
        *("({N} < {N})", "({N} == {N})", "({N} >= {N} > {N})", "({I} < {N} <= {N} != {I})", "(not {N})"),
        *("({B} and {B})", "({B} or {B} and {B})", "({B} ^ {B})", "({B} == {I})", "bool({N})", "({H} is {H})"),
        *("({H} != {H})", "({H} in (Hue.RED, Hue.BLUE))", "({I} in range(-9, 20, 3))", "({I} not in STEPS)"),
        *("any({N} for {n} in self.neighbors)", "all({B} for {n} in self.neighbors if {B})"),
        *("(({I}, {N}) < ({I}, {N}))", "({I} != 0 and {I} > 2)"),
    ],
    "H": ["({H} if {B} else {H})", "list(Hue)[{I} % 3]", "(Hue.RED, Hue.BLUE)[{B}]"],
}
LEAVES = {
    "I": ["i", "j", "@.a", "@.b", "self.x", "0", "1", "(-3)", "7", "self.neighbor(-1, 1).b"],
    "F": ["u", "v", "@.f", "@.g", "0.5", "(-2.25)", "3.0"],
    "B": ["t", "@.p", "@.q", "True", "False"],
    "H": ["@.hue", "Hue.RED", "Hue.GREEN"],
}
SIMPLE = [
    *("i = {I} % 211 - 99", "j += {I} % 17", "u = clipped({F}, -50.0, 50.0)", "v -= {B}", "t = {B}", "i, j = j, i"),
    *("self.a = {I} % 101", "self.b -= {B}", "self.f = clipped({N})", "self.q = {B}", "self.hue = {H}"),
    *("tally[{I} % 3] += {B}", "w = {I}; j = STEPS[w % 4]; w = w / 4; v = w % 9"),
]


class Writer:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.cells = ["self"]

    def fill(self, form: str, depth: int) -> str:
        """What stands between a form's `{n}` and its generator's end can use that neighbour."""
        name = f"n{len(self.cells)}"
        is_scoped = form.startswith(("sum({B}", "sum({I}", "any(", "all(", "min({I} for", "max({F} for", "len("))
        self.cells += [name] * is_scoped
        head, *rest = form.replace("{n}", name).split("{")
        text = head + "".join(self.expression(part[0], depth - 1) + part[2:] for part in rest)
        del self.cells[len(self.cells) - is_scoped :]
        return text

    def expression(self, kind: str, depth: int) -> str:
        kind = self.random.choice("IIFFB") if kind == "N" else kind
        if depth <= 0 or self.random.random() < 0.15:
            return self.random.choice(LEAVES[kind]).replace("@", self.random.choice(self.cells[-2:]))
        forms = [form for form in FORMS[kind] if len(self.cells) < 3 or "neighbors" not in form]
        return self.fill(self.random.choice(forms), depth)

    def block(self, depth: int, in_loop: bool, count: int = 2) -> str:
        return textwrap.indent("\n".join(self.statement(depth, in_loop) for _ in range(count)), "    ")

    def statement(self, depth: int, in_loop: bool) -> str:
        def inside(is_loop: bool = in_loop) -> str:
            return self.block(depth - 1, is_loop)

        test, whole, choice = self.expression("N", 2), self.expression("I", 1), self.random.randrange(12)
        if in_loop and choice == 0:
            return f"if {test}:\n    {self.random.choice(['break', 'continue', 'break', 'return'])}"
        if depth <= 0 or choice < 6:
            return self.fill(self.random.choice(SIMPLE), 4)
        if choice < 8:
            return f"if {test}:\n{inside()}\nelif {self.expression('B', 1)}:\n{inside()}\nelse:\n{inside()}"
        if choice == 8:
            return f"match {whole} % 5:\n    case 0 | 3:\n    {inside().replace(chr(10), chr(10) + '    ')}"
        if choice == 9:
            return f"k{depth} = {whole} % 4\nwhile k{depth} > 0:\n    k{depth} -= 1\n{inside(True)}\nelse:\n{inside()}"
        if choice == 10:
            return f"for k{depth} in {self.random.choice(['range(3)', f'range({whole} % 3)'])}:\n{inside(True)}"
        self.cells.append(name := f"m{depth}")
        body = inside(True)
        self.cells.pop()
        return f"for {name} in self.neighbors:\n{body}\nelse:\n{inside()}"


def program(seed: int) -> str:
    body = Writer(seed).block(2, in_loop=False, count=4)
    end = "        self.b, self.g, self.p = self.b + i + j + tally[1], u + v, t\n"
    return f"{HEAD}{textwrap.indent(body, '    ')}\n{end}"
