"""The errors that a user can cause, and the translatable messages that they and warnings carry.

Anything else that is raised is a bug.
"""

from collections.abc import Callable, Iterable


class Message(str):
    """The English text of `template`, which is its gettext id, with `values` for `{0}`, `{1}`…

    An error stands for its message, as template or as value. Other values are kept as text, and
    a template without values is not formatted. String operations give plain text: use `joined`.
    """

    template: str
    values: tuple[str, ...]

    def __new__(cls, template: object = "", *values: object) -> "Message":
        text, texts = _text(template), tuple(map(_value, values))
        if isinstance(text, Message) and not texts:
            return text
        self = super().__new__(cls, text.format(*texts) if texts else text)
        self.template, self.values = str(text), texts
        return self

    def __reduce__(self) -> tuple[type, tuple[str, ...]]:
        return Message, (self.template, *self.values)

    def edited(self, change: Callable[[str], str]) -> "Message":
        """Applies `change` to each plain value, however deep, or to a template that has none."""
        values = [v.edited(change) if isinstance(v, Message) else change(v) for v in self.values]
        return Message(self.template if values else change(self.template), *values)


def _text(value: object) -> str:
    inner = value.args[0] if isinstance(value, Exception) and value.args else value
    return inner if isinstance(inner, Message) else str(value)


def _value(value: object) -> str:
    text = _text(value)
    return text if isinstance(text, Message) or not isinstance(value, Exception) else foreign(text)


def foreign(text: object) -> Message:
    """The words of the system or of a library, as a value. Any error not ours is taken so.

    The system's usual complaints are translated. Of any other, a translation says where to read it.
    """
    for known in _COMPLAINTS:
        before, found, after = str(text).partition(known)
        if found:
            return Message("{0}{1}{2}", before, known, after)
    return Message("{0!s}", str(text))


def joined(separator: str, parts: Iterable[str]) -> Message:
    """Joins the parts that are not empty into one message."""
    found = list(filter(None, parts))
    return Message(separator.join(f"{{{n}}}" for n in range(len(found))), *found)


def translate(text: str, gettext: Callable[[str], str]) -> str:
    """Words a message and those among its values anew. Plain text stays as it is."""
    if not (text and isinstance(text, Message)):
        return text
    values = [translate(value, gettext) for value in text.values]
    return gettext(text.template).format(*values) if values else gettext(text.template)


_COMPLAINTS = (
    Message("Permission denied"),
    Message("No such file or directory"),
    Message("No space left on device"),
    Message("Read-only file system"),
    Message("Input/output error"),
    Message("Connection refused"),
    Message("Name or service not known"),
    Message("database or disk is full"),
)


class FondsgraphError(Exception):
    """Base of all our errors. It takes a `Message`'s arguments, which name the cause."""

    def __init__(self, template: object = "", *values: object) -> None:
        super().__init__(Message(template, *values))


class BadInput(FondsgraphError):
    """A package, description or argument that cannot be read as it stands."""


class LimitExceeded(BadInput):
    """Input past one of the stated limits."""


class UnknownLayout(BadInput):
    """A table with no known header and no column of codes, which may be no description at all."""


class Unreadable(BadInput):
    """A file or folder that the system will not let us read, which may be sound all the same."""


class Unsupported(Unreadable):
    """An archive packed by a method that nothing here decodes, which is no sign of damage."""


class Skipped(FondsgraphError):
    """Sound input that is not something to catalogue, such as a DIP or a pointer file."""


class NotFound(FondsgraphError):
    """No such unit, package or file in this view of the catalogue."""


class Unavailable(FondsgraphError):
    """A package or a service cannot be reached just now."""


class Recalled(Unavailable):
    """A package is being recalled from offline storage."""


class Offline(Unavailable):
    """Stored bytes are in cold storage, where they stay until somebody restores them."""


class Corrupt(FondsgraphError):
    """Stored bytes are absent from their package or differ from what was recorded."""


class CatalogueError(FondsgraphError):
    """The catalogue folder, its settings or its mapping files cannot be used."""


class Busy(CatalogueError):
    """Another process is writing to the catalogue."""
