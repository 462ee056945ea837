"""Finds the columns, or rows, that a heading spans, wherever among them it is printed."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence, Set
from itertools import accumulate, groupby, pairwise

from duckforecast.readers.text.sheet import Sheet
from duckforecast.readers.yearbook.times.stamps import Stamp, read_stamp


def spread(sheet: Sheet, rows: Sequence[int], columns: Sequence[int]) -> list[list[str]]:
    """For each header row, the heading over each of `columns`."""
    printed = [[sheet.text(row, column) for column in columns] for row in rows]
    spread_rows: list[list[str]] = []
    groups = [0] * len(columns)  # Columns under the same headings so far share a number.
    for level, row in enumerate(rows):
        below = [tuple(each[at] for each in printed[level + 1 :]) for at in range(len(columns))]
        texts, merged = _merged(sheet, row, columns, printed[level])
        for _, members in groupby(range(len(columns)), key=groups.__getitem__):
            span = list(members)
            for run, source in (moved := uneven_runs(texts, below, range(span[0], span[-1] + 1), merged)):
                texts[run.start], texts[source] = texts[source], ""
            if moved or merged.intersection(span) or not _spread_centred(texts, below, span):
                _spread_right(texts, below, span, merged)
        spread_rows.append(texts)
        changes = [at > 0 and (groups[at], texts[at]) != (groups[at - 1], texts[at - 1]) for at in range(len(columns))]
        groups = list(accumulate(changes))
    return spread_rows


def _merged(sheet: Sheet, row: int, columns: Sequence[int], printed: list[str]) -> tuple[list[str], set[int]]:
    """The row with merged cells written out, and the positions that a merge accounts for."""
    texts, merged = list(printed), set()
    for (top, left), (bottom, right) in sheet.merges.items():
        if top <= row <= bottom:
            for at in range(bisect_left(columns, left), bisect_right(columns, right)):
                merged.add(at)
                texts[at] = sheet.text(top, left) if top == row else ""
    return texts, merged


def _spread_right(texts: list[str], below: list[tuple[str, ...]], span: list[int], merged: set[int]) -> None:
    for at in span[1:]:
        if not texts[at] and any(below[at]) and not merged & {at, at - 1}:
            texts[at] = texts[at - 1]


def _spread_centred(texts: list[str], below: list[tuple[str, ...]], span: list[int]) -> bool:
    for start in range(min(3, len(span))):
        if found := centred_runs(texts, below, range(span[start], span[-1] + 1)):
            for run, source in found:
                texts[run.start : run.stop] = [texts[source]] * len(run)
            return True
    return False


def centred_runs(outer: Sequence[str], inner: Sequence[Sequence[str]], span: range) -> list[tuple[range, int]]:
    """Where inner labels repeat in runs with one outer label each, wherever it is printed: each run, and that place."""
    starts = [at for at in span if inner[at] == inner[span.start] and any(inner[at])]
    runs = [range(start, stop) for start, stop in pairwise([*starts, span.stop])]
    printed = [[at for at in run if outer[at]] for run in runs]
    are_alike = all(inner[at] == inner[first] for run in runs for at, first in zip(run, runs[0], strict=False))
    if len(runs) < 2 or not are_alike or any(len(each) != 1 for each in printed) or len(runs[-1]) > len(runs[0]):
        return []
    offsets = {each[0] - run.start for run, each in zip(runs, printed, strict=True) if len(run) == len(runs[0])}
    return [(run, each[0]) for run, each in zip(runs, printed, strict=True)] if len(offsets) == 1 else []


def uneven_runs(
    outer: Sequence[str], inner: Sequence[Sequence[str]], span: range, merged: Set[int] = frozenset()
) -> list[tuple[range, int]]:
    """As `centred_runs`, for the times that stand in the middle, or at the end, of runs of any length."""
    printed = [at for at in span if outer[at]]
    if not 1 < len(printed) < len(span) or not all(
        re.search(r"\d", outer[at]) or read_stamp(outer[at]) for at in printed
    ):
        return []
    for find_starts in (_where_years_begin, _where_labels_repeat, _where_months_follow_years):
        starts = find_starts(inner, span, printed)
        runs = [range(start, stop) for start, stop in pairwise([*starts, span.stop])]
        if len(runs) != len(printed) or not all(at in run for run, at in zip(runs, printed, strict=True)):
            continue
        moved = [(run, at) for run, at in zip(runs, printed, strict=True) if run.start < at]
        are_placed = all(abs(run.start + run[-1] - 2 * at) <= 1 or at == run[-1] for run, at in moved)
        are_free = all(merged.isdisjoint(run) for run, _ in moved)
        are_distinct = all(len({inner[at] for at in run}) == len(run) for run in runs if run.start not in merged)
        if moved and are_placed and are_free and are_distinct:
            return moved
    return []


def _where_labels_repeat(inner: Sequence[Sequence[str]], span: range, printed: list[int]) -> list[int]:
    """A run starts early if the one before it would have a label twice, or more labels than all the others."""
    later = set(inner[printed[0] : span.stop])
    starts = [next(at for at in span if at == printed[0] or (inner[at] in later and any(inner[at])))]
    for last, at in pairwise(printed):
        seen = inner[starts[-1] : last + 1]
        start = next((each for each in range(last + 1, at) if inner[each] in seen), at)
        if start == at == printed[-1] and len(starts) > 2 and inner[at] not in seen:
            shapes = {tuple(inner[left:right]) for left, right in pairwise(starts)}
            start = min(at, max(last + 1, starts[-1] + len(shapes.pop()))) if len(shapes) == 1 else at
        starts.append(start)
    return starts


def _where_years_begin(inner: Sequence[Sequence[str]], span: range, printed: list[int]) -> list[int]:
    """Where months or quarters start again. Years that all stand at the month they open with are fiscal years."""
    if len({inner[at] for at in (span.start, *printed)}) == 1:
        return []
    months = [_month(inner[at]) for at in span]
    steps = zip(span, pairwise([13, *months]), strict=True)
    return [at for at, (earlier, later) in steps if later < earlier] if all(months) else []


def _where_months_follow_years(inner: Sequence[Sequence[str]], span: range, printed: list[int]) -> list[int]:
    """After a column for each whole year, months that run on without a break are all of the last year."""
    whole = printed[:-1]
    months = [_month(inner[at]) for at in range(whole[-1] + 1, span.stop)]
    run_on = months[0] > 0 and all(earlier < later for earlier, later in pairwise(months))
    are_single = whole == list(range(whole[0], whole[-1] + 1)) and not any(_month(inner[at]) for at in whole)
    return [*whole, whole[-1] + 1] if run_on and are_single and len(whole) > 1 else []


def _month(label: Sequence[str]) -> int:
    """The month that starts the part of a year which the label names, or 0."""
    stamp = read_stamp(label if isinstance(label, str) else " ".join(label))
    return stamp.month or 0 if isinstance(stamp, Stamp) and not stamp.year else 0
