"""What classes of rules can say."""

import enum
import functools
import itertools
import math
import re
import runpy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple

import cellspace
import numpy as np
import pandas as pd
import pytest
from reference import next_compiled, next_in_cpython, on_a_torus

DRAWS = np.random.default_rng(3)
START = {"a": DRAWS.integers(-9, 10, (4, 5)), "f": DRAWS.integers(-20, 21, (4, 5)) / 4}
KERNEL = np.arange(9).reshape(3, 3) / 8


class Soil(enum.StrEnum):
    SAND = "sand"
    CLAY = "clay"

    @property
    def is_heavy(self) -> bool:
        return self == "clay"


class Flow(NamedTuple):
    amount: float
    way: int = -1


@dataclass(frozen=True)
class Fuel:
    load: float
    soil: Soil

    def heat(self) -> float:
        return self.load * 2


FUELS = [Fuel(1.5, Soil.SAND), Fuel(4, Soil.CLAY)]


@functools.cache
def scaled(value: float, *, by: float = 2) -> float:
    return value * by


class Base(cellspace.Cell):
    GAIN: ClassVar[int] = 3

    @property
    def is_high(self) -> bool:
        return bool(getattr(self, "a") > 0)  # noqa: B009

    def bonus(self) -> int:
        return self.GAIN


class Idioms(Base):
    a: int = 0
    f: float = 0.0
    out: list[float] = [0.0] * 14

    def bonus(self) -> int:
        return super().bonus() + self.a

    def lower(self) -> Iterator[Flow]:
        for n in self.neighbors:
            if n.f < self.f:
                yield Flow(self.f - n.f, n.index)

    def next(self) -> None:
        best = None
        for n in self.neighbors:
            if n.is_high and (best is None or n.f > best.f):
                best = n
        above = [n.a - self.a for n in self.neighbors if n.a > self.a]
        self.a -= 100
        steepest, fuel = max(self.lower(), default=Flow(0)), FUELS[self.a % 2]
        offsets = [(dx, dy) for dx in range(-1, 2) for dy in range(-1, 2) if (dx, dy) != (0, 0)]
        before, hashed = self.out, (self.a + 200) * 6364136223846793 % 1000003

        def twice(value: float) -> float:
            return value * 2 + hashed % 2

        match self.x, self.is_high:
            case (0 | 1, _) if (square := self.f**2) > 4:
                case = square
            case _:
                case = -1
        self.out = [
            best.index if best else -1,
            sum(above) / len(above) if above else 0,
            above[-1] if len(above) > 1 else above.count(3),
            steepest.amount + steepest.way,
            fuel.heat() + fuel.soil.is_heavy,
            sum(KERNEL[dy + 1, dx + 1] * self.neighbor(dx, dy).f for dx, dy in offsets),
            scaled(self.f, by=3) + self.bonus(),
            sum(a * b for a, b in zip(KERNEL[0], reversed([self.f, 1, self.a]), strict=True)),
            {1: 5, 2: 7.5}.get(self.x, 0),
            twice(hashed),
            case,
            round(self.f),
            sum(map(abs, filter(None, (self.a, self.f)))),
            min(enumerate(self.neighbors), key=lambda pair: (pair[1].a, -pair[0]))[0],
        ]
        self.out[0] += before[0]
        self.f = before[1]


def test_common_idioms_mean_what_they_mean_in_cpython() -> None:
    assert next_compiled(Idioms, START) == next_in_cpython(Idioms, START)
    assert not [line for line in on_a_torus(Idioms, START).check() if line.startswith("speed")]


class Searches(cellspace.Cell):
    a: int = 0
    f: float = 0.0
    odd: bool = False
    out: list[int] = [0] * 7

    def next(self) -> None:
        lowest = self
        for last, n in enumerate(self.neighbors):
            if n.f < lowest.f:
                lowest = n
            if n.a > 6:
                break
        first, *rest = (self.neighbor(dx, dy).a for dx, dy in itertools.product((-1, 1), repeat=2))
        self.odd = self.a % 2  # type: ignore[assignment]
        self.out = [
            100 if lowest is self else lowest.a,
            last,
            first - sum(rest),
            max(self.a, -5, *(n.a for n in self.neighbors if n.f.is_integer())),
            sum(cell.a for cell in [self, *self.neighbors]),
            next((n.a for n in self.neighbors if n.a > 7), -1),
            math.gcd(self.a, 12) + math.isqrt(abs(self.a)) + pow(self.a, 5, 7) + math.factorial(self.a % 5),
        ]


def test_searches_mean_what_they_mean_in_cpython() -> None:
    assert next_compiled(Searches, START) == next_in_cpython(Searches, START)


def test_the_functions_of_math_agree_with_cpython() -> None:
    ones: list[Any] = [
        math.exp,
        math.sin,
        math.cos,
        math.tan,
        math.atan,
        math.sinh,
        math.cosh,
        math.tanh,
        math.asinh,
        math.log,
    ]
    ones += [math.log10, math.sqrt, math.acosh, math.radians, math.degrees, math.fabs, np.exp, np.log]
    ones += [math.log2, math.log1p, math.erf, math.lgamma]
    twos: list[Callable[[float, float], float]] = [math.atan2, math.hypot, math.pow, math.log, math.copysign, pow]

    class Maths(cellspace.Cell):
        f: float = 0.0
        out: list[float] = [0.0] * (len(ones) + len(twos) + 2)

        def next(self) -> None:
            x = abs(self.f) + 1.5
            self.out = [*(one(x) for one in ones), *(two(x, 2.5) for two in twos), math.asin(1 / x), math.isclose(x, 2)]

    compiled, start = next_compiled(Maths, {"f": START["f"]}), {"f": START["f"]}
    for name, expected in next_in_cpython(Maths, start).items():
        assert compiled[name] == pytest.approx(list(map(float, expected)), rel=1e-14)


def test_draws_and_picks_are_those_of_the_same_script() -> None:
    class Dice(cellspace.Cell):
        total: float = 0.0
        side: Literal["heads", "tails"] = "tails"

        def next(self) -> None:
            self.total += self.uniform() + self.normal(1, 2) + self.integer(1, 6) + self.exponential(2)
            self.total += self.binomial(9, 0.5) + self.poisson(3) + self.gamma(2, 1) + self.choice([1, 2, 3])
            self.side = self.choice({"heads": 1, "tails": 3}) if self.chance(0.5) else self.side
            if other := self.neighbors.pick(lambda n: n.side == "heads"):
                self.total += other.index + self.neighbors.best(lambda n: n.total // 5).index

    Path("dice.rhai").write_text("""
        field("total", 0.0);
        field("side", ["tails", "heads"]);
        fn next(cell) {
            cell.total += uniform() + normal(1, 2) + integer(1, 6) + exponential(2);
            cell.total += binomial(9, 0.5) + poisson(3) + gamma(2, 1) + choice([1, 2, 3]);
            if chance(0.5) { cell.side = ["heads", "tails"][choice([1, 3])]; }
            let other = cell.neighbors.pick(|n| n.side == "heads");
            if other.exists { cell.total += other.index + cell.neighbors.best(|n| floor(n.total / 5)).index; }
        }""")
    settings = {"seed": 5, "space": {"size": [6, 5]}, "rules": "dice.rhai"}
    ours, theirs = (cellspace.scenario(settings, model).trial().run_to(4).cells() for model in (Dice, "dice"))
    assert ours == theirs


def test_a_cell_devs_flood_arrives_after_each_cells_lag() -> None:
    class Flood(cellspace.Cell):
        neighborhood = ((-1,),)
        delay_type = "transport"
        wet: bool = False
        lag: float = 1.0

        def compute(self) -> None:
            self.wet |= any(n.wet for n in self.neighbors)

        def delay(self) -> float:
            return self.lag

    start = {"wet": np.array([1, 0, 0, 0]), "lag": np.array([1, 1, 2.5, 1])}
    run = cellspace.scenario({"initial": start}, Flood).trial()
    assert [run.run_until(lambda run, x=x: run.get("wet", x)) and run.time for x in (1, 2, 3)] == [0, 1, 3.5]  # type: ignore[misc]


def test_a_change_that_is_not_published_is_kept_but_not_heard() -> None:
    class Creep(cellspace.Cell):
        neighborhood = ((0,), (-1,))
        least: float = cellspace.parameter(1.0)
        level: float = 0.0

        def compute(self) -> None:
            self.level = max(self.level, self.neighbor(-1).level / 2 if self.neighbor(-1) else 0)

        def publishes(self, old: "Creep", now: "Creep") -> bool:
            return abs(now.level - old.level) >= self.least

    run = cellspace.scenario(model=Creep).paint("level", np.array([3, 0, 0, 0, 0])).trial()
    assert run.complete()["level"].tolist() == [3, 1.5, 0.75, 0, 0]


def test_a_sandpile_in_multipdevs_topples_as_it_must() -> None:
    class Sandpile(cellspace.Cell):
        neighborhood = "von_neumann"
        grains: int = 0

        def lookahead(self) -> float:
            return 1

        def time_advance(self) -> float:
            return 1 if self.grains >= 4 else cellspace.NEVER

        def internal(self) -> None:
            self.suggest(-4)
            for other in self.influencees:
                other.suggest(True)

        def react(self, bag: cellspace.Entries[cellspace.Message]) -> None:
            self.grains += sum(suggestion.value for suggestion in bag)

    run = cellspace.scenario({"space": {"size": [5, 5]}}, Sandpile).paint("grains", 16, cells=[[2, 2]]).trial()
    assert run.complete()["grains"][:3, :3].tolist() == [[0, 0, 1], [0, 2, 1], [1, 1, 0]]


def test_globals_series_phases_init_and_repaints() -> None:
    class Basin(cellspace.Cell):
        phases = ("pour", "drain")
        rain: float = cellspace.parameter(0)
        shares: tuple[float, ...] = cellspace.parameter((1, 1))
        level: float = cellspace.global_(0.0)
        water: float = 0

        def init(self) -> None:
            self.water = self.x

        def pour(self) -> None:
            self.water += self.rain * self.shares[self.x]

        def drain(self) -> None:
            self.water -= self.level / sum(self.shares)

        def step(self) -> float:
            return 0.5

        def after_step(self, space: cellspace.Space) -> None:
            space.level = space.max("water") + space.width
            if space.time >= 1 and self.level > 0:
                space.stop()

    model = {"rain": pd.Series([4, 8], index=[0, 1]), "shares": np.array([1, 2, 1])}
    repaint = [{"time": 1, "water": np.ma.masked_less([[0, 50]], 1)}]
    run = cellspace.scenario({"space": {"size": [2, 1]}, "model": model, "repaint": repaint}, Basin).run("run")
    # The levels are 3 and then 10.25, of which a quarter drains.
    assert run.time == 1 and run["water"].tolist() == [[4 - 3 / 4 + 8 - 10.25 / 4, 50]]
    assert run.open().aggregates.to_pandas()["level"].iloc[-1] == 52


def test_a_list_for_each_neighbour_follows_the_neighbourhood() -> None:
    class Slopes(cellspace.Cell):
        neighborhood = ("von_neumann", 1)
        height: float = 0
        drops: list[float] = cellspace.per_neighbor(0.0)
        total: float = 0

        def next(self) -> None:
            for n in self.neighbors:
                self.drops[n.index] = self.height - n.height
            self.total = sum(self.drops) / len(self.drops)

    run = cellspace.scenario(model=Slopes).paint("height", [[5, 1]]).trial().run_to(1)
    assert run["total"].tolist() == [[1, -1]] and run["drops_2"].tolist() == [[4, 0]]


def test_a_slow_rule_is_reported_at_its_python_line() -> None:
    class Halving(cellspace.Cell):
        a: int = 0

        def next(self) -> None:
            while self.a > 1:
                self.a = 3 * self.a + 1 if self.a % 2 else self.a // 2

    remark = on_a_torus(Halving, {"a": START["a"]}).check()[-1]
    assert re.search(rf"speed: .*test_rules.py:{Halving.next.__code__.co_firstlineno + 1}\)", remark)


def test_a_long_chain_of_elif_compiles() -> None:
    arms = "".join(f"        elif self.a == {k}:\n            self.a = {k * k}\n" for k in range(-90, 90))
    head = (
        "import cellspace\nclass Chain(cellspace.Cell):\n    a: int = 0\n    def next(self):\n        if self.x: pass\n"
    )
    Path("chain.py").write_text(head + arms)
    chain, start = runpy.run_path("chain.py")["Chain"], {"a": START["a"]}
    assert next_compiled(chain, start) == next_in_cpython(chain, start)


def test_agents_move_and_breed_with_their_fields() -> None:
    class Walkers(cellspace.Cell):
        neighborhood = ((-1,), (1,))
        energy: int = cellspace.agent_field(0)
        steps: int = cellspace.agent_field(0)

        def act(self) -> None:
            ahead = self.neighbors.pick(lambda n: n.is_free and n.dx > 0)
            if self.energy > 5:
                self.energy -= 3 * self.breed_into(self.neighbor(-1), energy=3, steps=100)
            elif ahead and self.move_to(ahead, priority=self.energy):
                self.steps += 1

    run = cellspace.scenario(model=Walkers).paint("energy", np.array([0, 7, 0, 0, 0])).trial().run_to(9)
    assert run["energy"].tolist() == [0, 0, 0, 3, 4] and run["steps"].tolist() == [0, 0, 0, 103, 3]


def test_a_class_on_the_command_line_is_found(python: Callable[[str], Any]) -> None:
    program = "import cellspace as c\nclass Up(c.Cell):\n n: int = 0\n def next(self): self.n += 2\n"
    assert python(program + "print(c.scenario({'space': {'size': [1]}}, Up).trial().run_to(3)['n'])").stdout == "[6]\n"
