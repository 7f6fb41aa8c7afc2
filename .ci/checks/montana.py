"""Runs the shipped wildfire on a real landscape, and checks its arrival times with Dijkstra's algorithm."""

import heapq
import itertools
import json
import math
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

RASTERS = Path(os.environ["CELLSPACE_SHARED"]).resolve() / "rasters"
ELEVATION = RASTERS / "geotiff/montana_elevation_i16_deflate_pred2_bigendian.tif"
FUEL = RASTERS / "landscape/montana_fuel.asc"
IGNITION, UNTIL = (712_800, 5_175_000), 900


def shortest_times(model: dict[str, float]) -> dict[tuple[int, int], float]:
    with rasterio.open(ELEVATION) as heights, rasterio.open(FUEL) as fuels:
        elevation, codes = heights.read(1).astype(float), fuels.read(1)
        row, column = heights.index(*IGNITION)
    rate = pd.read_csv("data/fuels.csv").set_index("code")["rate"][codes.ravel()].to_numpy().reshape(codes.shape)
    push, angle = model["wind_speed"] * model["wind_effect"], math.radians(model["wind_from"])
    times: dict[tuple[int, int], float] = {}
    front = [(0.0, int(column), int(row))]
    while front and front[0][0] <= UNTIL:
        time, x, y = heapq.heappop(front)
        if (x, y) in times:
            continue
        times[x, y] = time
        for u, v in itertools.product([x - 1, x, x + 1], [y - 1, y, y + 1]):
            if (u, v) not in times and 0 <= v < rate.shape[0] and 0 <= u < rate.shape[1] and rate[v, u] > 0:
                cells = math.hypot(u - x, v - y)
                slope = min(max((elevation[v, u] - elevation[y, x]) / (30 * cells), -1), 1)
                tailwind = push * ((v - y) * math.cos(angle) - (u - x) * math.sin(angle)) / cells
                level = 15 * cells * (1 / rate[y, x] + 1 / rate[v, u])
                heapq.heappush(front, (time + level * math.exp(-model["slope_effect"] * slope - tailwind), u, v))
    return times


def check(out: Path) -> None:
    settings = {"elevation": ELEVATION, "fuel": FUEL, "phase.cells": [list(IGNITION)]}
    flags = [f"--set=initial.{key}={value}" for key, value in settings.items()]
    command = [os.environ["CELLSPACE"], "run", "scenarios/wildfire.toml", *flags, f"--until={UNTIL}"]
    subprocess.run([*command, "--record=final", f"--out={out}"], check=True)
    run = json.loads((out / "run.json").read_text(encoding="utf-8"))
    assert (run["cells"], run["spaces"][0]["georeference"]["crs"]) == (120_000, "EPSG:32611")

    reached = pd.read_parquet(out / "cells").query("arrival >= 0")
    ours = dict(zip(zip(reached["x"], reached["y"], strict=True), reached["arrival"], strict=True))
    wanted = shortest_times(run["scenario"]["model"])
    assert len(wanted) > 5000 and ours.keys() == wanted.keys(), (len(ours), len(wanted))
    np.testing.assert_allclose([ours[cell] for cell in wanted], list(wanted.values()), rtol=1e-6)
    print(f"the fire reached {len(ours)} cells of Montana, each at its shortest time")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch) / "run")
