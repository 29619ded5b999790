"""GenBank, through Biopython."""

import io
import warnings
from collections.abc import Iterator

from lsbatch.errors import InputError
from lsbatch.readers.letters import check_length, nucleotides
from lsbatch.readers.records import Entry, Record
from lsbatch.readers.source import Source

_NAMING = ("DEFINITION", "ACCESSION", "VERSION")


def read_genbank(source: Source) -> Iterator[Entry]:
    head: list[str] = []
    pieces: list[str] | None = None
    where, length, number = source.name, 0, 0
    for number, line in source.lines():
        if not head:
            if line.startswith("LOCUS"):
                head, where = [line], source.at(number)
            elif _is_stray(line, is_preamble=where == source.name):
                raise InputError(f"{source.at(number)}: expected a LOCUS line to start a record")
        elif line.strip() == "//":
            yield _entry(head, "".join(pieces or []), where)
            head, pieces, length = [], None, 0
        elif line.startswith("LOCUS"):
            break
        elif pieces is not None:
            if piece := nucleotides(line, source.at(number)):
                pieces.append(piece)
                length += len(piece)
                check_length(length, source.at(number))
        elif line.startswith("ORIGIN"):
            pieces = []
        elif line.strip():
            head.append(line)
    if head:
        raise InputError(
            f"{source.at(number)}: the GenBank record does not end in '//'; is the file cut short?"
        )


def _is_stray(line: str, is_preamble: bool) -> bool:
    """NCBI's release files start with a banner; anything else may be a record that is lost."""
    if is_preamble:
        return line.startswith(("ORIGIN", "//"))
    return line.strip()[:1] not in ("", "#", ";")


def _entry(head: list[str], sequence: str, where: str) -> Entry:
    from Bio import BiopythonParserWarning, SeqIO

    locus = head[0].split()
    if len(locus) < 2:
        raise InputError(f"{where}: the LOCUS line has no name")
    check_length(len(sequence), f"{where} ({locus[1]})")
    if locus[3:4] == ["bp"] and locus[2].isdecimal() and int(locus[2]) != len(sequence):
        raise InputError(
            f"{where}: the LOCUS line says {locus[2]} bp, but {len(sequence)} follow ORIGIN"
        )
    # Editors write LOCUS lines and features that Biopython refuses, and neither is needed here.
    text = "\n".join([f"LOCUS       {locus[1]}", *_naming_lines(head), "ORIGIN", "//", ""])
    with warnings.catch_warnings(action="ignore", category=BiopythonParserWarning):
        try:
            parsed = SeqIO.read(io.StringIO(text), "genbank")
        except (ValueError, IndexError, AssertionError) as error:
            raise InputError(f"{where}: the GenBank header cannot be read ({error})") from None
    name = locus[1] if parsed.id in ("", ".", "unknown", "<unknown id>") else parsed.id
    return Entry(Record(name, sequence, parsed.description), where)


def _naming_lines(head: list[str]) -> Iterator[str]:
    is_wanted = False
    for line in head:
        if not line[0].isspace():
            is_wanted = line.startswith(_NAMING)
        if is_wanted:
            yield line
