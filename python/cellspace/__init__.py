"""Large cell-space simulations with exact DEVS event semantics at array speed.

`scenario` and `load` give a `Scenario`, which starts a `Run`. `open` reads what a run has recorded. A model is a
built-in one, a script, or a class that derives from `Cell`. Arrays are indexed `[y, x]`.

Only the names in `__all__` are public. Scenarios, runs and tables come from these calls, and not from their classes.
"""

from ._arrays import Categories
from ._calling import command
from ._cell import NEVER, Cell, Entries, Message, Space, agent_field, field, global_, parameter, per_neighbor
from ._native import VERSION as __version__
from ._runs import Run, resume
from ._scenarios import Scenario, load, scenario
from ._stored import StoredRun, StoredSweep, Table, open
from .errors import Error, InputError, RunError, RunWarning

__all__ = [
    "NEVER",
    "Categories",
    "Cell",
    "Entries",
    "Error",
    "InputError",
    "Message",
    "Run",
    "RunError",
    "RunWarning",
    "Scenario",
    "Space",
    "StoredRun",
    "StoredSweep",
    "Table",
    "__version__",
    "agent_field",
    "command",
    "field",
    "global_",
    "load",
    "open",
    "parameter",
    "per_neighbor",
    "resume",
    "scenario",
]
