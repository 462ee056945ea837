"""Finds units in titles, headers and labels."""

import re
from functools import lru_cache

from duckforecast.readers.yearbook.cells.vocabulary import folded, tidy

_CHINESE = (
    r"(?:新[臺台]幣|人民幣)?[十百千仟萬万億亿兆]*(?:延人|延噸|延車|平方|立方|計費|公)?"
    r"(?:人次|人日|円|トン|[美日歐港]?元|[噸吨](?:油當量)?|公秉(?:油當量)?|公[斤里尺頃升克分]|"
    r"[人戶户家件個个輛辆艘次度瓩瓦張台臺座所頭隻坪箱櫃班床間天米株冊點]|"
    r"[架班車艘件]次|小時|分鐘|百分[比點]|千分比|毫米|海[浬里]|瓦時)"
)
_SCALE = (
    r"(?:(?:ten |hundred )?(?:thousands?|millions?)|billions?|mill?|mio|mrd|mn|bn|tsd|"
    r"'?000s?|1[ ,.]?000(?:[ ,.]?000)?|10\^\d)\.?"
)
_WESTERN = (
    r"(?:metric )?ton(?:ne)?s?|tonnen|"
    r"kg|kt|mt|t|[kmgt]wh?|[ktp]j|[km]?toe|k?loe|kl|km2?|m[23]?|mm|ha|teus?|persons?|personen|people|"
    r"number|no\.|anzahl|units?|head|hours|days|litres|liters|barrels|per ?cent|prozent|pct|index|°[cf]|ppm|"
    r"(?:nt|us)?[$€£¥]m?|usd|eur|euros?|gbp|twd|ntd|jpy|chf|dollars|pounds"
)
_ONE = rf"[%‰]|{_CHINESE}|[十百千萬]*(?:(?:{_SCALE}|{_WESTERN})(?: of | |(?![a-z]))){{1,3}}|[^=]{{1,16}}= ?100"
_UNIT = re.compile(rf"(?:in |en )?(?:{_ONE})(?: ?(?:[/,、;]|per )? ?(?:{_ONE}|[年月日]|year|day)){{0,2}}")
_STATED = re.compile(
    r"(?:[單单単]\s*位|단\s*위|\b(?:units?(?: of measure)?|(?:maß)?einheit|unités?|unidad(?:es)?|unità|eenheid))"
    r"\s*[:：︰﹕]\s*(.+)",
    re.I,
)
_BRACKETED = re.compile(
    r"(.*?)\s*(?:[(（]([^()（）]+)[)）]|[\[【〔［]([^\[\]]+)[\]】〕］])(\s*[^\W\d][\w .&-]*)?", re.S
)
_BETWEEN_UNITS = re.compile("[、;；，]|, ")
_TRAILING = re.compile(r"(.+?)(?:\s*([%％‰])|(?:,| in) ([^,]+))")


@lru_cache(maxsize=1 << 12)
def is_unit(text: str) -> bool:
    return len(text) < 50 and bool(_UNIT.fullmatch(folded(re.sub("10[³⁶⁹]", "10^3", text)).strip("()[] ")))


def stated_unit(text: str) -> str | None:
    """The unit that a text calls a unit.

    >>> stated_unit("Cargo (Unit: tonnes)")
    'tonnes'
    """
    if not (match := _STATED.search(text)):
        return None
    unit = tidy(_STATED.sub("", match[1]))
    unopened = unit.endswith((")", "）")) and not re.search("[(（]", unit)
    return (unit[:-1] if unopened else unit) or None


def caption_unit(text: str) -> str | None:
    """The unit in a title or a line of its own."""
    return stated_unit(text) or (bare_unit(text) if is_unit(text) else split_unit(tidy(text))[1])


def unclaimed_unit(listed: str | None, claimed: set[str | None]) -> str | None:
    """Of a unit line such as 'persons; %', the one unit that no label claims; otherwise the whole line."""
    taken = {folded(unit) for unit in claimed if unit}
    left = [unit.strip() for unit in _BETWEEN_UNITS.split(listed or "") if folded(unit) not in taken]
    if named := units_by_label(listed):
        left = [unit for unit in named.values() if folded(unit) not in taken]
    return left[0] if len(left) == 1 and is_unit(left[0]) else listed


def units_by_label(listed: str | None) -> dict[str, str]:
    """The units in a line that gives one for each measure.

    >>> units_by_label("Visitors (persons); Growth (%)")
    {'Visitors': 'persons', 'Growth': '%'}
    """
    parts = [split_unit(part.strip()) for part in _BETWEEN_UNITS.split(listed or "")]
    units = {label: unit for label, unit in parts if label and unit}
    return units if len(units) == len(parts) > 1 else {}


def bare_unit(text: str) -> str:
    return re.sub(r"^(?:in|en) ", "", re.sub(r"^[(（\[](.*)[)）\]]$", r"\1", tidy(text)), flags=re.I)


@lru_cache(maxsize=1 << 14)
def split_unit(label: str) -> tuple[str, str | None]:
    """Round brackets also qualify labels, so what they hold must be a known unit; square ones need not be."""
    if len(label) > 300:
        return label, None
    if match := _BRACKETED.fullmatch(label):
        inside = match[2] or match[3]
        is_footnote = re.fullmatch(r"(?i)(?:note|註)? ?\d+|[a-z]", inside)
        if unit := stated_unit(inside) or (
            bare_unit(inside) if is_unit(inside) or (match[3] and not is_footnote) else None
        ):
            return tidy(f"{match[1]} {match[4] or ''}"), unit
    if (match := _TRAILING.fullmatch(label)) and is_unit(unit := match[2] or match[3]):
        return re.sub(r"(?: in|,)$", "", match[1]), unit
    return label, None
