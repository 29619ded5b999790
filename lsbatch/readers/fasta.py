"""FASTA, with or without dot-bracket lines. No library parser gives line numbers or skips those."""

import re
from collections.abc import Iterator

from lsbatch.errors import InputError
from lsbatch.readers.letters import check_length, columns_of, nucleotides
from lsbatch.readers.records import Entry, Record, check_count
from lsbatch.readers.source import Source

# Brackets, WUSS and constraint marks; then perhaps an energy, as RNAfold and LinearFold print it.
_MARKS = r"().\[\]{}<>,:_~|+\-"
_ENERGY = r"(?:\s+[(\[{]?\s*[-+]?\d[-+\d.,\sdMEA=]*[)\]}]?)?"
_STRUCTURE = re.compile(rf"([{_MARKS}x]+(?:\s+[{_MARKS}x]+)*?){_ENERGY}")
_LETTERED_STRUCTURE = re.compile(rf"([{_MARKS}A-Za-z]+){_ENERGY}")
_BRACKET = re.compile(r"[()\[\]{}<>|]")
_COMMENTS = ("#", ";", "frequency of mfe structure")


def read_fasta(source: Source) -> Iterator[Entry]:
    check_count(source.header_count, source.name)
    draft: _Draft | None = None
    for number, line in source.lines():
        line = line.strip()
        if not line or line.startswith(_COMMENTS):
            continue
        if line[0] == ">" and not (draft and draft.is_continued_by(line)):
            if draft:
                yield draft.finish()
            draft = _Draft(line[1:], source.at(number))
            continue
        if draft is None:
            raise InputError(f"{source.at(number)}: text before the first '>' header")
        draft.add(line, source.at(number))
    if draft:
        yield draft.finish()


def read_bare_sequence(source: Source) -> Iterator[Entry]:
    """One sequence with no header, named after its file."""
    draft = _Draft("unnamed", source.name)
    draft.name = source.stem
    for number, line in source.lines():
        if (line := line.strip()) and not line.startswith(_COMMENTS):
            if line[0] != ">":
                draft.add(line, source.at(number))
            if line[0] == ">" or len(draft.pieces) > 1:
                raise InputError(
                    f"{source.at(number)}: the lines above have no '>' header, so it is unclear "
                    "where a sequence ends; put a line such as '>name' before each sequence"
                )
    yield draft.finish()


class _Draft:
    """The record being read."""

    def __init__(self, header: str, where: str) -> None:
        words = header.split(maxsplit=1)
        if not words:
            raise InputError(f"{where}: the header has no name; write one after the '>'")
        self.name, self.description = words[0], "".join(words[1:])
        self.where = where
        self.pieces: list[str] = []
        self._length = 0
        self._row: list[str] = []
        self._structure: list[str] = []
        self._open_angles = 0
        self._lettered_at: str | None = None

    def is_continued_by(self, line: str) -> bool:
        """A wrapped structure in angle brackets can start a line with '>'."""
        return self._open_angles > 0 and bool(_STRUCTURE.fullmatch(line))

    def add(self, line: str, where: str) -> None:
        if not line.isalpha() and (marks := self._marks(line, where)):
            self._structure.append(marks)
            self._open_angles += marks.count("<") - marks.count(">")
            return
        where = f"{where} ({self.name})"
        if piece := nucleotides(line, where):
            self.pieces.append(piece)
            self._length += len(piece)
            check_length(self._length, where)
        self._row.append(columns_of(line))

    def finish(self) -> Entry:
        check_length(self._length, f"{self.where} ({self.name})")
        row, structure = "".join(self._row), "".join(self._structure)
        if self._lettered_at and len(structure) not in (len(row), self._length):
            raise InputError(
                f"{self._lettered_at} ({self.name}): letters mixed with brackets are neither a "
                "sequence nor a structure as long as the sequence"
            )
        if self._structure and len(self._structure[0]) in (len(row), self._length):
            structure = self._structure[0]  # the others are alternatives, as from RNAfold -p
        record = Record(self.name, "".join(self.pieces), self.description)
        return Entry(record, self.where, row, structure)

    def _marks(self, line: str, where: str) -> str | None:
        """The structure on this line, if it is one."""
        if not self.pieces:
            return None
        if (found := _STRUCTURE.fullmatch(line)) and set(found[1]) - set("-_~ "):
            return "".join(found[1].split())
        # Pseudoknots are written Aa, Bb; finish() makes sure that no sequence is taken for one.
        found = _LETTERED_STRUCTURE.fullmatch(line)
        if found and _BRACKET.search(found[1]) and not re.search("[UuTt]", found[1]):
            self._lettered_at = self._lettered_at or where
            return found[1]
        return None
