"""Makes short years Gregorian. They may be ROC years, years of a Japanese era, or the last two digits of a year."""

import re
from collections.abc import Sequence
from itertools import pairwise, permutations
from typing import Any

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.yearbook.cells.vocabulary import IDEOGRAPH, ROC
from duckforecast.readers.yearbook.settings import Settings
from duckforecast.readers.yearbook.times.digits import FIRST_USUAL_ROC_YEAR, full_year
from duckforecast.readers.yearbook.times.eras import ERA_NAME, ERAS, era_of_headings, is_written_as_in_taiwan, next_era
from duckforecast.readers.yearbook.times.stamps import Stamp
from duckforecast.readers.yearbook.times.timeline import Line

_LATEST_LIKELY_YEAR = 2030
_YEAR_BEFORE = {"roc": 1911} | {name: era.year_before for name, era in ERAS.items()}


def settle_calendar(lines: Sequence[Line], surroundings: str, settings: Settings) -> str | None:
    """Makes every year Gregorian, and names the calendar of any that was not. `surroundings` are the headings."""
    chosen = _settle_pairs(lines)
    gregorian = {stamp.year or 0 for line in lines for stamp in set(line.stamps) if stamp and (stamp.year or 0) > 999}
    for line in lines:
        short = {
            stamp: at for at, stamp in enumerate(line.stamps) if stamp and stamp.year is not None and stamp.year < 999
        }
        if not short:
            continue
        years, texts = {stamp.year or 0 for stamp in short}, " ".join(line.texts[at] for at in short.values())
        are_western = max(years) < 100 and not gregorian and _are_called_western(texts + surroundings)
        if are_western and settings.calendar in (None, "japanese"):
            chosen = "gregorian"
        elif settings.calendar == "japanese":
            chosen = _calendar_in_japan(years, texts, surroundings, gregorian)
        else:
            chosen = settings.calendar or _calendar(years, texts, surroundings, gregorian)
        stamp, at = max(short.items(), key=lambda item: item[0].year or 0)
        year = stamp.year or 0
        if chosen is None:
            raise YearbookError(f"{line.cite(at)} is {_readings(year, settings)}; give one of them")
        if chosen == "gregorian" and year > 99:
            raise YearbookError(f"{line.cite(at)} has no Gregorian year; leave out calendar, or give calendar := 'roc'")
        if chosen in ERAS:
            steps = [(later.year or 0) - (earlier.year or 0) for earlier, later in pairwise(short)]
            order = -1 if steps.count(-1) > steps.count(1) else 1
            line.stamps = _through_eras(line.stamps[::order], chosen)[::order]
            continue
        full = _in_one_run(years) if chosen == "gregorian" else {each: _YEAR_BEFORE[chosen] + each for each in years}
        settled = {stamp: stamp._replace(year=full[stamp.year or 0]) for stamp in short}
        line.stamps = [stamp and settled.get(stamp, stamp) for stamp in line.stamps]
    return chosen


def _settle_pairs(lines: Sequence[Line]) -> str | None:
    """Two lines may give each year in two calendars, as 84 beside 59 does. Their difference tells which they are."""
    for western, other in permutations([line for line in lines if line.has("year")], 2):
        if len(western.stamps) != len(other.stamps):
            continue
        pairs = {
            (one.year, two.year)
            for one, two in zip(western.stamps, other.stamps, strict=True)
            if one and two and one.year is not None and two.year
        }
        calendars = {name for name, before in _YEAR_BEFORE.items() for pair in pairs if _is_same_year(*pair, before)}
        if len(pairs) < 2 or not all(
            any(_is_same_year(*pair, _YEAR_BEFORE[name]) for name in calendars) for pair in pairs
        ):
            continue
        full = _in_one_run({stamp.year for stamp in western.stamps if stamp and stamp.year in range(100)})
        western.stamps = [each and each._replace(year=full.get(each.year, each.year)) for each in western.stamps]
        other.stamps = [
            two._replace(year=one.year) if one and two and one.year and two.year else two
            for one, two in zip(western.stamps, other.stamps, strict=True)
        ]
        return " and ".join(["gregorian", *sorted(calendars - {"taisho"} or calendars)])
    return None


def _is_same_year(western: int, short: int, year_before: int) -> bool:
    return short < 999 and year_before + short == (western if western > 99 else full_year(western))


def _are_called_western(headings: str) -> bool:
    return bool(re.search("西[暦曆元]|公元", headings)) and not re.search(
        f"和暦|{ERA_NAME}|{ROC.pattern}", headings, re.I
    )


def _in_one_run(years: set[Any]) -> dict[Any, int]:
    """Gregorian years of two digits, in the centuries that keep them together: 48 before 50 is 1948."""
    full = sorted(map(full_year, years))
    gaps = [(later - earlier, later) for earlier, later in pairwise(full)]
    widest, cut = max(gaps, default=(0, 0))
    is_split = bool(gaps) and widest > 100 - (full[-1] - full[0]) and cut > _LATEST_LIKELY_YEAR
    return {year % 100: year - 100 if is_split and year >= cut else year for year in full}


def _through_eras(stamps: Sequence[Stamp | None], first: str) -> list[Stamp | None]:
    """Years that start again from 1 at the end of an era are in the next one."""
    era, last, settled = ERAS[first], 0, []
    opening = next(stamp.year for stamp in stamps if stamp and stamp.year is not None)
    for stamp in stamps:
        if stamp and stamp.year is not None and stamp.year < 999:
            if stamp.year <= 2 and last >= era.length - 1:
                era = next_era(era)
            elif stamp.year == opening and era.name != first and stamp.year - last not in (0, 1):  # Another series.
                era = ERAS[first]
            last, stamp = stamp.year, stamp._replace(year=era.year_before + stamp.year)
        settled.append(stamp)
    return settled


def _readings(year: int, settings: Settings) -> str:
    names = ["roc"]
    if settings.calendar == "japanese":
        names = [name for name in ("showa", "heisei", "reiwa") if year <= ERAS[name].length] if year < 65 else names
    readings = [f"in {_YEAR_BEFORE[name] + year} with calendar := '{name}'" for name in names]
    return f"{', '.join(readings)} and in {full_year(year)} with calendar := 'gregorian'"


def _calendar_in_japan(years: set[int], texts: str, surroundings: str, gregorian: set[int]) -> str | None:
    if max(years) > 99 or ROC.search(texts + surroundings):
        return "roc"
    printed_both_ways = [
        era.name for era in ERAS.values() if all(era.year_before + year in gregorian for year in years)
    ]
    if len(printed_both_ways) == 1:
        return printed_both_ways[0]
    if (era := era_of_headings(surroundings)) and 0 < min(years) <= max(years) <= era.length:
        return era.name
    return "gregorian" if 0 in years or (re.search("[A-Za-z]{3}", texts) and not IDEOGRAPH.search(texts)) else None


def _calendar(years: set[int], texts: str, surroundings: str, gregorian: set[int]) -> str | None:
    has_month_names = bool(re.search("[A-Za-z]{3}", texts))
    is_translated = 0 not in years and any(year + 1911 in gregorian for year in years)
    if max(years) > 99 or ROC.search(texts) or (is_translated and (not has_month_names or IDEOGRAPH.search(texts))):
        return "roc"
    if 0 in years or (has_month_names and not IDEOGRAPH.search(texts) and min(years) < FIRST_USUAL_ROC_YEAR):
        return "gregorian"
    if ROC.search(surroundings):
        return "roc"
    if IDEOGRAPH.search(texts + surroundings):
        is_usual = min(years) >= FIRST_USUAL_ROC_YEAR and is_written_as_in_taiwan(texts + surroundings)
        return "roc" if is_usual else None
    return "gregorian" if has_month_names else None
