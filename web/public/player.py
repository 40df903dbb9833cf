"""What a recording's page holds: the moment at which its player starts, and its transcript."""

import re
from typing import NamedTuple

from flask import abort, request
from flask_babel import gettext

from ...graph.reading.prepared import Prepared
from ...graph.reading.recordings import moment_in, offsets, said_in
from ...graph.store.recordings import Recording, Track
from ...mappings.model.cues import Cue, Passage, text_of
from ...mappings.values.languages import language_iri, language_name
from ...mappings.values.words import clauses_of, has_all
from ..http.context import language
from ..http.responses import number_argument

_SECONDS = re.compile(r"[0-9]{1,9}(\.[0-9]{1,9})?")


class Line(NamedTuple):
    cue: Cue
    #: Its text in pieces, each with whether it matches.
    pieces: list[tuple[str, bool]]


class Choice(NamedTuple):
    """One of a recording's tracks."""

    track: Track
    label: str
    #: The page of the recording's text with which it starts.
    page: int


class Player(NamedTuple):
    #: None if only its captions are prepared.
    recording: Recording | None
    start: float
    choices: list[Choice]
    chosen: Choice | None
    lines: list[Line]

    @property
    def found(self) -> list[float]:
        """The moments at which the query's words are said."""
        return [line.cue.start for line in self.lines if len(line.pieces) > 1]


def player_of(kept: Prepared | None, query: str) -> Player | None:
    """The player for `?t=`, `?page=` and `?q=`; None unless there is a copy or captions."""
    if not (kept and (kept.file.recording or kept.file.tracks)):
        return None
    choices, chosen, lines, start = choices_of(kept), None, [], 0.0
    if passages := dict(enumerate(kept.passages(), 1)):
        page = number_argument("page", least=1)
        page = page if page in passages else _best_page(choices, passages, query)
        chosen = next(each for each in reversed(choices) if each.page <= page)
        lines = [line for n in _pages(chosen) for line in _marked(passages[n], query)]
        if page > chosen.page or said_in(passages[page], query):
            start = moment_in(passages[page], query)
    if asked := request.args.get("t", "").strip():
        if not _SECONDS.fullmatch(asked):
            abort(400, gettext("“t” must be a number of seconds."))
        start = float(asked)
    return Player(kept.file.recording, start, choices, chosen, lines)


def choices_of(kept: Prepared) -> list[Choice]:
    """Tracks are named by their language, and numbered where that does not tell them apart."""
    names = [_name(track) for track in kept.file.tracks]
    choices, page = [], 1
    for place, (track, name) in enumerate(zip(kept.file.tracks, names, strict=True), 1):
        label = f"{name} {names[:place].count(name)}" if names.count(name) > 1 else name
        choices.append(Choice(track, label, page))
        page += track.pages
    return choices


def _name(track: Track) -> str:
    if not track.language:
        return gettext("Captions")
    name, region = language_name(language_iri(track.language), language()), track.language[3:]
    return name[:1].upper() + name[1:] + (f" ({region})" if "-" in track.language else "")


def _pages(choice: Choice) -> range:
    return range(choice.page, choice.page + choice.track.pages)


def _best_page(choices: list[Choice], passages: dict[int, Passage], query: str) -> int:
    """The first that has all the words, else any of them; in the reader's language if it can."""
    ordered = sorted(choices, key=lambda each: each.track.language[:2] != language()[:2])
    matching = [n for each in ordered for n in _pages(each) if said_in(passages[n], query)]
    whole = (n for n in matching if has_all(text_of(passages[n]), clauses_of(query)))
    return next(whole, matching[0] if matching else ordered[0].page)


def _marked(passage: Passage, query: str) -> list[Line]:
    starts = offsets(passage)
    lines = [Line(cue, [(cue.text, False)]) for cue in passage]
    # From the end, so that each match divides what is still the first piece of its cue.
    for said in reversed(said_in(passage, query)):
        for place in range(said.first, said.last + 1):
            pieces = lines[place].pieces
            text = pieces[0][0]
            start, end = max(0, said.start - starts[place]), said.end - starts[place]
            pieces[:1] = [(text[:start], False), (text[start:end], True), (text[end:], False)]
    return lines
