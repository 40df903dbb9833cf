import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fondsgraph.mappings.values.text import slug
from fondsgraph.mappings.values.words import clauses_of, excluded_by, has_all, snippet, stem, stems

SAME = """eleição/Eleições/eleicao/eleicoes jornal/jornais papel/papéis homem/homens mulher/mulheres
país/países mês/meses city/cities box/boxes house/houses woman/women pão/pães mão/mãos mãe/mães
lei/leis civil/civis fóssil/fósseis lençol/lençóis azul/azuis luz/luzes português/portugueses
inglês/ingleses álbum/álbuns jardim/jardins série/séries church/churches class/classes hero/heroes
shoe/shoes hotel/hotels town/towns movie/movies child/children man/men day/days bus/buses
interesse/interesses freguês/fregueses herói/heróis photo/photos Москва/МОСКВА"""


def finds(query, text):
    return has_all(text, clauses_of(query))


@pytest.mark.parametrize("forms", SAME.split())
def test_singular_and_plural_meet(forms):
    assert len({stem(word) for word in forms.split("/")}) == 1


@pytest.mark.parametrize(
    "pair", ["porto/portão", "carta/cartão", "casa/caso", "plan/plane", "mãe/mão"]
)
def test_different_words_stay_apart(pair):
    assert len({stem(word) for word in pair.split("/")}) == 2


@pytest.mark.parametrize(
    ("query", "found"),
    [
        *(
            (query, True)
            for query in ("agua caixas", "d'água", '"caixas d’agua"', 'caixa"', "BR-RJ")
        ),
        *((query, True) for query in ("caixa*", "東京", "हिन्दी", "a\u0301gua")),
        *((query, False) for query in ('"água caixa"', "“água caixa”", "caixa or ponte", "京東")),
        *((query, True) for query in ("caixa OR ponte", 'rio OU "d água" cai*', "x OR y OR br")),
        *((query, False) for query in ("caixa OR", "OR caixa", "rio caixa OR água", "ca*")),
    ],
)
def test_queries(query, found):
    assert finds(query, "Caixa d'água, BR-RJ 東京都 हिन्दी") is found


@pytest.mark.parametrize(
    ("query", "wanted", "unwanted"),
    [
        ("a -b", "a", "b"),
        ("1920 -1930", "1920 1930", ""),
        ("a -1930", "a", "1930"),
        ('"a -b"', '"a b"', ""),
    ],
)
def test_a_minus_leaves_out_only_where_it_opens_a_word(query, wanted, unwanted):
    assert (clauses_of(query), excluded_by(query)) == (clauses_of(wanted), clauses_of(unwanted))


def test_a_query_without_words_is_empty():
    assert clauses_of(' "" * - " ') == ()


@pytest.mark.parametrize("word", ["eleições", "jornais", "jornal", "homem", "mulheres", "cities"])
def test_every_start_of_a_word_finds_it(word):
    for query in (f"{word[:end]}*" for end in range(3, len(word) + 1)):
        assert finds(query, word), query
        assert snippet(word, query) == [(word, True)]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text())
def test_any_text_finds_itself(text):
    assert finds(f"x {text}", f"x {text}")


def test_a_snippet_keeps_the_original_spelling():
    assert snippet("As Eleições de 1933", "eleicao") == [
        ("As ", False),
        ("Eleições", True),
        (" de 1933", False),
    ]
    assert snippet("A caixa d'água", '"caixa d agua"') == [("A ", False), ("caixa d'água", True)]
    assert snippet("As Eleições", "ponte") == []


def test_a_snippet_goes_where_most_words_meet():
    text = "ponte " + "palavra " * 100 + "pontes do rio " + "palavra " * 100
    pieces = snippet(text, "ponte rio", width=60)
    shown = "".join(piece for piece, _ in pieces)
    assert [piece for piece, matched in pieces if matched] == ["pontes", "rio"]
    assert shown.startswith("…palavra") and shown.endswith("palavra…") and len(shown) <= 62


@pytest.mark.parametrize(
    ("written", "typed"),
    [
        ("Białystok", "bialystok"),
        ("BODØ", "Bodo"),
        ("Sœurs", "soeur"),
        ("Straße", "strasse"),
        ("Þingvellir", "Thingvellir"),
        ("Oʻahu", "Oahu"),
        ("Qurʾān", "Quran"),
        ("كِتَاب", "كتاب"),
        ("أحمد", "احمد"),
        ("יִשְׂרָאֵל", "ישראל"),
    ],
)
def test_letters_are_found_as_people_type_them(written, typed):
    assert stems(written) == stems(typed)
    assert snippet(f"a {written} b", typed)[1] == (written, True)


def test_folding_for_search_changes_no_address():
    assert slug("Białystok, Bodø, Oʻahu") == "białystok-bodø-oʻahu"
    assert stems("ʻ") == ["ʻ"]
