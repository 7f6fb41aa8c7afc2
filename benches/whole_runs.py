"""Times whole runs: recording every change, setting whole fields, agents and CD++ models, and a second MPI rank.

    python benches/whole_runs.py dense target/release/cellspace    # needs pyarrow
    python benches/whole_runs.py scripts target/release/cellspace
    python benches/whole_runs.py changes target/release/cellspace
    python benches/whole_runs.py models target/release/cellspace
    python benches/whole_runs.py ranks target/release/cellspace    # built with --features mpi

Each figure is the median of several runs, taken in turns.
"""

import argparse
import importlib
import json
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SCENARIOS = {
    "fire": """
        model.name = "fire"
        initial.temperature = 800
    """,
    "uneven fire": """
        model.name = "fire"
        initial.temperature = { uniform = [400, 900] }
    """,
    "life": """
        space.boundary = "wrapped"
        model.name = "life"
        initial.state = { value = 1, probability = 0.35 }
    """,
    "flood": f"""
        rules = "{ROOT}/benches/rules/flood.rhai"
        model.name = "flood"
        initial = {{ ground.uniform = [0, 1], water.uniform = [0, 1] }}
    """,
    "wildfire": """
        model = { name = "wildfire", cell_size = 1 }
        initial = { rate = { uniform = [0.5, 1.5] }, phase = { value = "burning", cells = [[512, 512]] } }
    """,
}
STUDY = """
    field("depth", 0.0); field("wet", false);
    fn next(cell) { cell.wet = cell.depth > 0.0; }
    let run = scenario(#{ space: #{ size: [512, 512] }, initial: #{ depth: #{ uniform: [0, 1] } } }).trial();
    CALL
"""
CALLS = [
    ('run.set("depth", 0.5)', 400),
    ('run.set("depth", |cell| cell.depth + cell.x * 0.5)', 40),
    ('run.set("depth", |cell| uniform())', 1),
    ('run.values("depth")', 40),
    ('run.set("depth", run.values("depth"))', 20),
]
CDPP_LIFE = """[top]
components : life
[life]
type : cell
dim : (100,100)
border : wrapped
delay : transport
neighbors : (-1,-1) (-1,0) (-1,1) (0,-1) (0,0) (0,1) (1,-1) (1,0) (1,1)
initialValue : 0
ROWS
localTransition : conway
[conway]
rule : 1 1 { trueCount = 3 or ((0,0) = 1 and trueCount = 4) }
rule : 0 1 { OTHERWISE }
"""
# Runs a command, then prints the largest resident size that it had, in kilobytes.
# The number comes with its own spaces, since the lines of two ranks can run into each other.
GAUGE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(" %d " % resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""
MPIRUN = "mpirun --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo"


@dataclass
class Measured:
    manifest: dict[str, Any]
    megabytes: float

    @property
    def seconds(self) -> float:
        return float(self.manifest["seconds"]["simulate"])


@dataclass
class Bench:
    program: str
    repeats: int
    scratch: Path

    def once(self, model: str, size: str, flags: str, ranks: int) -> Measured:
        scenario = self.scratch / "scenario.toml"
        scenario.write_text(f"space.size = [{size}]\n{SCENARIOS[model]}")
        return self.run(scenario, flags, ranks)

    def run(self, scenario: Path, flags: str, ranks: int = 0) -> Measured:
        out = self.scratch / "out"
        launcher = [*MPIRUN.split(), "-n", str(ranks)] if ranks else []
        run = [self.program, "run", str(scenario), "--out", str(out), "--overwrite", *flags.split()]
        peaks = subprocess.check_output([*launcher, sys.executable, "-c", GAUGE, *run], text=True).split()
        return Measured(json.loads((out / "run.json").read_text()), max(map(int, peaks)) * 1024 / 1e6)

    def compare(self, model: str, size: str, *variants: tuple[str, int]) -> list[Measured]:
        """The median run of each variant, which is its flags and its number of ranks, or 0 for no mpirun."""
        turns = [[self.once(model, size, *variant) for variant in variants] for _ in range(self.repeats)]
        return [sorted(runs, key=lambda run: run.seconds)[len(runs) // 2] for runs in zip(*turns, strict=True)]


def changes(bench: Bench) -> None:
    for model, until, threads in [("life", 300, 2), ("wildfire", 2000, 1), ("wildfire", 2000, 2)]:
        flags = f"--threads {threads} --until {until} --record"
        bare, full = bench.compare(model, "1024, 1024", (f"{flags} none", 0), (f"{flags} changes", 0))
        rows = full.manifest["rows"]
        print(
            f"{model}, 1024 x 1024, {threads} thread(s): {full.seconds:.2f} s with changes, {bare.seconds:.2f} s without;"
            f" {(full.seconds - bare.seconds) / rows * 1e9:.0f} ns for each of {rows:,} rows"
        )


def processor_seconds(bench: Bench, model: str, flags: str) -> float:
    """Of a whole run of 1024 x 1024 cells, on all of its threads."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    bench.once(model, "1024, 1024", flags, 0)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def pyarrow_seconds(bench: Bench) -> float:
    """The processor time in which pyarrow writes the last run's cells again, from memory and with zstd."""
    parquet = importlib.import_module("pyarrow.parquet")
    table = parquet.read_table(bench.scratch / "out" / "cells")
    start = time.process_time()
    parquet.write_table(table, bench.scratch / "yardstick.parquet", compression="zstd")
    return time.process_time() - start


def dense(bench: Bench) -> None:
    for model, until in [("life", 100), ("fire", 0.12), ("uneven fire", 0.12)]:
        flags = f"--threads 2 --until {until} --record"
        turns = []
        for _ in range(bench.repeats):
            bare = processor_seconds(bench, model, f"{flags} none")
            turns.append((processor_seconds(bench, model, f"{flags} changes") - bare, pyarrow_seconds(bench)))
        added, yardstick = map(statistics.median, zip(*turns, strict=True))
        rows = json.loads((bench.scratch / "out" / "run.json").read_text())["rows"]
        size = sum(file.stat().st_size for file in (bench.scratch / "out" / "cells").iterdir())
        print(
            f"{model}: recording adds {added / rows * 1e9:.1f} ns and {size / rows:.3f} B for each of {rows:,} rows;"
            f" pyarrow takes {yardstick / rows * 1e9:.1f} ns; ratio {added / yardstick:.2f}"
        )


def scripts(bench: Bench) -> None:
    def seconds(call: str) -> float:
        (bench.scratch / "study.rhai").write_text(STUDY.replace("CALL", call))
        start = time.perf_counter()
        subprocess.run([bench.program, "run", str(bench.scratch / "study.rhai"), "--threads", "1"], check=True)
        return time.perf_counter() - start

    for call, times in CALLS:
        extra = statistics.median(
            seconds(f"for turn in 0..{times} {{ {call}; }}") - seconds("") for _ in range(bench.repeats)
        )
        print(f"{call}: {extra / times / 512**2 * 1e9:.1f} ns a cell")


def models(bench: Bench) -> None:
    alone = "--threads 1 --record none"

    def seconds(scenario: Path, flags: str) -> float:
        return statistics.median(bench.run(scenario, f"{alone} {flags}").seconds for _ in range(bench.repeats))

    households = ",".join(f'{{value="{group}",count=112500}}' for group in ["red", "blue"])
    town = f"--until 20 --set space.size=[500,500] --set initial.group=[{households}]"
    for name, flags in [("schelling", town), ("predator-prey", ""), ("evacuation", "")]:
        print(f"{name}: {seconds(ROOT / 'scenarios' / f'{name}.toml', flags):.2f} s")
    draws = random.Random(1)
    rows = "\n".join(f"initialRowValue : {row} {''.join(draws.choices('001', k=100))}" for row in range(100))
    for otherwise, generations in [("t", 10_000), ("time >= 0", 100)]:
        (bench.scratch / "life.ma").write_text(CDPP_LIFE.replace("ROWS", rows).replace("OTHERWISE", otherwise))
        taken = seconds(bench.scratch / "life.ma", f"--until {generations}")
        print(f"CD++ Life, ending in {{ {otherwise} }}: {taken / generations / 100**2 * 1e9:.1f} ns a cell")
    small, large = (bench.once("flood", f"{side}, {side}", f"{alone} --until 3", 0).megabytes for side in [1024, 2048])
    slope = (large - small) / (2048**2 - 1024**2)
    print(f"flood: {slope * 1e6:.0f} B a cell, and {small - slope * 1024**2:.0f} MB besides")


def ranks(bench: Bench) -> None:
    steps, flags = 25, "--threads 1 --record none --until"
    one, two = bench.compare("fire", "2048, 2048", (f"{flags} {steps / 100}", 1), (f"{flags} {steps / 100}", 2))
    traffic = two.manifest["traffic"][0]
    print(f"fire, 2048 x 2048, {steps} steps: {one.seconds:.2f} s on one rank, {two.seconds:.2f} s on two", end="")
    print(f", {one.seconds / two.seconds:.2f} times as fast")
    print(f"memory of a rank: {one.megabytes:.0f} MB and {two.megabytes:.0f} MB, {two.megabytes / one.megabytes:.0%}")
    print(
        f"a step: {traffic['exchanges'] / steps:.1f} exchanges, {traffic['bytes'] / steps / 2048:.1f} B a border cell"
    )
    (tiny,) = bench.compare("life", "8, 8", (f"{flags} 1e5 --set record.aggregate_every=1", 2))
    traffic = tiny.manifest["traffic"][0]
    print(f"latency: {traffic['seconds'] / traffic['exchanges'] * 1e6:.1f} us an exchange, of {traffic['exchanges']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    measures = {measure.__name__: measure for measure in [dense, scripts, changes, models, ranks]}
    parser.add_argument("what", choices=measures)
    parser.add_argument("program", help="a release build of cellspace")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measures[arguments.what](Bench(arguments.program, arguments.repeats, Path(scratch)))


if __name__ == "__main__":
    main()
