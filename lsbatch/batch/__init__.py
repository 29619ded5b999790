"""Mapping the kernel over many pairs with Dask, into a run directory."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lsbatch.batch.api import run

__all__ = ["run"]


def __getattr__(name: str) -> Any:
    # Loaded on demand, as neither `lsbatch status` nor a worker needs the driver.
    if name != "run":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from lsbatch.batch.api import run

    return run
