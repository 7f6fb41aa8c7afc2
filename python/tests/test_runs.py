"""Driving runs, and reading what they recorded."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import cellspace
import duckdb
import numpy as np
import pandas as pd
import polars
import pytest

from models import Life, Still, Tanks

SOUP = np.random.default_rng(2).random((12, 20)) < 0.4


def life(**settings: Any) -> cellspace.Scenario:
    return cellspace.scenario({"until": 8, "space": {"boundary": "wrapped"}, **settings}, Life).paint("alive", SOUP)


def endless() -> cellspace.Scenario:
    return cellspace.scenario({"until": 1e9, "space": {"size": [8, 8]}, "record": {"mode": "none"}}, "forest")


def test_a_file_gives_the_rows_that_the_command_gives(checkout: Path) -> None:
    file = checkout / "scenarios/forest.toml"
    ours = cellspace.load(file).set("until", 3).set("space.size", (9, 7)).run("ours")
    assert "Ran 63 cells" in cellspace.command("run", file, until=3, set=["space.size=[9, 7]"], out="theirs")
    assert ours.open().cells.to_pandas().equals(cellspace.open("theirs").cells.to_pandas())


def test_errors_have_the_messages_of_the_command() -> None:
    (file := Path("bad.toml").absolute()).write_text("model.name = 'life'\nspace.sise = [3, 3]\n")
    with pytest.raises(cellspace.InputError, match=r"(?s)bad.toml:2:7.*did you mean `size`") as ours:
        cellspace.load(file).trial()
    done = subprocess.run([sys.executable, "-m", "cellspace", "run", file], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (2, f"error: {ours.value}\n")
    with pytest.raises(cellspace.InputError, match="cannot go back"):
        life().trial().run_to(2).run_to(1)


def test_warnings_are_python_warnings_at_the_callers_line() -> None:
    Path("bed.csv").write_text("0,1,2\n5,5,5\n")
    with pytest.warns(cellspace.RunWarning, match="counts") as heard:
        cellspace.scenario({"initial": {"temperature": "bed.csv"}}, "fire").trial()
    assert [warning.filename for warning in heard] == [__file__]


def test_stepping_injecting_and_output() -> None:
    run = cellspace.scenario({"space": {"size": [4]}}, Tanks).start("tanks")
    run.inject_at(1, {"amount": 2.5}, 0)
    assert run.step() and (run.time, run.next_time) == (1, 1.5)
    assert run.next_output() == [{"x": 0, "spilled": 1.5}]
    assert run.run_until(lambda run: run.get("level", 2) > 0) and run.time == 2
    run.inject(0.25, np.arange(4) == 3)
    assert run.complete()["level"].tolist() == [1, 1, 0.5, 0.25] and run.next_time == cellspace.NEVER
    assert run.open().table("ports/out").to_polars()["spilled"].to_list() == [1.5, 0.5]


def test_the_command_resumes_a_moved_run_with_its_rules_and_arrays() -> None:
    with life().start("here") as run:
        run.run_to(3).checkpoint()
    shutil.move("here", "there")
    cellspace.command("resume", "there", until=6)
    assert np.array_equal(cellspace.open("there")["alive"], life().trial().run_to(6)["alive"])
    assert np.array_equal(cellspace.resume("there", 9).complete()["alive"], life().trial().run_to(9)["alive"])


def test_a_resume_finds_the_files_of_a_dict_from_another_folder(monkeypatch: pytest.MonkeyPatch) -> None:
    np.save("soup.npy", SOUP)
    cellspace.scenario({"until": 1, "initial": {"state": "soup.npy"}}, "life").run("deep/run", checkpoint_every=1)
    monkeypatch.chdir("deep")
    assert cellspace.resume("run", 2).complete().time == 2


def test_a_folder_is_replaced_only_when_asked_and_keeps_only_its_own_inputs() -> None:
    life().run("run")
    before, other = sorted(os.listdir("run/inputs")), life().set("initial.alive", ~SOUP)
    with pytest.raises(cellspace.InputError, match="already holds a run"):
        other.run("run")
    assert sorted(os.listdir("run/inputs")) == before
    other.run("run", overwrite=True)
    assert len(os.listdir("run/inputs")) == 2 and np.array_equal(cellspace.open("run")["alive", 0], ~SOUP)
    with pytest.raises(cellspace.InputError):
        life(untill=3).run("never/made")
    assert not Path("never").exists()


def test_a_run_ends_with_its_block_or_its_last_reference() -> None:
    with pytest.raises(ZeroDivisionError), life().start("failed"):
        raise ZeroDivisionError
    for until in (2, 8):
        life().start(f"to{until}").run_to(until)
    assert [cellspace.open(name).status for name in ("failed", "to2", "to8")] == ["failed", "interrupted", "complete"]
    assert cellspace.resume("to2").time == 2


def test_a_notebooks_cell_can_be_run_again() -> None:
    runs = [life().run("run"), life().start("run", overwrite=True), life().start("run", overwrite=True)]
    with pytest.raises(cellspace.RunError, match="left at time 0"):
        runs[1].step()
    assert runs[2].complete().open().status == "complete"


def test_ctrl_c_stops_a_run_so_that_it_can_be_resumed() -> None:
    # A process that a shell starts in the background ignores Ctrl-C, and would run for ever.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    run = endless().start("run")

    def interrupt() -> None:
        # This thread can only run if the other has released the GIL.
        time.sleep(0.3)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        run.complete()
    stored = cellspace.open("run")
    assert stored.status == "interrupted" and 0 < stored.time == run.time
    assert np.array_equal(cellspace.resume("run").run_for(2)["state"], endless().trial().run_to(run.time + 2)["state"])


def test_ctrl_c_between_two_calls_of_a_block_leaves_a_run_that_can_be_resumed() -> None:
    with pytest.raises(KeyboardInterrupt), life().start("run") as run:
        run.run_to(3)
        raise KeyboardInterrupt
    assert cellspace.open("run").status == "interrupted" and cellspace.resume("run").time == 3


def test_runs_on_two_threads_give_what_they_give_alone() -> None:
    scenario = endless().set("until", 30)
    with ThreadPoolExecutor(2) as pool:
        states = list(pool.map(lambda seed: scenario.copy().set("seed", seed).trial().complete()["state"], [1, 2, 1]))
    assert np.array_equal(states[0], states[2]) and not np.array_equal(states[0], states[1])


def test_a_scenario_is_pickled_with_its_rules_and_arrays() -> None:
    restored = pickle.loads(pickle.dumps(life()))
    assert np.array_equal(restored.run("run")["alive"], life().trial().complete()["alive"])


def test_a_long_run_shows_progress(capsys: pytest.CaptureFixture[str], monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("cellspace._calling.QUIET_SECONDS", 0)
    life().trial(realtime=10, progress=True).complete()
    assert " of 8 (" in capsys.readouterr().err


def test_tables_stream_into_pandas_polars_and_duckdb() -> None:
    stored = life(record={"probes": {"gauge": (3, 4)}}).run("run").open()
    cells, direct = stored.cells, pd.read_parquet("run/cells")
    assert len(cells) == len(direct) and cells.columns == list(direct.columns)
    assert pd.DataFrame.from_arrow(cells).equals(direct)
    assert polars.DataFrame(cells).equals(polars.read_parquet("run/cells/*.parquet"))
    assert duckdb.execute("SELECT count(*) FROM cells WHERE alive AND time = 0").fetchall() == [(SOUP.sum(),)]
    assert stored.aggregates.to_polars()["alive_true"][0] == SOUP.sum()
    assert stored.probes.to_pandas()["alive"].iloc[[0, -1]].tolist() == [SOUP[4, 3], stored["alive"][4, 3]]


def test_a_damaged_table_is_an_error() -> None:
    life().run("run")
    part = next(Path("run/cells").glob("*.parquet"))
    part.write_bytes(bytes(byte ^ (at == 40) for at, byte in enumerate(part.read_bytes())))
    with pytest.raises(Exception, match="damaged|cannot read"):
        cellspace.open("run").cells.to_arrow()
    with pytest.raises(cellspace.InputError, match="run.json"):
        cellspace.open("run/cells")


@pytest.mark.parametrize("record", [{}, {"every": 3}])
def test_the_state_at_a_time_is_that_of_the_run(record: dict[str, int]) -> None:
    stored, run = life(record=record).run("run").open(), life().trial()
    assert np.array_equal(stored["alive", 3], run.run_to(3)["alive"])
    assert np.array_equal(stored["alive"], run.run_to(6 if record else 8)["alive"])
    both = stored.to_xarray([0, 3])
    assert both["alive"].dims == ("time", "y", "x") and np.array_equal(both["alive"].sel(time=0), SOUP)


def test_a_dataset_has_map_coordinates_and_holes() -> None:
    Path("hill.asc").write_text(
        "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 50\ncellsize 10\nNODATA_value -1\n1 2 3\n4 -1 6\n"
    )
    stored = cellspace.scenario({"until": 0, "initial": {"real": Path("hill.asc")}}, Still).run("run").open()
    data = stored.to_xarray()
    assert data["real"].sel(x=125, y=55) == 6 and data["real"].isnull().sum() == 1
    assert data["cover"].attrs["flag_meanings"] == "ROCK GRASS WOOD"
    assert stored.read("real", region={"from": [1, 1], "to": [2, 1]}).tolist() == [[None, 6]]


def test_a_notebook_gets_the_player_and_pictures_are_written() -> None:
    run = life().run("run")
    assert (run._repr_html_() or "").startswith("<iframe") and life().trial()._repr_html_() is None
    assert run.open().render("life.png", field="alive", time=2).read_bytes().startswith(b"\x89PNG")
    with pytest.raises(cellspace.InputError, match="did you mean `alive`"):
        run.open().render("life.png", field="alve")


def test_a_sweep_varies_the_parameters_of_a_class() -> None:
    class Growth(cellspace.Cell):
        rate: float = cellspace.parameter(1)
        mass: float = 0

        def next(self) -> None:
            self.mass += self.rate

    scenario = cellspace.scenario({"until": 4, "initial": {"mass": np.ones((2, 2))}}, Growth)
    scenario.sweep("sweep", {"model.rate": np.array([0.5, 2])}, replicates=2, statistics=["mass"])
    sweep = cellspace.open("sweep")
    assert sweep.runs.to_pandas()["mass_max"].tolist() == [3, 9, 3, 9]
    assert sweep.cells.to_pandas().groupby("run")["mass"].max().tolist() == [3, 9, 3, 9]
    assert sweep.statistics()["mass_mean"].tolist() == [[6, 6], [6, 6]]


def test_a_call_in_the_wrong_place_names_the_right_one() -> None:
    plain: Any = life(until=1).sweep("plain", replicates=1)
    grouped = life().sweep("grouped", {"until": [1, 2]}, statistics=["alive"], by=["until"])
    run: Any = life().trial()
    for call, kind, remedy in [
        (plain.statistics, cellspace.InputError, "ask for them with `statistics="),
        (grouped.statistics, cellspace.InputError, '"until=1", "until=2"'),
        (lambda: plain[0], TypeError, "and take `statistics"),
        (lambda: plain.render, AttributeError, "and take `statistics"),
        (lambda: run.render, AttributeError, r"run.open\(\).render"),
        (lambda: cellspace.scenario(Life), cellspace.InputError, "model=Life"),  # type: ignore[arg-type]
    ]:
        with pytest.raises(kind, match=remedy):
            call()
    assert grouped.statistics("until=2")["alive_true"].shape == SOUP.shape


def test_the_spaces_of_a_coupled_model_are_read() -> None:
    parts = {
        name: {"model": Still, "initial": {"whole": np.full((2, 2), fill)}} for fill, name in enumerate(["a", "b"])
    }
    run = cellspace.scenario({"until": 1, "components": parts}).run("run")
    assert (run.space("b").sum("whole"), run["a.whole"].sum(), run.open().space("b")["whole"].sum()) == (4, 0, 4)
    assert len(run.open().space("a").cells) == 4
    with pytest.raises(cellspace.InputError, match="several spaces"):
        run["whole"]
