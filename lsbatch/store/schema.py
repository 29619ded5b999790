"""The format version, and the columns of every table in a run directory."""

import pyarrow as pa

FORMAT = 1

SCHEMA = pa.schema(
    [
        ("id1", pa.string()),
        ("id2", pa.string()),
        ("length1", pa.int64()),
        ("length2", pa.int64()),
        ("structure1", pa.string()),
        ("structure2", pa.string()),
        ("alignment1", pa.string()),
        ("alignment2", pa.string()),
        ("energy1", pa.float64()),
        ("energy2", pa.float64()),
        ("alignment_logp", pa.float64()),
        ("cost", pa.float64()),
        ("identity", pa.float64()),
        ("conserved_pairs", pa.int64()),
        ("covarying_pairs", pa.int64()),
        ("similarity", pa.float64()),
        ("seconds", pa.float64()),
    ]
)

SEQUENCES_SCHEMA = pa.schema(
    [("id", pa.string()), ("sequence", pa.large_string()), ("description", pa.string())]
)
FAILURES_SCHEMA = pa.schema([("id1", pa.string()), ("id2", pa.string()), ("reason", pa.string())])
# Row numbers in the sequences table.
PAIRS_SCHEMA = pa.schema([("first", pa.int32()), ("second", pa.int32())])
