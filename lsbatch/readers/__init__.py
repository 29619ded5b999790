"""Sequences and pair lists, from files as people have them.

Reading FASTA loads nothing outside the standard library, so that one pair is answered quickly.
"""

from lsbatch.readers.letters import clean_sequence
from lsbatch.readers.pairs import PairList, read_pairs
from lsbatch.readers.records import Record
from lsbatch.readers.sequences import read_sequences

__all__ = ["PairList", "Record", "clean_sequence", "read_pairs", "read_sequences"]
