"""What `consensus` writes: Parquet, dot-bracket or CT."""

import math
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from lsbatch.analysis.consensus import Basis, Consensus, consensus_of_run
from lsbatch.analysis.indexed_run import IndexedRun
from lsbatch.analysis.settings import Voting
from lsbatch.errors import InputError
from lsbatch.views.aligned_pair import Track
from lsbatch.views.formats import connectivity_table
from lsbatch.views.names import as_word
from lsbatch.views.output import binary_output, check_output, text_output

_SUFFIXES = {"parquet": (".parquet",), "dotbracket": (".dbn", ".db"), "ct": (".ct",)}
_BASE_PAIR = pa.struct([("i", pa.int32()), ("j", pa.int32()), ("share", pa.float64())])
_SCHEMA = pa.schema(
    [
        ("id", pa.string()),
        ("sequence", pa.string()),
        ("structure", pa.string()),
        ("basis", pa.string()),
        ("relatives", pa.int64()),
        ("support", pa.list_(_BASE_PAIR)),
    ]
)
_ROWS_AT_ONCE = 4096
_SUMMARIES = {
    Basis.relatives: "from their relatives",
    Basis.no_relatives: "without relatives, folded alone",
    Basis.no_results: "in no finished pair, and so without a structure",
}


def write_consensus(run_path: Path, related: float, path: Path | None, kind: str | None) -> None:
    kind = kind or _format_of(path)
    if path:
        check_output(path)
    elif kind == "parquet":
        raise InputError("Parquet needs a file; give -o FILE.parquet")
    counts: Counter[Basis] = Counter()
    results = _counting(consensus_of_run(IndexedRun(run_path), Voting(related)), counts)
    if path and kind == "parquet":
        _write_parquet(results, path)
    else:
        with text_output(path) as stream:
            stream.writelines(_text(result, kind) for result in results)
    parts = (f"{counts[basis]:,} {words}" for basis, words in _SUMMARIES.items() if counts[basis])
    print(f"{counts.total():,} sequences: {'; '.join(parts)}", file=sys.stderr)


def _format_of(path: Path | None) -> str:
    if path is None:
        return "dotbracket"
    for kind, suffixes in _SUFFIXES.items():
        name = path.name.lower() if kind == "parquet" else path.name.lower().removesuffix(".gz")
        if name.endswith(suffixes):
            return kind
    raise InputError(
        f"the name {path} tells no format; end it in .parquet, .dbn or .ct, or give --format"
    )


def _counting(results: Iterable[Consensus], counts: Counter[Basis]) -> Iterator[Consensus]:
    for result in results:
        counts[result.basis] += 1
        yield result


def _write_parquet(results: Iterator[Consensus], path: Path) -> None:
    with binary_output(path) as stream, pq.ParquetWriter(stream, _SCHEMA) as writer:
        while rows := [_row(result) for result in islice(results, _ROWS_AT_ONCE)]:
            writer.write_table(pa.Table.from_pylist(rows, _SCHEMA))


def _row(result: Consensus) -> dict[str, Any]:
    return {
        "id": result.record.id,
        "sequence": result.record.sequence,
        "structure": result.structure,
        "basis": result.basis.value,
        "relatives": result.relatives,
        "support": [(i + 1, j + 1, share) for i, j, share in result.support],
    }


def _text(result: Consensus, kind: str) -> str:
    """Neither format has a place for support, and more lines or columns would break its readers."""
    if result.structure is None:
        return ""
    name, sequence = as_word(result.record.id), result.record.sequence
    title = f"{name} basis={result.basis} relatives={result.relatives}"
    if result.support:
        title += " support=" + ",".join(f"{share:.2f}" for *_, share in result.support)
    if kind == "dotbracket":
        return f">{title}\n{sequence}\n{result.structure}\n"
    table = connectivity_table(name, Track(name, sequence, result.structure, math.nan))
    return f"{len(sequence):5} {title}\n" + table.partition("\n")[2]
