"""The program of a worker job: Dask's own, with lsbatch's settings."""

import dask
from distributed.cli.dask_worker import main

from lsbatch.batch.dask_settings import DASK_CONFIG

if __name__ == "__main__":
    dask.config.set(DASK_CONFIG)
    main()
