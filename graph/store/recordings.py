"""What `prepare` notes of a recording: what browsers play for it, and its captions."""

from msgspec import Struct


class Recording(Struct, frozen=True, omit_defaults=True):
    """A recording in a form that browsers play."""

    #: The UUID and checksum of the file that it is, or was made from.
    source: str
    checksum: str
    media_type: str
    size: int
    seconds: float
    #: A film's size as it is seen; 0 for sound.
    width: int = 0
    height: int = 0
    #: The names of files in the package's prepared folder, which never come to hold other bytes.
    #: There is no copy if the source is used as it is.
    copy: str = ""
    poster: str = ""

    @property
    def kept(self) -> list[str]:
        return list(filter(None, (self.copy, self.poster)))


class Track(Struct, frozen=True):
    """One file of captions. Its passages are pages of the recording's text."""

    uuid: str
    checksum: str
    #: A tag such as `pt-BR`; "" if the file's name gives none.
    language: str
    pages: int
