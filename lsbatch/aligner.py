"""The Python face of the kernel: one model, applied to one pair or to many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from lsbatch import _kernel
from lsbatch.corrections import corrected
from lsbatch.energy import energy_tables
from lsbatch.errors import LimitError
from lsbatch.model import Model
from lsbatch.result import Result

Fold = _kernel.Fold


@dataclass(frozen=True)
class Limits:
    """What one fold or one pair may use. The kernel polls these several times a second."""

    seconds: float | None = None  # CPU time
    memory_bytes: int | None = None
    cancelled: Callable[[], bool] | None = None  # True abandons the work


@dataclass(frozen=True)
class Outcomes:
    """What became of a list of pairs. A pair in neither `done` nor `failed` was not reached."""

    done: list[int]  # positions in the list
    columns: dict[str, list[Any]]  # each field of Result, and `seconds`, in the order of `done`
    failed: dict[int, str]  # position: reason


_UNLIMITED = Limits()


class Aligner:
    """Takes cleaned sequences: non-empty, upper case, ACGU and IUPAC codes. Thread-safe."""

    def __init__(self, model: Model) -> None:
        energy = energy_tables(model.energy)
        search_energy = corrected(energy, model.terms) if model.terms else energy
        self._kernel = _kernel.Aligner(vars(model), energy, search_energy)

    def fold(self, sequence: str, limits: Limits = _UNLIMITED) -> Fold:
        """One sequence's own fold, to reuse in all of its pairs. `nbytes` gives its size."""
        try:
            return self._kernel.fold(sequence, limits)
        except _kernel.Stopped as stopped:
            raise LimitError(str(stopped)) from None

    def align(self, sequence1: str, sequence2: str, threads: int = 1) -> Result:
        """One pair, from scratch."""
        try:
            return Result(**self._kernel.align(sequence1, sequence2, threads, _UNLIMITED)[0])
        except _kernel.Stopped as stopped:
            raise LimitError(str(stopped)) from None

    def align_many(
        self,
        pairs: Sequence[tuple[Fold, Fold]],
        limits: Limits = _UNLIMITED,
        stop_after: float | None = None,
    ) -> Outcomes:
        """Pairs in order, in one call without the GIL.

        No pair but the first starts after `stop_after` seconds of wall time. Cancelling returns
        what is finished.
        """
        return Outcomes(*self._kernel.align_many(pairs, limits, stop_after))
