"""Python's objects as the settings of a scenario.

Arrays, tables, graphs and classes become files, which a run keeps in its folder. So the run is made from files like
any other, and the command can resume it.
"""

from __future__ import annotations

import csv
import enum
import hashlib
import io
import json
import math
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ._arrays import Array
from .errors import InputError, RunError

FOLDER = "inputs"
KEPT_NAME = r"[\w-]+-[0-9a-f]{16}\.(?:npy|csv|rhai)"
NOT_FINITE = "$float"


def plain(value: Any) -> Any:
    """The same in the types that JSON has."""
    match value:
        case enum.Enum():
            return value.name
        case np.ndarray() | np.generic() if value.dtype.kind in "biufUOT":
            return float(value) if isinstance(value, np.floating) else plain(value.tolist())
        case float() if not math.isfinite(value):
            return {NOT_FINITE: str(value)}
        case bool() | int() | float() | str():
            return value
        case os.PathLike():
            return os.path.abspath(value)
        case Mapping():
            return {str(plain(key)): plain(part) for key, part in value.items() if part is not None}
        case list() | tuple() | range():
            return [plain(item) for item in value]
    raise InputError(f"a setting cannot be {type(value).__name__}; give numbers, text, lists or dicts")


def to_json(value: Any) -> str:
    return json.dumps(plain(value))


def from_json(text: str) -> Any:
    return json.loads(text, object_hook=lambda table: float(table[NOT_FINITE]) if NOT_FINITE in table else table)


def columns_of(table: Any) -> dict[str, list[Any]] | None:
    """Those of a data frame of pandas or Polars, an Arrow table or a structured array. None if it is none of them."""
    if hasattr(table, "column_names"):
        return dict(table.to_pydict())
    names = getattr(getattr(table, "dtype", None), "names", None) or getattr(table, "columns", None)
    if names is None:
        return None
    index = getattr(table, "index", None)
    label = getattr(index, "name", None)
    first = {str(label): index.tolist()} if index is not None and label is not None else {}
    return first | {str(name): np.asarray(table[name]).tolist() for name in names}


def _remove(folder: Path, owner: int) -> None:
    # A forked process has a copy of the store, but the files are its parent's.
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


class Store:
    """A temporary folder that is laid out as a run's. Its files are named by their contents, and never change."""

    def __init__(self) -> None:
        self._folder: Path | None = None

    @property
    def folder(self) -> Path:
        return self._folder or Path()

    def keep(self, label: str, extension: str, contents: bytes | memoryview) -> str:
        """Gives the path that a scenario names it by."""
        if self._folder is None:
            self._folder = Path(tempfile.mkdtemp(prefix="cellspace-"))
            weakref.finalize(self, _remove, self._folder, os.getpid())
            (self._folder / FOLDER).mkdir()
        stem = re.sub(r"[^\w-]", "_", label, flags=re.ASCII)[:40] or "_"
        name = f"{FOLDER}/{stem}-{hashlib.sha256(contents).hexdigest()[:16]}.{extension}"
        if not (self._folder / name).exists():
            (self._folder / name).write_bytes(contents)
        return f"$run/{name}"

    def keep_array(self, label: str, numbers: Array, mask: Array | None) -> str:
        """A raster is read as floats, of which NaN means that there is no data."""
        known = numbers if mask is None else numbers[~mask]
        if numbers.dtype.kind in "iu" and known.size and max(-int(known.min()), int(known.max())) > 2**53:
            raise InputError(f"`{label}` cannot be painted with integers beyond 2**53; assign them to the run")
        file = io.BytesIO()
        np.save(file, np.ascontiguousarray(numbers if mask is None else np.where(mask, np.nan, numbers)))
        return self.keep(label, "npy", file.getbuffer())

    def shape_of(self, path: object) -> tuple[int, ...] | None:
        """That of the array that is kept under a path, if one is."""
        arrays = (self.folder / FOLDER / name for name in _kept_in(str(path)) if name.endswith(".npy"))
        return next((np.load(file, mmap_mode="r").shape for file in arrays if file.is_file()), None)

    def keep_table(self, label: str, columns: Mapping[str, Sequence[Any]]) -> str:
        file = io.StringIO()
        # Quotes keep a name that begins with `#` from being a comment.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*map(_as_cells, columns.values()), strict=True))
        return self.keep(label, "csv", file.getvalue().encode())

    def files_in(self, settings: str) -> dict[str, bytes]:
        return {name: (self.folder / FOLDER / name).read_bytes() for name in _kept_in(settings)}

    @contextmanager
    def copied_to(self, folder: Path, settings: str) -> Iterator[None]:
        """Puts the files that the settings name into a run's folder, and takes them back if the run does not begin."""
        names, inputs = _kept_in(settings), folder / FOLDER
        new = [inputs / name for name in names if not (inputs / name).exists()]
        made = [each for each in (inputs, *inputs.parents) if not each.exists()] if new else []
        try:
            for file in new:
                try:
                    inputs.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(self.folder / FOLDER / file.name, file)
                except OSError as error:
                    kind = InputError if isinstance(error, NotADirectoryError | FileExistsError) else RunError
                    raise kind(f"cannot write {file}: {error.strerror}") from None
            yield
        except BaseException:
            if not any(_names_any(folder / record, new) for record in ("run.json", "sweep.json")):
                with suppress(OSError):
                    for file in new:
                        file.unlink(missing_ok=True)
                    for each in made:
                        each.rmdir()
            raise
        # Those of a run that has been replaced.
        for file in inputs.iterdir() if inputs.is_dir() else ():
            if re.fullmatch(KEPT_NAME, file.name) and file.name not in _named_in(settings):
                file.unlink()


def _kept_in(settings: str) -> set[str]:
    return set(re.findall(rf"\$run/{FOLDER}/({KEPT_NAME})", settings))


def _named_in(settings: str) -> set[str]:
    """Also the files that are named by another path, as a new run may name those of the one that it replaces."""
    return set(re.findall(KEPT_NAME, settings))


def _names_any(record: Path, files: list[Path]) -> bool:
    return record.is_file() and bool({file.name for file in files} & _named_in(record.read_text(errors="replace")))


def _as_cells(column: Iterable[Any]) -> Iterable[Any]:
    return (
        cell.name if isinstance(cell, enum.Enum) else int(cell) if isinstance(cell, bool) else cell for cell in column
    )
