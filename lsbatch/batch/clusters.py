"""What the driver needs of a cluster, and the cluster that a user already has."""

import enum
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from distributed import Client

from lsbatch.errors import InputError

_CONNECT_SECONDS = 15


class Loss(enum.Enum):
    """Why a worker went away."""

    CRASH = enum.auto()  # perhaps the fault of a pair
    WALLTIME = enum.auto()
    EVICTION = enum.auto()  # cancelled, pre-empted, or its node failed


@dataclass(frozen=True)
class Demand:
    workers: int
    more_cores: int
    busy_jobs: set[str]
    idle_jobs: set[str]


class Cluster:
    """As it stands, a cluster that somebody else looks after. No method may block."""

    core_bytes: int | None = None  # memory for each core, if we know better than the worker
    walltime: float = math.inf

    def __init__(self, client: Client) -> None:
        self.client = client

    def steer(self, demand: Demand) -> None:
        """Match the workers to the demand, or raise LsbatchError if there can be none."""

    def job_counts(self) -> dict[str, int]:
        return {}

    def why_waiting(self) -> str:
        """Why there is no worker."""
        return "waiting for a worker to join the Dask cluster"

    def is_fresh(self, job: str | None, moment: float) -> bool:
        """Whether the job had nearly all of its walltime ahead of it at that monotonic time."""
        return True

    def explain_loss(self, job: str | None, moment: float) -> Loss | None:
        """None if it is too early to say."""
        return Loss.CRASH

    def crash_reason(self, job: str | None) -> str:
        return (
            "its worker died every time that it ran: it crashed, ran out of memory, or takes "
            "longer than the cluster's workers live"
        )


@contextmanager
def existing_cluster(client: Client | None, address: str | None) -> Iterator[Cluster]:
    """Dask's own configuration supplies the TLS keys for an address."""
    if client is not None:
        yield Cluster(client)
        return
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot connect to the Dask scheduler at {address}: {error}") from None
    try:
        yield Cluster(client)
    finally:
        client.close()
