"""How much input is accepted. Each is far above real use; docs/input.md lists them."""

SEQUENCE_LENGTH = 1_000_000
SEQUENCE_COUNT = 5_000_000
PAIR_COUNT = 50_000_000
FILE_BYTES = 1 << 30  # after decompression
LINE_LENGTH = 16 * SEQUENCE_LENGTH  # room for two sequences with their gaps and numbers
