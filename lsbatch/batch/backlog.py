"""Cutting the pending pairs into batches of a few seconds, by the times measured so far."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from lsbatch.batch.plan import Floats, Pairs, Plan, cost_classes

BATCH_SECONDS = 3.0
BATCH_PAIRS = 8192
_LEAST_BATCH_SECONDS = 0.1
_CORE_SECONDS = 10.0  # less work than this is not worth asking for another core
_CLASSES = 64


@dataclass(frozen=True, eq=False)
class Batch:
    pairs: Pairs
    crashes: int = 0  # with any, it gets a worker to itself, so that blame is certain
    needs_fresh_job: bool = False  # a job's walltime has cut it off before

    @property
    def is_brief(self) -> bool:
        """Whether another batch may wait behind it. Only a single pair can take any time."""
        return len(self.pairs) > 1 and not self.crashes


class Backlog:
    """The pairs that no worker has."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._chunks = plan.chunks()
        self._loose: deque[Pairs] = deque()
        self._whole: deque[Batch] = deque()
        self._for_fresh_jobs: deque[Batch] = deque()
        self._timed = np.zeros((_CLASSES, 2))  # seconds and cost, with older batches fading
        self._pace: Floats | None = None  # seconds for each unit of cost, by class
        self._latest_pace = 0.0

    def take(self, cores: int, is_fresh_job: bool) -> Batch | None:
        if is_fresh_job and self._for_fresh_jobs:
            return self._for_fresh_jobs.popleft()
        if self._whole:
            return self._whole.popleft()
        # Batches shrink towards the end, so that all cores finish together.
        seconds = np.clip(self._seconds_left() / (4 * cores), _LEAST_BATCH_SECONDS, BATCH_SECONDS)
        taken: list[Pairs] = []
        room = BATCH_PAIRS
        while room and self._has_loose():
            chunk = self._loose.popleft()
            elapsed = np.cumsum(self._seconds(chunk[:room]))
            count = max(int(np.searchsorted(elapsed, seconds)), 0 if taken else 1)
            taken.append(chunk[:count])
            if count < len(chunk):
                self._loose.appendleft(chunk[count:])
                break
            seconds -= elapsed[-1]
            room -= count
        return Batch(np.concatenate(taken)) if taken else None

    def put_back(self, batch: Batch) -> None:
        """It goes out next, and as it is."""
        (self._for_fresh_jobs if batch.needs_fresh_job else self._whole).appendleft(batch)

    def put_back_pairs(self, pairs: Pairs) -> None:
        if len(pairs):
            self._loose.appendleft(pairs)

    def learn(self, pairs: Pairs, seconds: float) -> None:
        costs = self._plan.costs(pairs)
        classes = np.unique(cost_classes(costs))
        self._timed[classes] = self._timed[classes] / 2 + (seconds, costs.sum())
        known = np.flatnonzero(self._timed[:, 1])
        pace = np.interp(np.arange(_CLASSES), known, self._timed[known, 0] / self._timed[known, 1])
        self._pace, self._latest_pace = pace, float(pace[classes[0]])

    def cores_wanted(self) -> int:
        """How many more cores could be kept busy."""
        wanted = len(self._whole) + len(self._for_fresh_jobs)
        if not self._has_loose():
            return wanted
        if self._pace is None:
            return self._plan.pending
        worthwhile = max(1, math.ceil(self._seconds_left() / _CORE_SECONDS))
        return min(self._plan.pending, wanted + worthwhile)

    def _has_loose(self) -> bool:
        if not self._loose and (chunk := next(self._chunks, None)) is not None:
            self._loose.append(chunk)
        return bool(self._loose)

    def _seconds(self, pairs: Pairs) -> Floats:
        if self._pace is None:  # one pair at a time, until one has been timed
            return np.full(len(pairs), BATCH_SECONDS)
        costs = self._plan.costs(pairs)
        return costs * self._pace[cost_classes(costs)]

    def _seconds_left(self) -> float:
        return self._plan.pending_cost * self._latest_pace
