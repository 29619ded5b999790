"""The running total of the votes for each base pair of each sequence."""

from collections.abc import Iterator, Sequence

import numpy as np

from lsbatch.analysis.ballots import Ballots
from lsbatch.analysis.indexed_run import Floats, Indices

Supported = tuple[int, int, float]  # a base pair, counted from 0, and its share of the votes


class Votes:
    """Memory grows with the number of different base pairs, and not with the number of rows."""

    def __init__(self, lengths: Sequence[int]) -> None:
        self._cast = np.zeros(len(lengths))
        # A key is (the sequence's start + i) * stride + j, so keys sort by sequence.
        self._starts = np.cumsum([0, *lengths], dtype=np.int64)
        self._stride = max(lengths)
        self._keys: list[Indices] = [np.zeros(0, np.int64)]
        self._sums: list[Floats] = [np.zeros(0)]

    def add(self, owners: Indices, ballots: Ballots, weight: float) -> None:
        """Row k is one vote, of that weight, on the sequence `owners[k]`."""
        np.add.at(self._cast, owners, weight)
        row, i, j = ballots
        keys, sums = _totals(
            (self._starts[owners[row]] + i) * self._stride + j, np.full(len(row), weight)
        )
        self._keys.append(keys)
        self._sums.append(sums)
        if sum(map(len, self._keys[1:])) > len(self._keys[0]):
            self._merge()

    def support(self, least: float) -> Iterator[list[Supported]]:
        """For each sequence, the base pairs that have at least this share of its votes."""
        self._merge()
        bounds = np.searchsorted(self._keys[0], self._starts * self._stride)
        for owner, start in enumerate(self._starts[:-1]):
            own = slice(bounds[owner], bounds[owner + 1])
            # Rounded, so that ties do not depend on the order in which the rows were stored.
            shares = np.round(self._sums[0][own] / self._cast[owner], 6)
            kept = shares >= least
            i, j = np.divmod(self._keys[0][own][kept], self._stride)
            yield list(zip((i - start).tolist(), j.tolist(), shares[kept].tolist(), strict=True))

    def _merge(self) -> None:
        keys, sums = _totals(np.concatenate(self._keys), np.concatenate(self._sums))
        self._keys, self._sums = [keys], [sums]


def _totals(keys: Indices, weights: Floats) -> tuple[Indices, Floats]:
    distinct, positions = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(positions, weights, len(distinct)).astype(np.float64)
