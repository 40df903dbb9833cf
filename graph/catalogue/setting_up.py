"""Writes an archive's choices into its `settings.toml`, and leaves the rest of that as it is."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from ...sources.decoding import read_saved_text
from ..settings import SETTINGS_FILE, checked_settings, stated_settings
from ..store.ledger_file import FOLDER_MODE, has_ledger

_SHAPE_THE_GRAPH = ("base_url", "day_first", "language", "time_zone")


def save_settings(folder: Path, values: dict[str, Any]) -> bool:
    """Sets these values, unless the result is faulty. Returns whether it takes a rebuild."""
    path = (folder / SETTINGS_FILE).resolve()
    stated = stated_settings(path)
    checked_settings(stated | values, path)
    changed = {name: value for name, value in values.items() if stated.get(name) != value}
    if changed or not path.exists():
        document = tomlkit.parse(read_saved_text(path) if path.exists() else "")
        document.update(changed)
        _write(path, tomlkit.dumps(document))
    return has_ledger(folder) and not changed.keys().isdisjoint(_SHAPE_THE_GRAPH)


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(FOLDER_MODE, parents=True, exist_ok=True)
    draft = path.with_name(f"settings-{secrets.token_hex(4)}.part")
    try:
        draft.write_text(text, encoding="utf-8")
        if path.exists():
            shutil.copymode(path, draft)
            with suppress(PermissionError):
                os.chown(draft, path.stat().st_uid, path.stat().st_gid)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
