"""Structures as others write them: dot-bracket or WUSS, with pseudoknots."""

from collections import defaultdict
from collections.abc import Iterable
from string import ascii_lowercase, ascii_uppercase

from lsbatch.errors import InputError

BasePair = tuple[int, int]

_OPENING = "([{<" + ascii_uppercase
_CLOSING = ")]}>" + ascii_lowercase
_OPENER = dict(zip(_CLOSING, _OPENING, strict=True))


def read_brackets(structure: str, where: str = "structure") -> list[BasePair]:
    """The sorted base pairs, counted from 0. Any other mark than a bracket is unpaired."""
    pairs: list[BasePair] = []
    opened: dict[str, list[int]] = defaultdict(list)
    for j, mark in enumerate(structure):
        if mark == ".":
            continue
        if mark in _OPENING:
            opened[mark].append(j)
        elif mark in _OPENER:
            if stack := opened[_OPENER[mark]]:
                pairs.append((stack.pop(), j))
            elif mark != "x":  # ViennaRNA's mark for a base that must not pair
                raise InputError(f"{where}: the {mark!r} at position {j + 1} closes nothing")
    for mark, stack in opened.items():
        if stack:
            raise InputError(f"{where}: the {mark!r} at position {stack[-1] + 1} is never closed")
    pairs.sort()
    return pairs


def write_brackets(pairs: Iterable[BasePair], length: int, where: str = "structure") -> str:
    """Each pair takes the first kind of bracket in which it crosses no other."""
    marks = ["."] * length
    open_ends: list[list[int]] = [[] for _ in _OPENING]
    for i, j in sorted(pairs):
        for kind, ends in enumerate(open_ends):
            while ends and ends[-1] < i:
                ends.pop()
            if not ends or j < ends[-1]:
                ends.append(j)
                marks[i], marks[j] = _OPENING[kind], _CLOSING[kind]
                break
        else:
            raise InputError(f"{where}: more than {len(_OPENING)} base pairs all cross each other")
    return "".join(marks)
