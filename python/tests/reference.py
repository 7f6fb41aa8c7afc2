"""Runs a synchronous class of rules in CPython, as a yardstick for the compiled one."""

import copy
import enum
from collections.abc import Mapping
from typing import Any

import cellspace
import numpy as np

MOORE = [(dx, dy) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dx or dy]


def next_in_cpython(model: type[Any], start: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Each field after one step on a torus, in reading order. The elements of a list are `NAME_0`, `NAME_1`, ..."""
    height, width = np.shape(next(iter(start.values())))
    values = {name: np.asarray(array).tolist() for name, array in start.items()}

    def cell_at(x: int, y: int, **link: Any) -> Any:
        cell = model()
        for name in model.__annotations__:
            setattr(
                cell, name, values[name][y % height][x % width] if name in values else copy.copy(getattr(model, name))
            )
        vars(cell).update(link, id=y % height * width + x % width)
        return cell

    after: dict[str, list[Any]] = {}
    for y, x in np.ndindex(height, width):
        near = {
            at: cell_at(x + at[0], y + at[1], dx=at[0], dy=at[1], index=k, weight=1.0) for k, at in enumerate(MOORE)
        }
        cell = cell_at(x, y, neighbors=list(near.values()), neighbor=lambda *at, near=near: near[at])
        cell.x, cell.y = x, y
        cell.next()
        for name in model.__annotations__:
            value = getattr(cell, name)
            parts = {f"{name}_{k}": item for k, item in enumerate(value)} if isinstance(value, list) else {name: value}
            for column, item in parts.items():
                after.setdefault(column, []).append(item.name if isinstance(item, enum.Enum) else item)
    return after


def on_a_torus(model: type[Any], start: Mapping[str, Any]) -> cellspace.Scenario:
    return cellspace.scenario({"space": {"boundary": "wrapped"}, "initial": start}, model=model)


def next_compiled(model: type[Any], start: Mapping[str, Any]) -> dict[str, list[Any]]:
    run = on_a_torus(model, start).trial(threads=1).run_to(1)
    cells = run.cells()
    return {name: [cell[name] for cell in cells] for name in run.fields}
