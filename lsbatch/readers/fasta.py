"""FASTA, with or without dot-bracket lines. No library parser gives line numbers or skips those."""

import re
from collections.abc import Iterator

from lsbatch.errors import InputError
from lsbatch.readers.letters import GAPS, check_length, columns_of, nucleotides
from lsbatch.readers.records import Entry, Record, check_count
from lsbatch.readers.source import Source

# Brackets, WUSS and constraint marks; then perhaps an energy, as RNAfold and LinearFold print it.
_MARKS = r"().\[\]{}<>,:_~|+\-"
_ENERGY = r"(?:\s+[(\[{]?\s*[-+]?\d[-+\d.,\sdMEA=]*[)\]}]?)?"
_STRUCTURE = re.compile(rf"([{_MARKS}x]+(?:\s+[{_MARKS}x]+)*?){_ENERGY}")
_LETTERED_STRUCTURE = re.compile(rf"([{_MARKS}A-Za-z]+){_ENERGY}")
_BRACKET = re.compile(r"[()\[\]{}<>|]")
_NUMBERED_WORD = re.compile(r"[A-Za-z]{1,9}[-_.]?\d+[A-Za-z]?")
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
            if not (words := line[1:].split(maxsplit=1)):
                raise InputError(f"{source.at(number)}: the header has no name after its '>'")
            draft = _Draft(words[0], "".join(words[1:]), source.at(number))
            continue
        if draft is None:
            raise InputError(f"{source.at(number)}: text before the first '>' header")
        draft.add(line, source.at(number))
    if draft:
        yield draft.finish()


def read_bare_sequence(source: Source) -> Iterator[Entry]:
    """One sequence with no header, named after its file."""
    draft = _Draft(source.stem, "", source.name)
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

    def __init__(self, name: str, description: str, where: str) -> None:
        self.pieces: list[str] = []
        self._name, self._description, self._where = name, description, where
        self._length = 0
        self._lines: list[tuple[bool, str]] = []  # whether it is a structure, and its columns
        self._open_angles = 0
        self._lettered_at: str | None = None

    def is_continued_by(self, line: str) -> bool:
        """A wrapped structure in angle brackets can start a line with '>'."""
        return self._open_angles > 0 and bool(_STRUCTURE.fullmatch(line))

    def add(self, line: str, where: str) -> None:
        where = f"{where} ({self._name})"
        if not line.isalpha() and (marks := self._marks(line, where)):
            self._lines.append((True, marks))
            self._open_angles += marks.count("<") - marks.count(">")
            return
        if piece := nucleotides(line, where):
            if not line.isalpha() and _NUMBERED_WORD.fullmatch(line) and set(piece) - set("ACGUN"):
                raise InputError(f"{where}: {line!r} looks like a name that lacks its '>'")
            self.pieces.append(piece)
            self._length += len(piece)
            check_length(self._length, where)
        self._lines.append((False, columns_of(line)))

    def finish(self) -> Entry:
        check_length(self._length, f"{self._where} ({self._name})")
        row = "".join(text for is_structure, text in self._lines if not is_structure)
        marks = [text for is_structure, text in self._lines if is_structure]
        fitting = (len(row), self._length)
        # Lines after a whole structure are alternatives to it, as from RNAfold -p.
        structure = marks[0] if marks and len(marks[0]) in fitting else "".join(marks)
        if self._lettered_at and len(structure) not in fitting:
            raise InputError(
                f"{self._lettered_at}: letters mixed with brackets are neither a sequence nor a "
                "structure as long as the sequence"
            )
        if structure and len(structure) not in fitting and not structure.strip(GAPS):
            row, structure = "".join(text for _, text in self._lines), ""  # the dots were gaps
        record = Record(self._name, "".join(self.pieces), self._description)
        return Entry(record, self._where, row, structure)

    def _marks(self, line: str, where: str) -> str | None:
        """The structure on this line, if it is one."""
        if not self.pieces:
            return None
        if (found := _STRUCTURE.fullmatch(line)) and found[1].strip("-_~x \t"):
            return "".join(found[1].split())
        # Pseudoknots are written Aa, Bb; finish() makes sure that no sequence is taken for one.
        found = _LETTERED_STRUCTURE.fullmatch(line)
        if found and _BRACKET.search(found[1]) and not re.search("[UuTt]", found[1]):
            self._lettered_at = self._lettered_at or where
            return found[1]
        return None
