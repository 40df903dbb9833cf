"""Events and agents read in shorthand are those that the parser alone would give."""

import io
import random
import re

import pytest

from fondsgraph.mappings.readers.mets import stream as mets_stream
from fondsgraph.mappings.readers.mets.document import read_document
from fondsgraph.mappings.readers.mets.stream import in_shorthand
from fondsgraph.sample import SampleFile, SamplePackage, write_package
from fondsgraph.sources import streams
from fondsgraph.sources.errors import BadInput
from support.environment import CORPUS, needs_corpus

TEXTS = [
    *("", " ", "\n", "a\tb", "a&#9;b", "a &amp; b > c", "a\r\nb\n", " Eleição ", "a<!-- c -->b"),
    *("<![CDATA[<a>]]>", "a<b/>c"),
]
LEAF = re.compile(r"<(premis:(?:event|agent|linkingAgent)\w+)>[^<]*</\1>")
LINK = re.compile(r"<premis:linkingAgentIdentifier>.*?</premis:linkingAgentIdentifier>", re.DOTALL)
SECTION = re.compile(r"<mets:digiprovMD.*?</mets:digiprovMD>", re.DOTALL)


@pytest.fixture(scope="module")
def mets(tmp_path_factory):
    package = SamplePackage("p", [SampleFile("a.tif"), SampleFile("b.tif")])
    return write_package(package, tmp_path_factory.mktemp("mets"), "mets").read_text("utf-8")


def both_ways(data):
    quick = read_document(io.BytesIO(data), "m")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mets_stream, "in_shorthand", iter)
        return quick, read_document(io.BytesIO(data), "m")


def test_the_usual_markup_is_shortened_and_keeps_its_lines(mets):
    (short,) = in_shorthand(iter([mets.encode()]))
    assert "digiprovMD" in mets
    assert b"digiprovMD" not in short
    assert short.count(b"\n") == mets.count("\n")


@pytest.mark.parametrize("seed", range(30))
def test_any_variation_reads_the_same(mets, seed, monkeypatch):
    rng = random.Random(seed)
    monkeypatch.setattr(streams, "BLOCK_SIZE", rng.choice([500, 5000, 1 << 18]))
    texts = rng.sample(TEXTS, 3)

    def leaf(match):
        forms = [
            f"<{match[1]}>{rng.choice(texts)}</{match[1]}>",
            f"<{match[1]}/>",
            "",
            match[0] * 2,
        ]
        return rng.choices([*forms, match[0]], [6, 2, 1, 1, 60])[0]

    varied = LINK.sub(lambda match: match[0] * rng.choice([0, 1, 1, 2]), LEAF.sub(leaf, mets))
    varied = varied.replace(">\n<", rng.choice([">\n<", "><", ">\r\n\t <"]))
    encoding = rng.choice(["UTF-8", "ISO-8859-1"])
    declared = re.sub(r"encoding=.UTF-8.", f'encoding="{encoding}"', varied, flags=re.IGNORECASE)
    quick, plain = both_ways(declared.encode(encoding))
    assert quick == plain
    assert any(section.events for each in plain.administration.values() for section in each)


@pytest.mark.parametrize("block_size", [3000, 1 << 18])
def test_a_section_that_is_only_quoted_stays_text(mets, block_size, monkeypatch):
    monkeypatch.setattr(streams, "BLOCK_SIZE", block_size)
    quoted = SECTION.search(mets)[0] * 5
    for note in (f"<![CDATA[{quoted}]]>", f"<!--{quoted}-->"):
        tag = "<premis:eventOutcomeDetailNote>"
        quick, plain = both_ways(mets.replace(tag, tag + note, 1).encode())
        assert quick == plain


@pytest.mark.parametrize("fault", ["\x01", "&unknown;", "<open>"])
def test_a_fault_in_a_late_event_is_reported_on_its_line(mets, fault):
    before, tag, after = mets.rpartition("</premis:eventType>")
    line = before.count("\n") + 1
    with pytest.raises(BadInput, match=rf"not well-formed.*line {line},"):
        read_document(io.BytesIO(f"{before}{fault}{tag}{after}".encode()), "m")


@needs_corpus
def test_the_mets_of_every_release_reads_the_same():
    shortened = 0
    for path in sorted(CORPUS.glob("archivematica/mets/*.xml")):
        data = path.read_bytes()
        if b"".join(in_shorthand(mets_stream.without_tool_output(iter([data])))).count(
            b"urn:fonds"
        ):
            shortened += 1
            quick, plain = both_ways(data)
            assert quick == plain, path
    assert shortened > 3
