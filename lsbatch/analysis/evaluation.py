"""The accuracy of a whole run."""

import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from lsbatch.analysis.accuracy import Scores, alignment_scores, structure_scores
from lsbatch.analysis.indexed_run import IndexedRun
from lsbatch.analysis.reference import Known, read_reference
from lsbatch.errors import InputError

_log = logging.getLogger(__name__)
_COLUMNS = ("structure1", "structure2", "alignment1", "alignment2")
# A sequence is given the same few structures by many of its partners.
_structure_scores = lru_cache(maxsize=1 << 15)(structure_scores)


@dataclass
class Mean:
    """Of the three measures, over structures or over alignments."""

    count: int = 0
    _sensitivity: float = 0
    _ppv: float = 0
    _f1: float = 0

    def add(self, scores: Scores) -> None:
        self.count += 1
        self._sensitivity += scores.sensitivity
        self._ppv += scores.ppv
        self._f1 += scores.f1

    def summary(self) -> dict[str, Any]:
        sums = {"sensitivity": self._sensitivity, "ppv": self._ppv, "f1": self._f1}
        means = {name: total / self.count if self.count else None for name, total in sums.items()}
        return {"count": self.count, **means}


def evaluate_run(run: IndexedRun, reference: str | os.PathLike[str]) -> dict[str, dict[str, Any]]:
    """The count and the mean sensitivity, PPV and F1 of each kind of comparison."""
    known = read_reference(reference, run.records)
    if absent := [name for name, places in zip(run.names, known, strict=True) if not places]:
        _log.warning(
            "%s lacks %s of the run's %s sequences, such as %r; they are not scored",
            *(reference, f"{len(absent):,}", f"{len(known):,}", absent[0]),
        )
    slipped, exact, aligned = Mean(), Mean(), Mean()
    for first, second, *structures, row1, row2 in _rows(run):
        shared = _in_one_alignment(known[first], known[second])
        if shared:
            aligned.add(alignment_scores((row1, row2), (shared[0].row, shared[1].row)))
        for side, (number, predicted) in enumerate(zip((first, second), structures, strict=True)):
            places = [*shared[side : side + 1], *known[number]]
            if truth := next((place.structure for place in places if place.structure), None):
                slipped.add(_structure_scores(predicted, truth, True))
                exact.add(_structure_scores(predicted, truth, False))
    if not exact.count and not aligned.count:
        raise InputError(
            f"{reference} has no structure or alignment for any finished pair; "
            "give a Stockholm, dot-bracket or CT file"
        )
    means = {"structure_slip": slipped, "structure_exact": exact, "alignment": aligned}
    return {name: mean.summary() for name, mean in means.items()}


def _rows(run: IndexedRun) -> Iterator[tuple[Any, ...]]:
    for first, second, rows in run.batches(_COLUMNS):
        texts = (rows[name].to_pylist() for name in _COLUMNS)
        yield from zip(first.tolist(), second.tolist(), *texts, strict=True)


def _in_one_alignment(ones: list[Known], others: list[Known]) -> tuple[Known, ...]:
    rows = {other.alignment: other for other in reversed(others) if other.alignment}
    return next(((one, rows[one.alignment]) for one in ones if one.alignment in rows), ())
