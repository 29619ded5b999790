"""Average linkage over the pairs that have a distance. SciPy's needs all of them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import squareform


def sparse_joins(distances: NDArray[np.float32]) -> Iterator[tuple[int, int, float]]:
    """One member of each of two clusters, and the mean of the known distances between them.

    Clusters with no known distance between them are never joined. This is the nearest-neighbour
    chain algorithm: it walks to ever nearer clusters, until two are each other's nearest.
    """
    sums = squareform(np.nan_to_num(distances))
    counts = squareform((~np.isnan(distances)).astype(np.float32))
    waiting = set(range(len(sums)))
    chain: list[int] = []
    while waiting:
        chain = chain or [min(waiting)]
        last = chain[-1]
        means = np.full(len(sums), np.inf, np.float32)
        np.divide(sums[last], counts[last], out=means, where=counts[last] > 0)
        nearest = int(means.argmin())
        if np.isinf(means[nearest]):
            waiting.remove(chain.pop())
        elif nearest not in chain and (len(chain) == 1 or means[nearest] < means[chain[-2]]):
            chain.append(nearest)
        else:
            waiting.remove(chain.pop())
            kept = chain.pop()
            yield kept, last, float(means[kept])
            for totals in (sums, counts):
                totals[kept] += totals[last]
                totals[kept, kept] = 0
                totals[:, kept] = totals[kept]
                totals[:, last] = 0
