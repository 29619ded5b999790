"""Tasks on a Dask cluster, without ever blocking the driver.

Each task is tied to one worker. Left to itself, Dask reruns a lost task silently and without
end, or blames the tasks that were only waiting; this way the driver sees every loss, and knows
what was running.
"""

import asyncio
import concurrent.futures
import itertools
import queue
import secrets
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from distributed import Client, Future, KilledWorker

from lsbatch.batch import tasks
from lsbatch.batch.backlog import Batch
from lsbatch.errors import LsbatchError
from lsbatch.store.files import VERSION

_CENSUS_SECONDS = 0.2
_FETCH_SECONDS = 120.0


@dataclass(eq=False)
class Worker:
    address: str
    threads: int
    has_answered: bool = False
    job: str | None = None
    core_bytes: int | None = None
    assignments: list["Assignment"] = field(default_factory=list)


@dataclass(eq=False)
class Assignment:
    worker: Worker
    batch: Batch | None  # None for the greeting
    future: "Future[Any]"
    answer: concurrent.futures.Future[Any]
    started: float = field(default_factory=time.monotonic)


@dataclass(frozen=True)
class Ending:
    """How a batch ended: with a report, with an exception, or (neither) with its worker's loss."""

    batch: Batch
    job: str | None
    started: float
    report: tasks.Report | None = None
    error: str | None = None
    ended: float = field(default_factory=time.monotonic)


class Dispatcher:
    def __init__(self, client: Client) -> None:
        self.run = secrets.token_hex(8)
        self._client = client
        self._workers: dict[str, Worker] = {}
        self._answered: queue.SimpleQueue[Assignment] = queue.SimpleQueue()
        self._numbers = itertools.count()
        self._census = self._in_background(self._count_workers(0))
        self._wake_up: Future[int] | None = None

    @property
    def workers(self) -> list[Worker]:
        """Those that have answered their greeting."""
        return [worker for worker in self._workers.values() if worker.has_answered]

    @property
    def is_busy(self) -> bool:
        return any(worker.assignments for worker in self.workers)

    def assign(self, worker: Worker, batch: Batch, task: tasks.Task) -> None:
        self._submit(worker, batch, tasks.compute, task)

    def endings(self, timeout: float) -> Iterator[Ending]:
        """Wait a little for news, and give all that there is."""
        with suppress(queue.Empty):
            answered = [self._answered.get(timeout=timeout)]
            answered += [self._answered.get() for _ in range(self._answered.qsize())]
            for assignment in answered:
                if assignment in assignment.worker.assignments:  # else it was given up for lost
                    yield from self._read_answer(assignment)
        if self._census.done():
            yield from self._read_census()

    def recall(self) -> concurrent.futures.Future[None]:
        """Ask every task to return now, with the pairs that it has finished."""
        addresses = [worker.address for worker in self.workers]

        async def broadcast() -> None:
            await self._client.run(tasks.recall, self.run, workers=addresses, on_error="ignore")

        return self._in_background(broadcast())

    def release(self, assignment: Assignment) -> None:
        """Forget a task. An answer that still comes is ignored, so no pair is counted twice."""
        assignment.worker.assignments.remove(assignment)
        assignment.answer.cancel()
        assignment.future.release()

    def close(self) -> None:
        self._census.cancel()
        for worker in self._workers.values():
            for assignment in list(worker.assignments):
                self.release(assignment)
        if self._wake_up:
            self._wake_up.release()

    def _submit(
        self, worker: Worker, batch: Batch | None, function: Callable[..., Any], *arguments: Any
    ) -> None:
        number = next(self._numbers)
        key = f"lsbatch-{self.run}-{number}"
        try:
            future = self._client.submit(
                function, *arguments, key=key, workers=[worker.address], priority=-number
            )
        except Exception as error:  # Dask raises plain Exception for a closed client
            raise _scheduler_lost(error) from None
        assignment = Assignment(worker, batch, future, self._in_background(self._fetch(future)))
        worker.assignments.append(assignment)
        assignment.answer.add_done_callback(lambda _: self._answered.put(assignment))

    async def _fetch(self, future: "Future[Any]") -> Any:
        await future.exception()  # returns when the task has ended, in whatever way
        return await asyncio.wait_for(future.result(), _FETCH_SECONDS)

    def _read_answer(self, assignment: Assignment) -> Iterator[Ending]:
        worker = assignment.worker
        try:
            answer = assignment.answer.result()
        except (KilledWorker, concurrent.futures.CancelledError):
            yield from self._lose(worker)
        except TimeoutError:
            if assignment.batch is None and not self.workers:
                raise LsbatchError(
                    f"the worker at {worker.address} reached the scheduler, but the scheduler "
                    "cannot reach it; check the network interface that the workers use"
                ) from None
            yield from self._lose(worker)
        except Exception as error:
            described = f"{type(error).__name__}: {error}"
            if assignment.batch is None:
                raise LsbatchError(
                    f"lsbatch does not load on the worker at {worker.address} or on its "
                    f"scheduler: {described}"
                ) from None
            yield from self._end(assignment, error=described)
        else:
            if assignment.batch is None:
                _welcome(worker, answer)
                self.release(assignment)
            elif isinstance(answer, str):
                yield from self._end(assignment, error=answer)
            elif _is_dropped(assignment.batch, answer):
                yield from self._lose(worker)
            else:
                yield from self._end(assignment, report=answer)

    def _read_census(self) -> Iterator[Ending]:
        try:
            threads = self._census.result()
        except Exception as error:
            raise _scheduler_lost(error) from None
        # Counting costs the scheduler time for every worker.
        self._census = self._in_background(
            self._count_workers(max(_CENSUS_SECONDS, len(threads) / 2000))
        )
        for address in self._workers.keys() - threads.keys():
            yield from self._lose(self._workers[address])
        for address in threads.keys() - self._workers.keys():
            worker = self._workers[address] = Worker(address, threads[address])
            self._submit(worker, None, tasks.greet)
        if threads:
            self._wake_up = None
        elif self._wake_up is None:  # an adaptive cluster starts workers only for a waiting task
            self._wake_up = self._client.submit(int, pure=False)

    async def _count_workers(self, delay: float) -> dict[str, int]:
        await asyncio.sleep(delay)
        threads: dict[str, int] = await self._client.nthreads()
        return threads

    def _lose(self, worker: Worker) -> Iterator[Ending]:
        del self._workers[worker.address]
        for assignment in list(worker.assignments):
            answer = assignment.answer
            has_arrived = answer.done() and not answer.cancelled() and not answer.exception()
            report = answer.result() if has_arrived else None
            yield from self._end(assignment, report if isinstance(report, tasks.Report) else None)

    def _end(
        self, assignment: Assignment, report: tasks.Report | None = None, error: str | None = None
    ) -> Iterator[Ending]:
        self.release(assignment)
        if batch := assignment.batch:
            if report and _is_dropped(batch, report):
                report = None
            yield Ending(batch, assignment.worker.job, assignment.started, report, error)

    def _in_background(self, work: Coroutine[Any, Any, Any]) -> concurrent.futures.Future[Any]:
        loop: Any = self._client.loop
        return asyncio.run_coroutine_threadsafe(work, loop.asyncio_loop)


def _is_dropped(batch: Batch, report: tasks.Report) -> bool:
    """Only a worker that is closing gives up a single pair."""
    return len(batch.pairs) == 1 and not (report.done or report.failed)


def _welcome(worker: Worker, greeting: tasks.Greeting) -> None:
    if greeting.version != VERSION:
        raise LsbatchError(
            f"the worker at {worker.address} has lsbatch {greeting.version}, and the driver has "
            f"{VERSION}; install the same version on both"
        )
    worker.has_answered, worker.job, worker.core_bytes = True, greeting.job, greeting.memory_bytes


def _scheduler_lost(error: Exception) -> LsbatchError:
    return LsbatchError(f"the connection to the Dask scheduler was lost ({error})")
