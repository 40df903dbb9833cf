"""Whatever happens to an archive, closed stays closed and an address keeps its meaning."""

import os
import random
from contextlib import ExitStack

import pytest

from fondsgraph.graph import Gone, Moved
from support import stores
from support.archive_model.history import History
from support.archive_model.visitor import Visitor
from support.environment import program
from support.preparing import one_decoder  # noqa: F401
from support.trees import outline

pytestmark = [pytest.mark.slow, pytest.mark.rocksdb]

SEEDS = range(int(os.environ.get("HISTORY_SEEDS", "3")))
EVENTS = 20
#: One history in this many has an external store.
WITH_A_STORE = 4


def check_closed(history, visitor, store):
    said = visitor.look_around()
    if store:
        said["store"] = repr(store.select("SELECT * { GRAPH ?g { ?s ?p ?o } }"))
    leaks = [
        (way, trace)
        for way, text in said.items()
        for secret in history.secrets()
        for trace in secret.traces_in(text)[:1]
    ]
    leaks += [
        (way, each.text)
        for each in history.holdings.deposits
        if each in history.hidden or each not in history.maybe_shown
        for way, text in said.items()
        if each.text in text
    ]
    leaks += [
        ("downloads", each.text)
        for each in history.holdings.deposits
        if each.text in said["downloads"]
        and not history.offered.get(each, history.offered.get(each.tree))
    ]
    leaks += [
        (way, each.speech)
        for each in history.holdings.deposits
        if each in history.hidden or each not in history.maybe_shown or each.has_hidden_captions
        for way, text in said.items()
        if each.speech in text
    ]
    assert leaks == []
    in_the_graph, in_the_finder = visitor.originals()
    assert in_the_graph == in_the_finder
    return said


def check_open(history, said):
    """Whatever nothing closes is public, unless staff are told that something is held."""
    if any(group.can_release for group in history.catalogue.queue()):
        return
    closed_copies = {copy for copy, of in history.copies.items() if history.causes(of)}
    assert [
        e.word for e in history.strays if e.word not in said["triples"] and e not in closed_copies
    ] == []
    for thing in (each for each in history.things() if not history.causes(each)):
        wanted = [(way, thing.word) for way in ("python", "search", "triples", "words", "dump")]
        wanted += [("store", thing.word)] * ("store" in said)
        if thing in history.shown:
            ways = ["search", "text", "pictures", "content search", "annotations"]
            ways += ["messages", "messages found", "a message", "mail as text"]
            wanted += [(way, thing.text) for way in ways + ["downloads"] * history.offered[thing]]
            ways = () if thing.has_hidden_captions else ("search", "captions", "player")
            wanted += [("sound", thing.text), *((way, thing.speech) for way in ways)]
        if thing in history.corrected:
            wanted.append(("triples", thing.correction))
        wanted += [("triples", thing.note)] if getattr(thing, "note", "") else []
        missing = [(way, word) for way, word in wanted if word not in said[way]]
        assert missing == [], history.catalogue.closures()


def check_addresses(history, meanings):
    titles = outline(history.catalogue)
    for path, title in titles.items():
        if path.startswith("town-archive"):
            meanings.setdefault(path, title.split()[-1])
    with history.catalogue.view(staff=True) as view:
        for path, word in meanings.items():
            try:
                assert view.summary(path).title.endswith(word)
            except Moved as moved:
                assert titles[moved.unit].endswith(word)
            except Gone:
                assert word not in [e.word for e in history.holdings.parts() if not e.is_rewritten]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_history(seed, tmp_path):
    program("ffmpeg")
    with ExitStack() as stack:
        store, settings, meanings = None, "", {}
        if seed % WITH_A_STORE == 1:
            store = stack.enter_context(stores.oxigraph(tmp_path))
            settings = (
                f'store_query_url = "{store.address}{store.query_path}"\n'
                f'store_update_url = "{store.address}{store.update_path}"\n'
            )
        history = History(tmp_path, random.Random(seed), settings)
        stack.callback(lambda: history.catalogue.close())
        visitor = Visitor(history)
        stack.callback(visitor.close)
        history.stop_serving = visitor.close
        history.look = lambda: check_closed(history, visitor, store)
        for _ in range(EVENTS):
            history.step()
            check_open(history, check_closed(history, visitor, store))
            check_addresses(history, meanings)
        history.do_release_all_that_is_held()
        assert history.catalogue.status().held == []
        check_open(history, check_closed(history, visitor, store))
