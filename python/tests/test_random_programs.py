"""Random rules give what CPython gives when it runs the same class, or fail where it fails."""

import os
import runpy
from pathlib import Path

import cellspace
import numpy as np
import pytest
from programs import program
from reference import next_compiled, next_in_cpython


@pytest.mark.parametrize("seed", range(int(os.environ.get("CELLSPACE_PROGRAMS", "40"))))
def test_a_random_rule_means_what_it_means_in_cpython(seed: int, tmp_path: Path) -> None:
    (file := tmp_path / "program.py").write_text(program(seed))
    module, draws, shape = runpy.run_path(str(file)), np.random.default_rng(seed), (4, 6)
    start = {
        **{name: draws.integers(-12, 13, shape) for name in "ab"},
        **{name: draws.integers(-40, 41, shape) / 8 for name in "fg"},
        **{name: draws.random(shape) < 0.5 for name in "pq"},
        "hue": draws.choice(list(module["Hue"]), shape),
    }
    try:
        expected = next_in_cpython(module["Program"], start)
    except ZeroDivisionError:
        with pytest.raises(cellspace.RunError, match="program.py"):
            next_compiled(module["Program"], start)
    else:
        assert next_compiled(module["Program"], start) == expected
