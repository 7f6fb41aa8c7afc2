"""Reads run folders with pyarrow, pandas, Polars and DuckDB, and checks their aggregates and their memory."""

import math
import os
import subprocess
import tempfile
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
from runs import GRAPH, SCENARIOS, manifest, peak_memory, write

CELLSPACE = Path(os.environ["CELLSPACE"]).resolve()
TYPES = {
    "fire": ["int32", "int32", "string", "double"],
    "forest": ["int32", "int32", "string"],
    "particles": ["int32", "int32", "bool"],
    "sir": ["int32", "int32", "int64", "double", "double", "double"],
    "wildfire": ["int32", "int32", "string", "double"],
    "heat": ["int32", "int32", "int32", "double"],
    "graph": ["string", "int64", "double", "double", "double"],
}


def read(folder: Path) -> pd.DataFrame:
    """A table on which the four readers agree."""
    by_pandas = pd.read_parquet(folder)
    by_duckdb = duckdb.execute("FROM read_parquet(?)", [f"{folder}/*.parquet"]).df()
    pq.read_table(folder).validate(full=True)
    pd.testing.assert_frame_equal(by_pandas, by_duckdb, check_exact=True, check_dtype=False)
    for path in (folder, folder / "*.parquet"):
        pd.testing.assert_frame_equal(by_pandas, pl.read_parquet(path).to_pandas(), check_exact=True)
    return by_pandas


def check_last_aggregates(cells: pd.DataFrame, aggregates: pd.DataFrame, fields: list[str]) -> None:
    places = [name for name in cells.columns[2:] if name not in fields]
    state, found = cells.drop_duplicates(places, keep="last"), aggregates.iloc[-1]
    for field in fields:
        values = state[field]
        if f"{field}_sum" in found:
            expected = {"sum": math.fsum(values), "min": values.min(), "max": values.max()}
        else:
            expected = {str(name).lower(): count for name, count in values.value_counts().items()}
        assert all(found[f"{field}_{part}"] == value for part, value in expected.items()), (field, expected, found)


def check_run(scenario: Path, mode: list[str], out: Path) -> None:
    subprocess.run([CELLSPACE, "run", scenario, "--record", *mode, "--out", out], check=True, stdout=subprocess.DEVNULL)
    cells, aggregates, about = read(out / "cells"), read(out / "aggregates"), manifest(out)
    types = [str(column.type) for column in pq.read_table(out / "cells").schema]
    assert types == ["double", "int64", *TYPES[scenario.stem]], types
    assert len(cells) == about["rows"] and (len(cells) == 0) == (mode == ["none"])
    assert (cells["time"] == cells["tick"] / 1e6).all() and cells["tick"].is_monotonic_increasing
    if len(cells) > 0:
        check_last_aggregates(cells, aggregates, [field["name"] for field in about["spaces"][0]["fields"]])
        # A filter goes by the files' statistics.
        last = float(cells["time"].max())
        late = (cells["time"] == last).sum()
        assert len(pl.scan_parquet(out / "cells").filter(pl.col("time") >= last).collect()) == late
        query = "SELECT count(*) FROM read_parquet(?) WHERE time >= ?"
        assert duckdb.execute(query, [f"{out}/cells/*.parquet", last]).fetchall() == [(late,)]


def check_memory(scratch: Path) -> None:
    """Ten times the steps take about the same memory."""
    scenario = write(scratch / "long.toml", SCENARIOS["forest"].replace("[290, 410]", "[512, 512]"))
    for mode in (["changes"], ["snapshots", "--every", "1"]):
        run: list[str | Path] = [
            CELLSPACE,
            "run",
            scenario,
            "--out",
            scratch / "long",
            "--overwrite",
            "--record",
            *mode,
        ]
        short, long = (peak_memory([*run, "--until", steps]) for steps in ("200", "2000"))
        print(f"{mode[0]}: {short >> 20} MB for 200 steps, {long >> 20} MB for 2,000")
        assert long < 1.2 * short + (8 << 20)


def check_documented_examples(scratch: Path) -> None:
    page = Path("docs/how-to/results.md").read_text(encoding="utf-8")
    python, toml = (page.split(f"```{language}\n")[1].split("```")[0] for language in ("python", "toml"))
    (scratch / "scenarios").symlink_to(Path("scenarios").resolve())
    subprocess.run([CELLSPACE, "run", write(scratch / "bed.toml", toml)], check=True, cwd=scratch)
    subprocess.run(["python", "-c", f"{python}\nassert len(state) == 25 * 25"], check=True, cwd=scratch)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for name, text in {**SCENARIOS, "graph": GRAPH}.items():
            every = {"fire": "0.25", "wildfire": "100"}.get(name, "2")
            for mode in (["changes"], ["snapshots", "--every", every], ["final"], ["none"]):
                check_run(write(scratch / f"{name}.toml", text), mode, scratch / f"{name}-{mode[0]}")
            print(f"{name}: read alike in every mode")
        check_memory(scratch)
        check_documented_examples(scratch)


if __name__ == "__main__":
    main()
