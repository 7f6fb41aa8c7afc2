"""What the package raises, with the messages of the command."""

import difflib
from collections.abc import Iterable

__all__ = ["Error", "InputError", "RunError", "RunWarning"]


class Error(Exception):
    """Any failure of cellspace."""


class InputError(Error, ValueError):
    """The input or the call is wrong: what makes the command exit with status 2."""


class RunError(Error, RuntimeError):
    """The run failed: what makes the command exit with status 1."""


class RunWarning(UserWarning):
    """Something is doubtful, but the work goes on."""


def closest(word: str, known: Iterable[str], otherwise: str) -> str:
    """A remedy for a misspelt name."""
    found = difflib.get_close_matches(word, list(known), n=1, cutoff=0.7)
    return f"did you mean `{found[0]}`?" if found else otherwise
