"""The exceptions that lsbatch raises on purpose."""


class LsbatchError(Exception):
    """Base class. The message is complete, and fit to show without a traceback."""


class InputError(LsbatchError, ValueError):
    """A sequence, file, option or run directory cannot be used."""


class LimitError(LsbatchError):
    """A pair passed its time or memory limit."""
