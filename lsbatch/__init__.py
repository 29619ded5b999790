"""Fold and align RNA homologs simultaneously, one pair or millions."""

from typing import TYPE_CHECKING, Any

from lsbatch.errors import InputError, LimitError, LsbatchError
from lsbatch.pair import fold_align
from lsbatch.result import Result
from lsbatch.structure import base_pairs, column_mapping, consensus_structure

if TYPE_CHECKING:
    from lsbatch.batch import run

    __version__: str

__all__ = [
    "InputError",
    "LimitError",
    "LsbatchError",
    "Result",
    "base_pairs",
    "column_mapping",
    "consensus_structure",
    "fold_align",
    "run",
]


def __getattr__(name: str) -> Any:
    # Both are slow to import, and one pair needs neither.
    if name == "run":
        from lsbatch.batch import run

        return run
    if name == "__version__":
        from importlib.metadata import version

        return version("lsbatch")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
