"""Reads a sweep as its users do."""

import os
import subprocess
import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

BOUNDARIES = ["open", '["open", "wrapped"]']


def check(out: Path) -> None:
    flags = ["--set=space.size=[8,8]", "--until=5", "--record=final", "--replicates=2", f"--out={out}"]
    varied = ["--vary=model.growth=0.2:0.3:0.025", f'--vary=space.boundary="open",{BOUNDARIES[1]}']
    subprocess.run([os.environ["CELLSPACE"], "sweep", "scenarios/forest.toml", *flags, *varied], check=True)
    runs, cells = pd.read_parquet(out / "runs.parquet"), pd.read_parquet(out / "cells")
    assert runs["model_growth"].unique().tolist() == [0.2, 0.225, 0.25, 0.275, 0.3]
    assert set(cells["space_boundary"]) == set(runs["space_boundary"]) == set(BOUNDARIES)
    trees = (cells["state"] == "tree").groupby(cells["run"].astype(int)).sum()
    assert trees.tolist() == runs["state_tree"].tolist()

    query = Path("docs/how-to/sweeps.md").read_text(encoding="utf-8").split("```sql")[1].split("```")[0]
    cover = duckdb.execute(query.replace("runs/growth", out.as_posix())).df()["cover"]
    np.testing.assert_allclose(cover, runs.groupby("model_growth")["state_tree"].mean() / 64)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch) / "sweep")
