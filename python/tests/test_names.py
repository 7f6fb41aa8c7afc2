"""Every public name is a promise, so none is added or lost by accident."""

import cellspace

from models import Life

OF_PACKAGE = """Categories Cell Entries Error InputError Message NEVER Run RunError RunWarning Scenario Space StoredRun
    StoredSweep Table agent_field command field global_ load open parameter per_neighbor resume scenario"""
OF_CELLS = """aggregates cell cell_count cells count depth fields get height inject inject_at max mean min names
    next_output read set shape space sum values width write"""
OF_RUNS = "checkpoint complete finish folder next_time open run_for run_to run_until step summary time transitions"
OF_FOLDERS = "aggregates cells folder probes table tables"


def assert_has(owner: object, *names: str) -> None:
    assert {name for name in dir(owner) if not name.startswith("_")} == set(" ".join(names).split())


def test_the_package() -> None:
    assert set(cellspace.__all__) == {*OF_PACKAGE.split(), "__version__"}
    assert_has(cellspace, OF_PACKAGE, "errors")
    # Any name here would be taken from the fields of users' models.
    assert_has(cellspace.Cell)


def test_what_its_calls_give() -> None:
    scenario = cellspace.scenario({"until": 1, "space": {"size": [2, 2]}}, Life)
    assert_has(scenario, "check copy get paint run set start sweep trial")
    run = scenario.run("run")
    assert_has(run, OF_CELLS, OF_RUNS)
    assert_has(run.open(), OF_FOLDERS, "export fields info names read render space status time to_xarray view")
    assert_has(run.open().cells, "columns to_arrow to_pandas to_polars")
    assert_has(scenario.sweep("sweep", replicates=1), OF_FOLDERS, "runs statistics")
