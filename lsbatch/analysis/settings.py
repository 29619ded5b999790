"""The defaults that scripts/tune_families.py chooses on the training families."""

from lsbatch.errors import InputError

LINKAGE = "average"
CUT = 0.1  # the least mean similarity at which two clusters are one
RELATED = 0.1  # the least similarity of a partner that votes
LEAST_SUPPORT = 0.4  # the least share of the votes for a base pair of the consensus


def check_similarity(option: str, value: float) -> None:
    if not -1 <= value <= 1:
        raise InputError(f"{option} is a similarity, and must be from -1 to 1, not {value:g}")
