"""Sequence names made harmless for each place that they go. Ordinary names pass unchanged."""

import hashlib
import re

# Words that parsers take for the start of a new Clustal alignment.
_CLUSTAL_HEADERS = ("CLUSTAL", "PROBCONS", "MUSCLE", "MSAPROBS", "Kalign", "Biopython")
_FILE_NAME_LENGTH = 100  # two of them, a hash each and a suffix fit in 255 bytes


def printable(name: str) -> str:
    """With escapes for the characters that would drive a terminal or break a line."""
    if name.isprintable():
        return name
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name)


def spreadsheet_cell(name: str) -> str:
    """With the apostrophe that keeps a spreadsheet from running it as a formula."""
    text = printable(name)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def alignment_names(name1: str, name2: str) -> tuple[str, str]:
    """Two different single words, neither of which reads as markup of an alignment format."""
    first, second = as_word(name1), as_word(name2)
    return (f"{first}_1", f"{second}_2") if first == second else (first, second)


def as_word(name: str) -> str:
    word = printable("_".join(name.split()))
    is_markup = word.startswith(("#", "//", ">")) or word in _CLUSTAL_HEADERS
    return f"_{word}" if is_markup or not word else word


class FileNames:
    """Gives each name a part of a file name that is its own, even where case is ignored.

    No part has "__" in it or "_" at an end, so that parts joined by "__" stay distinct.
    """

    def __init__(self) -> None:
        self._owners: dict[str, str] = {}

    def part(self, name: str) -> str:
        plain = re.sub(r"[^A-Za-z0-9.-]+", "_", name)[:_FILE_NAME_LENGTH].strip("._-")
        if name and plain == name and self._owners.setdefault(name.lower(), name) == name:
            return name
        digest = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:10]
        return f"{plain or 'name'}+{digest}"
