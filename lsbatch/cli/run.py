"""`lsbatch run`."""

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
def run(
    sequences: Sequences = None,
    *,
    output: Output,
    pairs: PairTable = None,
    against: Against = None,
    options: BatchOptions,
    model_options: dict[str, Any],
) -> None:
    """Fold and align many pairs: all against all, unless --pairs or --against is given.

    Finished pairs are saved every few seconds, and the same command continues a stopped run.

    Example: lsbatch run examples/families.fasta -o results
    """
    from lsbatch.batch.request import read_request
    from lsbatch.cli.launch import launch

    request = read_request(model_options, sequences or None, pairs, against or None)
    launch(output, request, options, as_job=False)
