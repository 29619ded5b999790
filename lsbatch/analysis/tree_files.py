"""What `tree` writes: the Newick tree, the table of clusters and the distance matrix."""

import csv
import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from lsbatch.analysis.clustering import Tree, cluster_run
from lsbatch.analysis.indexed_run import IndexedRun, Indices
from lsbatch.analysis.newick import newick
from lsbatch.errors import InputError
from lsbatch.views.names import spreadsheet_cell
from lsbatch.views.output import check_output, text_output

_STANDARD_OUTPUT = Path("-")

Cells = list[str | int | float | None]


def write_tree_files(
    run_path: Path, cut: float, output: Path | None, clusters: Path | None, distances: Path | None
) -> None:
    """Without an `output`, the tree goes to standard output, unless a table does."""
    if output is None and _STANDARD_OUTPUT not in (clusters, distances):
        output = _STANDARD_OUTPUT
    _check_paths([path for path in (output, clusters, distances) if path])
    tree = cluster_run(IndexedRun(run_path))
    labels = tree.clusters(cut)
    if clusters:
        _write_table(_cluster_rows(tree, labels), clusters)
    if distances:
        _write_table(_distance_rows(tree), distances)
    if output:
        with text_output(_file(output)) as stream:
            stream.write(newick(tree))
    sizes = np.bincount(labels)[1:]
    print(
        f"{len(labels):,} sequences at similarity {cut:g}: clusters {np.sum(sizes > 1):,}, "
        f"sequences on their own {np.sum(sizes == 1):,}",
        file=sys.stderr,
    )


def _check_paths(paths: list[Path]) -> None:
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("the tree, --clusters and --distances each need a file of their own")
    for path in filter(_file, paths):
        if path.suffix.lower() in (".parquet", ".xlsx", ".png", ".svg", ".pdf"):
            raise InputError(f"cannot write {path}: `tree` writes Newick, TSV and CSV")
        check_output(path)


def _file(path: Path) -> Path | None:
    return None if path == _STANDARD_OUTPUT else path


def _cluster_rows(tree: Tree, labels: Indices) -> Iterator[Cells]:
    sizes = np.bincount(labels)
    yield ["id", "cluster", "cluster_size"]
    for name, label in zip(tree.names, labels.tolist(), strict=True):
        yield [spreadsheet_cell(name), label, int(sizes[label])]


def _distance_rows(tree: Tree) -> Iterator[Cells]:
    names = [spreadsheet_cell(name) for name in tree.names]
    everyone = np.arange(len(names))
    yield ["id", *names]
    for number, name in enumerate(names):
        row = tree.distances_from(number, everyone).astype(float).round(5).tolist()
        yield [name, *(None if math.isnan(distance) else distance for distance in row)]


def _write_table(rows: Iterable[Cells], path: Path) -> None:
    with text_output(_file(path)) as stream:
        if path.name.lower().removesuffix(".gz").endswith(".csv"):
            # Unquoted, a semicolon in a name would start a new cell in many locales.
            writer = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        else:
            writer = csv.writer(stream, lineterminator="\n", delimiter="\t")
        writer.writerows(rows)
