"""The known structures and alignments that a run is compared with."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from lsbatch.errors import InputError
from lsbatch.readers import Record
from lsbatch.readers.brackets import read_brackets, write_brackets
from lsbatch.readers.letters import GAPS
from lsbatch.readers.records import Entry
from lsbatch.readers.sequences import read_entries

_CANONICAL = {"AU", "UA", "GC", "CG", "GU", "UG"}
_HYPHENS = str.maketrans(dict.fromkeys(GAPS, "-"))

AlignmentKey = tuple[str, int]  # a file, and which of its alignments


@dataclass(frozen=True)
class Known:
    """What one place in the reference says of a sequence."""

    structure: str | None
    row: str  # with '-' for every gap
    alignment: AlignmentKey | None


def read_reference(path: str | os.PathLike[str], records: Sequence[Record]) -> list[list[Known]]:
    """What is known of each record: found by name, or else by its exact sequence."""
    entries = list(read_entries(path))
    by_name, by_sequence, by_file = defaultdict(list), defaultdict(list), defaultdict(list)
    for entry in entries:
        by_name[entry.record.id].append(entry)
        by_sequence[entry.record.sequence].append(entry)
        by_file[_file_of(entry)].append(entry)
    aligned_files = {name for name, members in by_file.items() if _is_aligned_fasta(members)}

    def known(entry: Entry) -> Known:
        file = _file_of(entry)
        number = 0 if file in aligned_files else entry.alignment
        key = None if number is None else (file, number)
        return Known(_structure(entry), entry.row.translate(_HYPHENS), key)

    found = []
    for record in records:
        equal, named = by_sequence.get(record.sequence, []), by_name.get(record.id, [])
        if named and not equal:
            raise InputError(
                f"{named[0].where}: {record.id!r} has another sequence here "
                f"({len(named[0].record.sequence)} nt) than in the run ({len(record.sequence)} nt)"
            )
        chosen = [entry for entry in named if entry.record.sequence == record.sequence] or equal
        found.append([known(entry) for entry in chosen])
    if not any(found):
        raise InputError(
            f"{path} has none of the run's sequences: it starts with {entries[0].record.id!r}, "
            f"and the run with {records[0].id!r}"
        )
    return found


def _file_of(entry: Entry) -> str:
    return entry.where.rpartition(", ")[0]


def _is_aligned_fasta(entries: list[Entry]) -> bool:
    """Without a gap, equal lengths may be chance."""
    has_gap = any(len(entry.row) > len(entry.record.sequence) for entry in entries)
    return has_gap and entries[0].alignment is None and len({len(e.row) for e in entries}) == 1


def _structure(entry: Entry) -> str | None:
    """Over the sequence's own nucleotides."""
    sequence, marks = entry.record.sequence, entry.structure
    if not marks:
        return None
    kind = "the SS_cons of" if entry.is_consensus else "the structure of"
    where = f"{entry.where}: {kind} {entry.record.id!r}"
    pairs = read_brackets(marks, where)
    if len(marks) == len(entry.row):
        columns = [column for column, letter in enumerate(entry.row) if letter not in GAPS]
    elif len(marks) == len(sequence):
        columns = list(range(len(sequence)))
    else:
        raise InputError(f"{where} has {len(marks)} characters, and its row {len(entry.row)}")
    positions = {column: position for position, column in enumerate(columns)}
    kept = []
    for left, right in pairs:
        if left not in positions or right not in positions:
            continue
        i, j = positions[left], positions[right]
        # A family's consensus holds pairs that this member cannot form, and lettered pseudoknots.
        is_own = sequence[i] + sequence[j] in _CANONICAL and not marks[left].isalpha()
        if is_own or not entry.is_consensus:
            kept.append((i, j))
    return write_brackets(kept, len(sequence), where)
