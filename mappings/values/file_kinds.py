"""Tells, from a file's recorded name and format, whether a picture of it is worth trying."""

import mimetypes
import re
from functools import lru_cache

_RASTER_FORMAT = re.compile(r"image file|\btiff?\b|jpe?g|\bjp2\b|\bpng\b|\bgif\b|bitmap|webp", re.I)
_PDF_FORMAT = re.compile(r"\bpdf\b|portable document", re.I)


def media_type_by_name(name: str) -> str:
    # The folder keeps a name such as `data:1.tif` from being read as a URL.
    return mimetypes.guess_type(f"x/{name}")[0] or ""


def is_image(name: str, format_name: str = "", media_type: str = "") -> bool:
    types = (media_type, media_type_by_name(name))
    is_raster = any(each.startswith("image/") and "svg" not in each for each in types)
    return is_raster or bool(_RASTER_FORMAT.search(format_name))


def is_pdf(name: str, format_name: str = "", media_type: str = "") -> bool:
    is_named = name.lower().endswith(".pdf") or media_type == "application/pdf"
    return is_named or bool(_PDF_FORMAT.search(format_name))


def has_pages(name: str, format_name: str = "", media_type: str = "") -> bool:
    return is_image(name, format_name, media_type) or is_pdf(name, format_name, media_type)


def picture_kind(name: str, format_name: str) -> str:
    """A file's kind of picture: `pdf`, `image` or "". Quick enough to ask of every file."""
    _, dot, ending = name.rpartition(".")
    return _kind(f"file.{ending}" if dot else "", format_name)


@lru_cache(maxsize=1024)
def _kind(name: str, format_name: str) -> str:
    return "pdf" if is_pdf(name, format_name) else "image" if is_image(name, format_name) else ""
