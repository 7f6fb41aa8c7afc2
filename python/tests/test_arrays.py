"""Arrays into scenarios and runs, and out again."""

import enum
import pickle
from typing import Any

import cellspace
import networkx
import numpy as np
import pandas as pd
import polars
import pytest
import scipy.sparse

from models import Cover, Inflow, Life, Still

NUMBERS = np.arange(12).reshape(3, 4)
LAYOUTS = {
    "fortran": np.asfortranarray(NUMBERS),
    "reversed": NUMBERS[::-1, ::-1].copy()[::-1, ::-1],
    "strided": NUMBERS.repeat(2, axis=1)[:, ::2],
    "unaligned": np.frombuffer(b"." + NUMBERS.tobytes(), np.int64, offset=1).reshape(3, 4),
    "frame": pd.DataFrame(NUMBERS),
    "lists": NUMBERS.tolist(),
    **{name: NUMBERS.astype(name) for name in ["u1", "i1", ">i2", "u4", ">i4", "u8", "f2", "f4", ">f8", "g", "O"]},
}


def still(**space: Any) -> cellspace.Scenario:
    return cellspace.scenario({"space": space}, model=Still)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_dtype_order_and_stride_is_painted_and_assigned(layout: str) -> None:
    run = still().paint("small", LAYOUTS[layout]).paint("real", LAYOUTS[layout]).trial()
    run["whole"] = LAYOUTS[layout]
    for field, dtype in [("small", np.int32), ("real", np.float64), ("whole", np.int64)]:
        assert run[field].tolist() == NUMBERS.tolist() and run[field].dtype == dtype
    assert (run.width, run.height, run.get("whole", 3, 1)) == (4, 3, 7)


def test_life_agrees_with_numpy() -> None:
    soup = np.random.default_rng(1).random((24, 70)) < 0.4
    scenario = cellspace.scenario({"space": {"size": [70, 24], "boundary": "wrapped"}}, model=Life).paint("alive", soup)
    assert not [line for line in scenario.check() if line.startswith("speed")]
    run = scenario.trial().run_to(9)
    for _ in range(9):
        around = sum(np.roll(soup, (dy, dx), (0, 1)) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dx or dy)
        soup = (around == 3) | ((around == 2) & soup)
    assert run["alive"].dtype == bool and np.array_equal(run["alive"], soup)
    assert run.count("alive", True) == soup.sum()


def test_one_value_over_an_array_keeps_the_size_that_the_array_gave() -> None:
    run = still().paint("real", NUMBERS).paint("real", 0.5).paint("cover", "wood").paint("cover", Cover.ROCK).trial()
    assert run["real"].tolist() == [[0.5] * 4] * 3 and run.count("cover", "rock") == 12


def test_arrays_are_copies_both_ways() -> None:
    given = NUMBERS.copy()
    scenario = still().paint("whole", given)
    given[:] = 0
    run = scenario.trial()
    run["whole"][0, 0] = 99
    assert run["whole"].tolist() == NUMBERS.tolist()


def test_masked_cells_are_holes_when_painted_and_are_left_alone_when_assigned() -> None:
    masked = np.ma.masked_where(NUMBERS % 5 == 0, NUMBERS)
    run = still().paint("whole", masked).trial()
    assert run.cell_count == 9 and run["whole"].tolist() == masked.tolist() and run.sum("whole") == masked.sum()
    assert (run["cover"] == "grass").sum() == 9
    run = still().paint("whole", masked, fill=-1).trial()
    assert run["whole"].tolist() == masked.filled(-1).tolist()
    run["whole"] = np.ma.masked_where(NUMBERS > 1, np.full((3, 4), 2**60 + 1))
    assert run["whole"][0].tolist() == [2**60 + 1, 2**60 + 1, 2, 3]


@pytest.mark.parametrize("shape", [(5,), (2, 3, 4)])
def test_rows_and_volumes_have_their_own_shapes(shape: tuple[int, ...]) -> None:
    given = np.arange(np.prod(shape)).reshape(shape)
    run = still().paint("whole", given).trial()
    run["real"] = given / 2
    assert run.shape == shape and np.array_equal(run["whole"], given) and np.array_equal(run["real"], given / 2)
    assert run.get("whole", [length - 1 for length in shape[::-1]]) == given.max()


def test_categories_are_given_and_compared_by_name_member_or_index() -> None:
    words = np.array([["rock", "WOOD"], ["grass", "rock"]])
    run = still().paint("cover", words).trial()
    cover: Any = run["cover"]
    assert cover.tolist() == [[0, 2], [1, 0]] and cover.names == ("ROCK", "GRASS", "WOOD")
    for rock in ("rock", Cover.ROCK, 0):
        assert (cover == rock).tolist() == [[True, False], [False, True]] and cover[0, 0] == rock
    assert pickle.loads(pickle.dumps(cover)).text().tolist() == np.char.upper(words).tolist()
    run["cover"] = np.where(cover == "rock", np.array(Cover.WOOD), np.array(Cover.ROCK))
    assert run.count("cover", Cover.WOOD) == 2 and run.get("cover", 1, 0) == "ROCK"
    run["cover"] = cover
    assert run["cover"].tolist() == cover.tolist()
    assert still(size=[1, 1]).trial().get("cover", 0, 0) == "GRASS"
    with pytest.raises(cellspace.InputError, match="did you mean `WOOD`|there is no category"):
        run["cover"] = "wod"


def test_an_array_of_an_int_enum_holds_values_and_not_indices() -> None:
    class Fuel(enum.IntEnum):
        GRASS = 1
        TIMBER = 8

    class Land(cellspace.Cell):
        fuel: Fuel = Fuel.GRASS
        load: int = 0

        def next(self) -> None:
            self.load = self.fuel * 10

    fuel = np.where([[True, False]], Fuel.TIMBER, Fuel.GRASS)
    assert cellspace.scenario(model=Land).paint("fuel", fuel).trial().run_to(1)["load"].tolist() == [[80, 10]]


@pytest.mark.parametrize(
    ("field", "values", "message"),
    [
        ("small", NUMBERS * 100, "from 0 to 255, not 300"),
        ("whole", NUMBERS / 2, "whole number, not 0.5"),
        ("real", NUMBERS * 1j, "complex"),
        ("real", NUMBERS.astype(str), "not text"),
        ("real", NUMBERS.T, r"3 x 4|\(4, 3\)"),
        ("rael", NUMBERS, "did you mean `real`"),
    ],
)
def test_what_a_field_cannot_hold_is_refused(field: str, values: Any, message: str) -> None:
    with pytest.raises(cellspace.InputError, match=message):
        still(size=[4, 3]).paint(field, values).trial()
    run = still(size=[4, 3]).trial()
    with pytest.raises(cellspace.InputError, match=message):
        run[field] = values
    assert not any(run[name].any() for name in ("small", "whole", "real"))


def test_places_are_those_of_scripts() -> None:
    run = still().paint("whole", NUMBERS).trial()
    box = {"box": {"from": [1, 1], "to": [2, 2]}}
    assert run.values("whole", box).tolist() == [5, 6, 9, 10]
    assert (run.sum("whole", box), run.mean("whole", box), run.min("whole"), run.max("whole")) == (30, 7.5, 0, 11)
    run.set("real", lambda cell: cell["x"] / 2 if cell["whole"] > 5 else None, box)
    run.set("flag", True, [[0, 0], [3, 2]])
    assert run["real"].tolist() == [[0, 0, 0, 0], [0, 0, 1, 0], [0, 0.5, 1, 0]]
    assert run.cell(3, 2) == {"x": 3, "y": 2, "flag": True, "small": 0, "whole": 11, "real": 0, "cover": "GRASS"}
    assert run.aggregates()["flag_true"] == 2 and run.values("whole", run["flag"]).tolist() == [0, 11]


def test_the_extremes_of_a_place_leave_out_nan_as_those_of_the_space_do() -> None:
    class Roots(cellspace.Cell):
        root: float = 0.0

        def next(self) -> None:
            self.root = np.sqrt(self.x - 1)

    run = cellspace.scenario({"space": {"size": [3]}, "record": {"mode": "none"}}, Roots).trial().run_to(1)
    everywhere = np.ones(3, bool)
    assert (run.min("root", everywhere), run.max("root", everywhere)) == (run.min("root"), run.max("root")) == (0, 1)
    assert np.isnan(run.max("root", 0))


def test_a_region_of_an_endless_plane_is_read_and_written() -> None:
    run = cellspace.scenario({"space": {"size": "endless"}}, model="life").trial()
    region = {"from": [-1, 999], "to": [1, 1001]}
    run.write("state", [[0, 0, 0], [1, 1, 1], [0, 0, 0]], region)
    assert run.run_to(1).read("state", region).tolist() == [[0, 1, 0]] * 3
    assert run.values("state", [[0, -(10**8)], [0, 1000]]).tolist() == [0, 1]
    with pytest.raises(cellspace.InputError, match="memory"):
        run["state"]


EDGES = np.array([[0, 2, 0.5], [1, 2, 2.0], [2, 0, 3.0]])
COLUMNS = {"source": [0, 1, 2], "target": [2, 2, 0], "weight": [0.5, 2.0, 3.0]}
NETWORK = networkx.DiGraph()
NETWORK.add_nodes_from(range(3))
NETWORK.add_weighted_edges_from(zip(*COLUMNS.values()))
MATRIX = scipy.sparse.coo_array((COLUMNS["weight"], (COLUMNS["source"], COLUMNS["target"])))


@pytest.mark.parametrize("edges", [EDGES, pd.DataFrame(COLUMNS), polars.DataFrame(COLUMNS), MATRIX, NETWORK])
def test_every_kind_of_graph_gives_the_same_run(edges: Any) -> None:
    scenario = cellspace.scenario({"space": {"edges": edges, "cells": range(3)}}, model=Inflow)
    run = scenario.paint("level", np.array([1, 10, 100])).trial().run_to(1)
    assert run.names == ["0", "1", "2"] and run["level"].tolist() == [300, 0, 20.5]


def test_networkx_gives_names_attributes_lone_nodes_and_both_ways() -> None:
    graph = networkx.Graph([("#a", (0, 1))])
    graph.add_node('lone, "é"')
    networkx.set_node_attributes(graph, dict(zip(graph, [1.0, 2.0, 3.0])), "level")
    scenario = cellspace.scenario({"space": {"edges": graph}}, model=Inflow)
    run = scenario.trial().run_to(1)
    assert dict(zip(run.names, run["level"])) == {"#a": 2, "(0, 1)": 1, 'lone, "é"': 0}
    assert scenario.paint("level", pd.Series({"(0, 1)": 7.0})).trial()["level"].tolist() == [1, 7, 3]
