"""Times that the user writes in an argument or an events table, read on one series' clock."""

import re
from datetime import datetime, timedelta

import numpy as np

from duckforecast.errors import CallError
from duckforecast.series.packed_dates import pack, unpack
from duckforecast.series.timeindex import DAY, Clock

LATEST = "latest"
_EPOCH = datetime(1970, 1, 1)
_MICROSECOND = timedelta(microseconds=1)
_WHOLE_NUMBER = re.compile(r"(-?\d{1,18})(\.0*)?")


def parse_moment(given: object) -> str:
    """Checks a whole number, a date or a timestamp, and gives its text. Raises ValueError for anything else."""
    text = str(given).strip()
    try:
        if not _WHOLE_NUMBER.fullmatch(text):
            datetime.fromisoformat(text)
    except ValueError:
        raise ValueError from None
    return text


def parse_as_of(given: object) -> str:
    return LATEST if str(given).strip().lower() == LATEST else parse_moment(given)


def end_of(argument: str, text: str, clock: Clock) -> int:
    """The last time that an argument covers. A date covers its whole day."""
    try:
        return span_of(text, clock)[1]
    except ValueError:
        example = f"an integer in the form {clock.packing}, or " if clock.packing else ""
        raise CallError(
            f"{argument}: {text} is not a time of this series. Give {example}a date, such as DATE '2027-12-31'."
        ) from None


def span_of(text: str, clock: Clock) -> tuple[int, int]:
    """The first and last time that a year, a date or a timestamp covers. Raises ValueError for other text."""
    whole = _WHOLE_NUMBER.fullmatch(text.strip())
    if clock.kind == "integer":
        time = int(whole[1]) if whole else datetime.fromisoformat(text).year
        return time, time
    if whole and clock.packing and len(whole[1]) > 4:
        return _packed_span(int(whole[1]), clock.packing)
    if whole and len(whole[1]) == 4:
        opens = datetime(int(whole[1]), 1, 1)
        length = opens.replace(month=12, day=31) - opens + timedelta(days=1)
    else:
        opens = datetime.fromisoformat(text)
        length = _MICROSECOND if ":" in text else timedelta(days=1)
    times = (opens.replace(tzinfo=None) - _EPOCH) // _MICROSECOND + np.array([0, length // _MICROSECOND])
    if clock.kind == "utc":
        offset = opens.utcoffset()
        times = clock.from_local(times) if offset is None else times - offset // _MICROSECOND
    return int(times[0]), int(times[1]) - 1


def _packed_span(number: int, packing: str) -> tuple[int, int]:
    if len(str(number)) != len(packing):
        raise ValueError
    longest_period = 92
    days = unpack(np.array([number]), packing) + np.arange(longest_period)
    covered = days[pack(days, packing) == number]
    if not len(covered):
        raise ValueError
    return int(covered[0]) * DAY, (int(covered[-1]) + 1) * DAY - 1
