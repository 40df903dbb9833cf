"""Gives what root creates in a catalogue to the catalogue's owner, so that a service can go on."""

import os
from contextlib import suppress
from pathlib import Path


def hand_over(catalogue: Path, path: Path) -> None:
    """As root, gives a file or a whole folder to the catalogue's owner. Follows no link."""
    if os.geteuid() != 0 or not (owner := _owner(catalogue)):
        return
    if path != catalogue:
        _give(os.fspath(path), owner)
    with suppress(OSError):
        for _, folders, files, descriptor in os.fwalk(path):
            for name in (*folders, *files):
                _give(name, owner, descriptor)


def _owner(catalogue: Path) -> tuple[int, int] | None:
    """The user and group of the folder or, where that is root's alone, of its ledger."""
    for path in (catalogue, catalogue / "ledger.sqlite"):
        with suppress(OSError):
            if (status := path.stat()).st_uid:
                return status.st_uid, status.st_gid
    return None


def _give(name: str, owner: tuple[int, int], folder: int | None = None) -> None:
    # What an administrator wrote stays theirs, so that a service cannot change it.
    is_configuration = name == "mappings" or name.endswith((".toml", ".csv"))
    with suppress(OSError):
        if not (is_configuration or os.stat(name, dir_fd=folder, follow_symlinks=False).st_uid):
            os.chown(name, *owner, dir_fd=folder, follow_symlinks=False)
