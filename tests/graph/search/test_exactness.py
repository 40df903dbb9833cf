"""Totals, facets and orders equal those of a plain count over the same rows, for both audiences."""

import csv
import random
from collections import Counter
from dataclasses import dataclass, replace

import pytest
from msgspec import structs

from fondsgraph.graph import Catalogue, Search
from fondsgraph.graph.build.derive.publisher import Publisher
from fondsgraph.graph.search import asking, facets, inheritance, marks, scored_matches

WORDS = ("carta", "mapa", "ponte", "trigo", "navio", "livro")
CREATORS = ("", "", "", "", "Abreu", "Bento", "Couto")
SUBJECTS = [f"Tema{number:03}" for number in range(300)]
LEVELS = ("fonds", "series", "subseries", "item")
HEADER = "legacyId parentId identifier title levelOfDescription eventActors eventDates"
HEADER += " subjectAccessPoints scopeAndContent"


@dataclass
class Row:
    #: The numbers of its fonds, its series and so on. They sort as the tree does.
    place: tuple[int, ...]
    title: str
    note: str
    creator: str
    subject: str
    years: tuple[int, ...]

    @property
    def level(self):
        return LEVELS[len(self.place) - 1]


def made_up(draw, widths):
    """Every row has the word `papel`, so that one search finds them all."""

    def below(place):
        for number in range(1, draw.choice(widths[len(place)]) + 1):
            first = draw.randrange(1890, 1960)
            years = draw.choice([(), (first, first), (first, first + draw.randrange(25))])
            title = " ".join(draw.sample(WORDS, draw.randint(1, 2)))
            note, subject = f"papel {draw.choice(WORDS)}", draw.choice(SUBJECTS)
            yield Row((*place, number), title, note, draw.choice(CREATORS), subject, years)
            if len(place) + 1 < len(widths):
                yield from below((*place, number))

    return {row.place: row for row in below(())}


def ingest(catalogue, folder, rows):
    """Returns each place's path."""
    with (folder / "rows.csv").open("w", newline="", encoding="utf-8") as file:
        sheet = csv.writer(file)
        sheet.writerow(HEADER.split())
        for place, row in rows.items():
            own, parent = (".".join(map(str, each)) for each in (place, place[:-1]))
            about = (row.title, row.level, row.creator, "-".join(map(str, row.years)))
            code = f"N{place[-1]}" if parent else f"BR RJANRIO F{place[0]}"
            sheet.writerow([own, parent, code, *about, row.subject, row.note])
    catalogue.ingest(folder / "rows.csv")
    return {
        place: "/".join(["BR_RJANRIO", f"F{place[0]}", *(f"N{n}" for n in place[1:])])
        for place in rows
    }


class Count:
    """Answers searches by looking at every row."""

    def __init__(self, rows):
        self.rows, self.creators, self.words, self.starts = rows, {}, {}, {}
        for place, row in rows.items():
            creator = self.creators[place] = row.creator or self.creators.get(place[:-1], "")
            titles = " ".join(rows[place[:end]].title for end in range(1, len(place) + 1))
            self.words[place] = set(f"{titles} {row.note} {creator}".lower().split())
            for end in range(1, len(place) + 1) if row.years else ():
                self.starts[place[:end]] = min(self.starts.get(place[:end], 9999), row.years[0])

    def hits(self, wanted):
        def is_kept(place, row):
            return (
                all((w.lstrip("-") in self.words[place]) != (w[0] == "-") for w in words)
                and wanted.level in ("", row.level)
                and wanted.creator in ("", f"agent/{self.creators[place].lower()}")
                and (not wanted.decade or int(wanted.decade) in decades_of(row))
            )

        words = wanted.words.split()
        return [place for place, row in self.rows.items() if is_kept(place, row)]

    def in_order(self, places, sort):
        keys = {
            "code": lambda place: 0,
            "title": lambda place: self.rows[place].title,
            "date": lambda place: (*self.rows[place].years, self.starts.get(place, 9999))[0],
        }
        return sorted(places, key=lambda place: (keys[sort](place), place))

    def facets(self, places):
        rows = [self.rows[place] for place in places]
        return {
            "fonds": Counter(f"BR_RJANRIO/F{place[0]}" for place in places),
            "level": Counter(row.level for row in rows),
            "creator": Counter(f"agent/{c.lower()}" for p in places if (c := self.creators[p])),
            "subject": Counter(f"subject/{row.subject.lower()}" for row in rows),
            "decade": Counter(str(each) for row in rows for each in decades_of(row)),
        }


def decades_of(row):
    return range(row.years[0] // 10 * 10, row.years[1] + 1, 10) if row.years else ()


def searches(draw, count):
    yield Search(words="papel")
    for _ in range(count):
        words = draw.sample([*WORDS, "abreu", "bento"], draw.randint(1, 3))
        filters = {"level": draw.choice(LEVELS), "creator": "agent/couto", "decade": "1930"}
        yield Search(
            words=" ".join([words[0], *(draw.choice(["", "", "-"]) + w for w in words[1:])]),
            **dict(draw.sample(sorted(filters.items()), draw.choice([0, 0, 1, 2]))),
        )


def assert_exact(view, rows, paths, draw, count):
    plain = Count(rows)
    for wanted in searches(draw, count):
        places, found = plain.hits(wanted), view.search(wanted, limit=15)
        assert found.total == len(places), wanted
        for kind, counts in plain.facets(places).items():
            every = sorted(counts.items(), key=lambda each: (-each[1], each[0]))
            best = sorted(every) if kind == "decade" else every[: facets.OPTIONS_A_FACET]
            assert [(each.value, each.count) for each in found.facets[kind]] == best, (wanted, kind)
            if len(every) > len(best):
                assert kind in found.cut_facets
                values = view.searching.facet_values(wanted, kind)
                assert [(each.value, each.count) for each in values] == every
        for sort in ("date", "title", "code"):
            expected = [paths[place] for place in plain.in_order(places, sort)]
            for offset in (0, draw.randrange(len(places) + 1)):
                page = view.search(structs.replace(wanted, sort=sort), offset=offset)
                assert [hit.unit for hit in page.results] == expected[offset : offset + 20], wanted
        words = {word for word in wanted.words.split() if word[0] != "-"}
        in_title = {paths[place] for place in places if words <= set(rows[place].title.split())}
        ranked = [each.unit for each in found.results]
        assert set(ranked[: len(in_title)]) <= in_title and set(ranked) <= set(
            map(paths.get, places)
        )


def without(rows, closed):
    return {p: row for p, row in rows.items() if not any(p[: len(c)] == c for c in closed)}


@pytest.mark.parametrize("small", [0, 6, 1000])
def test_through_corrections_and_restrictions(catalogue, tmp_path, monkeypatch, small):
    monkeypatch.setattr(inheritance, "MOST_IN_SMALL_BRANCH", small)
    monkeypatch.setattr(facets, "_FETCHED", 14)
    monkeypatch.setattr(asking, "_FEW_KEYS", 0)
    monkeypatch.setattr(marks, "ONE_SAMPLE_IN", 2)
    draw = random.Random(small)
    rows = made_up(draw, [[3], [2, 4], [1, 3], [0, 2, 4]])
    paths, closed = ingest(catalogue, tmp_path, rows), []
    branches = [place for place in rows if len(place) < 3]
    for _ in range(3):
        retitled, passed_on = draw.sample(branches, 2)
        rows[retitled] = replace(rows[retitled], title=draw.choice(WORDS))
        catalogue.correct(paths[retitled], "dcterms:title", rows[retitled].title)
        rows[passed_on] = replace(rows[passed_on], creator="Couto")
        catalogue.correct(paths[passed_on], "dcterms:creator", "Couto")
        closed.append(draw.choice([place for place in rows if len(place) == 3]))
        catalogue.restrict(paths[closed[-1]])
        with catalogue.view() as public, catalogue.view(staff=True) as staff:
            assert_exact(public, without(rows, closed), paths, draw, 3)
            assert_exact(staff, rows, paths, draw, 3)


@pytest.mark.parametrize("is_published", [True, False])
def test_the_public_gets_what_it_would_if_the_closed_had_never_been(
    catalogue, tmp_path, monkeypatch, is_published
):
    draw = random.Random(1)
    rows, closed = made_up(draw, [[4], [3], [4]]), [(2,), *[(1, 2), (3, 1, 1)] * is_published]
    paths = ingest(catalogue, tmp_path, rows)
    with Catalogue(tmp_path / "without") as other:
        ingest(other, tmp_path, without(rows, closed))
        if not is_published:
            monkeypatch.setattr(Publisher, "publish_briefly", lambda *_, **__: None)
        for place in closed:
            catalogue.restrict(paths[place])
        with catalogue.view() as view, other.view() as expected:
            for wanted in [*searches(draw, 15), Search(words="pnote"), Search(words="nav*")]:
                assert view.search(wanted, limit=100) == expected.search(wanted, limit=100)
            for typed in ("ca", "mapa p") * is_published + ("ben",):
                assert view.searching.suggestions(typed) == expected.searching.suggestions(typed)


@pytest.mark.slow
def test_with_more_than_ten_thousand_hits(catalogue, tmp_path):
    draw = random.Random(0)
    rows = made_up(draw, [[15], [2, 3, 12], [9], [15]])
    paths, closed = ingest(catalogue, tmp_path, rows), [(1, 1), (2, 2, 3)]
    for place in closed:
        catalogue.restrict(paths[place])
    sizes = Counter(place[0] for place in rows).values()
    assert min(sizes) < inheritance.MOST_IN_SMALL_BRANCH < max(sizes)
    shown = without(rows, closed)
    assert len(shown) > 10_000
    with catalogue.view() as public, catalogue.view(staff=True) as staff:
        assert_exact(public, shown, paths, draw, 6)
        assert_exact(staff, rows, paths, draw, 6)
        for word in WORDS[:2]:
            for limit in (100, 101, 700, 3000, 10_000):
                ranked = scored_matches(public.reader, word, limit)
                some = scored_matches(public.reader, word, limit, ranked=False)
                assert some[:100] == ranked[:100]
                assert sorted(each[:2] for each in some) == sorted(each[:2] for each in ranked)
        for word in shown[max(shown)].title.split():
            for limit in (100, 101, 700, 3000, 10_000):
                ranked = scored_matches(public.reader, word, limit)
                some = scored_matches(public.reader, word, limit, ranked=False)
                assert some[:100] == ranked[:100]
                assert sorted(each[:2] for each in some) == sorted(each[:2] for each in ranked)
