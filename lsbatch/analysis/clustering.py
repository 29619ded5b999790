"""Hierarchical clustering of a run's sequences by their similarity."""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.cluster import hierarchy

from lsbatch.analysis import settings
from lsbatch.analysis.indexed_run import Floats, IndexedRun, Indices
from lsbatch.analysis.sparse_linkage import sparse_joins
from lsbatch.errors import InputError

_log = logging.getLogger(__name__)
MOST_SEQUENCES = 10_000  # SciPy needs every distance in memory, several times over
_UNRELATED = 1.0


@dataclass(frozen=True, eq=False)
class Tree:
    """Sequences joined by distance, which is 1 - similarity."""

    names: list[str]
    distances: NDArray[np.float32]  # SciPy's condensed form; NaN where the run has no result
    merges: Floats  # SciPy's linkage matrix

    def order(self) -> Indices:
        """The sequences as the tree's leaves, from first to last."""
        return np.asarray(hierarchy.leaves_list(self.merges), dtype=np.int64)

    def clusters(self, cut: float = settings.CUT) -> Indices:
        """Each sequence's cluster, from 1 for the largest. `cut` is a similarity."""
        labels = hierarchy.fcluster(self.merges, 1 - cut, "distance")
        _, first, label, sizes = np.unique(
            labels, return_index=True, return_inverse=True, return_counts=True
        )
        ranks = np.argsort(np.lexsort((first, -sizes)))
        return np.asarray(ranks[label] + 1, dtype=np.int64)

    def distances_from(self, one: int, others: Indices) -> NDArray[np.float32]:
        row = self.distances[_condensed_index(np.int64(one), others, len(self.names))]
        row[others == one] = 0
        return row


def cluster_run(run: IndexedRun) -> Tree:
    count = len(run.names)
    if not 2 <= count <= MOST_SEQUENCES:
        raise InputError(
            f"a tree takes 2 to {MOST_SEQUENCES:,} sequences, and {run.store.path} has {count:,}"
        )
    distances = read_distances(run)
    if missing := int(np.isnan(distances).sum()):
        _log.warning(
            "%s of the %s possible pairs have no result; the tree is built from the others",
            *(f"{missing:,}", f"{len(distances):,}"),
        )
    return build_tree(run.names, distances)


def read_distances(run: IndexedRun) -> NDArray[np.float32]:
    count = len(run.names)
    distances = np.full(count * (count - 1) // 2, np.nan, np.float32)
    for first, second, rows in run.batches(["similarity"]):
        differ = first != second
        places = _condensed_index(first[differ], second[differ], count)
        distances[places] = np.maximum(0, 1 - rows["similarity"].to_numpy()[differ])
    return distances


def build_tree(
    names: list[str], distances: NDArray[np.float32], linkage: str = settings.LINKAGE
) -> Tree:
    """With distances missing, the linkage is always average."""
    if not np.isnan(distances).any():
        return Tree(names, distances, hierarchy.linkage(distances, linkage))
    first, second, heights = np.array(list(sparse_joins(distances))).reshape(-1, 3).T
    # Single linkage over just these joins puts them in SciPy's form, and links what is left.
    joins = np.full(len(distances), heights.max(initial=_UNRELATED))
    joins[_condensed_index(first.astype(np.int64), second.astype(np.int64), len(names))] = heights
    return Tree(names, distances, hierarchy.linkage(joins, "single"))


def _condensed_index(first: Indices | np.int64, second: Indices, count: int) -> Indices:
    low, high = np.minimum(first, second), np.maximum(first, second)
    return np.asarray(low * (2 * count - low - 3) // 2 + high - 1)
