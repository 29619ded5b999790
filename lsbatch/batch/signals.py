"""Ctrl-C, SIGTERM and a closed terminal, turned into an orderly stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self


class StopSignals:
    """A context manager that ends in KeyboardInterrupt or SystemExit if a signal came.

    That is raised at once, except inside `deferred`, where the code watches `received`.
    """

    def __init__(self, is_walltime: Callable[[], bool] = lambda: False) -> None:
        self.received: int | None = None
        self._is_walltime = is_walltime
        self._is_deferred = False
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            numbers = [signal.SIGINT, signal.SIGTERM]
            if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup leaves it
                numbers.append(signal.SIGHUP)
            self._previous = {number: signal.signal(number, self._handle) for number in numbers}
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def is_walltime(self) -> bool:
        """Whether the signal means that this process's own job has run out of time."""
        return self.received == signal.SIGTERM and self._is_walltime()

    @contextmanager
    def deferred(self) -> Iterator[None]:
        self._is_deferred = True
        try:
            yield
        finally:
            self._is_deferred = False
        self._raise()

    def _handle(self, number: int, frame: object) -> None:
        if self.received is None:  # a second signal must not cut the saving short
            self.received = number
            if not self._is_deferred:
                self._raise()

    def _raise(self) -> None:
        if self.received == signal.SIGINT:
            raise KeyboardInterrupt
        if self.received:
            raise SystemExit(128 + self.received)
