"""A run's progress: on standard error, and in the file that `lsbatch status` reads."""

import sys
import time
from collections import deque
from contextlib import suppress
from typing import Any, Self

import rich.console
import rich.progress

from lsbatch.batch.clusters import Cluster
from lsbatch.batch.ledger import Ledger
from lsbatch.batch.units import format_duration, format_rate
from lsbatch.errors import LsbatchError

_WINDOW_SECONDS = 60.0
_LEAST_WINDOW_SECONDS = 1.0
_RECORD_SECONDS = 2.0
_LINE_SECONDS = 30.0
_STALL_SECONDS = 60.0


class Progress:
    """A context manager. A terminal gets a bar; a log gets a line now and then."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._history: deque[tuple[float, int, float]] = deque()  # time, pending, pending cost
        self._next_record = self._next_line = 0.0
        self._waiting = ""
        console = rich.console.Console(stderr=True, force_jupyter=False)
        self._bar = rich.progress.Progress(
            rich.progress.BarColumn(bar_width=20),
            rich.progress.TextColumn("{task.description}", markup=False),
            console=console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=2,
            disable=not console.is_interactive,
        )
        counts = ledger.counts
        self._row = self._bar.add_task(
            "starting", total=counts.total, completed=counts.total - counts.pending
        )

    def __enter__(self) -> Self:
        self._record({"waiting": "starting"})
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if not self._bar.disable:
            with suppress(OSError):
                self._bar.stop()
        self._record({"error": str(error)} if isinstance(error, Exception) else {})

    def update(self, cores: int, cluster: Cluster) -> None:
        now = time.monotonic()
        rate, seconds_left = self._speed(now, cores)
        waiting = "" if cores else cluster.why_waiting()
        counts = self._ledger.counts
        phrases = [f"{counts.done:,} of {counts.total:,} pairs"]
        if counts.failed:
            phrases.append(f"{counts.failed:,} failed")
        if cores and (quiet := now - self._history[-1][0]) > _STALL_SECONDS:
            waiting = f"no pair has finished for {format_duration(quiet)}"
        if waiting:
            phrases.append(waiting)
        elif rate and seconds_left is not None:
            phrases += [format_rate(rate), f"{format_duration(seconds_left)} left"]
        if cores:
            phrases.append(f"{cores:,} core{'s' * (cores != 1)}")
        text = ", ".join(phrases)
        self._bar.update(self._row, completed=counts.total - counts.pending, description=text)
        stage = waiting if not cores else "timed" if rate else "working"
        is_news, self._waiting = stage != self._waiting, stage
        if self._bar.disable and (is_news or now >= self._next_line):
            self._next_line = now + _LINE_SECONDS
            say(text)
        if is_news or now >= self._next_record:
            self._next_record = now + _RECORD_SECONDS
            self._record(
                {
                    "pairs_per_second": rate,
                    "seconds_left": seconds_left,
                    "cores": cores,
                    "jobs": cluster.job_counts(),
                    "waiting": waiting or None,
                }
            )

    def _speed(self, now: float, cores: int) -> tuple[float | None, float | None]:
        """Time left goes by cost and not by count, since the costly pairs come first."""
        plan, history = self._ledger.plan, self._history
        if not cores:
            history.clear()
            return None, None
        if not history or history[-1][1] != plan.pending:
            history.append((now, plan.pending, plan.pending_cost))
        while len(history) > 20 and now - history[2][0] > _WINDOW_SECONDS:
            history.popleft()
        # The first entry may be from before any result, when the workers were still loading.
        if len(history) < 3 or now - history[1][0] < _LEAST_WINDOW_SECONDS:
            return None, None
        then, pending, cost = history[1]
        seconds = now - then
        seconds_left = max(0.0, plan.pending_cost) * seconds / (cost - plan.pending_cost)
        return (pending - plan.pending) / seconds, seconds_left

    def _record(self, content: dict[str, Any]) -> None:
        with suppress(LsbatchError):  # saving the results reports the same trouble
            self._ledger.writer.write_json(self._ledger.writer.layout.progress, content)


def say(text: str) -> None:
    with suppress(OSError):  # a closed terminal or a full log must not stop the run
        print(text, file=sys.stderr, flush=True)
