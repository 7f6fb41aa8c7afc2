"""A scenario: what to simulate, with the keys of a scenario file."""

from __future__ import annotations

import enum
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Self, Unpack

import numpy as np

from . import _native
from ._arrays import Array, as_numbers
from ._calling import Listener, Options, PathLike, choices
from ._cell import Cell
from ._graphs import read_graph
from ._inputs import Store, columns_of, from_json, plain, to_json
from ._rules import translate
from ._runs import Run, end_run_in
from ._stored import StoredSweep
from .errors import InputError

ModelChoice = type[Cell] | str | None
# The keys whose entries are set one by one, in this order, since an array is read by the model and the space.
TABLES = ("components", "model", "space", "initial")
# The key of a field's layers, with what leads to its space and the field's name.
PAINTED = r"^((?:components\.[^.]+\.)*)(?:initial|repaint\.\d+)\.([^.]+)$"


def _is_array(value: Any) -> bool:
    return hasattr(value, "__array__") and not isinstance(value, np.generic) and np.ndim(value) > 0


class Scenario:
    """Made by `scenario` or `load`. Its keys are checked, and its files read, each time that a run starts."""

    def __init__(self, file: PathLike | None = None) -> None:
        self._file = None if file is None else Path(os.path.abspath(file))
        self._native = _native.Scenario(self._file)
        self._store = Store()
        # The enums of the model's fields, and the script of each class by its path.
        self._enums: Mapping[str, type[enum.Enum]] = {}
        self._scripts: Mapping[str, str] = {}

    def copy(self) -> Self:
        """A scenario that can be changed without changing this one."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    __copy__ = copy

    def __deepcopy__(self, _: object) -> Self:
        return self.copy()

    def __getstate__(self) -> tuple[Any, ...]:
        """Another process gets the contents of the temporary files, which it may outlive."""
        settings = self._native.get(None) or "{}"
        return self._file, settings, self._store.files_in(settings), self._enums, self._scripts

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        file, settings, files, enums, scripts = state
        vars(self).update(vars(Scenario(file)), _enums=enums, _scripts=scripts)
        for name, contents in files.items():
            self._store.keep(name.rpartition("-")[0], name.rpartition(".")[2], contents)
        for key, value in from_json(settings).items():
            self._put(key, value)

    def get(self, key: str) -> Any:
        """The value of a dotted key, or None if the scenario does not give it."""
        return from_json(self._native.get(key) or "null")

    def set(self, key: str, value: Any) -> Self:
        """Sets a dotted key, such as `model.threshold`. A value can be an array, a table, a graph or a class."""
        changed = self.copy()
        changed._set(key, value)
        vars(self).update(vars(changed))
        return self

    def paint(self, field: str, layer: Any, **options: Any) -> Self:
        """Adds a layer over those that the field has: an array, or anything that `[initial]` takes.

        `options` are the other keys of a layer, such as `at`, `box`, `probability` or `fill`.
        """
        if isinstance(layer, list | tuple) and not any(isinstance(each, Mapping) or _is_array(each) for each in layer):
            layer = np.array(layer, dtype=object if any(isinstance(each, enum.Enum) for each in layer) else None)
        changed = self.copy()
        changed._paint(f"initial.{field.replace('.', '_')}", layer, options)
        vars(self).update(vars(changed))
        return self

    def _put(self, key: str, value: Any, adds: bool = False) -> None:
        self._native = self._native.changed(key, to_json(value), adds, f"the setting `{key}`")

    def _set(self, key: str, value: Any) -> None:
        *path, last = key.split(".")
        parent = path[-1] if path else None
        is_table = last in TABLES or parent == "components"
        if isinstance(value, Mapping) and is_table and parent not in ("model", "initial"):
            self._put(key, {})
            self._set_entries(f"{key}.", value)
        elif key == "rules":
            listed = value if isinstance(value, list | tuple) else [value]
            self._put(key, [self._keep_rules(each)[1] if isinstance(each, type) else each for each in listed])
        elif isinstance(value, type) or (last == "model" and isinstance(value, str)):
            self._set_model(key if last == "name" else f"{key}.name", value)
        elif last == "repaint" and isinstance(value, list | tuple) and all(isinstance(each, Mapping) for each in value):
            self._put(key, [{}] * len(value))
            for index, repaint in enumerate(value):
                self._set_entries(f"{key}.{index}.", repaint)
        elif re.fullmatch(PAINTED, key) and (parent == "initial" or last != "time"):
            self._put(key, [])
            for layer in value if isinstance(value, list | tuple) else [value]:
                self._paint(key, layer, {})
            if not isinstance(value, list | tuple) and len(layers := self.get(key)) == 1:
                self._put(key, layers[0])
        elif (parent, last) == ("space", "edges") and (graph := read_graph(value)):
            self._put(key, self._store.keep_table("edges", graph.edges) if next(iter(graph.edges.values()), []) else [])
            if graph.cells:
                self._put(".".join([*path, "cells"]), self._store.keep_table("cells", graph.cells))
            if graph.is_directed is not None:
                self._put(".".join([*path, "directed"]), graph.is_directed)
        elif (parent, last) == ("space", "mask") and _is_array(value):
            self._put(key, self._store.keep_array("mask", np.ma.filled(np.ma.asarray(value) != 0, False), None))
        elif parent == "model" and hasattr(value, "index") and _is_array(value) and columns_of(value) is None:
            series = self._store.keep_table(last, {"time": value.index.tolist(), "value": value.tolist()})
            self._put(key, {"series": series, "column": "value"})
        else:
            self._put(key, self._with_tables_kept(last, value))

    def _set_entries(self, prefix: str, entries: Mapping[str, Any]) -> None:
        # A graph's own cells and direction give way to those that are written beside it.
        order = {"rules": -2, "edges": -1, **{key: place + 1 for place, key in enumerate(TABLES)}}
        is_plain = prefix.endswith(("initial.", "model."))
        for key in sorted(entries, key=lambda key: 0 if is_plain else order.get(str(key).partition(".")[0], 0)):
            if entries[key] is not None:
                self._set(f"{prefix}{key}", entries[key])

    def _with_tables_kept(self, label: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: self._with_tables_kept(label, part) for key, part in value.items()}
        if isinstance(value, list | tuple):
            return [self._with_tables_kept(label, item) for item in value]
        if (columns := columns_of(value)) is not None:
            return self._store.keep_table(label, columns)
        return np.asarray(value) if _is_array(value) else value

    def _keep_rules(self, of: type) -> tuple[str, str]:
        """The name of a class's model, and the path of its script."""
        translation = translate(of)
        path = self._store.keep(translation.name, "rhai", translation.text.encode())
        self._enums, self._scripts = translation.enums, {**self._scripts, path: translation.text}
        return translation.name, path

    def _set_model(self, key: str | None, model: type | str) -> None:
        name = model
        if not isinstance(model, str):
            name, path = self._keep_rules(model)
            self._put("rules", path, adds=True)
        if key:
            self._put(key, name)

    def _paint(self, key: str, layer: Any, options: Mapping[str, Any]) -> None:
        if isinstance(layer, Mapping):
            options = {**layer, **options}
            source = next((name for name in ("matrix", "file", "value") if _is_array(options.get(name))), None)
            if source is None or columns_of(options[source]) is not None and source == "file":
                return self._put(key, self._with_tables_kept(key, options), adds=True)
            layer, options = options[source], {name: part for name, part in options.items() if name != source}
        if _is_array(layer):
            for part in self._layers_of(key, layer, dict(options)):
                self._put(key, part, adds=True)
            return None
        is_file = isinstance(layer, os.PathLike) or (type(layer) is str and re.search(r"[./\\]", layer))
        if not options and not is_file and self.get(key):
            self._drop_layers(key)
        return self._put(key, {"file" if is_file else "value": layer, **options} if options else layer, adds=True)

    def _drop_layers(self, key: str) -> None:
        """One value for all cells leaves nothing of the layers before it, but the size that an array gave the grid."""
        size, layers = re.findall(PAINTED, key)[0][0] + "space.size", self.get(key)
        for layer in layers if isinstance(layers, list) else [layers]:
            is_whole = isinstance(layer, dict) and "at" not in layer
            if is_whole and self.get(size) is None and (shape := self._store.shape_of(layer.get("file"))):
                self._put(size, shape[::-1])
        self._put(key, [])

    def _layers_of(self, key: str, values: Any, options: dict[str, Any]) -> list[dict[str, Any]]:
        owner, field = re.findall(PAINTED, key)[0]
        space, shape = self.get(f"{owner}space") or {}, np.shape(values)
        is_graph = bool(space.keys() & {"edges", "cells", "graph"})
        if not 1 <= len(shape) <= (1 if is_graph else 3) or 0 in shape:
            raise InputError(f"`{field}` cannot be painted with an array of the shape {shape}")
        if not is_graph and "size" not in space and len(shape) != 2:
            self._put(f"{owner}space.size", shape[::-1])
        probe = cache(lambda: self._probe(owner, None if is_graph or "size" in space else shape))
        numbers, mask = as_numbers(values, lambda: probe()._field(field)[1], self._enums.get(field))
        if is_graph:
            return [self._graph_layer(field, values, numbers, mask, probe().names) | options]
        if len(shape) < 3:
            return [{"file": self._store.keep_array(field, numbers, mask), **options}]
        if "at" not in options and shape[::-1] != tuple(size := self.get(f"{owner}space.size")):
            raise InputError(f"the array for `{field}` has the shape {shape}, but the space has {tuple(size[::-1])}")
        x, y, z = options.pop("at", space.get("origin", [0, 0, 0]))
        sheets = (
            self._store.keep_array(field, sheet, None if mask is None else mask[at]) for at, sheet in enumerate(numbers)
        )
        return [{"file": sheet, "at": [x, y, z + at], **options} for at, sheet in enumerate(sheets)]

    def _graph_layer(
        self, field: str, given: Any, numbers: Array, mask: Array | None, names: list[str]
    ) -> dict[str, Any]:
        """A pandas Series names its cells, unless it only counts its rows."""
        if (index := getattr(given, "index", None)) is not None and type(index).__name__ != "RangeIndex":
            names = [str(name) for name in index]
        if len(names) != len(numbers):
            raise InputError(f"the array for `{field}` has {len(numbers)} values, but the graph has {len(names)} cells")
        kept = np.ones(len(names), bool) if mask is None else ~mask
        columns = {"cell": [name for name, is_kept in zip(names, kept) if is_kept], "value": numbers[kept].tolist()}
        return {"file": self._store.keep_table(field, columns), "column": "value", "key": "cell"}

    def _probe(self, owner: str, shape: Sequence[int] | None) -> Run:
        """A run of the space alone with nothing painted, to ask for its fields and its cells."""
        bare = self.copy()
        if owner:
            bare._native = _native.Scenario(None)
            for key in ("rules", f"{owner}model", f"{owner}space"):
                if value := self.get(key):
                    bare._put(key.removeprefix(owner), value)
        for key in ("initial", "lookup", "record", "repaint"):
            if bare.get(key) is not None:
                bare._put(key, [] if key == "repaint" else {})
        if shape:
            bare._put("space.size", shape[::-1])
        return bare._begin(None, {"threads": 1, "progress": False}, is_heard=False)

    def _begin(self, folder: Path | None, options: Options, is_heard: bool = True) -> Run:
        listener, native, chosen = Listener(options), self._native, choices(options)
        with listener.open(is_heard) as caller:
            if folder is None:
                run = native.start(caller, chosen, self._store.folder, True)
            else:
                if chosen["overwrite"]:
                    end_run_in(folder)
                with self._store.copied_to(folder, native.get(None) or ""):
                    run = native.start(caller, chosen, folder, False)
            return Run(run, listener, folder, self._enums, self._store)

    def trial(self, **options: Unpack[Options]) -> Run:
        """A run at time 0 that writes nothing."""
        return self._begin(None, options)

    def start(self, folder: PathLike, **options: Unpack[Options]) -> Run:
        """A run at time 0 that is recorded in `folder`."""
        return self._begin(Path(os.path.abspath(folder)), options)

    def run(self, folder: PathLike, **options: Unpack[Options]) -> Run:
        """Runs to the end and records in `folder`, as `cellspace run` does. The run can still be read."""
        return self.start(folder, **options).complete()

    def check(self) -> list[str]:
        """Checks the scenario without running it, and describes it. A line `speed: ...` names a rule that is slow."""
        with Listener({}).open() as caller:
            lines = self._native.check(caller, choices({}), self._store.folder)
        return [re.sub(r"\(\S*(inputs/\S+\.rhai):(\d+)\)", self._python_line, line) for line in lines]

    def _python_line(self, found: re.Match[str]) -> str:
        above = self._scripts.get(f"$run/{found[1]}", "").split("\n")[: int(found[2])]
        quotes = [line[3:].split("\t") for line in above if line.startswith("//>")]
        return f"({quotes[-1][0]}:{quotes[-1][1]})" if quotes else found[0]

    def sweep(
        self,
        folder: PathLike,
        vary: Mapping[str, Iterable[Any]] | None = None,
        *,
        threads: int | None = None,
        memory: int | str | None = None,
        overwrite: bool = False,
        progress: bool | None = None,
        **design: Any,
    ) -> StoredSweep:
        """Runs every combination of the values in `vary`, as `cellspace sweep` does, or goes on with that.

        `design` has the other keys of `[sweep]`, such as `replicates`, `statistics` and `by`.
        """
        swept, out = self.copy(), Path(os.path.abspath(folder))
        options: Options = {"threads": threads, "overwrite": overwrite, "progress": progress}
        if vary is not None:
            lists = {key: each if isinstance(each, Mapping | str) else plain(list(each)) for key, each in vary.items()}
            swept._put("sweep.vary", lists)
        for key, value in design.items():
            swept._put(f"sweep.{key}", value)
        with Listener(options, "run").open() as caller, self._store.copied_to(out, swept._native.get(None) or ""):
            swept._native.sweep(caller, choices(options), out, None if memory is None else str(memory))
        return StoredSweep(out)

    def __repr__(self) -> str:
        return f"<cellspace.Scenario of {self.get('model.name') or self._file}>"


def scenario(settings: Mapping[str, Any] | None = None, model: ModelChoice = None) -> Scenario:
    """A scenario with the keys of a scenario file. `model` is a class of rules, or the name of a built-in model."""
    return _completed(Scenario(), settings, model)


def load(path: PathLike, model: ModelChoice = None) -> Scenario:
    """The scenario of a file that `cellspace run` takes. A class that is given as `model` takes the place of its own."""
    return _completed(Scenario(path), None, model)


def _completed(made: Scenario, settings: Mapping[str, Any] | None, model: ModelChoice) -> Scenario:
    if not isinstance(settings, Mapping | None):
        remedy = f"write `model={settings.__name__}`" if isinstance(settings, type) else "`load` reads a file"
        raise InputError(f"a scenario is made of a dict, not {type(settings).__name__}; {remedy}")
    entries = dict(settings or {})
    painted = {key: entries.pop(key) for key in list(entries) if str(key).partition(".")[0] in ("initial", "repaint")}
    made._set_entries("", entries)
    if model is not None:
        # These files name their models themselves.
        names_own = made.get("components") or (made._file and made._file.suffix.lower() == ".json")
        made._set_model(None if names_own else "model.name", model)
    made._set_entries("", painted)
    return made
