"""`lsbatch tree`"""

from pathlib import Path
from typing import Annotated

import typer

from lsbatch.analysis import settings


def tree(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run directory.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The Newick tree. Standard output if not given."),
    ] = None,
    clusters: Annotated[
        Path | None,
        typer.Option("--clusters", help="Write each sequence's cluster to this .tsv or .csv file."),
    ] = None,
    distances: Annotated[
        Path | None,
        typer.Option("--distances", help="Write the distance matrix to this .tsv or .csv file."),
    ] = None,
    cut: Annotated[
        float,
        typer.Option(
            "--cut",
            metavar="SIMILARITY",
            help="Clusters join if their mean similarity reaches this. Higher gives smaller ones.",
        ),
    ] = settings.CUT,
) -> None:
    """Cluster a run's sequences into a tree and into families.

    Example: lsbatch tree results -o tree.nwk --clusters clusters.tsv --distances distances.tsv
    """
    from lsbatch.analysis.tree_files import write_tree_files

    settings.check_similarity("--cut", cut)
    write_tree_files(run, cut, output, clusters, distances)
