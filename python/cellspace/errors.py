"""What the package raises, with the messages of the command."""


class Error(Exception):
    """Any failure of cellspace."""


class InputError(Error, ValueError):
    """The input or the call is wrong: what makes the command exit with status 2."""


class RuleError(InputError):
    """A rule cannot be translated. The message quotes the Python line, and says what to write instead."""


class RunError(Error, RuntimeError):
    """The run failed: what makes the command exit with status 1."""


class RunWarning(UserWarning):
    """Something is doubtful, but the work goes on."""
