"""Compares runs under mpirun with runs of a single process, and makes them fail, stop and resume."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import duckdb
from runs import GRAPH, SCENARIOS, manifest, write

CELLSPACE, WITHOUT_MPI = (str(Path(os.environ[name]).resolve()) for name in ("CELLSPACE", "CELLSPACE_WITHOUT_MPI"))
SHIPPED = Path("scenarios").resolve()
TIDE = Path("tests/output/fixtures/tide/scenario.toml").resolve()
PATIENCE = 300
SHARED_MEMORY = {"btl": "self,vader", "pml": "ob1", "oob_tcp_if_include": "lo", "mpi_yield_when_idle": "1"}
LOOPBACK = SHARED_MEMORY | {"btl": "self,tcp", "btl_tcp_if_include": "lo"}

FAULTY_RULES = """
    field("count", 100);
    fn next(cell) { cell.count -= 1 + 0 / cell.count; }
"""
FAULTY = """
    until = 10
    rules = "faulty.rhai"
    space.size = [40, 400]
    model.name = "faulty"
    initial.count = { value = 3, cells = [[3, 399]] }
"""
PROBES = "--set record.probes={top=[1,1],middle=[20,200],bottom=[5,390]} --set record.output=true"
STEERED_RULES = """
    field("water", 0.0);
    parameter("rain", 0.0);
    global("drain", 0.0);
    phases(["wet", "spread"]);
    fn init(cell) { cell.water += 0.01 * cell.y; }
    fn wet(cell) { cell.water += rain * uniform() - drain; }
    fn spread(cell) { for n in cell.neighbors { cell.water += 0.1 * (n.water - cell.water); } }
    fn after_step(space) {
        space.drain = space.mean("water") / 10.0;
        if space.time >= 11 { space.stop(); }
    }
"""
STEERED = """
    until = 20
    rules = "steered.rhai"
    space.size = [40, 400]
    model = { name = "steered", rain = { series = "rain.csv", column = "mm", interpolate = true } }
    repaint = [{ time = 5, water = { value = 9, circle = { center = [20, 200], radius = 150 } } }]
"""


def launcher(ranks: int, settings: dict[str, str] = SHARED_MEMORY, program: str = CELLSPACE) -> list[str]:
    options = [word for key, value in settings.items() for word in ("--mca", key, value)]
    return [
        "mpirun",
        "--allow-run-as-root",
        "--oversubscribe",
        "--bind-to",
        "none",
        *options,
        "-n",
        str(ranks),
        program,
    ]


def call(program: Sequence[str], arguments: str, status: int = 0, message: str = "") -> str:
    command = [*program, *arguments.split()]
    ended = subprocess.run(
        command, check=False, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=PATIENCE
    )
    assert ended.returncode == status and message in ended.stderr, (arguments, ended.returncode, ended.stderr)
    assert ended.stderr.count("error:") == (status != 0), ended.stderr
    return ended.stdout


def assert_same_rows(expected: str, found: str) -> None:
    """Text tells -0 from 0 and keeps every bit of a float."""
    a, b = (f"SELECT COLUMNS(*)::VARCHAR FROM '{files}'" for files in (expected, found))
    assert duckdb.execute(f"{a} LIMIT 1").fetchall(), expected
    assert not duckdb.execute(f"({a} EXCEPT ALL {b}) UNION ALL ({b} EXCEPT ALL {a}) LIMIT 1").fetchall(), found


def assert_same_run(expected: str, found: str) -> None:
    for table in manifest(Path(expected))["tables"]:
        assert_same_rows(f"{expected}/{table}/*.parquet", f"{found}/{table}/*.parquet")
    for key in ("status", "cells", "rows", "transitions", "reached"):
        assert manifest(Path(expected))[key] == manifest(Path(found))[key], (found, key)


def check_rows(name: str, file: str, flags: str = "") -> None:
    call([CELLSPACE], f"run {file} {flags} --out {name}")
    for ranks, settings, more in [(1, SHARED_MEMORY, ""), (2, SHARED_MEMORY, "--threads 2"), (3, LOOPBACK, "")]:
        out = f"{name}-{ranks}"
        assert call(launcher(ranks, settings), f"run {file} {flags} {more} --out {out}").count("Output is in") == 1
        assert_same_run(name, out)
        writers = duckdb.execute(
            f"SELECT DISTINCT parse_filename(filename)[:9] FROM '{out}/cells/*.parquet'"
        ).fetchall()
        assert len(writers) >= min(ranks, 2) or (name, ranks) == ("endless", 3), (out, writers)
    print(f"{name}: the same rows on 1, 2 and 3 ranks")


def check_extension(name: str, half: float, flags: str = "") -> None:
    """Each leg has other tiles than the one before, and takes over the files of ranks that have come or gone."""
    run, out = f"run {name}.toml {flags} --set record.aggregate_every={half / 2}", f"{name}-split"
    call([CELLSPACE], f"{run} --until {3 * half} --out {name}-whole")
    call(launcher(3), f"{run} --until {half} --checkpoint-every {half / 2} --out {out}")
    max(Path(out).glob("checkpoints/*-0002.checkpoint")).write_bytes(b"damaged")
    call(launcher(2), f"resume {out} --until {1.5 * half} --threads 2", 0, "falling back")
    call([WITHOUT_MPI], f"resume {out} --until {2 * half}")
    call(launcher(4), f"resume {out} --until {2.5 * half}")
    max(Path(out).glob("checkpoints/*-0003.checkpoint")).unlink()
    call(launcher(2), f"resume {out} --until {3 * half}", 0, "falling back")
    assert_same_run(f"{name}-whole", out)
    print(f"{name}: resumed on 2, 1, 4 and 2 ranks")


def stop_midway(out: str, stop: Callable[[subprocess.Popen[bytes]], None], status: str) -> None:
    run = "run particles.toml --every 5 --checkpoint-every 10"
    command = [*launcher(2), *f"{run} --until 1e6 --out {out}".split()]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + PATIENCE
            while not list(Path(out).glob("checkpoints/*-0001.checkpoint")):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.005)
            stop(process)
            assert process.wait(PATIENCE) != 0
        finally:
            process.terminate()
    assert manifest(Path(out))["status"] == status
    until = manifest(Path(out))["reached"]["time"] + 25
    call(launcher(3), f"resume {out} --until {until}")
    call([CELLSPACE], f"{run} --until {until} --out {out}-whole")
    assert_same_run(f"{out}-whole", out)


def last_rank(mpirun: subprocess.Popen[bytes]) -> int:
    lists = Path(f"/proc/{mpirun.pid}/task").glob("*/children")
    return max(int(pid) for children in lists for pid in children.read_text().split())


def check_stops() -> None:
    stop_midway("asked", lambda mpirun: mpirun.send_signal(signal.SIGUSR1), "interrupted")
    stop_midway("one-asked", lambda mpirun: os.kill(last_rank(mpirun), signal.SIGTERM), "interrupted")
    stop_midway("killed", lambda mpirun: os.kill(last_rank(mpirun), signal.SIGKILL), "running")
    print("stopped by signals and by a kill, and resumed")


def check_failures() -> None:
    write(Path("faulty.rhai"), FAULTY_RULES)
    write(Path("faulty.toml"), FAULTY)
    call(launcher(3), "run faulty.toml --out faulty", 1, "on rank 2")
    about = manifest(Path("faulty"))
    assert about["status"] == "failed" and "(3, 399)" in about["error"], about["error"]

    call(launcher(2), "run forest.toml --until 4 --checkpoint-every 2 --out blocked")
    Path("blocked/checkpoints/.0001.tmp").mkdir()
    call(launcher(2), "resume blocked --until 20", 1, "on rank 1: cannot write")
    assert manifest(Path("blocked"))["status"] == "failed"
    print("a failure on one rank ends all")


def check_refusals() -> None:
    write(Path("graph.toml"), GRAPH)
    write(Path("study.rhai"), "print(1);")
    for what in ("graph.toml", f"{SHIPPED}/efp.toml", "study.rhai", "fire.toml --realtime 1"):
        call(launcher(2), f"run {what} --out refused", 2, "ranks")
        assert not Path("refused").exists()
    call(launcher(2), "run fire.toml --out fire", 2, "already holds a run")
    ended = subprocess.run(
        [*launcher(2, program=WITHOUT_MPI), "run", "fire.toml"], check=False, capture_output=True, text=True
    )
    assert ended.returncode == 2 and "--features mpi" in ended.stderr, ended.stderr
    print("what is not distributed is refused")


def check_sweep() -> None:
    sweep = "sweep forest.toml --set space.size=[20,20] --vary model.growth=0.2:0.3:0.05 --replicates 3"
    call([CELLSPACE], f"{sweep} --statistics state --out sweep")
    for ranks in (2, 3):
        call(launcher(ranks), f"{sweep} --statistics state --out sweep-{ranks}")
        for files in ("cells/**/*.parquet", "statistics/cells/*.parquet"):
            assert_same_rows(f"sweep/{files}", f"sweep-{ranks}/{files}")
        query = "SELECT * EXCLUDE seconds FROM '{}/runs.parquet' ORDER BY ALL"
        expected, found = (duckdb.execute(query.format(out)).fetchall() for out in ("sweep", f"sweep-{ranks}"))
        assert len(expected) == 9 and found == expected
    print("a sweep is shared among the ranks")


def main() -> None:
    for name, text in SCENARIOS.items():
        write(Path(f"{name}.toml"), text)
        check_rows(name, f"{name}.toml")
    check_rows("snapshots", "forest.toml", "--every 4 --set record.region={from=[5,90],to=[200,380]}")
    check_rows("probes", "wildfire.toml", PROBES)
    check_rows("final", "fire.toml", "--record final --set record.skip_background=true")
    write(Path("gliders.rle"), "x = 9, y = 3, rule = B3/S23\nbo4b3o$2bo3bo$3o4bo!\n")
    check_rows("endless", "gliders.rle", "--until 600")
    for name in ("schelling", "predator-prey"):
        check_rows(name, f"{SHIPPED}/{name}.toml", "--until 6 --set space.size=[60,400]")
    check_rows("scripted-push", "fire.toml", f"--rules {SHIPPED}/fire.rhai")
    check_rows("scripted-rule", f"{SHIPPED}/life-scripted.toml", "--until 30 --set space.size=[100,400]")
    check_rows("scripted-cell-devs", str(TIDE), "--set space.size=[40,400]")
    for name, half in [("fire", 0.2), ("forest", 8), ("sir", 8)]:
        check_extension(name, half)
    check_extension("wildfire", 100, PROBES)
    shutil.copy(TIDE, "tide.toml")
    shutil.copy(TIDE.with_name("tide.rhai"), "tide.rhai")
    check_extension("tide", 2, "--set space.size=[40,400]")
    for name, text in [
        ("steered.rhai", STEERED_RULES),
        ("steered.toml", STEERED),
        ("rain.csv", "time,mm\n0,1\n20,3\n"),
    ]:
        write(Path(name), text)
    check_rows("steered", "steered.toml")
    check_extension("steered", 4)
    check_stops()
    check_failures()
    check_refusals()
    check_sweep()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main()
