"""Translates a class of rules into a script, which is then checked and compiled like any other.

The translator runs the class's methods on `values` that stand for what only a cell will know, and writes a `script`
statement for each operation on those. Helpers are written out where they are called, so every value has a known type,
and each operation can be given Python's meaning. It is one class, built up in layers: `flow`, `operators`,
`sequences`, `world`, `calls`, `expressions`, `statements`, `translation`. Python's own functions are written in Python,
in `prelude`.
"""

from .translation import translate

__all__ = ["translate"]
