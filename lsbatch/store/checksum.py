"""A CRC-32 of a whole Parquet file, kept in its own metadata.

Parquet's checksums cover the pages, but neither their headers nor the footer.
"""

import zlib

_LABEL = b"crc32:"
_BLANK = b"00000000"

PLACEHOLDER = {"lsbatch_checksum": (_LABEL + _BLANK).decode()}


def with_checksum(content: bytes) -> bytes:
    """Of a file whose metadata holds PLACEHOLDER, or a checksum already."""
    before, label, after = content.rpartition(_LABEL)
    after = after[len(_BLANK) :]
    checksum = zlib.crc32(label + _BLANK + after, zlib.crc32(before))
    return b"".join([before, label, b"%08x" % checksum, after])


def is_intact(content: bytes) -> bool:
    return content == with_checksum(content)
