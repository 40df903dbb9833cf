"""Orders for an ingest, a prepare or an audit, which the desk leaves for the worker."""

from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

from ..store.database import storage_faults
from ..store.ownership import hand_over


def order_job(folder: Path, kind: str, author: str) -> None:
    """Leaves an order for the worker, unless one of that kind waits or is being carried out."""
    path = _path(folder, kind)
    with storage_faults(folder), suppress(FileExistsError), NamedTemporaryFile(dir=folder) as draft:
        Path(draft.name).write_text(author, "utf-8")
        Path(draft.name).chmod(0o660)
        path.hardlink_to(draft.name)
        hand_over(folder, path)


def ordered_by(folder: Path, kind: str) -> str | None:
    """Who ordered a job of this kind; None if nobody has."""
    try:
        return _path(folder, kind).read_text("utf-8")
    except FileNotFoundError:
        return None


def end_order(folder: Path, kind: str) -> None:
    _path(folder, kind).unlink(missing_ok=True)


def _path(folder: Path, kind: str) -> Path:
    return folder / f"{kind}.order"
