"""Finds the runs that dragging a spreadsheet cell leaves: one number that moves by one."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

_NUMBER = re.compile(r"([0-9]{1,15})")


class Run(NamedTuple):
    #: The positions of its texts; the first is the one that was dragged.
    positions: range
    #: Which of a text's numbers moves.
    moving: int


def runs(texts: Sequence[str]) -> Iterator[Run]:
    """Each stretch of two or more texts in which the same number rises, or falls, by one."""
    start = 0
    for step, steps in groupby(_step(*pair) for pair in pairwise(texts)):
        count = len(list(steps))
        if step:
            yield Run(range(start, start + count + 1), step[0])
        start += count


def numbers_in(text: str) -> list[int]:
    return [int(digits) for digits in _NUMBER.findall(text)]


def _step(earlier: str, later: str) -> tuple[int, int] | None:
    if earlier == later or _NUMBER.split(earlier)[::2] != _NUMBER.split(later)[::2]:
        return None
    pairs = enumerate(zip(numbers_in(earlier), numbers_in(later), strict=True))
    moves = [(index, after - before) for index, (before, after) in pairs if after != before]
    return moves[0] if len(moves) == 1 and abs(moves[0][1]) == 1 else None
