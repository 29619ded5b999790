"""Run directories with chosen rows, so that tests of an analysis do not depend on the kernel."""

import numpy as np
import pyarrow as pa

from lsbatch.model import Model
from lsbatch.readers import Record
from lsbatch.store import SCHEMA
from lsbatch.store.layout import Layout
from lsbatch.store.pair_set import PairSet
from lsbatch.store.schema import FAILURES_SCHEMA
from lsbatch.store.writing import open_writer


def make_run(path, sequences, rows, pending=0, failed=()):
    """`sequences` maps names to sequences. A row needs id1, id2 and the columns under test."""
    everyone = np.arange(len(sequences), dtype=np.int32)
    path.mkdir()
    with open_writer(Layout(path)) as writer:
        writer.write_sequences([Record(*item) for item in sequences.items()])
        writer.write_pairs(PairSet(everyone, everyone, True), len(rows) + pending + len(failed))
        writer.write_settings(Model.from_options())
        writer.keep_readable()
        if rows:
            writer.add_rows(pa.RecordBatch.from_pylist(rows, SCHEMA))
        if failed:
            failures = [{"id1": one, "id2": other, "reason": "too slow"} for one, other in failed]
            writer.add_failures(pa.RecordBatch.from_pylist(failures, FAILURES_SCHEMA))
        writer.save()
    return path
