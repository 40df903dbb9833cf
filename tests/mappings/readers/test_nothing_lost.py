"""Each word of the corpus's XML is in the catalogue, or in a part listed as not read."""

import re
import unicodedata
import zipfile

import msgspec

from fondsgraph.mappings.model.facts import values_of
from fondsgraph.mappings.readers.common.xml import PRESENTATIONAL, local_name, parse_xml
from fondsgraph.mappings.readers.recognise import read_source
from fondsgraph.sources.errors import BadInput, Skipped
from support.environment import CORPUS, REPOSITORY, needs_corpus

#: The elements that the manual names under "What is not read", with all inside them.
NOT_READ = {
    *("mdRef", "binData", "fileSec", "structLink", "behaviorSec", "fptr", "mptr"),
    *("premis", "object", "event", "agent", "rights", "rightsStatement"),
    *("mix", "RightsDeclarationMD"),
}
#: The attributes that are not read, by their element.
ATTRIBUTES_NOT_READ = {
    "unitid": {"countrycode", "repositorycode"},
    "dsc": {"type", "dsctype", "othertype", "otherdsctype"},
    **{name: {"normal", "standarddate", "standarddatetime"} for name in ("date", "unitdate")},
    **{name: {"standarddate"} for name in ("datesingle", "fromdate", "todate")},
    "eventdatetime": {"standarddatetime"},
    **{
        name: {"type", "authority", "authorityuri", "valueuri"}
        for name in ("roleTerm", "languageTerm")
    },
    "namePart": {"type"},
    "nameIdentifier": {"typeuri"},
}
#: Attributes that a rule turns into something other than words.
UNDERSTOOD = {"audience", "shareable", "level", "otherlevel", "point", "propertyuri"}
PLAIN = {"inclusive", "ce", "gregorian", "alternative", "personal", "corporate"}
NAMING = {"label", "type", "localtype", "unitdatetype", "datechar", "rules", "source"}


def words(text):
    return set(re.findall(r"\w+", unicodedata.normalize("NFC", text).casefold()))


def is_mets(element):
    return "loc.gov/METS" in element.tag


def is_not_read(element):
    name = local_name(element)
    if element.get("STATUS", "").lower().endswith(("superseded", "deleted")):
        return True
    if name == "mdWrap" and element.get("MDTYPE", "").startswith("PREMIS"):
        return True
    if name in ("object", "event", "agent", "rights"):
        return "premis" in element.tag.lower() or element.find(f"{{*}}{name}Identifier") is not None
    if name == "dmdSec" and element.get("STATUS") == "original":
        # Old releases add the revised description without marking the one that it replaces.
        return element.getnext().get("STATUS") == "updated"
    if name == "odd":
        return element.get("type") == "publicationStatus"
    return name in NOT_READ


def typed_words(element, system):
    """Word by word, with the name of the element that holds each."""
    if is_not_read(element):
        return
    name = local_name(element)
    texts = [element.text or "", *(child.tail or "" for child in element)]
    is_empty = not "".join(element.itertext()).strip()
    for key, text in element.items():
        attribute = key.rpartition("}")[2].lower()
        ignored = PRESENTATIONAL | UNDERSTOOD | ATTRIBUTES_NOT_READ.get(name, set())
        if is_mets(element):
            is_kept = name == "div" and attribute == "label" and system == "mets"
        else:
            is_kept = not (
                attribute in ignored
                or text.lower() in PLAIN
                or (name, text) == ("odd", "statusDescription")
                or "XMLSchema-instance" in key
                or (attribute == "type" and "xlink" in key)
                or (is_empty and attribute in NAMING)
            )
        texts += [text] if is_kept else []
    yield from ((word, name) for word in words(" ".join(texts)))
    for child in element:
        yield from typed_words(child, system)


def documents(path):
    if path.suffix != ".zip":
        root = parse_xml(path.read_bytes(), path.name, [])
        # Of an OAI-PMH response, only the finding aids are read.
        return list(root.iter("{*}ead")) if local_name(root) == "OAI-PMH" else [root]
    with zipfile.ZipFile(path) as archive:
        names = [
            name
            for name in archive.namelist()
            if re.search(r"(^|/)(METS|metadata/(?!other/).*)\.xml$", name) and "/data/" not in name
        ]
        return [parse_xml(archive.read(name), name, []) for name in names]


def strings(thing):
    if isinstance(thing, dict):
        thing = list(thing.values())
    if isinstance(thing, list | tuple):
        return " ".join(map(strings, thing))
    return thing if isinstance(thing, str) else ""


SOURCES = [
    path
    for pattern in (
        "ead/*.xml",
        "eark/*.zip",
        "mets-other/*.xml",
        "archivematica/mets/*.xml",
        "an/**/METS*.xml",
    )
    for path in sorted(CORPUS.glob(pattern))
]


def staff_see(catalogue, other_files):
    """Every word of the descriptions that staff are shown."""
    with catalogue.view(staff=True) as view:
        rows = view.reader.rows
        bodies = rows(
            "SELECT facts FROM units UNION SELECT facts FROM packages UNION SELECT facts FROM files"
        )
        facts = [view.reader.facts(body) for (body,) in bodies if body]
        facts += (view.file(uuid).fields for uuid in other_files)
        return words(
            strings([msgspec.to_builtins(facts), list(rows("SELECT identifier, code FROM units"))])
        )


@needs_corpus
def test_each_word_of_each_source_is_kept(catalogue):
    lost, of_values, by_package, others = {}, {}, {}, []
    for path in SOURCES:
        try:
            record = read_source(path)
        except (BadInput, Skipped):
            continue
        kept = words(strings(msgspec.to_builtins(record, enc_hook=str)))
        system = getattr(record, "system", "")
        typed = {each for document in documents(path) for each in typed_words(document, system)}
        lost[path.name] = {(word, name) for word, name in typed if word not in kept}
        said = [(v.text, v.label, v.role, v.authority, v.attributes) for v in values_of(record)]
        # Of two sources of one package, the catalogue shows only one.
        if by_package.setdefault(getattr(record, "uuid", path), path) == path:
            of_values[path] = words(strings(said))
            others += (
                file.uuid
                for file in getattr(record, "files", ())
                if file.values and file.use != "original"
            )
    assert {name: each for name, each in lost.items() if each} == {}
    assert len(lost) > 60

    catalogue.ingest(*of_values)
    shown = staff_see(catalogue, others)
    assert {
        path.name: sorted(each - shown)[:12] for path, each in of_values.items() if each - shown
    } == {}


def test_the_manual_lists_the_elements_that_are_not_read():
    manual = (REPOSITORY / "docs" / "descriptions.md").read_text("utf-8")
    listed = words(manual.partition("## What is not read")[2].partition("\n## ")[0])
    assert {name.lower() for name in NOT_READ} - listed == set()
