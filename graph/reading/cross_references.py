"""Follows a note's references to other units, as far as the audience may see them.

A title is put into the note only as it is read, so that closing its unit takes it out at once.
"""

from msgspec.structs import replace

from ...mappings.model.facts import Fact, own_date
from ...mappings.model.records import UNWORDED, CrossReference
from ...mappings.values.text import tidy
from ...mappings.values.text_tables import escaped
from .reader import Reader
from .tree import title_in

_TARGET = "SELECT closed, identifier, facts FROM units WHERE path = ?"


def followed(reader: Reader, fact: Fact) -> Fact:
    """The fact with its references to visible units alone, each wordless one under a title."""
    if not fact.references:
        return fact
    text, pieces, references = fact.text, [], []
    done = growth = line = 0
    for start, end, target in ((e.start, e.end, e.target) for e in fact.references):
        for closed, identifier, body in reader.rows(_TARGET, target):
            words, line = text[start:end], max(line, text.rfind("\n", done, start) + 1)
            # Staff export and correct what they read, so a closed title is kept out for them too.
            if words == UNWORDED and not closed:
                words = _name(reader, identifier, body)
                words = escaped(words) if text.startswith("| ", line) else words
            pieces += (text[done:start], words)
            references.append(CrossReference(start + growth, start + growth + len(words), target))
            done, growth = end, growth + len(words) - (end - start)
    return replace(fact, text="".join([*pieces, text[done:]]), references=tuple(references))


def _name(reader: Reader, identifier: str, body: bytes) -> str:
    facts = [fact for fact in reader.facts(body) if not fact.closed]
    name = title_in(facts, reader.language) or own_date(facts) or identifier
    return tidy(name) or UNWORDED
