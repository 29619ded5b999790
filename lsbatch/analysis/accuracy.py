"""Sensitivity, PPV and F1 of a structure or an alignment, by the LinearSankoff paper's method."""

from dataclasses import dataclass
from itertools import accumulate

from lsbatch.errors import InputError
from lsbatch.readers.brackets import BasePair, read_brackets


@dataclass(frozen=True, slots=True)
class Scores:
    """Counts of base pairs or of columns. Each measure is in percent, and 0 if it is undefined."""

    correct: int
    predicted: int
    reference: int

    @property
    def sensitivity(self) -> float:
        return 100 * self.correct / max(1, self.reference)

    @property
    def ppv(self) -> float:
        return 100 * self.correct / max(1, self.predicted)

    @property
    def f1(self) -> float:
        return 200 * self.correct / max(1, self.predicted + self.reference)


def structure_scores(predicted: str, reference: str, slip: bool = True) -> Scores:
    """Compare two dot-bracket strings of one sequence. Either may have pseudoknots.

    With `slip`, one end of a base pair may be off by one, and isolated predicted pairs are left
    out. Without it, every pair counts, and only if it is exact.
    """
    if len(predicted) != len(reference):
        raise InputError(
            f"cannot compare structures of {len(predicted)} and {len(reference)} nucleotides"
        )
    ours, theirs = read_brackets(predicted), set(read_brackets(reference))
    if not slip:
        return Scores(len(theirs.intersection(ours)), len(ours), len(theirs))
    ours = [pair for pair in ours if not _is_isolated(pair, predicted)]
    return Scores(_count_slipped(ours, theirs), len(ours), len(theirs))


def alignment_scores(predicted: tuple[str, str], reference: tuple[str, str]) -> Scores:
    """Compare two alignments of one pair by their columns. A base against '-' is a column too."""
    ours, theirs = _columns(*predicted), _columns(*reference)
    return Scores(len(ours & theirs), len(ours), len(theirs))


def _is_isolated(pair: BasePair, structure: str) -> bool:
    i, j = pair
    if i == 0 or j == len(structure) - 1:
        return False
    return structure[i - 1] == structure[i + 1] == structure[j - 1] == structure[j + 1] == "."


def _count_slipped(ours: list[BasePair], theirs: set[BasePair]) -> int:
    """The most pairs that can be matched one to one.

    A pair is near at most two others, one through each end, so near pairs form chains along the
    sequence. Going from 5' to 3' and taking the earliest free partner is then optimal.
    """
    free = set(theirs)
    for i, j in ours:
        for near in ((i, j), (i - 1, j), (i, j - 1), (i, j + 1), (i + 1, j)):
            if near in free:
                free.remove(near)
                break
    return len(theirs) - len(free)


def _columns(row1: str, row2: str) -> set[tuple[int, int]]:
    if len(row1) != len(row2):
        raise InputError(f"an alignment has rows of {len(row1)} and {len(row2)} columns")
    return set(zip(_positions(row1), _positions(row2), strict=True)) - {(0, 0)}


def _positions(row: str) -> list[int]:
    """Counted from 1, with 0 at a gap."""
    is_base = [mark != "-" for mark in row]
    return list(map(int.__mul__, accumulate(is_base), is_base))
