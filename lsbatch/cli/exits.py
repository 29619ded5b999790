"""How the program ends: a message and an exit status, in place of a traceback."""

import functools
import os
import sys
from collections.abc import Callable
from typing import NoReturn, ParamSpec

from lsbatch.cli.streams import report
from lsbatch.errors import LimitError, LsbatchError

_P = ParamSpec("_P")

_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130
_READER_LEFT = 141  # what a shell reports of any program that a closed pipe ends


def with_exit_status(command: Callable[_P, object]) -> Callable[_P, None]:
    """Each command is wrapped, since typer would report a broken pipe as status 1."""

    @functools.wraps(command, updated=())
    def wrapper(*arguments: _P.args, **options: _P.kwargs) -> None:
        try:
            try:
                command(*arguments, **options)
            finally:
                _flush_output()
        except LimitError as error:
            _fail(str(error), _FAILED)
        except LsbatchError as error:
            _fail(str(error), _BAD_INPUT)
        except MemoryError:
            _fail("out of memory", _FAILED)
        except BrokenPipeError:
            sys.exit(_READER_LEFT)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            _fail(f"{place}{error.strerror or error}", _BAD_INPUT)
        except KeyboardInterrupt:
            sys.exit(_INTERRUPTED)

    return wrapper


def _flush_output() -> None:
    if sys.stdout is None:
        return
    try:
        sys.stdout.flush()
    except OSError as error:
        # Python flushes once more as it exits, and would print the failure itself.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise OSError(error.errno, error.strerror, "standard output") from None


def _fail(message: str, status: int) -> NoReturn:
    report("error", message)
    sys.exit(status)
