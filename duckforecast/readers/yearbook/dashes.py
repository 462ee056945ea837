"""Tells a dash that means "none" from one that means "no rate or price exists"."""

import re
from itertools import pairwise
from operator import itemgetter
from statistics import median

from duckforecast.readers.text.sheet import Sheet
from duckforecast.readers.yearbook.cells.vocabulary import PRICE, RATE, SHARE, folded
from duckforecast.readers.yearbook.table import Observation, Table
from duckforecast.readers.yearbook.times.spacing import EVIDENCE

_CURRENCY = re.compile(r"(?:nt|us)?[$€£¥]|usd|eur|euros?|gbp|twd|jpy|chf|dollars|[元円]")
# How many of its usual steps a series stays from zero, if zero is no value that it could take.
_STEPS_IF_NAMED, _STEPS_IF_UNNAMED = 2, 10


def mark_absent_rates(sheet: Sheet, table: Table) -> None:
    """An amount can be nil, but a rate or a price that is not quoted is unknown."""
    with_zeros = [labels for labels, series in table.series.items() if _may_have_gaps(series)]
    if not with_zeros:
        return
    names = {
        labels: folded(f"{' '.join(labels)} {series[0][2] or ''}") for labels, series in table.series.items() if series
    }
    title = folded(" ".join(table.captions.titles))
    names_some = any(PRICE.search(name) or RATE.search(name) for name in names.values())
    for labels in with_zeros:
        series = table.series[labels]
        # Under 'Sales and prices', with a column of prices, the whole numbers are the sales.
        has_fractions = any(each[1] and each[1] % 1 for each in series)
        unit = folded(series[0][2] or "")
        is_amount = (names_some and (bool(unit) or not has_fractions)) or (unit and not _CURRENCY.search(unit))
        name = names[labels] if is_amount and "%" not in unit else f"{names[labels]} {title}"
        absent = set()
        for period in {each[0].name for each in series}:
            known = sorted(
                (each for each in series if each[0].name == period and each[1] is not None),
                key=lambda each: each[0].start,
            )
            absent |= {each[4:] for each in _absent(known, name, has_fractions)}
        for at, (when, _, own_unit, note, row, column) in enumerate(series if absent else ()):
            if (row, column) in absent:
                marks = (sheet.text(row, column), (note or "").removeprefix("nil").lstrip("; "))
                series[at] = (when, None, own_unit, "; ".join(filter(None, marks)), row, column)


def _may_have_gaps(series: list[Observation]) -> bool:
    """Whether it has a dash, or a run of zeros at an end. Most series have neither, and need no closer look."""
    ends = (series[:EVIDENCE], series[-EVIDENCE:])
    has_dash = any(note and note.startswith("nil") for note in set(map(itemgetter(3), series)))
    return has_dash or (len(series) > EVIDENCE and any(all(each[1] == 0 for each in end) for end in ends))


def _absent(known: list[Observation], name: str, has_fractions: bool) -> list[Observation]:
    """Those of a series' zeros that stand for no figure."""
    quoted = [at for at, each in enumerate(known) if each[1]]
    values = [known[at][1] or 0.0 for at in quoted]
    first, last = (quoted[0], quoted[-1]) if quoted else (0, -1)
    dashes = [at for at, each in enumerate(known) if each[1] == 0 and (each[3] or "").startswith("nil")]
    outside = [at for at in dashes if not first < at < last]
    step = median([abs(later - earlier) for earlier, later in pairwise(values)] or [0])
    if SHARE.search(name) and not PRICE.search(name):
        return []
    if PRICE.search(name) or RATE.search(name):
        stays_off_zero = bool(values) and min(values) > _STEPS_IF_NAMED * step
        absent = dashes if stays_off_zero or outside == dashes else []
        if stays_off_zero and first >= EVIDENCE and PRICE.search(name) and "%" not in name:
            absent = [*absent, *range(first)]  # Some offices print 0 there.
    else:
        is_level = len(values) >= EVIDENCE and has_fractions and min(values) > _STEPS_IF_UNNAMED * step
        may_be_price = is_level and (not known[0][2] or _CURRENCY.fullmatch(folded(known[0][2])))
        absent = outside if may_be_price and len(outside) >= EVIDENCE else []
    return [known[at] for at in absent]
