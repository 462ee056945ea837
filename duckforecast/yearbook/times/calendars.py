"""Makes short years Gregorian. They may be ROC years, years of a Japanese era, or the last two digits of a year."""

import re
from collections.abc import Sequence

from duckforecast.yearbook.cells.vocabulary import IDEOGRAPH, ROC
from duckforecast.yearbook.errors import YearbookError
from duckforecast.yearbook.settings import Settings
from duckforecast.yearbook.times.digits import FIRST_USUAL_ROC_YEAR, full_year
from duckforecast.yearbook.times.eras import ERAS, era_of_headings, is_written_as_in_taiwan
from duckforecast.yearbook.times.timeline import Line

_YEAR_BEFORE = {"roc": 1911} | {name: era.year_before for name, era in ERAS.items()}


def settle_calendar(lines: Sequence[Line], surroundings: str, settings: Settings) -> str | None:
    """Makes every year Gregorian, and names the calendar of any that was not. `surroundings` are the headings."""
    chosen = None
    gregorian = {stamp.year or 0 for line in lines for stamp in set(line.stamps) if stamp and (stamp.year or 0) > 999}
    for line in lines:
        short = {
            stamp: at for at, stamp in enumerate(line.stamps) if stamp and stamp.year is not None and stamp.year < 999
        }
        if not short:
            continue
        years, texts = {stamp.year or 0 for stamp in short}, " ".join(line.texts[at] for at in short.values())
        if settings.calendar == "japanese":
            chosen = _calendar_in_japan(years, texts, surroundings, gregorian)
        else:
            chosen = settings.calendar or _calendar(years, texts, surroundings, gregorian)
        stamp, at = max(short.items(), key=lambda item: item[0].year or 0)
        year = stamp.year or 0
        if chosen is None:
            raise YearbookError(f"{line.cite(at)} is {_readings(year, settings)}; give one of them")
        if chosen == "gregorian" and year > 99:
            raise YearbookError(f"{line.cite(at)} has no Gregorian year; leave out calendar, or give calendar := 'roc'")
        full = {each: full_year(each) if chosen == "gregorian" else _YEAR_BEFORE[chosen] + each for each in years}
        settled = {stamp: stamp._replace(year=full[stamp.year or 0]) for stamp in short}
        line.stamps = [stamp and settled.get(stamp, stamp) for stamp in line.stamps]
    return chosen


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
    if max(years) > 99 or any(year + 1911 in gregorian for year in years) or ROC.search(texts):
        return "roc"
    if 0 in years or (has_month_names and not IDEOGRAPH.search(texts) and min(years) < FIRST_USUAL_ROC_YEAR):
        return "gregorian"
    if ROC.search(surroundings):
        return "roc"
    if IDEOGRAPH.search(texts + surroundings):
        is_usual = min(years) >= FIRST_USUAL_ROC_YEAR and is_written_as_in_taiwan(texts + surroundings)
        return "roc" if is_usual else None
    return "gregorian" if has_month_names else None
