"""Known events: the rows of the user's events table, placed on one series' periods."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from duckforecast.arrays import Floats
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
        for first, last in self.windows:
            marks[max(first + self.delay, 0) : None if last is None else max(last + self.delay + 1, 0)] = 1.0
        return marks

    @property
    def onset(self) -> int:
        return min(first for first, _ in self.windows) + self.delay


def place_events(rows: Sequence[Mapping[str, str | None]], index: TimeIndex) -> tuple[Event, ...]:
    """Rows hold text under lower-case column names. Events come back in order of onset."""
    events: dict[str, Event] = {}
    for row in rows:
        event = _place_row(row, index)
        if earlier := events.get(event.name):
            if (earlier.response, earlier.delay) != (event.response, event.delay):
                raise CallError(
                    f"events: the rows named '{event.name}' differ in response or delay. "
                    "Rows with one name are one event that recurs; give different events different names."
                )
            event = Event(event.name, earlier.windows + event.windows, event.response, event.delay)
        events[event.name] = event
    return tuple(sorted(events.values(), key=lambda event: (event.onset, event.name)))


def _place_row(row: Mapping[str, str | None], index: TimeIndex) -> Event:
    if absent := [column for column in ("name", "starts", "ends") if column not in row]:
        raise CallError(f"events: the table needs the columns name, starts and ends, but lacks {quoted(absent)}.")
    name, starts, ends = row["name"], row["starts"], row["ends"]
    if name is None or starts is None:
        raise CallError(f"events: name and starts must not be NULL, but a row has name {name!r}, starts {starts!r}.")
    response = (row.get("response") or "immediate").strip().lower()
    if response not in RESPONSES:
        raise CallError(
            f"events: '{name}' has the response '{response}'; it must be one of {quoted(RESPONSES)}."
            + suggestion(response, RESPONSES)
        )
    delay = re.fullmatch(r"(\d{1,9})(\.0*)?", row.get("delay") or "0")
    if not delay:
        raise CallError(f"events: '{name}' has the delay {row['delay']}; it must be a whole number of periods, or 0.")
    start_time = _span(name, starts, index)[0]
    end_time = _span(name, ends, index)[1] if ends and ends != "infinity" else None
    if end_time is not None and end_time < start_time:
        raise CallError(f"events: '{name}' ends ({ends}) before it starts ({starts}). Swap them, or correct the dates.")
    first = index.position(start_time)
    if index.is_closed_at(start_time):
        first += 1
    return Event(name, ((first, None if end_time is None else index.position(end_time)),), response, int(delay[1]))


def _span(name: str, text: str, index: TimeIndex) -> tuple[int, int]:
    try:
        return span_of(text, index.clock)
    except ValueError:
        raise CallError(f"events: '{name}' has the time '{text}'. Cast starts and ends to DATE or TIMESTAMP.") from None
