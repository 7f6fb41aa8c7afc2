"""Life as a Python class, beside the same rule as a script, in NumPy, in Numba and in Mesa; and the cost of arrays.

It needs the package, built with optimisation, and `pip install numba mesa networkx`. All run on one thread, in turns,
and must end in the same state. Times are the processor's.
"""

import itertools
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import cellspace
import mesa
import numba
import numpy as np
from mesa.discrete_space import FixedAgent, OrthogonalMooreGrid

TURNS = 5
# Takes so many steps, and gives the state if it is told to take none.
Advance = Callable[[int], Any]


class Life(cellspace.Cell):
    alive: bool = False

    def next(self) -> None:
        around = sum(n.alive for n in self.neighbors)
        self.alive = around == 3 or (around == 2 and self.alive)


def compiled(soup: Any, model: type[cellspace.Cell] | str = Life) -> Advance:
    settings = {"rules": Path(__file__).parent / "rules/life.rhai", "space": {"boundary": "wrapped"}}
    run = cellspace.scenario(settings, model).paint("alive", soup).trial(threads=1, progress=False)
    return lambda steps: run.run_for(steps) if steps else run["alive"]


def by_steps(soup: Any, step: Callable[[Any], Any]) -> Advance:
    state = soup.astype(np.uint8)

    def advance(steps: int) -> Any:
        nonlocal state
        for _ in range(steps):
            state = step(state)
        return state

    return advance


def numpy_step(alive: Any) -> Any:
    padded = np.pad(alive, 1, mode="wrap")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    around = rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] - alive
    return ((around | alive) == 3).view(np.uint8)


def loops(padded: Any, out: Any) -> Any:
    for y in range(out.shape[0]):
        above, row, below, new = padded[y], padded[y + 1], padded[y + 2], out[y]
        for x in range(out.shape[1]):
            around = (
                above[x] + above[x + 1] + above[x + 2] + row[x] + row[x + 2] + below[x] + below[x + 1] + below[x + 2]
            )
            new[x] = np.uint8(around | row[x + 1]) == 3
    return out


def with_numba(soup: Any) -> Advance:
    kernel = numba.njit(loops)
    return by_steps(soup, lambda alive: kernel(np.pad(alive, 1, mode="wrap"), alive))


class MesaCell(FixedAgent):  # type: ignore[misc]
    def __init__(self, model: Any, cell: Any, alive: bool) -> None:
        super().__init__(model)
        self.cell, self.alive, self.coming = cell, alive, alive
        self.near: list[MesaCell] = []

    def decide(self) -> None:
        around = sum(n.alive for n in self.near)
        self.coming = around == 3 or (around == 2 and self.alive)

    def change(self) -> None:
        self.alive = self.coming


def with_mesa(soup: Any) -> Advance:
    model = mesa.Model()
    grid = OrthogonalMooreGrid(soup.shape, torus=True, random=model.random)
    cells = [MesaCell(model, grid[at], bool(soup[at])) for at in np.ndindex(soup.shape)]
    for cell in cells:
        cell.near = list(cell.cell.neighborhood.agents)

    def advance(steps: int) -> Any:
        for _ in range(steps):
            model.agents.do("decide")
            model.agents.do("change")
        return None if steps else np.reshape([cell.alive for cell in cells], soup.shape)

    return advance


def medians(works: dict[str, Callable[[], object]]) -> dict[str, float]:
    """The first turn compiles and warms up, and does not count."""
    seconds: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(TURNS + 1):
        for name, work in works.items():
            start = time.process_time()
            work()
            seconds[name].append(time.process_time() - start)
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}


def race(side: int, steps: int, others: dict[str, Callable[[Any], Advance]]) -> None:
    soup = np.random.default_rng(0).random((side, side)) < 0.4
    runners = {name: make(soup) for name, make in {"Python class": compiled, **others}.items()}
    seconds = medians({name: partial(advance, steps) for name, advance in runners.items()})
    for name, advance in runners.items():
        assert np.array_equal(advance(0), runners["Python class"](0)), name
        each, ratio = seconds[name] / (soup.size * steps) * 1e9, seconds[name] / seconds["Python class"]
        print(f"{side} x {side}  {name:13}{each:10.2f} ns for a cell's step{ratio:10.2f} times the time")


def arrays() -> None:
    heat = np.random.default_rng(0).random((2048, 2048))
    run = cellspace.scenario({"space": {"size": [2048, 2048]}}, "heat").trial(threads=1)
    others = itertools.cycle([heat, heat + 1])
    works: dict[str, Callable[[], object]] = {
        "copy": heat.copy,
        "assign": lambda: run.write("temperature", next(others)),
        "read": lambda: run["temperature"],
    }
    seconds = medians(works)
    for name, taken in seconds.items():
        print(f"2048 x 2048 floats  {name:7}{taken * 1e3:8.1f} ms{taken / seconds['copy']:8.1f} times a copy")


if __name__ == "__main__":
    script, with_numpy = partial(compiled, model="life"), partial(by_steps, step=numpy_step)
    race(1024, 100, {"Rhai script": script, "NumPy": with_numpy, "Numba": with_numba})
    race(128, 20, {"Mesa": with_mesa})
    arrays()
