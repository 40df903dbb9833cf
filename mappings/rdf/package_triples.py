"""The triples of a package: itself, and the technical facts and history of its files."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache

from msgspec.structs import replace

from ..model.events import event_type, has_failed, has_passed, instant, is_fixity_check
from ..model.facts import IDENTIFIER, TITLE, Fact, printable
from ..model.headings import Mention, mention_of_format
from ..model.records import Agent, Event, FileRecord, PackageRecord, Right
from ..rules.vocabulary import PRESERVATION
from ..values.file_kinds import media_type_by_name
from ..values.paths import safe_segment, safe_slug
from .triples import Terms, Triples, add_tally, hash_node, literal, tally_of, typed

_HASH_FUNCTIONS = {"md5", "sha1", "sha256", "sha384", "sha512"}
_AGENT_CLASSES = {
    "person": "premis:Person",
    "organization": "premis:Organization",
    "software": "premis:SoftwareAgent",
}

_MEDIA_TYPE = "fg:mediaType"
_IMAGE_TERMS = {
    "bits_per_sample": "fg:bitsPerSample",
    "colour_space": "fg:colourSpace",
    "compression": "fg:compression",
}

# How PRONOM's and Archivematica's names of the commonest formats begin. What is said of one file
# cannot serve: a misnamed file would give its type to all others of its format.
_NAMES = {
    "image/tiff": r"tagged image file format|tiff\b",
    "image/jp2": r"jp2\b",
    "image/jpeg": r"jpeg file interchange format|raw jpeg stream|jpeg( 1\.0\d)?$",
    "image/png": r"portable network graphics|png\b",
    "image/gif": r"graphics interchange format|gif\b",
    "application/pdf": r"acrobat pdf|portable document format|pdf\b",
    "audio/x-wav": r"waveform audio|broadcast wave",
    "audio/mpeg": r"mpeg 1/2 audio layer 3",
    "text/plain": r"plain text",
}


def package_triples(
    terms: Terms,
    record: PackageRecord,
    *,
    closed: bool,
    closed_files: Collection[str],
    has_closed_records: bool,
    members: Iterable[tuple[str, bool]],
    all_events: bool,
    facts: Mapping[str, Iterable[Fact]],
    open_folders: Collection[str],
) -> Triples:
    """A package's triples. `members` pairs each UUID that an AIC groups with whether to hide it.

    A member that is not in the catalogue is named all the same, for staff.
    `facts` has, by UUID, what it says of itself and of its files other than the originals.
    """
    triples = Triples(terms)
    package = terms.thing("package", record.uuid)
    triples.add(package, "a", terms["fg:Package"], closed)
    triples.add(package, "a", terms["premis:IntellectualEntity"], closed)
    triples.add(package, IDENTIFIER, literal(record.uuid), closed)
    triples.add(package, TITLE, literal(printable(record.name)), closed)
    triples.add(package, "rdfs:label", literal(printable(record.name)), closed)
    system = "archivematica" if record.system == "index" else record.system
    triples.add(package, "fg:system", literal(system), closed)
    triples.quote_facts(package, facts.get(record.uuid, ()), closed)
    originals = (file for file in record.files if file.use == "original")
    tally = tally_of((file.size, file.uuid in closed_files) for file in originals)
    add_tally(triples, package, tally, closed)
    if record.own_id and record.own_id != record.uuid:
        triples.add(package, "fg:sourceIdentifier", literal(printable(record.own_id)), closed)
    for name, time in (("dcterms:created", record.created), ("dcterms:modified", record.modified)):
        if time:
            triples.add(package, name, typed(f"{time}Z", "dateTime"), closed)
    if record.is_collection:
        triples.add(package, "a", terms["fg:PackageCollection"], closed)
    for uuid, hidden in members:
        triples.add(package, "dcterms:hasPart", terms.thing("package", uuid), closed or hidden)
    history = _History(triples, package, record.agents, all_events)
    # What happened to the package as a whole may tell of its closed files.
    history.add(package, record.events, closed or has_closed_records)
    rights: dict[Right, str] = {}
    for file in record.files:
        hidden = file.uuid in closed_files
        subject = terms.file(file.uuid)
        _add_file(triples, subject, file, package, hidden)
        if file.folder:
            is_unread = file.folder not in open_folders
            triples.add(subject, "fg:folder", literal(printable(file.folder)), hidden or is_unread)
        if file.use != "original":
            triples.quote_facts(subject, facts.get(file.uuid, ()), hidden)
        for right in file.rights:
            if right not in rights:
                rights[right] = _add_right(triples, package, right)
            triples.add(subject, "fg:right", rights[right], closed=True)
        history.add(subject, file.events, hidden)
    return triples


def _add_right(triples: Triples, package: str, right: Right) -> str:
    """Adds a right, for staff, and returns its node. All files under it share that."""
    stated = {
        "fg:basis": right.basis,
        "fg:act": right.act,
        "premis:restriction": right.restriction,
        "premis:startDate": right.start,
        "premis:endDate": right.end,
        "premis:note": right.note,
    }
    node = hash_node(package, "right", *stated.values())
    triples.add(node, "a", triples.terms["premis:Rule"], closed=True)
    for name, text in stated.items():
        if text:
            triples.add(node, name, literal(printable(text)), closed=True)
    return node


def _add_file(triples: Triples, subject: str, file: FileRecord, package: str, closed: bool) -> None:
    terms, lines = triples.terms, triples.lines(closed)
    a, name = terms["a"], literal(printable(file.name))
    lines += (
        f"{subject} {a} {terms['premis:File']}",
        f"{subject} {a} {terms['rico:Instantiation']}",
        f'{subject} {terms[IDENTIFIER]} "{file.uuid}"',
        f"{subject} {terms['premis:originalName']} {name}",
        f"{subject} {terms['rdfs:label']} {name}",
        f"{subject} {terms['fg:inPackage']} {package}",
    )
    if file.use == "original":
        lines.append(f"{subject} {a} {terms['fg:Original']}")
    else:
        lines.append(f"{subject} {terms['fg:use']} {literal(printable(file.use))}")
    if file.original:
        original = terms.file(file.original)
        lines.append(f"{subject} {terms['rico:isOrWasDerivedFromInstantiation']} {original}")
    if file.size is not None:
        lines.append(f"{subject} {terms['premis:size']} {typed(file.size, 'integer')}")
    if mention := mention_of_format(file):
        mention = _with_media_type(mention)
        lines.append(f"{subject} {terms['dcterms:format']} {triples.mention(mention, closed)}")
    if not (mention and mention.facts) and (media_type := _own_media_type(file)):
        lines.append(f"{subject} {terms[_MEDIA_TYPE]} {literal(media_type)}")
    if file.digest:
        fixity = f"{subject[:-1]}#fixity>"
        known = file.algorithm in _HASH_FUNCTIONS
        kind = f"{PRESERVATION}cryptographicHashFunctions/{file.algorithm}"
        lines += (
            f"{subject} {terms['premis:fixity']} {fixity}",
            f"{fixity} {a} {terms[kind if known else 'premis:Fixity']}",
            f"{fixity} {terms['rdf:value']} {literal(printable(file.digest))}",
        )
        if file.algorithm and not known:
            triples.add(fixity, "rdfs:label", literal(printable(file.algorithm)), closed)
    for key, text in file.technical:
        if key in _IMAGE_TERMS:
            triples.add(subject, _IMAGE_TERMS[key], literal(printable(text)), closed)
        elif key in ("width", "height") and text.isascii() and text.isdigit():
            triples.add(subject, f"fg:{key}", typed(int(text[:9]), "integer"), closed)


class _History:
    """Writes events as PREMIS triples, without their details, which hold the pipeline's paths."""

    def __init__(
        self, triples: Triples, package: str, agents: Sequence[Agent], all_events: bool
    ) -> None:
        self._triples = triples
        self._package = package
        self._agents = {agent.identifier: agent for agent in agents}
        self._all = all_events

    def add(self, subject: str, events: Sequence[Event], closed: bool) -> None:
        checks = [event for event in events if is_fixity_check(event.kind)]
        latest = max(reversed(checks), key=lambda event: instant(event.time), default=None)
        for position, event in enumerate(events, 1):
            if self._all or event is latest or has_failed(event.outcome):
                name = safe_segment(event.identifier) if event.identifier.isascii() else ""
                self._add_event(f"{subject[:-1]}#event-{name or position}>", subject, event, closed)

    def _add_event(self, node: str, subject: str, event: Event, closed: bool) -> None:
        triples, terms = self._triples, self._triples.terms
        triples.add(node, "a", terms["premis:Event"], closed)
        triples.add(node, f"{PRESERVATION}eventRelatedObjectRole/sou", subject, closed)
        if code := event_type(event.kind):
            triples.add(node, "a", terms[f"{PRESERVATION}eventType/{code}"], closed)
        else:
            triples.add(node, "rdfs:label", literal(printable(event.kind)), closed)
        if time := instant(event.time):
            triples.add(node, "prov:endedAtTime", typed(time, "dateTime"), closed)
        if has_failed(event.outcome) or has_passed(event.outcome):
            outcome = f"{PRESERVATION}eventOutcome/{'fai' if has_failed(event.outcome) else 'suc'}"
            triples.add(node, "premis:outcome", terms[outcome], closed)
        for identifier in event.agents if self._all else ():
            if agent := self._agents.get(identifier):
                self._add_agent(node, agent, closed)

    def _add_agent(self, event: str, agent: Agent, closed: bool) -> None:
        triples = self._triples
        # An agent of unknown kind may be an operator too.
        hidden = closed or agent.kind not in ("software", "organization")
        node = f"{self._package[:-1]}#agent-{safe_slug(agent.identifier)}>"
        role = "exe" if agent.kind == "software" else "imp"
        triples.add(event, f"{PRESERVATION}eventRelatedAgentRole/{role}", node, hidden)
        kind = _AGENT_CLASSES.get(agent.kind, "premis:Agent")
        triples.add(node, "a", triples.terms[kind], hidden)
        triples.add(node, "rdfs:label", literal(printable(agent.name or agent.identifier)), hidden)


@lru_cache(maxsize=1024)
def _with_media_type(mention: Mention) -> Mention:
    """A format's mention with its media type as its one fact, if its name settles that."""
    for media_type, name in _NAMES.items():
        if re.match(name, mention.label, re.IGNORECASE):
            return replace(mention, facts=(Fact(_MEDIA_TYPE, media_type),))
    return mention


def _own_media_type(file: FileRecord) -> str:
    """A file's media type as its source states it, else as its name suggests, else ""."""
    return printable(file.media_type) or media_type_by_name(file.name)
