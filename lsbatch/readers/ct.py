"""Connectivity tables (CT), as RNAstructure and mfold write them."""

import re
from collections.abc import Iterator
from itertools import islice

from lsbatch.errors import InputError
from lsbatch.readers.brackets import write_brackets
from lsbatch.readers.letters import check_length, nucleotides
from lsbatch.readers.records import Entry, Record
from lsbatch.readers.source import Line, Source

CT_ROW = re.compile(r"\s*(\d{1,9})\s+([^\d\s])\s+\d+\s+\d+\s+(\d{1,9})(\s+\S+)*\s*")
_TITLE = re.compile(
    r"\s*(\d{1,9})\b\s*(?:(?:ENERGY|dG)\s*=\s*\S+\s*(?:\[.*?\])?)?\s*(\S*)\s*(.*)", re.IGNORECASE
)


def read_ct(source: Source) -> Iterator[Entry]:
    lines = ((n, line) for n, line in source.lines() if line.strip()[:1] not in ("", "#", ";"))
    for number, line in lines:
        where = source.at(number)
        if not (title := _TITLE.fullmatch(line)) or CT_ROW.fullmatch(line):
            raise InputError(f"{where}: expected a CT title, which starts with the length")
        length = int(title[1])
        check_length(length, where)
        rows = list(islice(lines, length))
        if len(rows) < length:
            raise InputError(f"{where}: the title says {length} rows, but {len(rows)} follow")
        sequence, partners = _read_rows(rows, source)
        record = Record(title[2] or source.stem, sequence, title[3].strip())
        pairs = [(i, j) for i, j in enumerate(partners) if i < j]
        yield Entry(record, where, sequence, write_brackets(pairs, length, where))


def _read_rows(rows: list[Line], source: Source) -> tuple[str, list[int]]:
    bases, partners = [], []
    for position, (number, line) in enumerate(rows, 1):
        row = CT_ROW.fullmatch(line)
        if (
            not row
            or int(row[1]) != position
            or not (base := nucleotides(row[2], source.at(number)))
        ):
            raise InputError(f"{source.at(number)}: expected the CT row of base {position}")
        bases.append(base)
        partners.append(int(row[3]) - 1)
    for i, j in enumerate(partners):
        if j >= 0 and (j == i or j >= len(partners) or partners[j] != i):
            raise InputError(
                f"{source.at(rows[i][0])}: base {i + 1} pairs with {j + 1}, but not the reverse"
            )
    return "".join(bases), partners
