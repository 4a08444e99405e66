"""Dates and times as headers write them. One that cannot be read never costs the recording."""

import re
from contextlib import suppress
from datetime import datetime, timedelta

_TIME = re.compile(r"(?<!\d)(\d\d?):(\d\d?)(?::(\d\d?(?:\.\d+)?))? ?([ap]m)?", re.IGNORECASE)
_DATE = re.compile(r"(?<!\d)(\d{1,4})[-/.](\d\d?|[a-z]{3})[-/.](\d{1,4})(?!\d)", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FIRST_SHORT_YEAR = 85  # as in EDF


def read_moment(text: str, *, month_first: bool = False) -> datetime | None:
    """A date and a time in either order. The other order of day and month is taken if only it is possible."""
    time = _TIME.search(text)
    if not (time and (date := _DATE.search(text.replace(time[0], " ")))):
        return None
    hour = int(time[1]) % 12 + 12 * (time[4].lower() == "pm") if time[4] else int(time[1])
    named = date[2].lower() in _MONTHS
    with suppress(ValueError, OverflowError):
        first, middle, last = (
            int(date[1]),
            _MONTHS.index(date[2].lower()) + 1 if named else int(date[2]),
            int(date[3]),
        )
        if len(date[1]) == 4:
            year, month, day = first, middle, last
        else:
            year = last if len(date[3]) > 2 else last + (1900 if last >= _FIRST_SHORT_YEAR else 2000)
            swap = not named and (middle > 12 or (month_first and first <= 12))
            day, month = (middle, first) if swap else (first, middle)
        return datetime(year, month, day, hour, int(time[2])) + timedelta(seconds=float(time[3] or 0))
    return None


def read_start(text: str, warnings: list[str], *, month_first: bool = False) -> datetime | None:
    """The same, with a warning if there is something that cannot be read."""
    start = read_moment(text, month_first=month_first)
    if start is None and text.strip():
        warnings.append(unreadable_start(text))
    return start


def unreadable_start(text: str) -> str:
    return f"the start date {text.strip()[:40]!r} cannot be read, so times are counted from the first sample"
