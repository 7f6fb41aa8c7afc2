"""What runs and sweeps have recorded: their tables, and the state at any time."""

from __future__ import annotations

import copy
import html
import importlib
import json
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Self

import numpy as np

from . import _native
from ._arrays import Area, Array, Layout, choose_space, split_name
from ._calling import Listener, PathLike, command
from ._cells import Region
from .errors import InputError, closest

PLAYER_HEIGHT = 720
MAPS_OF_A_SWEEP = (
    "for arrays and pictures of the final states, sweep with `statistics=[FIELD]` and `by=[KEY]`, "
    "and take `statistics(GROUP)`; `cells` has the rows of every run"
)


def _optional(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        error.add_note(f"This call needs {name}: pip install {name}")
        raise


class Table:
    """Rows in Parquet files. pandas, Polars, pyarrow and DuckDB take it as it is, by the Arrow stream protocol."""

    def __init__(self, parts: Sequence[tuple[Path, int | None]]) -> None:
        self._native = _native.Table(parts)

    @property
    def columns(self) -> list[str]:
        return self._native.columns

    def __len__(self) -> int:
        return self._native.rows

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._native.stream()

    def to_arrow(self) -> Any:
        return _optional("pyarrow").table(self)

    def to_pandas(self) -> Any:
        return self.to_arrow().to_pandas()

    def to_polars(self) -> Any:
        return _optional("polars").DataFrame(self)

    def __repr__(self) -> str:
        return f"<cellspace.Table of {len(self):,} rows: {', '.join(self.columns)}>"


class _Tables:
    """The tables of a folder, by the paths that they have in it."""

    _prefix = ""

    @property
    def tables(self) -> list[str]:
        raise NotImplementedError

    def _parts(self, name: str) -> Sequence[tuple[Path, int | None]]:
        raise NotImplementedError

    def table(self, name: str) -> Table:
        """One of `tables`, such as `ports/done`."""
        for known in (self._prefix + name, name):
            if known in self.tables:
                return Table(self._parts(known))
        remedy = closest(name, self.tables, "the tables are " + ", ".join(self.tables))
        raise InputError(f"there is no table `{name}`\n  = help: {remedy}")

    @property
    def cells(self) -> Table:
        return self.table("cells")

    @property
    def aggregates(self) -> Table:
        return self.table("aggregates")

    @property
    def probes(self) -> Table:
        return self.table("probes")


class StoredRun(_Tables):
    """A run's folder. `stored[field]` is the last recorded state, and `stored[field, time]` that at a time."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(os.path.abspath(folder))
        self._native = _native.Folder(self.folder)
        self.info: dict[str, Any] = json.loads(self._native.manifest())
        """What `run.json` holds."""
        self._layouts = [Layout.of(index, space) for index, space in enumerate(self.info["spaces"])]
        self._space: str | None = None

    @property
    def status(self) -> str:
        return str(self.info["status"])

    @property
    def time(self) -> float:
        """The last time that the run is known to have reached."""
        return float(self.info["reached"]["time"])

    def space(self, name: str) -> Self:
        """The same run, with one of its spaces chosen."""
        chosen, layout = copy.copy(self), choose_space(self._layouts, name)
        chosen._space, chosen._prefix = name, self.info["spaces"][layout.index]["folder"] + "/"
        return chosen

    @property
    def fields(self) -> list[str]:
        return list(choose_space(self._layouts, self._space).fields)

    @property
    def names(self) -> list[str]:
        """The names of a graph's cells, in the order of its arrays."""
        return self._native.names(choose_space(self._layouts, self._space).index)

    @property
    def tables(self) -> list[str]:
        # Folders of the first release do not list theirs.
        usual = [f"{space['folder']}/{name}" for space in self.info["spaces"] for name in ("cells", "aggregates")]
        ports = [port["folder"] for port in self.info["ports"]]
        return list(dict.fromkeys([name.lstrip("/") for name in usual] + ports + list(self.info["tables"])))

    def _parts(self, name: str) -> list[tuple[Path, None]]:
        return [(part, None) for part in self._native.parts(name)]

    def _area(self, layout: Layout, region: Region | None) -> Area:
        grid = self.info["spaces"][layout.index]["grid"]
        if region is not None:
            return layout.area(region)
        if grid is None:
            return [0, 0, 0], [len(self._native.names(layout.index)), 1, 1]
        if grid["endless"] and grid["region"] == grid["bounds"]:
            return self._native.extent(layout.index) or ([0, 0, 0], [1, 1, 1])
        return grid["region"]["min"], grid["region"]["size"]

    def _last_time(self, layout: Layout) -> float:
        every = self.info["spaces"][layout.index]["every"]
        return float(self.info["reached"]["tick"] // every["tick"] * every["time"]) if every else self.time

    def read(self, field: str, time: float | None = None, region: Region | None = None) -> Array:
        """A field at a time, by default the last that was recorded. An endless plane gives the box round its rows."""
        layout, own = split_name(self._layouts, self._space, field)
        area, at = self._area(layout, region), self._last_time(layout) if time is None else time
        with Listener({}).open() as caller:
            values = np.asarray(self._native.read(caller, layout.full_name(own.name), at, area, own.element))
        return own.array(values.reshape(layout.shape(area)), self._holes(layout, area) if layout.has_holes else None)

    def _holes(self, layout: Layout, area: Area) -> Array:
        (corner, size), (first, lengths) = layout.bounds, area
        holes = np.zeros(tuple(size[::-1]), bool)
        for start, end in self._native.holes(layout.index):
            holes.reshape(-1)[start:end] = True
        starts = [first[axis] - corner[axis] for axis in range(3)]
        return holes[tuple(slice(starts[axis], starts[axis] + lengths[axis]) for axis in (2, 1, 0))].copy()

    def __getitem__(self, key: str | tuple[str, float]) -> Array:
        return self.read(*key) if isinstance(key, tuple) else self.read(key)

    def to_xarray(
        self,
        time: float | Sequence[float] | Array | None = None,
        fields: Sequence[str] | None = None,
        region: Region | None = None,
    ) -> Any:
        """The state at a time, or at several, as a Dataset. On a map, `x` and `y` are the centres of cells there."""
        layout = choose_space(self._layouts, self._space)
        area, times = self._area(layout, region), np.asarray(self._last_time(layout) if time is None else time, float)
        axes = ["x", "y", "z"][: layout.dimensions]
        coordinates: dict[str, Any] = {name: np.arange(area[1][axis]) + area[0][axis] for axis, name in enumerate(axes)}
        coordinates, notes = coordinates or {"cell": self.names[area[0][0] :][: area[1][0]]}, {}
        dimensions = ["time"] * times.ndim + list(coordinates)[::-1]
        if place := self.info["spaces"][layout.index]["georeference"]:
            left, width, _, top, _, height = place["geotransform"]
            for axis, (edge, step) in enumerate([(left, width), (top, height)][: layout.dimensions]):
                coordinates[axes[axis]] = edge + (coordinates[axes[axis]] - layout.bounds[0][axis] + 0.5) * step
            notes = {key: place[key] for key in ("crs", "wkt") if place.get(key)}
        variables = {}
        for field in map(layout.field, layout.fields if fields is None else fields):
            states = [self.read(field.name, at, region) for at in times.ravel().tolist()]
            values = np.stack([np.asarray(state) for state in states])
            if layout.has_holes:
                values = np.where(np.ma.getmaskarray(states[0]), np.nan, values)
            # These are the attributes of the CF conventions for categories.
            flags = {"flag_values": list(range(len(field.names))), "flag_meanings": " ".join(field.names)}
            variables[field.name] = (dimensions, values if times.ndim else values[0], flags if field.names else {})
        return _optional("xarray").Dataset(variables, {**coordinates, "time": times}, notes)

    def _picture(self, subcommand: str, out: PathLike, flags: dict[str, object]) -> Path:
        command(subcommand, self.folder, out=os.fspath(out), **{"space": self._space, **flags})
        return Path(out)

    def render(self, out: PathLike, **flags: object) -> Path:
        """Writes a PNG or a GIF, with the flags of `cellspace render`."""
        return self._picture("render", out, flags)

    def view(self, out: PathLike, **flags: object) -> Path:
        """Writes the page that plays the run, with the flags of `cellspace view`."""
        return self._picture("view", out, flags)

    def export(self, out: PathLike, **flags: object) -> Path:
        """Writes a raster, with the flags of `cellspace export`."""
        return self._picture("export", out, flags)

    def __repr__(self) -> str:
        return f"<cellspace.StoredRun in {self.folder}, {self.status} at time {self.time:g}>"

    def _repr_html_(self) -> str | None:
        """The player, if there are cells to play."""
        with tempfile.TemporaryDirectory() as scratch:
            try:
                page = self.view(Path(scratch, "run.html")).read_text(encoding="utf-8")
            except InputError:
                return None
        style = f"width: 100%; height: {PLAYER_HEIGHT}px; border: 0"
        return f'<iframe sandbox="allow-scripts allow-downloads" style="{style}" srcdoc="{html.escape(page)}"></iframe>'


class StoredSweep(_Tables):
    """A sweep's folder. Each table has the rows of all runs, with a last column `run` on which `runs` joins."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(os.path.abspath(folder))
        self._files: dict[str, list[tuple[Path, int]]] = {}
        for part in self.folder.glob("[!.]*/**/run=*/part-*.parquet"):
            table = "/".join(step for step in part.parent.relative_to(self.folder).parts if "=" not in step)
            self._files.setdefault(table, []).append((part, int(part.parent.name.partition("=")[2])))

    @property
    def runs(self) -> Table:
        """A row for each run that has ended: its values, seed, status and final aggregates."""
        return Table([(self.folder / "runs.parquet", None)])

    @property
    def tables(self) -> list[str]:
        return sorted(self._files)

    def _parts(self, name: str) -> list[tuple[Path, int]]:
        return sorted(self._files[name], key=lambda part: part[::-1])

    def statistics(self, group: str = "") -> StoredRun:
        """The statistics for each cell. With `by`, name a group as its folder is, such as `model_wind_speed=3`."""
        folder = self.folder / "statistics"
        if (folder / group / "run.json").is_file():
            return StoredRun(folder / group)
        groups = sorted(found.parent.relative_to(folder).as_posix() for found in folder.glob("**/run.json"))
        if not groups:
            raise InputError("the sweep has no statistics\n  = help: ask for them with `statistics=[FIELD]`")
        cause = f"the statistics have no group `{group}`" if group else "the statistics are in groups"
        remedy = "leave it out" if groups == ["."] else "name one of " + ", ".join(f'"{each}"' for each in groups)
        raise InputError(f"{cause}\n  = help: {remedy}")

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            remedy = f"; {MAPS_OF_A_SWEEP}" if not name.startswith("_") and hasattr(StoredRun, name) else ""
            raise AttributeError(f"a sweep has no `{name}`{remedy}", name=name, obj=self)

        def __getitem__(self, key: object) -> NoReturn:
            raise TypeError(f"a sweep cannot be indexed; {MAPS_OF_A_SWEEP}")

    def __repr__(self) -> str:
        return f"<cellspace.StoredSweep in {self.folder}>"


def open(folder: PathLike) -> Any:
    """The `StoredRun` in a folder, finished or not, or else the `StoredSweep`."""
    is_sweep = Path(folder, "sweep.json").is_file() and not Path(folder, "run.json").exists()
    return StoredSweep(folder) if is_sweep else StoredRun(folder)
