"""A run: one simulation of a scenario."""

from __future__ import annotations

import enum
import math
import os
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn, Self, Unpack

from . import _native
from ._calling import Listener, Options, PathLike, choices
from ._cells import Cells
from ._stored import StoredRun
from .errors import InputError, RunError

# How to end the latest run in each folder. Each does nothing once its run has ended.
_unfinished: dict[Path, Callable[[], object]] = {}


def end_run_in(folder: Path) -> None:
    """A notebook's cell that is run again replaces a run to which its old variable still refers."""
    _unfinished.pop(folder, lambda: None)()


def _end_abandoned(native: _native.Run, listener: Listener, until: float | None, owner: int) -> None:
    # A forked process has a copy of the run, but the folder is its parent's. A run that has failed has said so.
    if os.getpid() == owner:
        with suppress(RunError), listener.open(is_heard=False) as caller:
            now, due, _ = native.clock()
            if until is not None and due is not None and now < until:
                native.interrupt(caller)
            else:
                native.finish()


class Run(Cells):
    """Made by a scenario's `trial`, `start` or `run`, or by `resume`. `run[field]` reads and assigns arrays.

    Calls release the GIL. Ctrl-C ends the run after its present instant, and leaves a folder that can be resumed. So
    does dropping a run before its `until`. Leaving a `with` block finishes it at the time that it has reached.
    """

    def __init__(
        self,
        native: _native.Run,
        listener: Listener,
        folder: Path | None,
        enums: Mapping[str, type[enum.Enum]],
        inputs: object = None,
    ) -> None:
        super().__init__(native, enums)
        self.folder = folder
        """Where it is recorded; None for a trial."""
        self.summary: str | None = None
        """Once it has finished, the lines with which `cellspace run` ends."""
        # A trial's inputs are temporary files, which must last as long as it does.
        self._listener, self._inputs = listener, inputs
        if folder:
            until = (StoredRun(folder).info["until"] or {}).get("time")
            _unfinished[folder] = weakref.finalize(self, _end_abandoned, native, listener, until, os.getpid())

    @property
    def time(self) -> float:
        return self._native.clock()[0]

    @property
    def next_time(self) -> float:
        """When something is next due, or `NEVER`."""
        due = self._native.clock()[1]
        return math.inf if due is None else due

    @property
    def transitions(self) -> int:
        return self._native.clock()[2]

    def run_to(self, time: float) -> Self:
        """Runs every round up to and including `time`, even past the scenario's `until`."""
        with self._listener.open() as caller:
            self._native.run_to(caller, time)
        return self

    def run_for(self, span: float) -> Self:
        with self._listener.open() as caller:
            self._native.run_for(caller, span)
        return self

    def step(self) -> bool:
        """Runs the next instant at which anything is due. False if there is none up to `until`."""
        with self._listener.open() as caller:
            return self._native.step(caller, None)

    def run_until(self, condition: Callable[[Self], object], span: float | None = None) -> bool:
        """Steps until `condition(run)` holds, testing after each instant or each `span`. False if the run ends first."""
        with self._listener.open() as caller:
            while not condition(self):
                if not self._native.step(caller, span):
                    return False
        return True

    def checkpoint(self) -> Self:
        """Saves the state, so that `resume` or the command can go on from here."""
        with self._listener.open() as caller:
            self._native.checkpoint(caller)
        return self

    def complete(self) -> Self:
        """Runs to `until`, or without one until nothing is due, and finishes."""
        with self._listener.open() as caller:
            self.summary = self.summary or self._native.complete(caller)
        return self

    def finish(self) -> Self:
        """Ends the run now and closes its files. Its cells can still be read."""
        with self._listener.open():
            self.summary = self.summary or self._native.finish()
        return self

    def open(self) -> StoredRun:
        """What has been recorded, as `cellspace.open` gives it."""
        if self.folder is None:
            raise InputError("a trial records nothing\n  = help: begin with `start(folder)` or `run(folder)`")
        return StoredRun(self.folder)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            is_of_folder = not name.startswith("_") and hasattr(StoredRun, name)
            remedy = f"; what it has recorded has, as in `run.open().{name}`" if is_of_folder else ""
            raise AttributeError(f"a run has no `{name}`{remedy}", name=name, obj=self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if error is None:
            self.finish()
        elif isinstance(error, KeyboardInterrupt):
            # Ctrl-C has come between two calls, or else the run has ended already.
            with self._listener.open() as caller:
                self._native.interrupt(caller)
        else:
            self._native.fail(f"{type(error).__name__}: {error}")

    def __repr__(self) -> str:
        return f"<cellspace.Run at time {self.time:g}" + (f", in {self.folder}>" if self.folder else ">")

    def _repr_html_(self) -> str | None:
        return self.open()._repr_html_() if self.folder and self.summary else None


def resume(folder: PathLike, until: float | None = None, **options: Unpack[Options]) -> Run:
    """The run in `folder`, at its latest checkpoint. `complete()` then takes it to its end, or to a new `until`."""
    listener, path = Listener(options), Path(os.path.abspath(folder))
    with listener.open() as caller:
        return Run(_native.Run.resume(caller, choices(options), path, until), listener, path, {})
