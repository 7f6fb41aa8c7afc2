"""Calls into the library, with their warnings and progress, and calls of the command."""

from __future__ import annotations

import inspect
import math
import os
import re
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from . import _native
from .errors import Error, InputError, RunError, RunWarning

if TYPE_CHECKING:
    from ._native import _Choices

PathLike = str | os.PathLike[str]
QUIET_SECONDS = 1.0
REDRAW_SECONDS = 0.25
# What to do in Python about the messages that have these words.
NOTES = {
    "`--overwrite`": "In Python, give another folder, or `overwrite=True`.",
    "is a reserved keyword": "Scripts reserve that word, so give the field or parameter another name.",
    "is a script, which only": 'Run it with `cellspace.command("run", path)`, or name it in a scenario\'s `rules`.',
}


class Options(TypedDict, total=False):
    """The flags of the command that do not change the results. `progress` is shown by default where it can be seen."""

    threads: int | None
    overwrite: bool
    checkpoint_every: float | None
    realtime: float | None
    progress: bool | None


def choices(options: Options) -> _Choices:
    for unknown in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"there is no option `{unknown}`; the options are {', '.join(Options.__annotations__)}")
    if (threads := options.get("threads")) is not None and threads < 0:
        raise InputError(f"the number of threads must be at least 1, not {threads}")
    return {
        "threads": threads,
        "overwrite": bool(options.get("overwrite")),
        "checkpoint_every": options.get("checkpoint_every"),
        "realtime": options.get("realtime"),
    }


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class Progress:
    """A bar in a notebook, or a line on stderr, for a call that takes a while."""

    def __init__(self, is_wanted: bool | None, what: str) -> None:
        self._is_wanted, self._what = is_wanted, what
        self._due = math.inf
        self._display: Any = None
        self._width = 0

    def begin(self) -> None:
        self._due = time.monotonic() + QUIET_SECONDS

    def __call__(self, progress: tuple[float, float] | None) -> None:
        if progress is None or self._is_wanted is False or time.monotonic() < self._due:
            return
        self._due, (done, end) = time.monotonic() + REDRAW_SECONDS, progress
        has_end = done <= end < math.inf
        text = f"{self._what} {done:g}" + (f" of {end:g} ({done / end:.0%})" if has_end else "")
        if _is_in_notebook():
            share = f' value="{done / end:.4f}"' if has_end else ""
            self._show({"text/html": f"<progress{share}></progress> {text}", "text/plain": text})
        elif sys.stderr and (self._is_wanted or sys.stderr.isatty()):
            self._width = max(self._width, len(text))
            print(f"\r{text:{self._width}}", end="", file=sys.stderr, flush=True)

    def _show(self, forms: dict[str, str]) -> None:
        if self._display is None:
            self._display = sys.modules["IPython"].display.display(forms, raw=True, display_id=True)
        else:
            self._display.update(forms, raw=True)

    def end(self) -> None:
        if self._display is not None:
            self._show({"text/html": "", "text/plain": ""})
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._display, self._width = None, 0


def _warn(text: str) -> None:
    """Warns at the caller's line."""
    frame, level = inspect.currentframe(), 1
    inside = f"{Path(__file__).parent}{os.sep}", contextmanager.__code__.co_filename
    while frame and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, RunWarning, stacklevel=level)


def _in_python_terms(message: str) -> str:
    """The library knows an array or a table only as the file that was made of it."""
    words = {"npy": "the array", "csv": "the table"}
    return re.sub(r"\S*inputs[/\\]\S+-[0-9a-f]{16}\.(npy|csv)", lambda found: words[found[1]], message)


class Listener:
    """Hears what one run has to say: its warnings, errors and progress."""

    def __init__(self, options: Options, counts: str = "time") -> None:
        self._progress = Progress(options.get("progress"), counts)
        self._caller = _native.Caller(self._progress)

    @contextmanager
    def open(self, is_heard: bool = True) -> Iterator[_native.Caller]:
        self._progress.begin()
        try:
            yield self._caller
        except Error as error:
            error.args = (_in_python_terms(str(error)),)
            for words in filter(str(error).__contains__, NOTES):
                error.add_note(NOTES[words])
            raise
        finally:
            self._progress.end()
            for is_warning, text in self._caller.take_notices() if is_heard else ():
                if is_warning:
                    _warn(_in_python_terms(text))
                else:
                    print(text, file=sys.stderr)


def command(*words: object, **flags: object) -> str:
    """Runs the command, and gives what it prints: `command("render", "runs/fire", out="fire.gif", frames=20)`.

    A flag that is true has no value, and one that is a list is repeated.
    """
    line = [sys.executable, "-P", "-m", "cellspace", *map(str, words)]
    for name, given in flags.items():
        flag = "--" + name.rstrip("_").replace("_", "-")
        for value in given if isinstance(given, list) else [given]:
            text = ",".join(map(str, value)) if isinstance(value, tuple) else value
            line += [] if value is None or value is False else [flag if value is True else f"{flag}={text}"]
    places = [str(Path(__file__).parent.parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(places)}
    done = subprocess.run(line, capture_output=True, encoding="utf-8", errors="replace", env=environment, check=False)
    failure = None
    for kind, text in re.findall(
        r"^(warning|error): (.*?)(?=^warning: |^error: |\Z)", done.stderr, re.MULTILINE | re.DOTALL
    ):
        if kind == "warning":
            _warn(text.strip())
        else:
            failure = text.strip()
    if done.returncode:
        raise (InputError if done.returncode == 2 else RunError)(failure or done.stderr.strip())
    return done.stdout
