"""How often each base pair of each sequence is predicted, counted a batch of rows at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lsbatch.analysis.indexed_run import Indices

Floats = NDArray[np.float64]

_CHARACTERS_AT_ONCE = 1 << 21


class Votes:
    """Memory grows with the number of different base pairs, and not with the number of rows."""

    def __init__(self, lengths: Sequence[int]) -> None:
        self.partners = np.zeros(len(lengths), np.int64)
        self._weights = np.zeros(len(lengths))
        # A key is (the sequence's start + i) * stride + j, so keys sort by sequence.
        self._starts = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
        self._stride = max(lengths)
        self._keys: list[Indices] = [np.zeros(0, np.int64)]
        self._sums: list[Floats] = [np.zeros(0)]

    def add(self, owners: Indices, structures: pa.Array, weights: Floats) -> None:
        """`structures[k]` is one partner's vote on the sequence `owners[k]`."""
        np.add.at(self.partners, owners, 1)
        np.add.at(self._weights, owners, weights)
        step = max(1, _CHARACTERS_AT_ONCE // self._stride)
        for start in range(0, len(owners), step):
            row, i, j = _base_pairs(structures[start : start + step])
            row += start
            keys, sums = _totals((self._starts[owners[row]] + i) * self._stride + j, weights[row])
            self._keys.append(keys)
            self._sums.append(sums)
            if sum(map(len, self._keys[1:])) > len(self._keys[0]):
                self._merge()

    def support(self) -> Iterator[list[tuple[int, int, float]]]:
        """For each sequence, every base pair (from 0) with its share of the votes."""
        self._merge()
        bounds = np.searchsorted(self._keys[0], self._starts * self._stride)
        for owner, start in enumerate(self._starts[:-1]):
            own = slice(bounds[owner], bounds[owner + 1])
            i, j = np.divmod(self._keys[0][own], self._stride)
            # Rounded, so that ties do not depend on the order in which the rows were stored.
            shares = np.round(self._sums[0][own] / self._weights[owner], 6)
            yield list(zip((i - start).tolist(), j.tolist(), shares.tolist(), strict=True))

    def _merge(self) -> None:
        keys, sums = _totals(np.concatenate(self._keys), np.concatenate(self._sums))
        self._keys, self._sums = [keys], [sums]


def _totals(keys: Indices, weights: Floats) -> tuple[Indices, Floats]:
    distinct, positions = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(positions, weights, len(distinct)).astype(np.float64)


def _base_pairs(structures: pa.Array) -> tuple[Indices, Indices, Indices]:
    """The row and both ends of every base pair. Python would take minutes over millions of rows."""
    texts = structures.to_pylist()
    marks = np.frombuffer("".join(texts).encode(), np.uint8)
    starts = np.cumsum([0, *map(len, texts)])
    brackets = np.flatnonzero(marks != ord("."))
    closes = marks[brackets] == ord(")")
    depths = np.cumsum(np.where(closes, -1, 1)) + closes
    # At any one depth, opening and closing brackets alternate.
    left, right = brackets[np.argsort(depths, kind="stable")].reshape(-1, 2).T
    row = np.searchsorted(starts, left, "right") - 1
    return row, left - starts[row], right - starts[row]
