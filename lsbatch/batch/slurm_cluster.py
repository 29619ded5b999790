"""A scheduler in the driver, and workers in SLURM jobs, with TLS between them."""

import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
from dask_jobqueue import SLURMCluster
from distributed import Client, Security

from lsbatch.batch import slurm
from lsbatch.batch.clusters import Cluster
from lsbatch.batch.dask_settings import LOOPBACK_HTTP, dask_settings
from lsbatch.batch.job_scripts import worker_script
from lsbatch.batch.profile import Profile
from lsbatch.batch.supervisor import Supervisor
from lsbatch.errors import InputError, LsbatchError
from lsbatch.store.files import WriteError
from lsbatch.store.layout import Layout


def driver_interface(profile: Profile) -> str | None:
    """Login and compute nodes often name the same network differently."""
    on_login_node = "SLURM_JOB_ID" not in os.environ
    interface = (on_login_node and profile.login_interface) or profile.interface
    if interface and interface not in (known := psutil.net_if_addrs()):
        setting = "login_interface" if on_login_node else "interface"
        raise InputError(
            f"this machine has no network interface {interface!r}; set {setting} to one of "
            f"{', '.join(known)}"
        )
    return interface


def clear_leftovers(layout: Layout) -> None:
    """The keys and the queued jobs of a driver that was killed."""
    if layout.keys.exists():
        with suppress(slurm.SlurmError):  # without their keys, the jobs end by themselves
            slurm.cancel_named(slurm.job_name(layout, "worker"))
        shutil.rmtree(layout.keys, ignore_errors=True)


@contextmanager
def slurm_cluster(layout: Layout, profile: Profile) -> Iterator[Cluster]:
    security = Security.temporary()
    with ExitStack() as stack:
        stack.enter_context(dask_settings(layout.logs / "dask.log"))
        stack.callback(shutil.rmtree, layout.keys, ignore_errors=True)
        keys = _write_keys(layout, security)
        try:
            cluster = SLURMCluster(
                cores=profile.cores,
                memory=profile.memory_bytes,
                security=security,
                shared_temp_directory=str(keys),
                silence_logs=logging.WARNING,
                scheduler_options={
                    "interface": driver_interface(profile),
                    "dashboard": False,
                    "dashboard_address": LOOPBACK_HTTP,
                },
            )
        except (OSError, RuntimeError) as error:
            raise LsbatchError(f"the Dask scheduler did not start: {error}") from None
        stack.enter_context(cluster)
        client = Client(cluster, set_as_default=False)
        stack.callback(client.close)
        script = worker_script(layout, profile, cluster.scheduler_address, keys)
        supervisor = Supervisor(client, layout, profile, script)
        stack.callback(supervisor.close)
        yield supervisor


def _write_keys(layout: Layout, security: Security) -> Path:
    """Into a new folder that only the user can enter."""
    try:
        layout.keys.mkdir(exist_ok=True)
        folder = Path(tempfile.mkdtemp(dir=layout.keys))
        pieces = security.get_tls_config_for_role("worker")
        for name, text in (("certificate.pem", pieces["cert"]), ("key.pem", pieces["key"])):
            (folder / name).touch(mode=0o600)
            (folder / name).write_text(text)
    except OSError as error:
        raise WriteError(layout.keys, error) from None
    return folder
