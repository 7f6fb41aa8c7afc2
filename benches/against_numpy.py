"""Times the synchronous rules of benches/rules against NumPy, and a step on a graph against SciPy's CSR product.

    python benches/against_numpy.py target/release/cellspace [NAME...]

It needs NumPy, SciPy and pyarrow. Both sides run on one thread, in turns, and medians count. Each rule that draws
nothing must first give the same state on a small grid as its script does.
"""

import argparse
import itertools
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from numpy.typing import NDArray
from scipy import ndimage, sparse

Array = NDArray[Any]
Step = Callable[[list[Array], int], list[Array]]

ROOT = Path(__file__).resolve().parent.parent
RANDOM = np.random.default_rng(0)
TURNS = 3


def near(field: Array, reach: int = 1, *, cross: bool = False, wrap: bool = True) -> list[Array]:
    """The field as seen at each neighbour: views of one padded copy."""
    padded = np.pad(field, reach, "wrap") if wrap else np.pad(field, reach)
    offsets = itertools.product(range(-reach, reach + 1), repeat=field.ndim)
    kept = [offset for offset in offsets if any(offset) and not (cross and sum(map(abs, offset)) > reach)]
    return [padded[tuple(slice(reach + d, reach + d + n) for d, n in zip(at, field.shape, strict=True))] for at in kept]


def total(terms: Iterable[Array]) -> Array:
    first, second, *rest = terms
    result: Array = first + second
    for term in rest:
        result += term
    return result


def life(fields: list[Array], _: int) -> list[Array]:
    return [((total(near(fields[0])) | fields[0]) == 3).view(np.uint8)]


def cyclic(fields: list[Array], _: int) -> list[Array]:
    successor, ahead = (fields[0] + 1) & 7, np.zeros_like(fields[0])
    for color in near(fields[0], 3):
        ahead += (color == successor).view(np.uint8)
    return [(fields[0] + (ahead >= 5).view(np.uint8)) & 7]


def brain(fields: list[Array], _: int) -> list[Array]:
    firing = fields[0] & 1
    return [((fields[0] == 0) & (total(near(firing, wrap=False)) == 2)).view(np.uint8) | (firing + firing)]


def sand(fields: list[Array], _: int) -> list[Array]:
    topples = (fields[0] >= 4).view(np.int8)
    return [fields[0] + (total(near(topples, cross=True, wrap=False)) - 4 * topples)]


def forest(fields: list[Array], _: int) -> list[Array]:
    cover, draws = fields[0], RANDOM.random(fields[0].shape)
    catches = (total(near(cover & 2, cross=True)) > 0) | (draws < 0.0001)
    return [((cover == 0) & (draws < 0.02)).view(np.uint8) | (cover == 1).view(np.uint8) * (1 + catches.view(np.uint8))]


def ising(fields: list[Array], step: int) -> list[Array]:
    spins, chances = fields[0], np.exp(-2.0 * np.arange(-4, 5) / 2.2)
    costs = spins * total(near(spins, cross=True)) + 4
    for row in range(2):
        squares = np.s_[row::2, (row + step) % 2 :: 2]
        spins[squares] *= 1 - 2 * (RANDOM.random(costs[squares].shape) < chances.take(costs[squares])).view(np.int8)
    return [spins]


def hexagons(fields: list[Array], _: int) -> list[Array]:
    up_left, up, up_right, left, right, down_left, down, down_right = near(fields[0])
    around = total([up, left, right, down])
    around[0::2] += up_left[0::2] + down_left[0::2]
    around[1::2] += up_right[1::2] + down_right[1::2]
    return [0.4 * fields[0] + 0.1 * around]


def cube(fields: list[Array], _: int) -> list[Array]:
    return [0.4 * fields[0] + 0.1 * total(near(fields[0], cross=True, wrap=False))]


def land(side: int) -> Array:
    y, x = np.indices((side, side))
    return np.asarray(np.sin(x / 9) + np.cos(y / 13) + np.sin(x * y / 5000) > -0.9, dtype=float)


def islands(fields: list[Array], _: int) -> list[Array]:
    if len(fields) == 1:
        there = land(len(fields[0]))
        fields = [fields[0], 0.1 * there, 1 - 0.1 * total(near(there, cross=True, wrap=False))]
    heat, gained, kept = fields
    return [kept * heat + gained * total(near(heat, cross=True, wrap=False)), gained, kept]


def gray_scott(fields: list[Array], _: int) -> list[Array]:
    u, v = fields
    reacted = u * v * v
    return [
        (1 - 0.64 - 0.037) * u + 0.16 * total(near(u, cross=True)) - reacted + 0.037,
        (1 - 0.32 - 0.097) * v + 0.08 * total(near(v, cross=True)) + reacted,
    ]


def flood(fields: list[Array], _: int) -> list[Array]:
    ground, water, soil, deepest, worn = fields
    level, gained, lost = ground + water, np.zeros_like(water), np.zeros_like(water)
    for other_level, other_water in zip(near(level, cross=True), near(water, cross=True), strict=True):
        fall = other_level - level
        gained += np.minimum(np.maximum(fall, 0), other_water)
        lost += np.minimum(np.maximum(-fall, 0), water)
    water = water + (0.2 * (gained - lost) + 0.001)
    soaked = np.minimum(water, 0.01 / (1 + soil)) * (soil < 1)
    water -= soaked
    return [ground, water, soil + soaked, np.maximum(deepest, water), worn + 0.01 * np.sqrt(lost) * (lost > 0.1)]


def fluid(fields: list[Array], _: int) -> list[Array]:
    steps = [(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, -1), (-1, 1)]
    f = [np.roll(field, step, (0, 1)) for field, step in zip(fields, steps, strict=True)]
    density = total(f)
    u, v = (f[1] - f[3] + f[5] - f[6] - f[7] + f[8]) / density, (f[2] - f[4] + f[5] + f[6] - f[7] - f[8]) / density
    still, shares = 1 - 1.5 * (u * u + v * v), [4 / 9] + [1 / 9] * 4 + [1 / 36] * 4
    alongs = [0.0, u, v, -u, -v, u + v, v - u, -u - v, u - v]
    parts = zip(f, shares, alongs, strict=True)
    return [0.2 * part + 0.8 * share * density * (still + along * (3 + 4.5 * along)) for part, share, along in parts]


def lenia(fields: list[Array], _: int) -> list[Array]:
    weights = np.exp(-0.5 * (np.hypot(*np.indices((11, 11)) - 5) - 3) ** 2)
    weights[5, 5] = 0
    if len(fields) == 1:
        impulse = np.zeros_like(fields[0])
        impulse[0, 0] = 1
        fields = [fields[0], np.fft.rfft2(ndimage.convolve(impulse, weights / weights.sum(), mode="wrap"))]
    mass, kernel = fields
    off = (np.fft.irfft2(np.fft.rfft2(mass) * kernel) - 0.3) * 10
    return [np.clip(mass + 0.1 * (2 * np.exp(-0.5 * off * off) - 1), 0, 1), kernel]


@dataclass
class Case:
    step: Step
    fields: str
    dtype: type
    steps: int
    keys: str
    rules: str = ""


WARM = "initial.temperature = { uniform = [0, 1] }"
HEAT = "benches/rules/heat.rhai"
CASES = {
    "life": Case(life, "alive", np.uint8, 300, "initial.alive = { value = true, probability = 0.35 }"),
    "cyclic": Case(cyclic, "color", np.uint8, 40, "initial.color = { uniform = [0, 7] }"),
    "brain": Case(brain, "phase", np.uint8, 300, "initial.phase = { choice = { ready = 4, firing = 1 } }"),
    "sand": Case(sand, "grains", np.int64, 100, "initial.grains = { uniform = [0, 6] }"),
    "forest": Case(forest, "cover", np.uint8, 30, "initial.cover = { value = 'tree', probability = 0.5 }"),
    "ising": Case(ising, "spin", np.int8, 30, "initial.spin = { value = -1, probability = 0.5 }"),
    "hexagons": Case(hexagons, "temperature", float, 60, f"space.hexagonal = true\nspace.boundary = 'wrapped'\n{WARM}", HEAT),
    "cube": Case(cube, "temperature", float, 60, f"space.boundary = 'fixed'\n{WARM}", HEAT),
    "islands": Case(islands, "temperature", float, 60, f"space.mask = 'land.csv'\n{WARM}", HEAT),
    "gray-scott": Case(gray_scott, "u v", float, 30, "initial.v = { uniform = [0, 0.4] }", "scenarios/gray-scott.rhai"),
    "flood": Case(flood, "ground water soil deepest worn", float, 10, "initial = { ground.uniform = [0, 1], water.uniform = [0, 1] }"),
    "fluid": Case(fluid, " ".join(f"f_{k}" for k in range(9)), float, 8, "initial.f_1 = { uniform = [0.1, 0.12] }"),
    "lenia": Case(lenia, "mass", float, 10, "initial.mass = { uniform = [0, 0.7] }"),
}  # fmt: skip
CATEGORIES = {"phase": ["ready", "firing", "resting"], "cover": ["bare", "tree", "fire"]}


@dataclass
class Bench:
    program: Path
    folder: Path

    def run(self, rules: Path, keys: str, steps: int, record: str) -> float:
        """The seconds that the steps took."""
        (self.folder / "case.toml").write_text(
            f"until = {steps}\nrules = '{rules}'\nmodel.name = '{rules.stem}'\n{keys}"
        )
        flags = f"run case.toml --threads 1 --record {record} --out out --overwrite".split()
        subprocess.run([self.program, *flags], cwd=self.folder, check=True, capture_output=True)
        return float(json.loads((self.folder / "out/run.json").read_text())["seconds"]["simulate"])

    def on_grid(self, name: str, shape: tuple[int, ...], steps: int, record: str = "none") -> float:
        case = CASES[name]
        if name == "islands":
            np.savetxt(self.folder / "land.csv", land(shape[0]), "%d", ",")
        rules = ROOT / (case.rules or f"benches/rules/{name}.rhai")
        return self.run(rules, f"space.size = {list(shape[::-1])}\n{case.keys}", steps, record)

    def state(self, name: str, shape: tuple[int, ...], steps: int) -> list[Array]:
        self.on_grid(name, shape, steps, "final")
        table = pq.read_table(self.folder / "out/cells")
        fields: list[Array] = []
        places = tuple(table[axis].to_numpy() for axis in "zyx"[-len(shape) :])
        for field in CASES[name].fields.split():
            values = table[field].to_numpy()
            fields.append(np.zeros(shape, CASES[name].dtype))
            fields[-1][places] = [CATEGORIES[field].index(word) for word in values] if field in CATEGORIES else values
        return fields

    def grid(self, name: str) -> None:
        case, small, shape = CASES[name], (16, 16), (1024, 1024)
        sizes = [(4, 6, 8), (64, 64, 256)] if name == "cube" else [small, shape]
        if name not in ("forest", "ising"):
            stepped = case.step(case.step(self.state(name, sizes[0], 0), 1), 2)
            for ours, theirs in zip(self.state(name, sizes[0], 2), stepped, strict=False):
                np.testing.assert_allclose(ours, theirs, atol=1e-9, err_msg=name)
        fields = case.step(self.state(name, sizes[1], 0), 1)

        def step(number: int) -> None:
            fields[:] = case.step(fields, number)

        compare(name, fields[0].size, case.steps, lambda: self.on_grid(name, sizes[1], case.steps), step)

    def graph(self, cells: int = 250_000, steps: int = 100) -> None:
        """Heat among cells that have from 4 to 12 neighbours each, anywhere in the graph."""
        targets = np.repeat(np.arange(cells), RANDOM.integers(4, 13, cells))
        edges = np.unique(np.stack([RANDOM.integers(0, cells, len(targets)), targets], axis=1), axis=0)
        np.savetxt(self.folder / "cells.csv", np.arange(cells), "c%d", header="cell", comments="")
        np.savetxt(self.folder / "edges.csv", edges, "c%d", ",", header="from,to", comments="")
        links = sparse.csr_array((np.full(len(edges), 0.05), (edges[:, 1], edges[:, 0])), shape=(cells, cells))
        matrix, heat = sparse.csr_array(links + sparse.diags_array(1 - links.sum(axis=1))), [RANDOM.random(cells)]
        keys = f"model.rate = 0.05\nspace = {{ cells = 'cells.csv', edges = 'edges.csv' }}\n{WARM}"

        def step(_: int) -> None:
            heat[0] = matrix @ heat[0]

        compare("graph", cells, steps, lambda: self.run(ROOT / HEAT, keys, steps, "none"), step)


def compare(name: str, cells: int, steps: int, scripted: Callable[[], float], step: Callable[[int], None]) -> None:
    turns = []
    for _ in range(TURNS):
        ours, started = scripted(), time.perf_counter()
        for number in range(steps):
            step(number)
        theirs = time.perf_counter() - started
        turns.append((1e9 * ours / cells / steps, 1e9 * theirs / cells / steps, ours / theirs))
    figures = " | ".join(f"{statistics.median(column):.2f}" for column in zip(*turns, strict=True))
    print(f"| {name} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program", type=Path)
    parser.add_argument("names", nargs="*", default=[*CASES, "graph"])
    arguments = parser.parse_args()
    print("| Rule | Script, ns | NumPy or SciPy, ns | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.program.resolve(), Path(folder))
        for name in arguments.names:
            if name == "graph":
                bench.graph()
            else:
                bench.grid(name)


if __name__ == "__main__":
    main()
