"""Writes rasters with GDAL in many forms, and checks every cell that cellspace reads from each."""

import itertools
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio

WIDTH, HEIGHT = 37, 35
PLACE = {"crs": "EPSG:32611", "transform": rasterio.Affine(30, 0, 1000, 0, -30, 9000)}
TYPES = ["uint8", "int8", "uint16", "int16", "uint32", "int32", "uint64", "int64", "float32", "float64"]
TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}


def forms() -> Iterator[dict[str, Any]]:
    layouts: list[dict[str, Any]] = [
        {"blockysize": 8},
        {**TILES, "endianness": "big"},
        {**TILES, "count": 3, "interleave": "band", "bigtiff": "yes"},
        {**TILES, "count": 2, "interleave": "pixel"},
        {"blockysize": 8, "count": 5, "interleave": "band", "endianness": "big", "bigtiff": "yes"},
    ]
    compressions = itertools.cycle(["none", "lzw", "deflate", "packbits", "zstd", "lzw"])
    for dtype, layout in itertools.product(TYPES, layouts):
        for predictor in [1, 2, 3] if dtype.startswith("float") else [1, 2]:
            compress = next(compressions) if predictor == 1 else ["lzw", "deflate"][len(layout) % 2]
            yield {"dtype": dtype, "compress": compress, "predictor": predictor, "nodata": 7, **layout}
    for nbits in [1, 2, 3, 4]:
        yield {"nbits": nbits, "compress": "lzw", **TILES}
        yield {"nbits": nbits, "photometric": "miniswhite"}
    yield {"dtype": "float32", "nbits": 16, "compress": "deflate", "predictor": 3}
    yield {"sparse_ok": True, "nodata": 0, **TILES}
    yield {"sparse_ok": True, **TILES}
    yield {"count": 4, "photometric": "rgb", "alpha": "yes"}
    yield {"count": 5, "photometric": "rgb", "compress": "lzw", "predictor": 2}
    yield {"driver": "COG", "blocksize": 128, "overview_count": 2, "compress": "lzw", "dtype": "int16"}
    for dtype in ["int32", "float64"]:
        yield {"driver": "AAIGrid", "dtype": dtype, "nodata": 7}
    for dtype, count in itertools.product(["uint8", "uint16"], [1, 2, 3, 4]):
        yield {"driver": "PNG", "dtype": dtype, "count": count}
    yield {"driver": "PNG", "dtype": "uint16", "nodata": 7}
    yield {"driver": "PNG", "nodata": 7}
    yield {"driver": "PNG", "nbits": 2, "nodata": 1}


def check(form: dict[str, Any], folder: Path) -> None:
    form = {"driver": "GTiff", "dtype": "uint8", "count": 1, **form}
    path = folder / {"AAIGrid": "a.asc", "PNG": "a.png"}.get(form["driver"], "a.tif")
    values = np.random.default_rng(1).integers(0, 2 ** form.get("nbits", 7) % 1000, (form["count"], HEIGHT, WIDTH))
    values[:, :16, :16] = 0
    scale = 1 if form["dtype"].startswith("u") else np.where(values > 60, -1.25, 1)
    with rasterio.open(path, "w", width=WIDTH, height=HEIGHT, **PLACE, **form) as file:
        file.write((values * scale).astype(form["dtype"]))
    band = (form["count"] + 1) // 2
    with rasterio.open(path) as file:
        wanted = np.where(file.read_masks(band) == 0, np.nan, file.read(band).astype(float))

    scenario, out = folder / "s.toml", folder / "out"
    scenario.write_text(f"model.name = 'heat'\ninitial.temperature = {{ file = '{path.name}', band = {band} }}")
    command = [os.environ["CELLSPACE"], "run", str(scenario), "--until", "0", "--out", str(out)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    cells, read = pd.read_parquet(out / "cells"), np.full((HEIGHT, WIDTH), np.nan)
    read[cells["y"], cells["x"]] = cells["temperature"]
    np.testing.assert_array_equal(read, wanted, err_msg=str(form))


if __name__ == "__main__":
    for each in forms():
        with tempfile.TemporaryDirectory() as scratch:
            check(each, Path(scratch))
    print(f"{len(list(forms()))} forms of raster agree with GDAL")
