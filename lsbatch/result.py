"""The answer for one pair."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Result:
    """Two structures and their alignment. The JSON and the Parquet table use the same names."""

    length1: int
    length2: int
    structure1: str
    structure2: str
    alignment1: str
    alignment2: str
    energy1: float
    energy2: float
    alignment_logp: float
    cost: float
    identity: float
    conserved_pairs: int
    covarying_pairs: int
    similarity: float
