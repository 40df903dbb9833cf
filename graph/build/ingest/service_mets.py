"""Reads the METS of a package in a Storage Service, avoiding requests for uncertain names."""

import re
import tempfile
from contextlib import closing, suppress
from functools import partial
from typing import BinaryIO

from ....mappings.model.records import PackageRecord
from ....mappings.readers.mets.archivematica import (
    MEMBER_LIST,
    NO_MEMBER_LIST,
    read_members,
    read_mets,
)
from ....mappings.readers.recognise import read_source
from ....sources.errors import BadInput, Message, Unavailable
from ....sources.limits import check_mets_size
from ....sources.retrieval.service_copy import ServiceCopy
from ....sources.retrieval.service_package import ServicePackage
from ....sources.services.http_client import TemporaryFault, retrying
from ....sources.services.listed_package import ListedPackage
from ....sources.services.storage_service import Absent, Failed, length_of

_METS_IN_MEMORY = 32 << 20


class _CutShort(TemporaryFault):
    """A response that broke off after it had begun."""


def read_package(package: ServicePackage) -> PackageRecord:
    """Reads a package's record from the original, or else from a replica."""
    # What the cache has of it may be from before a reingest that the listing does not show.
    package.original.forget()
    return package.from_any_copy(partial(_read_copy, package.original.listed))


def _read_copy(original: ListedPackage, copy: ServiceCopy) -> PackageRecord:
    copy.forget()
    if copy.service.is_read_in_place(copy.listed):
        return _from_mets(original, copy)
    # A renamed archive hides the name of its top folder, and a collection needs a second file.
    is_renamed = not original.top.lower().endswith(original.uuid.lower())
    is_one_known_file = not is_renamed and original.package_type != "AIC"
    if not copy.has_room:
        if is_renamed:
            raise Unavailable(
                "{0} was renamed, so its METS can be found only by fetching it whole, and the "
                "catalogue's disk has no room for that",
                original.name,
            )
        return _from_mets(original, copy)
    if is_one_known_file and not copy.has_failed_extraction:
        with suppress(Absent, Failed):
            return _from_mets(original, copy)
    return _from_whole(original, copy)


def _from_whole(original: ListedPackage, copy: ServiceCopy) -> PackageRecord:
    path = copy.whole()
    try:
        record = read_source(path, stored_as=original.name)
    except BadInput as error:
        named = Message(error).edited(lambda text: text.replace(path.name, copy.listed.name))
        raise BadInput(named) from error
    if not isinstance(record, PackageRecord):
        raise BadInput("{0} is not a package", copy.listed.name)
    if copy.listed.replicated_package and not original.is_archive:
        record.root = f"{original.top}/data/"
    return record


def _from_mets(original: ListedPackage, copy: ServiceCopy) -> PackageRecord:
    # A replica of an archive is the same bytes, but that of a folder has a name of its own.
    folder = f"{original.top if copy.listed.is_archive else copy.listed.top}/data/"
    name = f"METS.{original.uuid.lower()}.xml"
    with tempfile.SpooledTemporaryFile(_METS_IN_MEMORY) as spool:
        stream: BinaryIO = spool  # type: ignore[assignment]
        _save(copy, folder + name, stream)
        record = read_mets(stream, name, root=f"{original.top}/data/", outer_name=original.name)
        if not record.is_collection:
            return record
        if copy.has_room and not copy.service.is_read_in_place(copy.listed):
            return _from_whole(original, copy)
        listed = [file.href for file in record.files if re.fullmatch(MEMBER_LIST, file.href)]
        for href in dict.fromkeys([*listed, f"metadata/{name}", f"objects/metadata/{name}"]):
            with suppress(Absent):
                _save(copy, folder + href, stream)
                record.members = read_members(stream, href)
                return record
    record.warnings += (NO_MEMBER_LIST,)
    return record


def _save(copy: ServiceCopy, name: str, target: BinaryIO) -> None:
    """Fetches a METS whole, and leaves `target` ready to be read."""

    def attempt() -> None:
        target.seek(0)
        target.truncate()
        with closing(copy.extract(name)) as response:
            check_mets_size(name, length_of(response) or 0)
            try:
                for block in copy.service.client.blocks(response):
                    check_mets_size(name, target.tell() + len(block))
                    target.write(block)
            except TemporaryFault as fault:
                raise _CutShort(fault) from None

    try:
        if copy.service.is_read_in_place(copy.listed):
            retrying(attempt, after=_CutShort)
        else:
            attempt()
    except Absent:
        raise Absent("the Storage Service finds no {0} in the package", name) from None
    target.seek(0)
