"""The merger of many packages' claims on one unit."""

from fondsgraph.mappings.model.claims import Claim, Rank
from fondsgraph.mappings.model.facts import DIGITAL_OBJECT, TITLE, Fact
from fondsgraph.mappings.rules.mapping import MappingConfig, mapping_for
from fondsgraph.mappings.tree.merger import merge


def merged(*claims):
    return merge(claims, mapping_for(MappingConfig()).profile, gathers=False).facts


def package(number, *facts, closed=""):
    return Claim(f"{number:05}", Rank.PACKAGE, facts=facts, closed=closed)


def test_thousands_of_packages_keep_each_value_once_and_in_order():
    facts = merged(
        *(
            package(n, Fact(TITLE, f"Box {n // 2}"), Fact(DIGITAL_OBJECT, f"scan-{n // 2}"))
            for n in range(4000)
        )
    )
    titles = [fact for fact in facts if fact.text.startswith("Box")]
    assert [fact.text for fact in titles] == [f"Box {n}" for n in range(2000)]
    assert [fact.text for fact in titles if fact.property == TITLE] == ["Box 0"]
    links = [fact.text for fact in facts if fact.property == DIGITAL_OBJECT]
    assert links == [f"scan-{n}" for n in range(2000)]


def test_a_closed_value_hides_no_open_one_in_its_field_or_aside():
    first, second = Fact(TITLE, "Minutes"), Fact(TITLE, "Letters")
    facts = merged(
        package(1, first, closed="rights"),
        package(2, first),
        package(3, second, closed="rights"),
        package(4, second),
    )
    assert [(fact.property == TITLE, fact.text, fact.closed) for fact in facts] == [
        (True, "Minutes", True),
        (True, "Minutes", False),
        (False, "Letters", True),
        (False, "Letters", False),
    ]
