"""Reads every kind of table with the readers of `old-readers.txt`, and has pyarrow verify the pages' checksums."""

import os
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
from runs import GRAPH, SCENARIOS, write

CELLSPACE = Path(os.environ["CELLSPACE"]).resolve()


def call(*arguments: str | Path) -> None:
    subprocess.run([CELLSPACE, *arguments], check=True, stdout=subprocess.DEVNULL)


def check_file(path: Path) -> int:
    """The number of rows, on which all readers agree."""
    table = pq.ParquetFile(path, page_checksum_verification=True).read()
    assert pl.read_parquet(path, hive_partitioning=False).to_arrow().cast(table.schema).equals(table), path
    by_duckdb = duckdb.execute("FROM read_parquet(?, hive_partitioning = false)", [str(path)]).df()
    with path.open("rb") as file:
        pd.testing.assert_frame_equal(pd.read_parquet(file), by_duckdb, check_exact=True, check_dtype=False)
    return len(table)


def check_that_damage_is_noticed(path: Path) -> None:
    column = pq.ParquetFile(path).metadata.row_group(0).column(5)
    damaged = bytearray(path.read_bytes())
    damaged[column.data_page_offset + column.total_compressed_size - 1] ^= 1
    path.write_bytes(damaged)
    try:
        pq.ParquetFile(path, page_checksum_verification=True).read()
    except OSError as error:
        assert "CRC" in str(error), error
    else:
        raise AssertionError(f"{path} has no checksums")


def main() -> None:
    for line in (Path(__file__).parents[1] / "old-readers.txt").read_text().split():
        name, wanted = line.split("==")
        assert version(name) == wanted, name
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        for name, text in {**SCENARIOS, "graph": GRAPH}.items():
            call("run", write(scratch / f"{name}.toml", text), "--out", scratch / name)
        call("run", "scenarios/efp.toml", "--out", scratch / "ports")
        call("sweep", scratch / "graph.toml", "--vary", "max_rounds=9,10", "--out", scratch / "sweep")
        rows = [check_file(path) for path in scratch.rglob("*.parquet")]
        assert len(rows) > 20 and sum(rows) > 100_000, rows
        rewritten = scratch / "sir/cells/part-0000-000000.parquet"
        pq.write_table(pq.read_table(rewritten), rewritten)
        call("inspect", scratch / "sir")
        check_that_damage_is_noticed(scratch / "fire/cells/part-0000-000000.parquet")


main()
