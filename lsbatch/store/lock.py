"""One driver at a time, without flock, which NFS and Lustre often lack.

A driver creates the next numbered file in _run/locks, exclusively, and the highest number holds
the lock. So two drivers cannot both take over from a dead one, and a driver that was wrongly
taken for dead finds out before its next write.
"""

import logging
import os
import secrets
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import psutil

from lsbatch.errors import InputError, LsbatchError
from lsbatch.store.files import WriteError, json_bytes, read_note
from lsbatch.store.layout import Layout

_log = logging.getLogger(__name__)

BEAT_SECONDS = 2.0
SILENCE_SECONDS = 20.0  # watched on our own clock
_LONG_SILENCE_SECONDS = 120.0  # read from the holder's clock, which may differ from ours
_CREATION_SECONDS = 2.0


class Lock:
    """A context manager. A live holder raises InputError; a dead one is replaced."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._token = secrets.token_hex(8)
        self._released = threading.Event()
        self._beater = threading.Thread(target=self._keep_beating, daemon=True)

    def __enter__(self) -> Self:
        try:
            self._layout.locks.mkdir(parents=True, exist_ok=True)
            while not self._try_to_take():
                pass
        except OSError as error:
            raise WriteError(self._layout.root, error) from None
        self._beater.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._released.set()
        self._beater.join()
        if self._is_held():
            with suppress(OSError):
                self._path.unlink()

    def check(self) -> None:
        if not self._is_held():
            raise LsbatchError(
                f"{self._layout.root} was moved, removed or taken over by another driver, "
                "so this one has stopped"
            )

    def _is_held(self) -> bool:
        is_newest = _files(self._layout)[-1:] == [self._path]
        return is_newest and read_note(self._path).get("token") == self._token

    def _try_to_take(self) -> bool:
        older = _files(self._layout)
        if older:
            self._refuse_if_alive(older[-1])
        self._path = self._layout.locks / str(int(older[-1].name) + 1 if older else 0)
        try:
            self._path.touch(exist_ok=False)
        except FileExistsError:
            return False
        try:
            self._beat()
        except OSError:
            self._path.unlink()
            raise
        for path in older:
            path.unlink(missing_ok=True)
        return True

    def _refuse_if_alive(self, path: Path) -> None:
        holder = _read_holder(path)
        alive = _is_alive(holder, self._layout)
        if alive is None:
            _log.warning("checking that the driver on %s has stopped", holder.get("host"))
            deadline = time.monotonic() + SILENCE_SECONDS
            while not alive and path.exists() and time.monotonic() < deadline:
                time.sleep(0.2)
                alive = read_note(path) not in (holder, {})
        if alive:
            raise InputError(
                f"{self._layout.root} is in use by another driver ({describe_holder(holder)}); "
                "wait for it, or stop it first"
            )

    def _beat(self) -> None:
        holder = {
            "token": self._token,
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "job": os.environ.get("SLURM_JOB_ID"),
            "process_table": _process_table(),
            "born": _birth(os.getpid()),
            "directory": self._layout.private.stat().st_ino,
            "time": int(time.time()),
        }
        with self._path.open("r+b") as file:  # in place and of one length: needs no free space
            file.write(json_bytes(holder))

    def _keep_beating(self) -> None:
        while not self._released.wait(BEAT_SECONDS):
            with suppress(OSError):
                if self._is_held():
                    self._beat()


def current_holder(layout: Layout) -> dict[str, Any] | None:
    """The driver that seems to be alive, judged without waiting."""
    holder = read_note(files[-1]) if (files := _files(layout)) else {}
    return None if _is_alive(holder, layout) is False else holder


def describe_holder(holder: dict[str, Any]) -> str:
    job = f", SLURM job {holder['job']}" if holder.get("job") else ""
    return f"process {holder.get('pid')} on {holder.get('host')}{job}"


def _files(layout: Layout) -> list[Path]:
    try:
        paths = [path for path in layout.locks.iterdir() if path.name.isdecimal()]
    except FileNotFoundError:
        return []
    return sorted(paths, key=lambda path: int(path.name))


def _read_holder(path: Path) -> dict[str, Any]:
    deadline = time.monotonic() + _CREATION_SECONDS  # a new lock is empty for a moment
    while not (holder := read_note(path)) and path.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    return holder


def _is_alive(holder: dict[str, Any], layout: Layout) -> bool | None:
    """None if the holder is on another machine, and was heard from lately."""
    if not holder:
        return False
    if holder.get("process_table") == _process_table():
        is_copy = holder["directory"] != layout.private.stat().st_ino
        return not is_copy and _birth(holder["pid"]) == holder["born"]
    return False if time.time() - holder.get("time", 0) > _LONG_SILENCE_SECONDS else None


def _process_table() -> str:
    """Equal for two processes only if each can see the other's process id."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()} {os.getuid()}"
    except OSError:
        return socket.gethostname()


def _birth(pid: int) -> str | None:
    """Tells a live process from an earlier one with the same id; None if there is none."""
    try:
        process = psutil.Process(pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return None
        if psutil.LINUX:  # ticks since boot, which setting the clock does not change
            return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[19]
        return str(process.create_time())
    except (psutil.Error, OSError):
        return None
