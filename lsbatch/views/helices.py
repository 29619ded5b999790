"""The helices that both structures of a pair have."""

from collections.abc import Iterator
from dataclasses import dataclass

from lsbatch.structure import BasePair
from lsbatch.views.aligned_pair import AlignedPair, Conservation, Row

# Outermost first: the 5' strand is start..left_end, and the 3' strand right_start..end.
HELIX_FIELDS = (
    *(f"{edge}{n}" for n in (1, 2) for edge in ("start", "left_end", "right_start", "end")),
    "length",
    "covarying_pairs",
    "one_change_pairs",
    "strands1",
    "strands2",
)


@dataclass(frozen=True)
class Helix:
    """Conserved base pairs that stack, with no bulge or loop in either sequence."""

    paired_columns: list[BasePair]  # outermost first

    def is_within(self, columns: range) -> bool:
        return all(end in columns for end in self.paired_columns[0])

    def touches(self, columns: range) -> bool:
        return any(end in columns for ends in self.paired_columns for end in ends)


def conserved_helices(pair: AlignedPair) -> Iterator[Helix]:
    """In the order of their 5' ends. Each conserved base pair is in exactly one."""
    stack: list[BasePair] = []
    for left, right in pair.conserved:
        # No column has two gaps, so neighbours in both sequences are neighbouring columns.
        if stack and stack[-1] != (left - 1, right + 1):
            yield Helix(stack)
            stack = []
        stack.append((left, right))
    if stack:
        yield Helix(stack)


def helix_row(pair: AlignedPair, helix: Helix) -> Row:
    """The values of HELIX_FIELDS."""
    (start, end), (left_end, right_start) = helix.paired_columns[0], helix.paired_columns[-1]
    kinds = [pair.conserved[columns] for columns in helix.paired_columns]
    values = (
        *(t.position(c) for t in pair.tracks for c in (start, left_end, right_start, end)),
        len(kinds),
        kinds.count(Conservation.COVARYING),
        kinds.count(Conservation.ONE_CHANGE),
        *(
            f"{track.alignment[start : left_end + 1]}&{track.alignment[right_start : end + 1]}"
            for track in pair.tracks
        ),
    )
    return dict(zip(HELIX_FIELDS, values, strict=True))
