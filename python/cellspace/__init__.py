"""Large cell-space simulations with exact DEVS event semantics at array speed.

`scenario` and `load` give a `Scenario`, which starts a `Run`. `open` reads what a run has recorded. A model is a
built-in one, a script, or a class that derives from `Cell`. Arrays are indexed `[y, x]`.
"""

from ._native import VERSION as __version__
from .arrays import Categories
from .calling import command
from .cell import NEVER, Cell, Entries, Message, Space, agent_field, field, global_, parameter, per_neighbor
from .errors import Error, InputError, RuleError, RunError, RunWarning
from .runs import Run, resume
from .scenarios import Scenario, load, scenario
from .stored import StoredRun, StoredSweep, Table, open

__all__ = [
    "NEVER",
    "Categories",
    "Cell",
    "Entries",
    "Error",
    "InputError",
    "Message",
    "RuleError",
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
