"""Converts times to the form that records hold: UTC, to the second, as `2020-10-23T00:02:54`."""

from datetime import UTC, datetime


def utc_time(text: str) -> str:
    """Converts an ISO time, taken as UTC unless it says otherwise; empty if it is unreadable."""
    try:
        moment = datetime.fromisoformat(text.strip())
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC).isoformat()[:19]
    except (ValueError, OverflowError):
        return ""


def epoch_time(seconds: float) -> str:
    """Converts seconds since 1970 to a UTC time; empty if they are out of range."""
    try:
        return datetime.fromtimestamp(seconds, UTC).isoformat()[:19]
    except (ValueError, OverflowError, OSError):
        return ""
