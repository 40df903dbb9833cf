"""The captions of a recording: cues, in passages that are searched as a document's pages are."""

from collections.abc import Iterable

from msgspec import Struct

#: About a page of type, or two minutes of speech.
_PASSAGE_CHARACTERS = 2000


class Cue(Struct, frozen=True, array_like=True, gc=False):
    """What is said between two moments, in seconds. Its text is plain, and has no empty line."""

    start: float
    end: float
    text: str


Passage = tuple[Cue, ...]


def in_passages(cues: Iterable[Cue]) -> list[Passage]:
    """Ends each passage with a sentence if it can, since no phrase is found across two."""
    passages: list[list[Cue]] = []
    length = 0
    for cue in cues:
        is_at_stop = passages and passages[-1][-1].text.endswith((".", "?", "!"))
        if not passages or length > _PASSAGE_CHARACTERS * (1 if is_at_stop else 2):
            passages.append([])
            length = 0
        passages[-1].append(cue)
        length += len(cue.text)
    return list(map(tuple, passages))


def text_of(passage: Passage) -> str:
    return "\n".join(cue.text for cue in passage)


def clock(seconds: float) -> str:
    """A moment or a duration as players show it: 4:05, or 1:04:05."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"
