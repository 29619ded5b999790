"""The base pairs that many rows vote for, in numpy: a Python loop would take minutes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lsbatch.analysis.indexed_run import Indices

Ballots = tuple[Indices, Indices, Indices]  # for each base pair, its row and its two ends

_SHORTEST_LOOP = 3
_CAN_PAIR = np.zeros((256, 256), np.bool_)
_CAN_PAIR[list(b"AUGCGU"), list(b"UACGUG")] = True


def predicted_pairs(structures: Sequence[str]) -> Ballots:
    marks = _joined(structures)
    starts = np.cumsum([0, *map(len, structures)])
    brackets = np.flatnonzero(marks != ord("."))
    closes = marks[brackets] == ord(")")
    depths = np.cumsum(np.where(closes, -1, 1)) + closes
    # At any one depth, opening and closing brackets alternate.
    left, right = brackets[np.argsort(depths, kind="stable")].reshape(-1, 2).T
    row = np.searchsorted(starts, left, "right") - 1
    return row, left - starts[row], right - starts[row]


def carried_pairs(own: Sequence[str], other: Sequence[str], spans: Indices) -> Ballots:
    """The other sequences' base pairs, moved through the alignments to where they can form.

    `own` and `other` are the rows of the alignments. `spans` has a number for each nucleotide of
    the other sequences in turn: how far ahead its mate is, or 0 if it opens no pair.
    """
    letters = _joined(own)
    is_base = letters != ord("-")
    columns = np.flatnonzero(_joined(other) != ord("-"))
    opening = np.flatnonzero(spans)
    left, right = columns[opening], columns[opening + spans[opening]]
    bases_before = np.cumsum(is_base) - is_base
    has_room = bases_before[right] - bases_before[left] > _SHORTEST_LOOP
    can_form = _CAN_PAIR[letters[left], letters[right]] & has_room
    left, right = left[can_form], right[can_form]
    starts = np.cumsum([0, *map(len, own)])
    row = np.searchsorted(starts, left, "right") - 1
    origin = bases_before[starts[row]]
    return row, bases_before[left] - origin, bases_before[right] - origin


def _joined(texts: Sequence[str]) -> NDArray[np.uint8]:
    return np.frombuffer("".join(texts).encode(), np.uint8)
