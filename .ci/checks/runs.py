"""What the checks of run folders share: running the command, and small scenarios of every style."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

SCENARIOS = {
    "fire": """
        until = 0.5
        space.size = [300, 400]
        model.name = "fire"
        initial.temperature = { value = 700, box = { from = [100, 100], to = [130, 300] } }
    """,
    "forest": """
        until = 20
        space = { size = [290, 410], boundary = "wrapped" }
        model = { name = "forest", growth = 0.02, lightning = 0.002 }
        initial.state = { value = "tree", probability = 0.5 }
    """,
    "particles": """
        until = 10
        space = { size = [150, 400], boundary = "wrapped" }
        model.name = "particles"
        initial.occupied = { value = true, probability = 0.3 }
    """,
    "sir": """
        until = 20
        space = { size = [140, 400], boundary = "wrapped" }
        model.name = "sir"
        initial = { p = 1000, s = 0.9, i = { value = 0.1, probability = 0.002 } }
    """,
    "wildfire": """
        until = 300
        space.size = [60, 400]
        model = { name = "wildfire", cell_size = 1, wind_speed = 1 }
        initial = { rate = { uniform = [0.5, 1.5] }, phase = { value = "burning", cells = [[12, 120]] } }
    """,
    "heat": """
        until = 6
        space = { size = [20, 30, 70], boundary = "wrapped" }
        model.name = "heat"
        initial.temperature = { normal = [0, 1e6] }
    """,
}

GRAPH = """
    until = 10
    space = { edges = [["a", "a"], ["a", "Zürich, <b>"]], directed = false }
    model.name = "sir"
    initial = { p = 1000, s = 0.9, i = { value = 0.1, cells = ["a"] } }
"""


def write(path: Path, text: str) -> Path:
    path.write_text(text, encoding="utf-8")
    return path


def peak_memory(command: list[str | Path]) -> int:
    """Runs a command that must succeed, and returns its largest resident size in bytes."""
    # A child starts at its parent's size, so the parent has to be a small, fresh one.
    gauge = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""
    return int(subprocess.check_output([sys.executable, "-c", gauge, *command])) * 1024


def manifest(out: Path) -> dict[str, Any]:
    found: dict[str, Any] = json.loads((out / "run.json").read_text(encoding="utf-8"))
    return found
