"""Recognises the words in a picture with the Tesseract program, which is optional."""

import os
import re
import signal
import subprocess

from ....mappings.model.pages import PageText
from ....sources.errors import BadInput, Message, Unavailable, foreign
from ..pictures.workers import Undecodable

_LANGUAGE = re.compile(r"\w+(/\w+)?", re.ASCII)
_LISTING_SECONDS = 30
_STOPPED = (signal.SIGINT, signal.SIGTERM, signal.SIGKILL)


def checked_languages(typed: str) -> str:
    """Languages as Tesseract takes them, such as `por+eng`. Says how to install what is missing."""
    wanted = list(dict.fromkeys(re.split(r"\s*[+,\s]\s*", typed.strip())))
    if not all(map(_LANGUAGE.fullmatch, wanted)):
        raise BadInput("name the languages for OCR as in por+eng, not {0}", repr(typed))
    try:
        listing = _run("--list-langs", seconds=_LISTING_SECONDS).stdout.decode(errors="replace")
    except (OSError, subprocess.TimeoutExpired):
        advice = _how_to_install("tesseract-ocr", *_packages(wanted))
        raise Unavailable("OCR needs the program tesseract. {0}", advice) from None
    installed = sorted(filter(_LANGUAGE.fullmatch, listing.splitlines()))
    if missing := [language for language in wanted if language not in installed]:
        raise Unavailable(
            "Tesseract lacks {0}; it has {1}. Its codes have three letters. {2}",
            ", ".join(missing),
            ", ".join(installed) or Message("no language"),
            _how_to_install(*_packages(missing)),
        )
    return "+".join(wanted)


def recognise(picture: bytes, languages: str, seconds: float) -> PageText:
    from ....mappings.readers.text.hocr import read_hocr  # Only a run with OCR parses here.

    try:
        done = _run("stdin", "stdout", "-l", languages, "hocr", seconds=seconds, data=picture)
    except subprocess.TimeoutExpired:
        raise Undecodable("Tesseract takes more than {0} s over a page", f"{seconds:g}") from None
    except OSError as error:
        raise Unavailable("Tesseract could not be started ({0})", foreign(error.strerror)) from None
    if done.returncode:
        said = " ".join(done.stderr.decode(errors="replace").split())[-200:]
        # Ctrl+C or a lack of memory says nothing of the page, so it is tried again.
        fault = Unavailable if -done.returncode in _STOPPED else Undecodable
        raise fault(
            Message("Tesseract failed ({0})", said or Message("status {0}", done.returncode))
        )
    return next(iter(read_hocr(done.stdout.decode(errors="replace"))), PageText())


def _run(*arguments: str, seconds: float, data: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    # Its own threads only slow it down when several pages are read at once.
    environment = os.environ | {"OMP_THREAD_LIMIT": "1"}
    command = ["tesseract", *arguments]
    return subprocess.run(
        command, input=data, capture_output=True, timeout=seconds, env=environment, check=False
    )


def _packages(languages: list[str]) -> list[str]:
    return [f"tesseract-ocr-{re.sub('[_/]', '-', each.lower())}" for each in languages]


def _how_to_install(*packages: str) -> str:
    return Message("On Debian or Ubuntu: apt install {0}", " ".join(packages))
