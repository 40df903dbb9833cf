"""What a Storage Service's listing says of a package."""

from pathlib import PurePosixPath

import msgspec

from ..containers.interface import ARCHIVE_SUFFIX


class ListedPackage(msgspec.Struct, frozen=True):
    """One entry of the listing. Older releases lack some fields."""

    uuid: str
    package_type: str | None = None
    status: str | None = None
    size: int | float | str | None = None
    current_path: str | None = None
    current_location: str | None = None
    stored_date: str | None = None
    encrypted: bool | None = None
    replicas: tuple[str, ...] | None = None
    replicated_package: str | None = None

    @property
    def is_original(self) -> bool:
        """Whether it is an AIP or an AIC, and not a replica of one."""
        return self.package_type in ("AIP", "AIC") and not self.replicated_package

    @property
    def byte_count(self) -> int:
        """Its size; 0 if that is not stated."""
        whole = str(self.size).partition(".")[0]
        return int(whole) if whole.isdecimal() else 0

    @property
    def name(self) -> str:
        return PurePosixPath(self.current_path or "").name

    @property
    def top(self) -> str:
        """The one folder at the top of the package, unless an archive has been renamed."""
        return ARCHIVE_SUFFIX.sub("", self.name)

    @property
    def is_archive(self) -> bool:
        return self.name != self.top

    @property
    def download_name(self) -> str:
        """The file name for a download, with `.tar` added for a folder, which is sent as a tar."""
        return self.name if self.is_archive else f"{self.name or self.uuid}.tar"


def uuid_in(uri: str) -> str:
    """The UUID that ends a resource's URI or a package's location."""
    return uri.rstrip("/").rpartition("/")[2].lower()
