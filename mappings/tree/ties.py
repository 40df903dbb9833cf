"""Finds the ties of a package's files: what joins them to units without a reference code."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from collections.abc import Mapping as Lookup
from typing import NamedTuple
from urllib.parse import parse_qs

from ..model.records import FileRecord, PackageRecord
from ..values.paths import is_within, lineage
from ..values.text import UUID_PATTERN, natural_key
from .names import exact_key, may_name_a_unit, name_key

#: The kinds of tie, the strongest first. Each is also a phrase in `findings.toml`.
TIES = (
    *("file-link", "package-link", "archivesspaceids", "sheet"),
    *("file-identifier", "folder-identifier", "package-identifier", "package-name"),
)
FILE_LINK, PACKAGE_LINK, LISTED, IN_SHEET, OF_FILE, OF_FOLDER, OF_PACKAGE, BY_NAME = TIES
#: Marks the files that a sheet's name may mean. It places none, but closure follows it.
PERHAPS = "perhaps"

# What more units than this share tells nothing, not even of closure.
_MOST_BEARERS = 20


class Evidence(NamedTuple):
    """What the finding aids say that may tie one package."""

    #: By UUID, the units that link to it, each with the `part` that its link goes on to name.
    links: Lookup[str, Collection[tuple[str, str]]] = {}
    #: Gives the units that bear each of some names.
    bearers: Callable[[Collection[str]], Lookup[str, Collection[str]]] = lambda _: {}
    #: For a package that states its own unit, the one that this is tied under.
    tops: Lookup[str, str] = {}
    #: What units said that have since been unpublished. It places nothing, but closure follows it.
    former: "Evidence | None" = None
    #: By name, the units that bore it for this package until they were renumbered.
    earlier: Lookup[str, Collection[str]] = {}


class Tie(NamedTuple):
    kind: str
    path: str
    #: The folder that it ties, "" for the whole package, and None for the file itself.
    folder: str | None = None
    #: Whether other units bear the name too. It then places nothing, but closure follows it.
    is_shared: bool = False
    #: Whether the unit got the name from another, which keeps the files.
    is_heir: bool = False


def parts_of_link(address: str) -> Iterator[tuple[str, str]]:
    """Each UUID in a link, with what the link names within that: a later UUID, or a path."""
    uuids = UUID_PATTERN.findall(address.lower())
    # The Storage Service's way to fetch one file of a package.
    asked = parse_qs(address.partition("?")[2]).get("relative_path_to_file", [""])[0]
    for uuid in dict.fromkeys(uuids):
        yield uuid, f"/{asked}".partition("/data/")[2] or ("" if uuid == uuids[-1] else uuids[-1])


def strongest(ties: Sequence[Tie]) -> Tie | None:
    """The first sure tie, or a weaker one that leads to the same unit or on below it."""
    best = None
    for tie in (each for each in ties if not each.is_shared):
        is_nearer = best and best.path == tie.path and _depth(tie) > _depth(best)
        if not best or is_nearer or (tie.path != best.path and is_within(tie.path, best.path)):
            best = tie
    return best


class PackageTies:
    """The ties of one package. `identifiers` are by file UUID, and `of_folders` by folder."""

    def __init__(
        self,
        record: PackageRecord,
        evidence: Evidence,
        identifiers: Lookup[str, Sequence[str]],
        of_folders: Lookup[str, Sequence[str]],
        name: str,
    ) -> None:
        texts = {text for each in (*identifiers.values(), *of_folders.values()) for text in each}
        texts.update((name,), *(file.ref_ids for file in record.files if file.ref_ids))
        uuids = {folder.path: folder.uuid for folder in record.folders if folder.uuid}
        texts.update(uuids.values())
        self._keys = {text: key for text in texts if may_name_a_unit(key := name_key(text))}
        self._bearers = evidence.bearers(set(self._keys.values())) if self._keys else {}
        self._earlier = evidence.earlier
        self._exact = self._exact_keys()
        if self._exact:
            self._bearers = {**self._bearers, **evidence.bearers(set(self._exact.values()))}
        self._identifiers = identifiers
        self._linked: defaultdict[str, list[Tie]] = defaultdict(list)
        self._of_package: list[Tie] = []
        if evidence.links:
            self._read_links(record, evidence)
        self._of_folders = {
            folder: ties
            for folder, own in of_folders.items()
            if (
                ties := self._named(IN_SHEET, [uuids.get(folder, "")], folder)
                + self._named(OF_FOLDER if folder else OF_PACKAGE, own, folder)
            )
        }
        self._by_name = self._named(BY_NAME, [name], "")
        self._former = evidence.former and PackageTies(
            record, evidence.former, identifiers, of_folders, name
        )

    @property
    def names(self) -> set[str]:
        """The names that were looked for. The package must be placed again if a unit takes one."""
        return {*self._keys.values(), *self._exact.values()}

    def of_package(self) -> list[Tie]:
        return [*self._of_package, *self._of_folders.get("", ()), *self._by_name]

    def of(self, file: FileRecord) -> list[Tie]:
        """A file's ties, the strongest first."""
        former = [t._replace(is_shared=True) for t in self._former.of(file)] if self._former else []
        if not (self._bearers or self._earlier or self._linked or self._of_package):
            return former
        folders = ["", *lineage(file.folder)] if file.folder else [""]
        return [
            *self._linked.get(file.uuid, ()),
            *self._of_package,
            *self._named(LISTED, file.ref_ids, None),
            *self._named(OF_FILE, self._identifiers.get(file.uuid, ()), None),
            *(tie for folder in reversed(folders) for tie in self._of_folders.get(folder, ())),
            *self._by_name,
            *former,
        ]

    def _exact_keys(self) -> dict[str, str]:
        """For the texts that several units answer to, or did when one of those was renumbered."""
        return {
            text: exact_key(text)
            for text, key in self._keys.items()
            if len(self._bearers.get(key, ())) > 1
            or (self._earlier and exact_key(text) in self._earlier)
        }

    def _named(self, kind: str, texts: Sequence[str], folder: str | None) -> list[Tie]:
        ties = []
        for text in texts:
            found = self._borne(kind, self._keys.get(text, ""), folder)
            is_settled = self._keys.get(text) in self._earlier
            if text in self._exact and not is_settled:
                exact = self._borne(kind, self._exact[text], folder)
                paths = {tie.path for tie in exact}
                found = exact + [t._replace(is_shared=True) for t in found if t.path not in paths]
            ties += found
        return ties

    def _borne(self, kind: str, key: str, folder: str | None) -> list[Tie]:
        earlier, paths = self._earlier.get(key, ()), self._bearers.get(key, ())
        return [Tie(kind, path, folder) for path in earlier] + [
            Tie(kind, path, folder, is_shared=len(paths) > 1, is_heir=bool(earlier))
            for path in (sorted(paths) if len(paths) <= _MOST_BEARERS else ())
            if path not in earlier
        ]

    def _read_links(self, record: PackageRecord, evidence: Evidence) -> None:
        """A link to a derivative ties its original. One to a supporting file ties nothing."""
        originals = {f.uuid: f.original or f.uuid for f in record.files}
        originals |= {f.href: originals[f.uuid] for f in record.files if f.href}
        for uuid in evidence.links.keys() & {record.uuid, *originals}:
            for path, part in evidence.links[uuid]:
                if original := originals.get(part if uuid == record.uuid else uuid):
                    kind = IN_SHEET if part in (IN_SHEET, PERHAPS) else FILE_LINK
                    self._linked[original].append(Tie(kind, path, is_shared=part == PERHAPS))
                elif not part or UUID_PATTERN.fullmatch(part):
                    self._of_package.append(Tie(PACKAGE_LINK, path, ""))
        for ties in (self._of_package, *self._linked.values()):
            ties.sort(key=lambda tie: (natural_key(tie.path), tie.path))


def _depth(tie: Tie) -> float:
    return float("inf") if tie.folder is None else len(tie.folder)
