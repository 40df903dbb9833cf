"""The gate's rules, on plain values."""

import pytest

from fondsgraph.graph.access.closures import ClosureRow
from fondsgraph.graph.access.gate import holding
from fondsgraph.graph.access.gate.holding import DOZENS, Arrival
from fondsgraph.graph.access.gate.words import says, title_key, word_keys
from fondsgraph.graph.settings import read_settings
from fondsgraph.mappings.rules.mapping import Mapping, MappingConfig

CLOSED = ClosureRow("papers/4", "restricted", cause=1, id=1)


class Secrets:
    def __init__(self, *texts, titles=(), closure=CLOSED):
        self._keys = {*map(title_key, titles)}.union(*map(word_keys, texts))
        self._closure = closure

    def opens_a_key(self, is_title, words):
        return any(
            k.is_title == is_title and f"{k.words} ".startswith(f"{words} ")
            for k in self._keys
            if k
        )

    def lenders(self, key):
        return [self._closure] * (key in self._keys)


def held(texts, secrets, public=(), source="aid"):
    arrivals = [Arrival(f"papers/{number}", text) for number, text in enumerate(texts)]
    holds = holding.for_their_words(
        arrivals,
        secrets,
        lambda key, _: any(says(text, key) for text in public),
        lambda _: [source],
    )
    return {each.arrival.text: each.words for each in holds}


@pytest.mark.parametrize(
    "text",
    [
        "Zenobia Quarles, case notes",
        "QUARLES, Z.",
        "Zenóbia",
        "the Quarles house",
        "zenobia_quarles_1961.pdf",
        "ZenobiaQuarles.pdf",
        "Quarles1961.tif",
        "http://example.org/people/Zenobia_Quarles",
    ],
)
def test_a_closed_name_is_held_however_it_is_written(text):
    secrets = Secrets("Psychiatric file of Zenobia Quarles")
    assert list(held([text, "Minutes of 1961"], secrets)) == [text]


def test_a_name_of_common_words_is_held_in_any_order():
    public = ["Cartas de Maria Braga", "Fotos de Pedro Silva", "Prontuários de obras"]
    texts = ["Maria da Silva, notas", "Silva, Maria", "Maria e o mar", "Silva Jardim"]
    assert held(texts, Secrets("Prontuário de Maria da Silva"), public) == {
        "Maria da Silva, notas": "Maria Silva",
        "Silva, Maria": "Silva Maria",
    }


def test_three_words_are_a_secret_though_each_pair_is_public():
    public = ["Maria Silva", "Silva Santos"]
    assert list(held(["Maria da Silva Santos"], Secrets("Maria Silva Santos"), public))


def test_what_the_public_reads_already_is_no_secret():
    assert held(["Quarles again"], Secrets("Zenobia Quarles"), ["The Quarles family"]) == {}


def test_linking_words_numbers_and_codes_are_not_lent():
    assert word_keys("de 1961 of the B 12 Q0 m0002vde0002") == set()
    assert title_key("12 - 1961") is None


def test_a_title_alone_holds_only_the_whole_title():
    secrets = Secrets(titles=["Dossier 12 of Walter Quince"])
    texts = ["Copy: dossier 12 of Walter Quince (1950)", "Dossier 13 of Walter Quince", "Quince"]
    assert list(held(texts, secrets)) == texts[:1]


@pytest.mark.parametrize(("count", "is_held"), [(DOZENS - 1, True), (DOZENS, False)])
def test_words_that_dozens_bring_are_the_language_of_the_archive(count, is_held):
    texts = [f"Minutes {number}" for number in range(count)]
    found = held([*texts, "Quarles"], Secrets("Minutes on Quarles"))
    assert set(found) == {"Quarles", *(texts if is_held else ())}


@pytest.mark.parametrize(
    ("source", "is_silent", "is_held"),
    [("aid", False, False), ("other", False, True), ("aid", True, True)],
)
def test_a_mark_holds_nothing_of_the_source_that_still_states_it(source, is_silent, is_held):
    mark = CLOSED._replace(kind="internal", source="aid", is_silent=is_silent)
    assert bool(held(["Wills"], Secrets(titles=["Wills"], closure=mark), source=source)) == is_held


def test_after_a_loss_the_topmost_new_unit_and_each_new_value_are_held():
    arrivals = [
        Arrival("p/new", "", "p/new"),
        Arrival("p/new", "Minutes", "p/new"),
        Arrival("p/new/1", "", "p/new/1"),
        Arrival("p/old", "A new note"),
        Arrival("q/new", "", "q/new"),
    ]
    holds = holding.after_a_loss(arrivals, {"p": CLOSED}, lambda each: [each.place[0]])
    assert [each.arrival for each in holds] == [arrivals[0], arrivals[3]]


@pytest.mark.parametrize(
    ("note", "is_open"),
    [
        ("Sem restrição", True),
        ("SEM RESTRICAO.", True),
        ("The collection is open for research.", True),
        ("The Ada Smith papers are open for research.", True),
        ("There are no restrictions on access to the Ada Smith papers.", True),
        ("O fundo está aberto à consulta", True),
        ("Closed until 2070", False),
        ("The collection is open for research, except for box 4.", False),
        ("The collection is not open for research.", False),
        ("The Bob Jones papers are open for research.", False),
        ("Com restrição", False),
        ("The Ada Smith papers", False),
        ("?", False),
        ("Ask Rita", False),
    ],
)
def test_only_a_whole_known_wording_is_open(note, is_open):
    wordings = Mapping().access_wordings
    assert wordings.is_open(wordings.gist(note, ["Ada Smith papers"])) == is_open


def test_an_archive_adds_its_own_wordings():
    config = MappingConfig(overrides=(("conventions.toml", '[access]\nalso_open = ["Ask Rita"]'),))
    wordings = Mapping(config).access_wordings
    assert [wordings.is_open(wordings.gist(each)) for each in ("ask rita!", "Open")] == [True, True]


@pytest.mark.parametrize(("text", "acts"), [("", ()), ("delete, migrate,", ("delete", "migrate"))])
def test_no_blank_act_counts_as_one_of_preservation(tmp_path, monkeypatch, text, acts):
    """A restriction that names no act would then close nothing."""
    monkeypatch.setenv("FONDSGRAPH_PRESERVATION_ACTS", text)
    assert read_settings(tmp_path).preservation_acts == acts
