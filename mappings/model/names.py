"""Takes apart a name as cataloguers write it: `Lutz, Bertha, 1894-1976, zoologist--Letters`."""

import re

_LONGEST_NAME = 300
# "Surname, Forenames, 1903-1975", with either year open or approximate.
_PERSON = re.compile(
    r"[^\d,()]+,[^\d]+?[,(]\s*(?:(?:ca?\.\s*)?\d{3,4}\??\s*[-–]\s*(?:\d{3,4}\??)?|[-–]\s*\d{3,4})\)?\.?"
)
_FROM_DATES_ON = re.compile(r"[,(]\s*(?:(?:ca?|b|d|n|m|fl)\.\s*){0,3}-?\d{4}")
_YEAR, _END = r"[12]\d{3}", r"(?:[,;) .]|$)"
# After a word, the years may be those of an office or of activity.
_INITIAL = r"\b[A-Z]\.? (?=\d)"
_LIFE_YEARS = (
    re.compile(rf"(?:[,(]|{_INITIAL})\s*+(?P<born>{_YEAR})?\s*[-–]\s*(?P<died>{_YEAR})?{_END}"),
    re.compile(rf"[,(]\s*(?:b\.|n\.|born|\*)\s*(?P<born>{_YEAR}){_END}"),
    re.compile(rf"[,(]\s*(?:d\.|m\.|died|†)\s*(?P<died>{_YEAR}){_END}"),
)
_SUBDIVISION = re.compile(r"--\s*[^\W\d]")


def looks_like_a_person(name: str) -> bool:
    return bool(_PERSON.fullmatch(name[:_LONGEST_NAME]))


def without_dates(name: str) -> str:
    """A name without its dates and whatever follows them, such as a title or a trade."""
    dates = _FROM_DATES_ON.search(name[:_LONGEST_NAME])
    return (dates and name[: dates.start()].rstrip()) or name


def without_subdivisions(name: str) -> str:
    """A name without the subdivisions of a subject heading, as in `Name--Correspondence`."""
    aspect = _SUBDIVISION.search(name[:_LONGEST_NAME])
    return (aspect and name[: aspect.start()].rstrip()) or name


def life_years(name: str) -> tuple[str, str]:
    """The years of birth and death in a name; "" for one that it does not give for certain."""
    for pattern in _LIFE_YEARS:
        if found := pattern.search(name[:_LONGEST_NAME]):
            born, died = (found.groupdict().get(end) or "" for end in ("born", "died"))
            return ("", "") if died and born > died else (born, died)
    return "", ""
