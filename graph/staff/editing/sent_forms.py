"""What the server remembers of the desk's forms: their answers, and those that it could not take.

Both may hold closed text or a secret. So each is a file that is named by the hash of a key and
encrypted with that key, which only the sender's browser can supply.
"""

import os
import time
from base64 import urlsafe_b64encode
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import msgspec
from cryptography.fernet import Fernet, InvalidToken

from ...access.journal import Journal
from ...store.database import Closable, hold, storage_faults
from ...store.ownership import hand_over

#: How long a form is kept for its sender's return.
KEPT_HOURS = 24
MOST_KEPT_EACH = 20
#: The longest that an answer is remembered.
ANSWER_SECONDS = 600

_FOLDER = "forms"


def cipher(key: str) -> Fernet:
    return Fernet(urlsafe_b64encode(sha256(f"cipher {key}".encode()).digest()))


def name_of(key: str) -> str:
    """A name for what a key opens, which tells nothing of the key."""
    return sha256(f"name {key}".encode()).hexdigest()[:32]


class Sending(Closable):
    """The turn of one request. Those with the same key wait for it to close, in any process."""

    def __init__(self, catalogue: Path, key: str) -> None:
        self._catalogue, self._cipher = catalogue, cipher(key)
        with storage_faults(catalogue):
            self._path = _tidied(catalogue) / f"answer-{name_of(key)}"
            self._path.touch(0o660)
            self._lock = hold(self._path, wait=True)
        self._before = 0

    def close(self) -> None:
        os.close(self._lock)

    def earlier_answer(self) -> bytes | None:
        """What `note` was given for this key, unless what that decided has been decided again."""
        with storage_faults(self._catalogue), Journal(self._catalogue) as journal:
            self._before = journal.last()
            if not (body := _read(self._path, self._cipher)):
                return None
            answer, until, before, after = msgspec.msgpack.decode(body)
            query = """
                SELECT 1 FROM decision WHERE id > ?2
                AND target IN (SELECT target FROM decision WHERE id > ?1 AND id <= ?2)"""
            is_overtaken = journal.db.execute(query, (before, after)).fetchone()
        return None if is_overtaken or time.time() > until else answer

    def note(self, answer: bytes, seconds: float) -> None:
        with storage_faults(self._catalogue), Journal(self._catalogue) as journal:
            body = msgspec.msgpack.encode(
                (answer, time.time() + seconds, self._before, journal.last())
            )
            self._path.write_bytes(self._cipher.encrypt(body))


class KeptForms:
    """The forms of one account that arrived after its session had ended."""

    def __init__(self, catalogue: Path, account: str) -> None:
        self._catalogue, self._prefix = catalogue, f"kept-{name_of(account)}-"

    def keep(self, key: str, form: bytes) -> None:
        with storage_faults(self._catalogue):
            own = sorted(_tidied(self._catalogue).glob(f"{self._prefix}*"), key=_age)
            for path in own[MOST_KEPT_EACH - 1 :]:
                path.unlink(missing_ok=True)
            self._path(key).touch(0o660)
            self._path(key).write_bytes(cipher(key).encrypt(form))

    def get(self, key: str) -> bytes | None:
        with storage_faults(self._catalogue):
            return _read(self._path(key), cipher(key))

    def drop(self, key: str) -> None:
        with suppress(OSError):
            self._path(key).unlink()

    def _path(self, key: str) -> Path:
        return self._catalogue / _FOLDER / (self._prefix + name_of(key))


def _read(path: Path, opener: Fernet) -> bytes | None:
    with suppress(FileNotFoundError, InvalidToken):
        return opener.decrypt(path.read_bytes(), KEPT_HOURS * 3600)
    return None


def _tidied(catalogue: Path) -> Path:
    """The folder, without the files whose time is over."""
    folder = catalogue / _FOLDER
    if not folder.exists():
        folder.mkdir(exist_ok=True)
        hand_over(catalogue, folder)
    for path in folder.iterdir():
        if _age(path) > (KEPT_HOURS * 3600 if path.name.startswith("kept") else ANSWER_SECONDS):
            path.unlink(missing_ok=True)
    return folder


def _age(path: Path) -> float:
    # Another process may just have removed it.
    with suppress(FileNotFoundError):
        return time.time() - path.stat().st_mtime
    return 0
