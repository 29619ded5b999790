"""`lsbatch consensus`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from lsbatch.analysis import settings


class ConsensusFormat(StrEnum):
    parquet = "parquet"
    dotbracket = "dotbracket"
    ct = "ct"


def consensus(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run directory.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A .parquet, .dbn or .ct file. Standard output if not given."
        ),
    ] = None,
    output_format: Annotated[
        ConsensusFormat | None,
        typer.Option(
            "--format",
            "-f",
            case_sensitive=False,
            help="By default, what the file's name says; dotbracket on standard output.",
        ),
    ] = None,
    related: Annotated[
        float,
        typer.Option("--related", metavar="SIMILARITY", help="The least at which a partner votes."),
    ] = settings.Voting.related,
) -> None:
    """Give each sequence one structure, by a vote among its related partners.

    Example: lsbatch consensus results -o consensus.parquet
    """
    from lsbatch.analysis.consensus_files import write_consensus

    settings.check_similarity("--related", related)
    write_consensus(run, related, None if output == Path("-") else output, output_format)
