"""`lsbatch submit`."""

from typing import Any

from lsbatch.cli.batch_options import (
    Against,
    BatchOptions,
    Output,
    PairTable,
    Sequences,
    with_batch_options,
)
from lsbatch.cli.model_options import with_model_options


@with_model_options
@with_batch_options
def submit(
    sequences: Sequences = None,
    *,
    output: Output,
    pairs: PairTable = None,
    against: Against = None,
    options: BatchOptions,
    model_options: dict[str, Any],
) -> None:
    """Like run, but as a SLURM job that carries on until the run is done, so you can log out.

    Prints the id of the job. With --cluster local, that one job does the computing itself.

    Example: lsbatch submit sequences.fasta -o results --profile site.toml
    """
    from lsbatch.batch.request import read_request
    from lsbatch.cli.launch import launch

    request = read_request(model_options, sequences or None, pairs, against or None)
    launch(output, request, options, as_job=True)
