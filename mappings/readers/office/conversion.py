"""Reads Excel's workbooks, Word 97 and RTF with anydoc.

It leaves out comments, and hidden sheets, rows and columns. Only its `to_document` is called, which
has no way to the network.
"""

from collections.abc import Iterable, Iterator

import anydoc

from ....sources.errors import BadInput, LimitExceeded
from ..text.plain import PAGE_BREAK
from .parts import table_lines


def read_writing(data: bytes, form: anydoc.Format) -> str:
    """The body and its notes. Links give their words, and pictures nothing."""
    document = _converted(data, form)
    notes = (block for note in document.notes for block in note.blocks)
    return "".join(_lines([*document.blocks, *notes]))


def read_workbook(data: bytes) -> str:
    """Each sheet's name, if there are several, and its rows, with a form feed between sheets."""
    sheets = (
        f"{PAGE_BREAK}{text}\n" if block.kind == "heading" else text
        for block in _converted(data, "xlsx").blocks
        if (text := "".join(_lines([block])))
    )
    return "".join(sheets).removeprefix(PAGE_BREAK)


def _converted(data: bytes, form: anydoc.Format) -> anydoc.Document:
    try:
        return anydoc.to_document(data, form)
    except anydoc.EncryptedError:
        raise BadInput("it needs a password") from None
    except anydoc.ResourceLimitError as error:
        raise LimitExceeded("it is too large to read ({0})", error.limit) from None
    except anydoc.ConvertError as error:
        raise BadInput("it is a damaged document ({0})", error) from None


def _lines(blocks: Iterable[anydoc.Block]) -> Iterator[str]:
    for block in blocks:
        if table := block.table:
            yield from table_lines(
                ("".join(_lines(slot.cell.blocks)) if slot.cell else "" for slot in row)
                for row in table.grid
            )
        elif listed := block.list:
            for item in listed.items:
                yield from _lines(item.blocks)
        elif inner := block.blocks:
            yield from _lines(inner)
        else:
            yield f"{block.text or ''.join(_words(block.content or ()))}\n"


def _words(inlines: Iterable[anydoc.Inline]) -> Iterator[str]:
    for each in inlines:
        yield "\n" if each.kind == "line_break" else each.text or ""
        yield from _words(each.content or ())
