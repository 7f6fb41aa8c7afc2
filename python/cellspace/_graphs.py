"""Graphs from arrays of edges, data frames, SciPy's matrices and NetworkX, as tables of edges and of cells."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._inputs import columns_of
from .errors import InputError

MOST_CELLS = 1 << 31


@dataclass
class Graph:
    edges: dict[str, list[Any]]
    # The column `cell` first, if the source says which cells there are.
    cells: dict[str, list[Any]] | None = None
    is_directed: bool | None = None


def read_graph(source: Any) -> Graph | None:
    """None for what a scenario takes as it is: a path or a list."""
    if hasattr(source, "is_directed") and hasattr(source, "nodes"):
        return _of_networkx(source)
    if hasattr(source, "tocoo"):
        return _of_matrix(source)
    if (columns := columns_of(source)) is not None:
        # A frame that was made of an array has no names for its columns.
        names = ["from", "to", "weight"] if list(columns) in (["0", "1"], ["0", "1", "2"]) else list(columns)
        return Graph(dict(zip(names, columns.values())))
    return _of_array(source) if isinstance(source, np.ndarray) else None


def _of_networkx(graph: Any) -> Graph:
    names = [str(node) for node in graph.nodes]
    if len({name.strip() for name in names}) < len(names):
        raise InputError("two nodes of the graph have the same name as text; give them others")
    edges = list(graph.edges(data="weight", default=1.0))
    ends = {key: [str(edge[end]) for edge in edges] for end, key in enumerate(["from", "to"])}
    attributes = [own for _, own in graph.nodes(data=True)]
    cells: dict[str, list[Any]] = {"cell": names}
    for key in attributes[0] if attributes else ():
        values = [own.get(key) for own in attributes]
        if key not in ("cell", "id", "name") and all(
            np.isscalar(each) or isinstance(each, enum.Enum) for each in values
        ):
            cells[str(key)] = values
    return Graph({**ends, "weight": [float(edge[2]) for edge in edges]}, cells, graph.is_directed())


def _of_matrix(matrix: Any) -> Graph:
    """The element in row i and column j is the weight of the edge from i to j, as in `scipy.sparse.csgraph`."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError(f"a graph's matrix is square and real, and this has {matrix.shape} of {matrix.dtype}")
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    entries = rows.tocoo()
    edges = {"from": entries.row.tolist(), "to": entries.col.tolist(), "weight": entries.data.astype(float).tolist()}
    return Graph(edges, {"cell": list(range(matrix.shape[0]))})


def _of_array(edges: Any) -> Graph:
    if edges.ndim != 2 or edges.shape[1] not in (2, 3):
        cause = f"an array of edges has a row of from, to and perhaps a weight for each, not the shape {edges.shape}"
        raise InputError(f"{cause}\n  = help: give a matrix of adjacency as `scipy.sparse.csr_array(matrix)`")
    ends, cells = np.asarray(edges[:, :2]), None
    if ends.dtype.kind in "iuf":
        if not np.all((ends >= 0) & (ends < MOST_CELLS)) or np.any(ends % 1):
            raise InputError(f"the ends of edges are names, or whole numbers from 0 and below {MOST_CELLS}")
        ends = ends.astype(np.int64)
        # Then a cell's number is its place in an array, unless the numbers are so sparse that they must be labels.
        count = int(ends.max(initial=0)) + 1
        cells = {"cell": list(range(count)) if count <= 16 * ends.size + 1024 else np.unique(ends).tolist()}
    weights = {"weight": edges[:, 2].tolist()} if edges.shape[1] == 3 else {}
    return Graph({"from": ends[:, 0].tolist(), "to": ends[:, 1].tolist(), **weights}, cells)
