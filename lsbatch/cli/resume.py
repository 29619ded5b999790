"""`lsbatch resume`."""

from pathlib import Path
from typing import Annotated

import typer

from lsbatch.cli.batch_options import BatchOptions, with_batch_options


@with_batch_options
def resume(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The run's directory.")],
    *,
    submit: Annotated[
        bool, typer.Option("--submit", help="Continue as a SLURM job, like `lsbatch submit`.")
    ] = False,
    options: BatchOptions,
) -> None:
    """Continue a run, with the sequences and the model that it has stored.

    A run that last used SLURM does so again, unless told otherwise.

    Example: lsbatch resume results --retry-failed
    """
    from lsbatch.cli.launch import launch
    from lsbatch.store import open_run

    launch(open_run(run).path, None, options, as_job=submit)
