"""Writes the synthetic landscape, elevation.asc and fuel.asc, beside this file."""

import math
import random
from collections.abc import Callable
from pathlib import Path

WIDTH, HEIGHT, CELL_SIZE = 200, 150, 30
WEST, SOUTH = 500_000, 5_000_000
GRASS, GRASS_AND_SHRUB, SHRUB, UNDERSTORY, LITTER, WATER, ROCK = 102, 122, 145, 165, 183, 98, 99

Surface = Callable[[int, int], float]


def waves(seed: int, longest: float) -> Surface:
    """A smooth random surface, mostly between -1 and 1."""
    draw = random.Random(seed).random
    parts = [(0.86**step, math.tau * draw(), math.tau * draw()) for step in range(20)]

    def height(x: int, y: int) -> float:
        return sum(
            0.4 * size * math.sin(phase + math.tau * (x * math.cos(turn) + y * math.sin(turn)) / (longest * size))
            for size, turn, phase in parts
        )

    return height


HILLS, PATCHES = waves(3, 150), waves(8, 60)


def from_river(x: int, y: int) -> float:
    return abs(x - (128 + 14 * math.sin(y / 17) - 0.25 * y))


def elevation(x: int, y: int) -> float:
    valley = 1 - math.exp(-((from_river(x, y) / 30) ** 2))
    return 900 + 0.3 * y + valley * (260 + 190 * HILLS(x, y))


def fuel(x: int, y: int) -> float:
    # The river runs dry in the south, which lets a fire round it.
    if (from_river(x, y) < 1.6 and y < 108) or math.hypot(x - 117, 1.5 * (y - 62)) < 10:
        return WATER
    if elevation(x, y) > 1400:
        return ROCK
    belt = (elevation(x, y) - 900) / 110 + 1.3 * PATCHES(x, y)
    return [GRASS, GRASS_AND_SHRUB, SHRUB, UNDERSTORY, LITTER][min(max(int(belt), 0), 4)]


def write(name: str, value: Surface) -> None:
    header = f"ncols {WIDTH}\nnrows {HEIGHT}\nxllcorner {WEST}\nyllcorner {SOUTH}\ncellsize {CELL_SIZE}\n"
    rows = (" ".join(str(round(value(x, y))) for x in range(WIDTH)) + "\n" for y in range(HEIGHT))
    Path(__file__).with_name(name).write_text(header + "".join(rows), newline="\n")


if __name__ == "__main__":
    write("elevation.asc", elevation)
    write("fuel.asc", fuel)
