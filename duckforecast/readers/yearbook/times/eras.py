"""Reads the years of Japanese eras, such as 平成29年 and R1.5.7."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from duckforecast.readers.yearbook.cells.figures import RAISED
from duckforecast.readers.yearbook.cells.vocabulary import IDEOGRAPH, folded


class Era(NamedTuple):
    name: str
    kanji: str
    year_before: int  # The Gregorian year before its first.
    length: int


ERAS = {
    era.name: era
    for era in (
        Era("meiji", "明治", 1867, 45),
        Era("taisho", "大正", 1911, 15),
        Era("showa", "昭和", 1925, 64),
        Era("heisei", "平成", 1988, 31),
        Era("reiwa", "令和", 2018, 20),  # It has not ended. The length only limits what a short year is taken for.
    )
}
_BY_SPELLING = {spelling: era for era in ERAS.values() for spelling in (era.name, era.name[0], era.kanji, era.kanji[0])}
ERA_NAME = "|".join(era.kanji for era in ERAS.values())
_YEAR = r"\.? ?(\d\d?|元)(?!\d)"
_NAMED = re.compile(rf"({ERA_NAME}|{'|'.join(ERAS)}|^[昭平令]){_YEAR}")
# A letter alone may be a code, so it needs the word for year, a whole date, or the Gregorian year beside it.
_LETTERED = re.compile(
    rf"(?<![a-z])([mtshr]){_YEAR}(?= ?年|([./])\d\d?\3\d\d?(?![\d.]))|(?<=\d{{4}}[(年])\(?([shr]){_YEAR}(?=\))"
)
_CODE = re.compile(rf"([shr]){_YEAR}(?=(?:[./]\d\d?)?(?:$|[ (\[*※]))")
_SHORT = re.compile(r"(\d\d?|元)(?= ?年|[./]\d|$)")
_ANY_ERA = re.compile(rf"[昭平令㍻㍼㋿]|明治|大正|{'|'.join(ERAS)}|^[shrＳＨＲ]\.? ?[\d元]", re.I | re.M)
# Kana, an era, or a form of a character that only Japan uses.
_JAPANESE = re.compile(
    rf"[\u3041-\u3096\u30a1-\u30fa]{{2}}|(?:{ERA_NAME})(?![\u3400-\u5142\u5144-\u5e73\u5e75-\u9fff])|"
    "[単総県労鉄気発関対実経済売価乗歳齢増円図駅収広暦転営]|四半期"
)


def is_japanese(text: str) -> bool:
    return bool(_JAPANESE.search(text))


def is_written_as_in_taiwan(text: str) -> bool:
    """Whether Big5 has nearly all its ideographs, as it has not for Japanese or simplified Chinese."""
    ideographs = IDEOGRAPH.findall(text)
    foreign = sum(not ideograph.encode("cp950", errors="ignore") for ideograph in ideographs)
    return foreign <= len(ideographs) / 20  # Names in Taiwan also use a few variant forms.


def is_era_code(text: str) -> bool:
    return bool(_CODE.match(folded(text)))


def era_named(text: str) -> Era | None:
    """The era of a cell that holds only its name."""
    return _BY_SPELLING.get(plain) if len(plain := folded(text)) > 1 else None


def era_of_headings(headings: str) -> Era | None:
    """The only era that headings name, unless they name it in a date, such as that of a base year."""
    named = set(re.findall(ERA_NAME, headings))
    return _BY_SPELLING[named.pop()] if len(named) == 1 and not _NAMED.search(folded(headings)) else None


def next_era(era: Era) -> Era:
    return next((later for later in ERAS.values() if later.year_before > era.year_before), era)


def _parts(match: re.Match[str]) -> tuple[Era, int]:
    spelling, year = [group for group in match.groups() if group][:2]
    return _BY_SPELLING[spelling], _number(year)


def _number(year: str) -> int:
    return 1 if year == "元" else int(year)


def _gregorian(match: re.Match[str]) -> str:
    # Plans made before an era ended count on past its end, so a year is not checked against its length.
    era, year = _parts(match)
    return _year_text(era.year_before + year, match.string[match.end() :]) if year else match[0]


def _year_text(year: int, rest: str) -> str:
    return str(year) if re.match(r" ?年|[./]\d", rest) else f"{year}年"


def in_gregorian(text: str) -> str:
    """Takes folded text.

    >>> in_gregorian("令和元年5月"), in_gregorian("h31.4.25"), in_gregorian("h1")
    ('2019年5月', '2019.4.25', 'h1')
    """
    return _LETTERED.sub(_gregorian, _NAMED.sub(_gregorian, text))


def mentions_era(texts: Sequence[str]) -> bool:
    return bool(_ANY_ERA.search("\n".join(texts)))


def continue_eras(texts: Sequence[str], *, reads_codes: bool) -> list[str]:
    """Writes out the years that leave out the era printed before them. If `reads_codes`, H29 is a year too.

    >>> continue_eras(["平成29年", "30", "令和元年", "2", "1月"], reads_codes=False)
    ['平成29年', '2018年', '令和元年', '2020年', '1月']
    """
    plain = {text: folded(RAISED.sub(lambda mark: f" ({mark[0]})", text)) for text in set(texts)}
    codes = {match[0] for each in plain.values() if (match := _CODE.match(each))}
    reads_codes = reads_codes and not codes <= {"h1", "h2", "s1", "s2"}  # Those are halves of a year.
    era, year, in_months = None, 0, False
    written = []
    for text in texts:
        each = plain[text]
        if named := [*_NAMED.finditer(each), *_LETTERED.finditer(each)]:
            (era, year), in_months = _parts(named[-1]), "月" in each
        elif reads_codes and (code := _CODE.match(each)):
            (era, year), in_months = _parts(code), False
            text = _CODE.sub(_gregorian, each)
        elif era and (short := _SHORT.match(each)):
            number, rest = _number(short[1]), each[short.end() :]
            if rest or number > 12 or short[1] == "元" or (not in_months and number - year in (1, 5)):
                if number <= 2 and year >= era.length - 1:  # The next era began, and is not named.
                    era = next_era(era)
                year, in_months = number, "月" in rest
                text = _year_text(era.year_before + year, rest) + rest
            else:
                in_months = True
        written.append(text)
    return written
