"""Stockholm and Clustal. Biopython's parsers give no line numbers, and rewrite some names."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from lsbatch.errors import InputError
from lsbatch.readers.letters import check_length, columns_of, nucleotides
from lsbatch.readers.records import Entry, Record, check_count
from lsbatch.readers.source import Source

CLUSTAL_TITLE = re.compile(
    r"CLUSTAL|(MUSCLE|PROBCONS|MSAPROBS|Kalign|Biopython)\b.*alignment", re.IGNORECASE
)
_CONSERVATION = re.compile(r"[*:.\s]*")


def read_stockholm(source: Source) -> Iterator[Entry]:
    rows, finished, number = _Rows(), 0, 0
    for number, line in source.lines():
        words = line.split()
        if words == ["//"]:
            yield from rows.entries(finished)
            rows, finished = _Rows(), finished + 1
        elif words and words[0].startswith("#"):
            if words[1:2] == ["STOCKHOLM"] and rows.pieces:
                raise InputError(f"{source.at(number)}: the alignment above does not end in '//'")
            rows.annotate(words)
        elif words:
            rows.add(words, source.at(number))
        else:
            rows.last_name = None
    if rows.pieces:
        raise InputError(
            f"{source.at(number)}: the alignment does not end in '//'; is the file cut short?"
        )


def read_clustal(source: Source) -> Iterator[Entry]:
    rows, finished = _Rows(), 0
    for number, line in source.lines():
        words = line.split()
        if _CONSERVATION.fullmatch(line) or words[0][0] == "#" or words == ["//"]:
            rows.last_name = None
            continue
        if CLUSTAL_TITLE.match(line.strip()) and (not rows.pieces or words[0] == "CLUSTAL"):
            yield from rows.entries(finished)
            rows, finished = _Rows(), finished + 1
        elif re.search("[(<>)]", words[-1]) and not re.search("[A-Za-z]", words[-1]):
            continue  # LocARNA and RNAalifold put structures among the rows
        else:
            rows.add(words, source.at(number))
    yield from rows.entries(finished)


class _Rows:
    """One alignment, gathered from its blocks."""

    def __init__(self) -> None:
        self.pieces: dict[str, list[str]] = defaultdict(list)
        self.last_name: str | None = None  # of the row on the line above
        self._columns: dict[str, list[str]] = defaultdict(list)
        self._lengths: Counter[str] = Counter()
        self._places: dict[str, str] = {}
        self._descriptions: dict[str, list[str]] = defaultdict(list)
        self._structures: dict[str, list[str]] = defaultdict(list)
        self._consensus: list[str] = []

    def add(self, words: list[str], where: str) -> None:
        name, text = words[0], " ".join(words[1:])
        if not text:
            raise InputError(f"{where}: expected a name and its row, but found only {name[:40]!r}")
        # Blocks need not be set apart, but one row cannot follow another of the same name.
        if name == self.last_name:
            raise InputError(f"{where}: the name {name!r} is repeated; give each row its own name")
        self.last_name = name
        self._places.setdefault(name, where)
        check_count(len(self._places), where)
        if piece := nucleotides(text, f"{where} ({name})"):
            self._lengths[name] += len(piece)
            check_length(self._lengths[name], f"{where} ({name})")
        self.pieces[name].append(piece)
        self._columns[name].append(columns_of(text))

    def annotate(self, words: list[str]) -> None:
        match words:
            case ["#=GS", name, "DE", *text]:
                self._descriptions[name] += text
            case ["#=GR", name, "SS", *marks]:
                self._structures[name] += marks
            case ["#=GC", "SS_cons", *marks]:
                self._consensus += marks

    def entries(self, alignment: int) -> Iterator[Entry]:
        rows = {name: "".join(columns) for name, columns in self._columns.items()}
        self._check_shape(rows)
        consensus = "".join(self._consensus)
        for name, row in rows.items():
            where = self._places[name]
            check_length(self._lengths[name], f"{where} ({name})")
            record = Record(name, "".join(self.pieces[name]), " ".join(self._descriptions[name]))
            own = "".join(self._structures[name])
            yield Entry(record, where, row, own or consensus, not own, alignment)

    def _check_shape(self, rows: dict[str, str]) -> None:
        if not rows:
            return
        [(width, _)] = Counter(map(len, rows.values())).most_common(1)
        blocks = min(map(len, self.pieces.values()))
        for name, row in rows.items():
            if len(row) != width:
                is_repeat = len(self.pieces[name]) >= 2 * blocks and len(row) > width
                cause = "is the name repeated" if is_repeat else "is the file cut short"
                raise InputError(
                    f"{self._places[name]}: the row of {name!r} has {len(row)} columns, and others "
                    f"have {width}; {cause}?"
                )
