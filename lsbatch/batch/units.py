"""Sizes and times, written as SLURM writes them."""

import re

from lsbatch.errors import InputError

_SIZE = re.compile(r"(\d{1,12}(?:\.\d+)?) ?([KMGT])(?:i?B)?", re.IGNORECASE | re.ASCII)
_WALLTIME = re.compile(r"(?:(\d{1,4})-)?(\d{1,7})(?::(\d{1,2}))?(?::(\d{1,2}))?", re.ASCII)


def parse_size(name: str, text: str) -> int:
    """Bytes. G, GB and GiB all mean 1024 ** 3."""
    match = _SIZE.fullmatch(text.strip())
    size = int(float(match[1]) * 1024 ** ("KMGT".index(match[2].upper()) + 1)) if match else 0
    if not 0 < size < 2**60:
        raise InputError(f"{name} must be a size with its unit, such as 500M or 8G, not {text!r}")
    return size


def format_size(size: float) -> str:
    for unit in ("kB", "MB", "GB"):
        size /= 1000
        if size < 999.5:
            return f"{size:.3g} {unit}"
    return f"{size / 1000:,.1f} TB"


def parse_walltime(text: str) -> int | None:
    """Seconds, from M, M:S, H:M:S, D-H, D-H:M or D-H:M:S; None from anything else."""
    if not (match := _WALLTIME.fullmatch(text)):
        return None
    days, *rest = (int(number or 0) for number in match.groups())
    hours, minutes, seconds = rest if match[1] or match[4] else (0, *rest[:2])
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def format_duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    return (f"{days}-{hours:02d}" if days else str(hours)) + f":{minutes:02d}:{seconds:02d}"


def format_rate(rate: float) -> str:
    return f"{rate:,.0f} pairs/s" if rate >= 100 else f"{rate:.3g} pairs/s"
