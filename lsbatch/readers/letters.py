"""From the text of a sequence to its nucleotides."""

import re

from lsbatch.errors import InputError
from lsbatch.readers import limits

GAPS = "-._~\u2010\u2011\u2012\u2013\u2014\u2212"  # word processors turn hyphens into dashes
_CODES = "ACGURYSWKMBDHVN"
# Not str.upper(), which makes valid codes of some other letters, such as SS of the German eszett.
_TO_RNA = str.maketrans(_CODES.lower() + "Tt", _CODES + "UU")
_SPACING = re.compile(r"[\s0-9\u200b\ufeff]+")
_NO_GAPS = str.maketrans("", "", GAPS)
_END_LABELS = re.compile("^\\s*5['\u2019\u2032]|3['\u2019\u2032]\\s*$")
_NOT_A_CODE = re.compile(f"[^{_CODES}]")
_AMINO_ACIDS_ONLY = "EFILPQ"


def clean_sequence(text: str, where: str) -> str:
    """Upper-case RNA, without gaps, spaces or numbers. An error's message starts with `where`."""
    if not isinstance(text, str):
        raise InputError(f"{where}: a sequence must be text, not {type(text).__name__}")
    sequence = nucleotides(text, where)
    check_length(len(sequence), where)
    return sequence


def nucleotides(text: str, where: str) -> str:
    """The nucleotides in one piece of a sequence, which may hold none."""
    letters = _letters(text)
    if stray := _NOT_A_CODE.search(letters):
        raise InputError(f"{where}: {_explain(stray.group(), letters)}")
    return letters


def check_length(length: int, where: str) -> None:
    if length == 0:
        raise InputError(f"{where}: the sequence is empty")
    if length > limits.SEQUENCE_LENGTH:
        raise InputError(
            f"{where}: the sequence is longer than the limit of {limits.SEQUENCE_LENGTH:,} nt"
        )


def columns_of(text: str) -> str:
    """An alignment row: one character for each nucleotide or gap."""
    if text.isalpha():
        return text
    return _SPACING.sub("", _END_LABELS.sub("", text))


def looks_like_sequence(text: str) -> bool:
    """For a cell that no header explains: a word or a name such as CAT1 must not pass."""
    letters = _letters(text)
    if not letters or _NOT_A_CODE.search(letters):
        return False
    if len(letters) < 10:
        return len(letters) >= 4 and text.isalpha() and set(letters) <= set("ACGUN")
    return 2 * sum(map(letters.count, "ACGUN")) > len(letters)


def _letters(text: str) -> str:
    return columns_of(text).translate(_NO_GAPS).translate(_TO_RNA)


def _explain(stray: str, letters: str) -> str:
    problem = f"{stray!r} is not a nucleotide or an IUPAC code"
    amino_acids = set(letters.upper()) & set(_AMINO_ACIDS_ONLY)
    if stray == ">":
        return f"{problem}; a header must start its own line"
    if stray in "()[]{}<":
        return f"{problem}; a structure must have its own line, as long as the sequence"
    if stray == "&":
        return f"{problem}; give each strand as its own sequence"
    if len(amino_acids) > 1 and letters.rstrip("*").isalpha():
        return f"{problem}; this looks like a protein, and lsbatch needs RNA or DNA"
    if stray.isalpha() or stray == "?":
        return f"{problem}; write N for an unknown or modified base (a protein cannot be used)"
    return problem
