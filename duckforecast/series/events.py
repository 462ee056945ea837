"""Known events: the rows of the user's events table, placed on one series' periods."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from duckforecast.arrays import Bools, Floats
from duckforecast.errors import CallError
from duckforecast.series.moments import span_of
from duckforecast.series.timeindex import TimeIndex
from duckforecast.wording import quoted, suggestion

IGNORE = "ignore"
RESPONSES = ("immediate", "lagged", "decay", "peak", "ramp", IGNORE)


@dataclass(frozen=True, slots=True)
class Event:
    """Rows that share a name are one event that recurs, so a future occurrence takes the past ones' effect."""

    name: str
    windows: tuple[tuple[int, int | None], ...]  # First and last position; None for no end.
    response: str = "immediate"
    delay: int = 0

    def input(self, length: int) -> Floats:
        """1 in the periods that the event covers, after its delay."""
        marks = np.zeros(length)
        self.mark(marks)
        return marks

    def mark(self, marks: Floats | Bools) -> None:
        for first, last in self.windows:
            marks[max(first + self.delay, 0) : None if last is None else max(last + self.delay + 1, 0)] = True

    @property
    def onset(self) -> int:
        return min(first for first, _ in self.windows) + self.delay


def place_events(rows: Sequence[Mapping[str, str | None]], index: TimeIndex) -> tuple[Event, ...]:
    """Rows hold text under lower-case column names. Events come back in order of onset."""
    events: dict[str, Event] = {}
    place = _placed if index.clock.kind == "utc" else _placed_once  # Only that clock holds arrays, which have no hash.
    for row in rows:
        event = place(index, *_fields(row))
        if earlier := events.get(event.name):
            if (earlier.response, earlier.delay) != (event.response, event.delay):
                raise CallError(
                    f"events: the rows named '{event.name}' differ in response or delay. "
                    "Rows with one name are one event that recurs; give different events different names."
                )
            event = Event(event.name, earlier.windows + event.windows, event.response, event.delay)
        events[event.name] = event
    return tuple(sorted(events.values(), key=lambda event: (event.onset, event.name)))


def ignored_periods(events: Sequence[Event], length: int) -> Bools:
    is_ignored = np.zeros(length, bool)
    for event in events:
        if event.response == IGNORE:
            event.mark(is_ignored)
    return is_ignored


def _fields(row: Mapping[str, str | None]) -> tuple[str | None, ...]:
    if absent := [column for column in ("name", "starts", "ends") if column not in row]:
        raise CallError(f"events: the table needs the columns name, starts and ends, but lacks {quoted(absent)}.")
    return row["name"], row["starts"], row["ends"], row.get("response"), row.get("delay")


def _placed(index: TimeIndex, *fields: str | None) -> Event:
    name, starts, ends, response, delay_text = fields
    if name is None or starts is None:
        raise CallError(f"events: name and starts must not be NULL, but a row has name {name!r}, starts {starts!r}.")
    response = (response or "immediate").strip().lower()
    if response not in RESPONSES:
        raise CallError(
            f"events: '{name}' has the response '{response}'; it must be one of {quoted(RESPONSES)}."
            + suggestion(response, RESPONSES)
        )
    delay = re.fullmatch(r"(\d{1,9})(\.0*)?", delay_text or "0")
    if not delay:
        raise CallError(f"events: '{name}' has the delay {delay_text}; it must be a whole number of periods, or 0.")
    start_time = _span(name, starts, index)[0]
    end_time = _span(name, ends, index)[1] if ends and ends != "infinity" else None
    if end_time is not None and end_time < start_time:
        raise CallError(f"events: '{name}' ends ({ends}) before it starts ({starts}). Swap them, or correct the dates.")
    first = index.position(start_time)
    if index.is_closed_at(start_time):
        first += 1
    return Event(name, ((first, None if end_time is None else index.position(end_time)),), response, int(delay[1]))


_placed_once = lru_cache(maxsize=4096)(_placed)  # The series of one table mostly share their grid and their events.


def _span(name: str, text: str, index: TimeIndex) -> tuple[int, int]:
    try:
        return span_of(text, index.clock)
    except ValueError:
        raise CallError(f"events: '{name}' has the time '{text}'. Cast starts and ends to DATE or TIMESTAMP.") from None
