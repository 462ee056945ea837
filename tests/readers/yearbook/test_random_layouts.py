"""Known series, printed in random combinations of the layouts of many offices, come back whole or are refused."""

import csv
import io
import random
from calendar import month_abbr, month_name, monthrange
from collections import Counter
from datetime import date

from duckforecast.readers.errors import YearbookError
from tests.readers.yearbook.support import read, xlsx

# Names, the headings for time, label, value and growth, a title, and encodings.
LANGUAGES = {
    "en": (["North", "South", "East"], "Period", "Region", "Value", "% change", "Ferry trips", ["cp1252", "utf-16"]),
    "ja": (["北海道", "東京都", "全国"], "年月", "地域", "人数", "伸率", "乗客数の推移", ["cp932", "euc_jp"]),
    "ko": (["서울", "부산", "전국"], "시점", "지역", "인구", "증감률", "여객 수송", ["cp949"]),
    "zh": (["北京", "广东", "全国"], "时间", "地区", "数值", "同比增长", "客运量统计", ["gb18030"]),
}
# By language and period. A quarter's {month} is its last.
FORMS = {
    ("en", "month"): ["{year}-{month:02}-15", "{year}{month:02}", "{name} {year}", "{year}-{month:02}-{last_day}"],
    ("en", "quarter"): ["{year}-{month:02}-01", "{abbr}-{year}", "{year}-{month:02}", "{abbr} Qtr {year}"],
    ("en", "year"): ["{year}", "Year ending March {next}", "{year}-07-01", "{year}/{next}"],
    ("ja", "month"): ["{era}{era_year}年{month}月", "{letter}{era_number}.{month}.1", "{year}年{month}月"],
    ("ja", "quarter"): [
        "{year}年{first}-{month}月",
        "{era}{era_year}年{first}～{month}月期",
        "{year}年第{quarter}四半期",
    ],
    ("ja", "year"): ["{era}{era_year}年", "{letter}{era_number}", "{era}{era_year}({year})年", "{year}年度"],
    ("ko", "month"): ["{year}.{month:02}", "{year}년 {month}월"],
    ("ko", "quarter"): ["{year}.{quarter}/4", "{year}년 {quarter}분기"],
    ("ko", "year"): ["{year}", "{year}년"],
    ("zh", "month"): ["{year}年{month}月"],
    ("zh", "quarter"): ["{year}年第{quarter}季度", "{year}年{first}-{month}月"],
    ("zh", "year"): ["{year}年"],
}
UNKNOWN_FORMS = {"month": "{year} kuu {month}", "quarter": "{quarter}. čtvrtletí {year}", "year": "rok {year}"}


def printed_time(form, start, period):
    month = start.month + 2 if period == "quarter" else start.month
    era, letter, number = ("令和", "R", start.year - 2018) if start.year > 2018 else ("平成", "H", start.year - 1988)
    return form.format(
        year=start.year,
        next=start.year + 1,
        month=month,
        first=start.month,
        quarter=(month + 2) // 3,
        name=month_name[month],
        abbr=month_abbr[month],
        last_day=monthrange(start.year, month)[1],
        era=era,
        letter=letter,
        era_number=number,
        era_year="元" if number == 1 else number,
    )


class Yearbook:
    """`expected` holds each figure by its series' name, whether it is a growth rate, its start and its period."""

    def __init__(self, rng):
        self.rng, language = rng, rng.choice(["en", "en", "ja", "ja", "ko", "zh"])
        names, self.time, self.label, self.value, self.growth, title, self.encodings = LANGUAGES[language]
        self.names, period = names[: rng.randint(2, 3)], rng.choice(["year", "quarter", "month"])
        self.expected, self.is_known = {}, rng.random() < 0.9
        self.times = self.random_times(rng.choice(FORMS[language, period]), period)
        self.rows = [[title], []][: rng.randint(0, 2)] + rng.choice([self.down, self.across, self.long])()

    def random_times(self, form, period):
        rng, form = self.rng, form if self.is_known else UNKNOWN_FORMS[period]
        first = rng.randint(2010, 2019)
        years = range(first, first + (rng.randint(4, 7) if period == "year" else 2))
        starts = [date(y, m, 1) for y in years for m in range(1, 13, {"year": 12, "quarter": 3, "month": 1}[period])]
        times = [(start, period, printed_time(form, start, period)) for start in starts]
        if form == "{year}{month:02}":
            times = sorted([*times, *((date(y, 1, 1), "year", f"{y}13") for y in years)], key=lambda time: time[2])
        if rng.random() < 0.3:
            start, period, text = times[at := rng.randrange(len(times))]
            times[at] = (start, period, text + rng.choice(["¹", " (2)", "*", " p", " [note 3]"]))
        return times[:: rng.choice([1, 1, -1])]

    def figure(self, name, time, is_growth=False):
        value = self.expected[name, is_growth, *time[:2]] = round(self.rng.uniform(1, 900), 2)
        return f"{value:.2f}"

    def down(self):
        flags = self.rng.random() < 0.3

        def row(stub, cell, flag):
            return [stub, *(each for name in self.names for each in [cell(name), flag()][: 1 + flags])]

        rows = [row(self.time, str, lambda: "Codes")]
        if self.rng.random() < 0.4:
            rows[0][0] = ""
            metadata = [("Series Type", "Original"), ("Series Start", "2001-03-01"), ("idBank", "000123")]
            for key, text in [*self.rng.sample(metadata, self.rng.randint(0, 3)), ("No. Obs", len(self.times))]:
                rows.append(row(key, lambda _, text=text: str(text), str))
        for time in self.times:
            rows.append(row(time[2], lambda name, time=time: self.figure(name, time), lambda: self.rng.choice("AP")))
        return rows

    def across(self):
        growth = [False, True][: self.rng.randint(1, 2)]
        header = [self.label, *(self.growth if each else time[2] for time in self.times for each in growth)]
        body = [
            [name, *(self.figure(name, time, each) for time in self.times for each in growth)] for name in self.names
        ]
        return [header, *body]

    def long(self):
        width = self.rng.randint(3, 4)
        rows = [
            [time[2], name, self.figure(name, time), str(order)]
            for order, name in enumerate(self.names, 1)
            for time in self.times
        ]
        if self.rng.random() < 0.3:
            rows[0][2] = "closed"
            self.expected[self.names[0], False, *self.times[0][:2]] = None
        return [row[:width] for row in [[self.time, self.label, self.value, "Column_Order"], *rows]]

    def content(self):
        if self.rng.random() < 0.15:
            contents = [["Sheet", "Tables", "Latest data"], ["Data 1", 1, "6/2021"]]
            return xlsx({self.rng.choice(["Contents", "Index"]): contents, "Data 1": self.rows})
        text, delimiter = io.StringIO(), self.rng.choice(",;\t")
        csv.writer(text, delimiter=delimiter).writerows(self.rows)
        padded = text.getvalue().replace(",", "\t,") if self.rng.random() < 0.3 else text.getvalue()
        try:
            return padded.encode(self.rng.choice([*self.encodings, "utf-8"]))
        except UnicodeEncodeError:
            return padded.encode()

    def reading(self):
        found = {}
        for series in read(self.content()):
            is_growth = self.growth in series.labels
            (name,) = set(series.labels) - {self.growth, self.value, "rok"}  # A heading may hold a label and a year.
            for period, value, *_ in series.observations:
                assert (name, is_growth, period.start, period.name) not in found
                found[name, is_growth, period.start, period.name] = value
        return found


def test_known_series_come_back_or_are_refused():
    outcomes = Counter()
    for seed in range(400):
        yearbook = Yearbook(random.Random(seed))
        try:
            assert yearbook.reading() == yearbook.expected, f"seed {seed}"
            outcomes[yearbook.is_known, "read"] += 1
        except YearbookError:
            outcomes[yearbook.is_known, "refused"] += 1
    assert outcomes[True, "refused"] < 0.03 * outcomes[True, "read"], "refusing everything would pass too"
    assert outcomes[False, "refused"] > 10
