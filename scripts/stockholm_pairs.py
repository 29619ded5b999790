"""Pairs of known structure and alignment, sampled from Stockholm alignments."""

import random
from pathlib import Path

from benchmark_cases import Case

from lsbatch.analysis.reference import read_reference
from lsbatch.readers.sequences import read_entries


def sample_pairs(path: Path, count: int, seed: int = 1) -> list[Case]:
    """Up to `count` different pairs of one alignment's sequences that hold only ACGU."""
    records = [e.record for e in read_entries(path) if set(e.record.sequence) <= set("ACGU")]
    members = [
        (record.sequence, places[0])
        for record, places in zip(records, read_reference(path, records), strict=True)
    ]
    choices = [(a, b) for a in range(len(members)) for b in range(a)]
    cases = []
    for a, b in random.Random(seed).sample(choices, min(count, len(choices))):
        (first, known1), (second, known2) = members[a], members[b]
        columns = [c for c in zip(known1.row, known2.row, strict=True) if c != ("-", "-")]
        rows = ["".join(row).upper().replace("T", "U") for row in zip(*columns, strict=True)]
        cases.append(
            Case(
                family=path.stem.partition("-")[2] or path.stem,
                name=f"{path.stem}-{a}-{b}",
                sequences=(first, second),
                structures=(known1.structure, known2.structure),
                alignment=(rows[0], rows[1]),
            )
        )
    return cases
