"""Standard output and standard error, as the program uses them."""

import io
import logging
import sys

from lsbatch.errors import InputError
from lsbatch.views.names import printable


def report(label: str, message: str) -> None:
    """Messages quote users' names, which must not drive the terminal."""
    print(f"{label}:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        report(record.levelname.lower(), record.getMessage())


_WARNINGS = _Warnings(logging.WARNING)


def set_up_streams() -> None:
    logging.getLogger("lsbatch").addHandler(_WARNINGS)
    if sys.stdout is None:
        raise InputError("standard output is closed")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the locale cannot spell must not lose the answer.
        sys.stdout.reconfigure(errors="backslashreplace")
