"""The run directory. This module exports what is needed to read one, at any moment of a run.

run = open_run("results")
run.sequences()                    # id, sequence and description of each
run.model                          # the Model that every row was computed with
run.counts()                       # total, done, failed, pending
run.failures()                     # a table of id1, id2, reason
run.batches(["id1", "id2"])        # Arrow record batches, in bounded memory
run.find("a", "b")                 # one row, with "a" as id1; None if it has none
"""

from lsbatch.store.reading import Counts, Run, open_run
from lsbatch.store.schema import SCHEMA

__all__ = ["SCHEMA", "Counts", "Run", "open_run"]
