"""Decides which of a package's names count as reference codes.

`BR_ACCOUNTS_TAX_001.pdf` is spelt like one, and a code publishes its file. So where ordinary names
open as codes do, something must vouch for the repository.
"""

import re
from collections.abc import Iterator
from functools import cached_property

from ..model.records import PLAIN, PackageRecord
from ..rules.codes import Code, FileName
from ..rules.mapping import Mapping
from .names import repository_key
from .ties import Evidence
from .witnesses import WitnessReader

#: Stands for the repository of level columns that name none.
_ANY = "*"
_WORD_OR_YEAR = re.compile(r"[A-Z]{5,}|(1[89]|20)[0-9]{2}")
#: A repository, a fonds, a series and a dossier.
_FULL_DEPTH = 4


class NamedCodes:
    """Reads the codes in the names of one package, its folders and its files."""

    def __init__(
        self, record: PackageRecord, mapping: Mapping, reader: WitnessReader, evidence: Evidence
    ) -> None:
        self._record = record
        self._mapping = mapping
        self._reader = reader
        self._evidence = evidence
        self._verdicts: dict[str, bool] = {}
        #: The repositories that were looked for among the descriptions' names.
        self.sought: set[str] = set()

    def of_folder(self, name: str) -> tuple[Code | None, Code | None]:
        """The code in a package's or folder's name; and else the one that it only resembles."""
        code = self._mapping.codes.read(name, as_name=True)
        if code and self._counts(code):
            return code, None
        return None, code or self._mapping.codes.doubted(name)

    def of_file(self, name: str) -> FileName:
        read = self._mapping.codes.read_file_name(name)
        if not read.code or self._counts(read.code):
            return read
        # A bare number is an object's only after a code.
        return read._replace(code=None, doubted=read.code, object=read.total and read.object)

    def _counts(self, code: Code) -> bool:
        repository = code.segments[0]
        if repository not in self._verdicts:
            self._verdicts[repository] = self._is_vouched_for(repository)
        return self._verdicts[repository]

    def _is_vouched_for(self, repository: str) -> bool:
        rules, country = self._mapping.conventions.codes, repository.partition("_")[0]
        if (
            country not in rules.doubted_in_names
            or country == self._mapping.config.country
            or repository.startswith(tuple(rules.own_repositories))
            or not self._in_package.isdisjoint((repository, _ANY))
        ):
            return True
        self.sought.add(key := repository_key(repository))
        return bool(self._evidence.bearers([key]))

    @cached_property
    def _in_package(self) -> set[str]:
        """The repositories that the package itself vouches for."""
        codes = [*self._typed(), *(() if self._mapping.config.country else self._unmistakable())]
        return {code.segments[0] for code in codes if code}

    def _typed(self) -> Iterator[Code | None]:
        record = self._record
        for each in (record, *record.folders, *record.files):
            yield from self._reader.read(each.values, repository=_ANY).witnesses.values()
        yield from (self._mapping.codes.read(each.identifier) for each in record.components)

    def _unmistakable(self) -> Iterator[Code | None]:
        """The names that are enough until the settings say where the archive is."""
        record, codes = self._record, self._mapping.codes
        folders = record.folders if record.system == PLAIN else ()
        for name in (record.whole_name, *(each.path.rpartition("/")[2] for each in folders)):
            yield codes.read(name, as_name=True)
        for file in record.files:
            read = codes.read_file_name(file.name)
            if read.code and (read.total or "_0_" in file.name or _is_full(read.code)):
                yield read.code


def _is_full(code: Code) -> bool:
    has_words = any(map(_WORD_OR_YEAR.fullmatch, code.segments[1:]))
    return "dossier" in code.levels[_FULL_DEPTH - 1 :] and not has_words
