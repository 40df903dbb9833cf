"""Gets files from a Storage Service in the way that costs it least.

Asked for a file of an archive, the service unpacks it anew, and a request that fails leaves its
temporary folders behind. So a file is asked for only by a name that is certain, and only once.
Otherwise the package is fetched whole and read here.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from urllib.parse import unquote, unquote_plus

from ..containers.interface import Container, Member, member_name, spellings
from ..errors import Corrupt, Unavailable
from ..services.heavy_requests import Overdue
from ..services.storage_service import Absent, Failed, length_of
from ..streams import drain, stream_of
from .finding import find_members, open_path, verified
from .service_copy import ServiceCopy
from .service_package import ServicePackage
from .stored_file import StoredFile, offsets_folder_of

#: For this many files a package is fetched whole; an archive that fits the cache, for two.
_WORTH_WHOLE_PACKAGE = 4
#: Archivematica turns every other character of a file's name into `_`.
_CLEANED_NAME = re.compile(r"[A-Za-z0-9_.()/-]+")
#: What may be encoded, be composed in two ways, or be a pattern to the service's extractor.
_DOUBTFUL = re.compile(r"[^ -~]|[%+*?\[\\]")

_Found = Iterator[tuple[StoredFile, Member]]


def service_files(
    package: ServicePackage, files: Sequence[StoredFile]
) -> Iterator[tuple[StoredFile, Iterator[bytes]]]:
    """Yields each of these distinct files that some copy has, with its verified blocks."""
    pending, fault = dict.fromkeys(files), None
    for copy in package.copies():
        try:
            for stored, member in _from_copy(copy, list(pending)):
                del pending[stored]
                yield stored, _verified(copy, stored, member)
        except Overdue:
            raise
        except (Corrupt, Unavailable) as error:
            fault = fault or error
        if not pending:
            return
    if fault:
        raise fault


def _verified(copy: ServiceCopy, stored: StoredFile, member: Member) -> Iterator[bytes]:
    try:
        yield from verified(stored, member)
    except Corrupt:
        copy.distrust()
        raise


def _from_copy(copy: ServiceCopy, files: list[StoredFile]) -> _Found:
    if _is_better_whole(copy, files):
        yield from _from_whole(copy, files)
    elif copy.service.is_read_in_place(copy.listed):
        yield from _from_folder(copy, files)
    else:
        yield from _extracted(copy, files)


def _is_better_whole(copy: ServiceCopy, files: list[StoredFile]) -> bool:
    if copy.cached():
        return True
    if copy.service.is_read_in_place(copy.listed):
        return copy.fits and len(files) >= _WORTH_WHOLE_PACKAGE
    return copy.has_room and (
        len(files) >= (2 if copy.fits else _WORTH_WHOLE_PACKAGE)
        or copy.service.copies_whole(copy.listed)
        or copy.has_failed_extraction
        or any(not _certain_name(f.member) or copy.is_noted(f.member) for f in files)
    )


def _from_whole(copy: ServiceCopy, files: list[StoredFile]) -> _Found:
    container = open_path(copy.whole(), offsets_folder_of(files))
    top = _top_folder(container) if copy.listed.replicated_package else ""
    asked = {replace(file, member=_under(top, file.member)): file for file in files}
    for stored, member in find_members(container, list(asked)):
        yield asked[stored], member


def _extracted(copy: ServiceCopy, files: list[StoredFile]) -> _Found:
    for done, stored in enumerate(files):
        name = _certain_name(stored.member) or _decoded(stored.member)
        try:
            with _member(copy, name, stored.size) as member:
                if not copy.can_cache(stored.size):
                    # It cannot be cached, so each range of it would be unpacked again.
                    copy.note(stored.member)
                yield stored, member
        except (Absent, Failed) as error:
            if copy.has_room:
                yield from _from_whole(copy, files[done:])
                return
            if isinstance(error, Failed):
                raise


def _from_folder(copy: ServiceCopy, files: list[StoredFile]) -> _Found:
    """Fetches files from a package stored as a folder, where trying each spelling is cheap."""
    for stored in files:
        for name in _names_to_try(copy, stored):
            with suppress(Absent), _member(copy, name, stored.size) as member:
                yield stored, member
                break


def _names_to_try(copy: ServiceCopy, stored: StoredFile) -> list[str]:
    """The names to ask for. A service lists no files, so checksums tell `a+b` from `a b`."""
    names = spellings(stored.member)
    certain = _certain_name(stored.member)
    for name in () if certain else names[:-1]:
        with suppress(Corrupt), _member(copy, name, stored.size) as member:
            drain(verified(stored, member))
            return [name]
    forms = (unicodedata.normalize(form, name) for name in names for form in ("NFC", "NFD"))
    return list(dict.fromkeys(filter(None, [certain, *reversed(names), *forms])))


@contextmanager
def _member(copy: ServiceCopy, name: str, size: int | None) -> Iterator[Member]:
    """Opens one member through the service. `size` is used where the service states none."""
    listed = copy.listed
    # A replica of an archive is the same bytes, but that of a folder has a name of its own.
    top = listed.top if listed.replicated_package and not listed.is_archive else ""
    with closing(copy.extract(_under(top, name), may_be_empty=not size)) as response:
        stated = length_of(response)
        stream = stream_of(copy.service.client.blocks(response))
        yield Member(name, (size or 0) if stated is None else stated, stream)


def _certain_name(member: str) -> str:
    """The name that a member has in the package; empty if it may have one of several."""
    top, _, path = member.partition("/")
    is_certain = _CLEANED_NAME.fullmatch(unquote(path)) or not _DOUBTFUL.search(path)
    return member_name(f"{top}/{unquote(path)}") if is_certain else ""


def _decoded(member: str) -> str:
    top, _, path = member.partition("/")
    return member_name(f"{top}/{unquote_plus(path)}")


def _under(top: str, member: str) -> str:
    return f"{top}/{member.partition('/')[2]}" if top else member


def _top_folder(container: Container) -> str:
    return next((member.name.partition("/")[0] for member in container.scan(bool)), "")
