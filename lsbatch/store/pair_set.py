"""Which pairs a run was asked for."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from lsbatch.store.files import parquet_bytes
from lsbatch.store.layout import Layout
from lsbatch.store.reading import read_table
from lsbatch.store.schema import PAIRS_SCHEMA

Indices = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class PairSet:
    """Row numbers of sequences: `first[k]` with `second[k]`, or each with each if `crossed`.

    Crossing leaves out a sequence with itself, and takes a pair that occurs in both orders once.
    All-vs-all is one list crossed with itself.
    """

    first: Indices
    second: Indices
    crossed: bool

    def __len__(self) -> int:
        if not self.crossed:
            return len(self.first)
        shared = len(self.on_both_sides())
        return len(self.first) * len(self.second) - shared * (shared + 1) // 2

    def on_both_sides(self) -> Indices:
        return np.intersect1d(self.first, self.second, assume_unique=True)

    def renumbered(self, numbers: Indices) -> "PairSet":
        return PairSet(numbers[self.first], numbers[self.second], self.crossed)

    def to_parquet(self, total: int) -> bytes:
        """`total` also counts finished pairs that only an earlier command asked for."""
        rows = max(len(self.first), len(self.second))
        columns = [
            pa.concat_arrays([pa.array(side), pa.nulls(rows - len(side), pa.int32())])
            for side in (self.first, self.second)
        ]
        table = pa.table(columns, schema=PAIRS_SCHEMA)
        return parquet_bytes(table, kind="crossed" if self.crossed else "listed", total=str(total))


def read_pair_set(layout: Layout) -> PairSet:
    table = read_table(layout.pairs)
    first, second = (column.drop_null().to_numpy() for column in table.columns)
    return PairSet(first, second, table.schema.metadata[b"kind"] == b"crossed")
