"""The arithmetic of the dashboard's charts. The templates draw them as SVG."""

from typing import NamedTuple

from ...graph.reading.overview import Share

#: The key of the share that stands for all those not shown.
OTHERS = "\0others"

_BARS = 12
_MONTHS = 60


class Growth(NamedTuple):
    """One month, with what was added in it and the total at its end."""

    month: str
    added: Share
    total: Share


def leading(shares: list[Share]) -> list[Share]:
    """The first few shares, then one for the rest."""
    if len(shares) <= _BARS:
        return shares
    return [*shares[: _BARS - 1], _sum(OTHERS, shares[_BARS - 1 :])]


def growth(shares: list[Share]) -> list[Growth]:
    """Growth in each recent month, idle ones too, on top of all earlier and undated files."""
    dated = {_ordinal(share.key): share for share in shares if share.key}
    if not dated:
        return []
    first = max(min(dated), max(dated) - _MONTHS + 1)
    total = _sum("", [share for share in shares if not share.key or _ordinal(share.key) < first])
    months = []
    for ordinal in range(first, max(dated) + 1):
        month = f"{ordinal // 12:04}-{ordinal % 12 + 1:02}"
        added = dated.get(ordinal, Share(month, 0, 0))
        total = _sum(month, [total, added])
        months.append(Growth(month, added, total))
    return months


def percent(part: float, whole: float) -> str:
    """`part` as a percentage of `whole`, written as an SVG length."""
    return f"{100 * part / whole if whole else 0:.2f}%"


def _ordinal(month: str) -> int:
    return int(month[:4]) * 12 + int(month[5:]) - 1


def _sum(key: str, shares: list[Share]) -> Share:
    return Share(key, sum(each.files for each in shares), sum(each.bytes for each in shares))
