"""Finds the headings that a typed name or number may mean."""

from collections import Counter, defaultdict
from difflib import get_close_matches

from ....mappings.model.headings import GROUPS, Mention
from ....mappings.values.identifiers import authority_uri, uri_key
from ....mappings.values.words import stems
from ...reading.headings.spellings import decode_mention, linked_uris
from ...reading.reader import Reader
from .likeness import MOST_WORDS, words

_SHARED_START = 2


class HeadingNames:
    """All names, numbers and URIs of the headings that one audience may see, indexed by word."""

    def __init__(self, reader: Reader) -> None:
        self.names: defaultdict[str, set[str]] = defaultdict(set)
        self._by_identifier: defaultdict[str, set[str]] = defaultdict(set)
        self._by_word: defaultdict[str, set[str]] = defaultdict(set)
        self._words_by_start: defaultdict[str, set[str]] = defaultdict(set)
        mentions: defaultdict[str, list[Mention]] = defaultdict(list)
        for address, body in reader.rows("SELECT DISTINCT heading, body FROM mentions"):
            if address.startswith(GROUPS):
                mentions[address].append(decode_mention(body))
        has_staff_links = reader.rows("SELECT 1 FROM heading_link LIMIT 1")
        for address, spellings in mentions.items():
            names = {each.label for each in spellings if not each.is_unnamed}
            names.update(text for each in spellings for text, _ in each.names)
            links = linked_uris(reader.index, spellings) if has_staff_links else set[str]()
            identifiers = links.union(*((each.number, *each.links) for each in spellings))
            self._add(address, names, identifiers - {""})

    def identified_by(self, identifier: str) -> list[str]:
        return sorted(self._by_identifier.get(identifier_key(identifier), ()))

    def _add(self, address: str, names: set[str], identifiers: set[str]) -> None:
        self.names[address].update(names)
        for identifier in identifiers:
            self._by_identifier[identifier_key(identifier)].add(address)
        for word in stems(" ".join(names)):
            self._by_word[word].add(address)
            self._words_by_start[word[:_SHARED_START]].add(word)

    def resembling(self, text: str, kinds: tuple[str, ...], limit: int) -> list[str]:
        """The headings that share the most, and rarest, words with the text, or similar words."""
        weights: Counter[str] = Counter()
        for word in stems(text)[:MOST_WORDS]:
            near = self._words_by_start.get(word[:_SHARED_START], ())
            for known in [word] if word in self._by_word else get_close_matches(word, near):
                addresses = self._by_word[known]
                weights.update(dict.fromkeys(addresses, 1000 + 1000 // len(addresses)))
        fitting = (address for address in weights if address.startswith(kinds))
        return sorted(fitting, key=lambda each: (-weights[each], len(each), each))[:limit]

    def completing(self, start: str, kinds: tuple[str, ...], limit: int) -> list[str]:
        """The headings in whose names each typed word begins some word."""
        found: set[str] | None = None
        for typed in words(start)[:MOST_WORDS]:
            near = self._words_by_start.get(typed[:_SHARED_START], ())
            fitting = {word for word in near if word.startswith(typed)} | set(stems(typed))
            having = {address for word in fitting for address in self._by_word.get(word, ())}
            if len(typed) >= _SHARED_START:
                found = having if found is None else found & having
        wanted = (address for address in found or () if address.startswith(kinds))
        return sorted(wanted, key=lambda each: (len(each), each))[:limit]


def heading_names(reader: Reader) -> HeadingNames:
    return reader.remembered("heading names", lambda: HeadingNames(reader))


def identifier_key(identifier: str) -> str:
    """A key shared by all spellings of a URI, such as `viaf 77`, or of a local number."""
    uri = authority_uri(identifier) or authority_uri(identifier, "lc")
    return uri_key(uri) if uri else identifier.strip().casefold()
