"""The defaults of `tree` and `consensus`, as scripts/tune_families.py chooses them."""

from dataclasses import dataclass

from lsbatch.errors import InputError

LINKAGE = "average"
CUT = 0.1  # the least mean similarity at which two clusters are one


@dataclass(frozen=True)
class Voting:
    related: float = 0.2  # the least similarity of a partner that votes
    carried: float = 0.7  # the second round's part of each vote
    least_first_support: float = 0.5  # of a base pair that is carried to relatives
    least_support: float = 0.3  # of a base pair of the consensus
    cut: float = CUT  # of the clusters, within which partners vote


def check_similarity(option: str, value: float) -> None:
    if not -1 <= value <= 1:
        raise InputError(f"{option} is a similarity, and must be from -1 to 1, not {value:g}")
