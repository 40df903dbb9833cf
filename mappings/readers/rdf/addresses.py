"""Mends those addresses of an RDF file that are no IRIs, so that one does not cost the file."""

import re
from urllib.parse import quote

from pyoxigraph import NamedNode

from ....sources.errors import BadInput, Message

_FORBIDDEN = re.compile(r'[\x00-\x20"<>\\^`{|}\x7f-\x9f\[\]]|%(?![0-9A-Fa-f]{2})|#(?=[^#]*#)')
_QUOTED_LENGTH = 200


class AddressMender:
    """Checks each address of one file once."""

    def __init__(self, name: str, *, are_bracketed: bool) -> None:
        self._name = name
        self._are_bracketed = are_bracketed
        self._known: dict[str, NamedNode | None] = {}
        self._faulty: list[str] = []
        #: What the faulty addresses became.
        self.guesses: set[NamedNode] = set()

    def mended(self, node: NamedNode) -> NamedNode | None:
        """The node, with spaces and the like percent-encoded; None if that makes no IRI of it."""
        address = node.value
        if address not in self._known:
            self._known[address] = _node(address) or self._mend(address)
        return self._known[address]

    def warnings(self) -> list[Message]:
        warning = Message(
            "{0}: some addresses are no IRIs ({1}), such as {2}; each is percent-encoded, or else "
            "left out",
            *(self._name, len(self._faulty), "".join(self._faulty[:1])),
        )
        return [warning] if self._faulty else []

    def _mend(self, address: str) -> NamedNode | None:
        quoted = repr(address[:_QUOTED_LENGTH])
        if self._are_bracketed and "<" in address:
            # It has swallowed the statements up to the end of the next address.
            raise BadInput("{0}: the address {1} lacks its closing >", self._name, quoted)
        self._faulty.append(quoted)
        if node := _node(_FORBIDDEN.sub(lambda match: quote(match[0]), address.rstrip())):
            self.guesses.add(node)
        return node


def _node(address: str) -> NamedNode | None:
    try:
        return NamedNode(address)
    except ValueError:
        return None
