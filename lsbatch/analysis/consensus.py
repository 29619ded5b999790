"""One structure for each sequence, by a vote among its related partners."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lsbatch.aligner import Aligner
from lsbatch.analysis import settings
from lsbatch.analysis.indexed_run import IndexedRun
from lsbatch.analysis.votes import Floats, Votes
from lsbatch.readers import Record
from lsbatch.readers.brackets import write_brackets

Supported = tuple[int, int, float]  # a base pair, counted from 0, and its share of the votes


class Basis(StrEnum):
    relatives = "relatives"
    no_relatives = "no_relatives"
    no_results = "no_results"


@dataclass(frozen=True)
class Consensus:
    record: Record
    basis: Basis
    relatives: int
    structure: str | None
    support: list[Supported]


def consensus_of_run(run: IndexedRun, related: float = settings.RELATED) -> Iterator[Consensus]:
    """In the order of the run's sequences."""
    votes, has_result = count_votes(run, lambda rows: vote_weights(rows, related))
    aligner = Aligner(run.store.model)
    for number, (record, candidates) in enumerate(zip(run.records, votes.support(), strict=True)):
        if relatives := int(votes.partners[number]):
            chosen = elect(candidates)
            structure = write_brackets([pair[:2] for pair in chosen], len(record.sequence))
            yield Consensus(record, Basis.relatives, relatives, structure, chosen)
        elif has_result[number]:
            # Folding it with strangers forced their shapes on it; with itself, nothing is forced.
            structure = aligner.align(record.sequence, record.sequence).structure1
            yield Consensus(record, Basis.no_relatives, 0, structure, [])
        else:
            yield Consensus(record, Basis.no_results, 0, None, [])


def vote_weights(rows: pa.RecordBatch, related: float) -> Floats:
    """Each row's weight, which is 0 for an unrelated pair."""
    return np.asarray(rows["similarity"].to_numpy() >= related, dtype=np.float64)


def count_votes(
    run: IndexedRun, weigh: Callable[[pa.RecordBatch], Floats]
) -> tuple[Votes, NDArray[np.bool_]]:
    """The votes, and whether each sequence is in any finished pair."""
    votes = Votes([len(record.sequence) for record in run.records])
    has_result = np.zeros(len(run.records), np.bool_)
    for first, second, rows in run.batches(["similarity", "identity", "structure1", "structure2"]):
        has_result[first] = has_result[second] = True
        weights = weigh(rows)
        voting = (weights > 0) & (first != second)
        for owners, column in ((first, "structure1"), (second, "structure2")):
            votes.add(owners[voting], rows[column].filter(voting), weights[voting])
    return votes, has_result


def elect(candidates: list[Supported], least: float = settings.LEAST_SUPPORT) -> list[Supported]:
    """From the best supported down, each base pair that neither meets nor crosses one before it."""
    eligible = sorted((pair for pair in candidates if pair[2] >= least), key=lambda pair: -pair[2])
    ends = np.zeros((2, len(eligible)), np.int64)
    chosen: list[Supported] = []
    for i, j, share in eligible:
        lefts, rights = ends[:, : len(chosen)]
        is_apart = (rights < i) | (j < lefts)
        is_nested = ((lefts < i) & (j < rights)) | ((i < lefts) & (rights < j))
        if np.all(is_apart | is_nested):
            ends[:, len(chosen)] = i, j
            chosen.append((i, j, share))
    return sorted(chosen)
