"""Makes a random tidy table, and prints it in a random layout."""

import csv
import io
from calendar import month_abbr
from dataclasses import dataclass
from datetime import date
from itertools import product

FULL_WIDTH = str.maketrans("0123456789", "０１２３４５６７８９")
WORDS = {
    True: (
        ["進口", "出口", "轉口"],
        ["穀類", "水泥", "原油", "其他"],
        "港埠運量",
        "單位：公噸",
        "公噸",
        "資料來源：模擬。",
    ),
    False: (
        ["Imports", "Exports", "Transit"],
        ["Grain", "Cement", "Oil", "Other"],
        "Cargo",
        "Unit: t",
        "t",
        "Source: none",
    ),
}
YEARS = {True: ["{roc}年", "民國{roc}年", "{roc}", "{year}年", "{roc}年 {year}"], False: ["{year}"]}
PARTS = {
    (True, "month"): ["{month}月", "{month:02}月", "{month}月 {name}."],
    (False, "month"): ["{name}", "M{month:02}"],
    (True, "quarter"): ["第{quarter}季", "Q{quarter}"],
    (False, "quarter"): ["Q{quarter}"],
}
WHOLES = {
    (True, "month"): [
        "{roc}年{month}月",
        "民國{roc}年 {month:02}月",
        "{roc:03}{month:02}",
        "{roc}/{month:02}",
        "{year}{month:02}",
    ],
    (False, "month"): [
        "{year}-{month:02}",
        "{name} {year}",
        "{year}M{month:02}",
        "{year}{month:02}",
        "{year}-{month:02}-01",
    ],
    (True, "quarter"): ["{roc}年第{quarter}季", "{year}Q{quarter}"],
    (False, "quarter"): ["{year}Q{quarter}", "Q{quarter} {year}", "{year}-Q{quarter}"],
    (True, "day"): ["{roc}/{month:02}/{day:02}", "{roc:03}{month:02}{day:02}", "{roc}年{month}月{day}日"],
    (False, "day"): ["{year}-{month:02}-{day:02}", "{day} {name} {year}", "{day:02}.{month:02}.{year}"],
    (True, "year"): YEARS[True],
    (False, "year"): YEARS[False],
}
HEADINGS = {True: ("年月別", "年別", "月別", "項目", "數量"), False: ("Period", "Year", "Month", "Item", "Amount")}


@dataclass
class Rendered:
    rows: list[list[str]]
    delimiter: str
    encoding: str
    expected: dict  # {(labels as a set, ts, period): (value, unit)}

    def content(self):
        text = io.StringIO()
        csv.writer(text, delimiter=self.delimiter).writerows(self.rows)
        return text.getvalue().encode(self.encoding)


def render(rng):
    chinese, period = rng.random() < 0.6, rng.choice(["year", "quarter", "month", "month", "day"])
    outer, inner, title, unit_line, unit, source = WORDS[chinese]
    inner = inner[: rng.randint(2, 4)]
    names = list(product(outer[: rng.randint(2, 3)], inner)) if rng.random() < 0.6 else [(each,) for each in inner]
    times, decimal_comma = _times(rng, period), not chinese and rng.random() < 0.4
    figures = {key: _figure(rng, chinese, decimal_comma, at < 3) for at, key in enumerate(product(names, times))}
    printer = _Printer(rng, chinese, period, names, times, {key: text for key, (text, _) in figures.items()})
    layouts = [printer.down, printer.across, printer.long]
    if period in ("quarter", "month"):
        layouts += [printer.inherited, printer.two_columns, printer.two_rows, printer.year_by_part]
    rows, added = rng.choice(layouts)()
    has_unit = rng.random() < 0.7
    above = [[title]] * rng.randint(0, 1) + [[unit_line]] * has_unit + [[]] * rng.randint(0, 1)
    rows = above + rows + [[]] * rng.randint(0, 1) + [[source]] * rng.randint(0, 1)
    margin, width = [""] * rng.randint(0, 1), max(map(len, rows)) + rng.randint(0, 2)
    return Rendered(
        [margin + row + [""] * (width - len(row)) for row in rows],
        rng.choice(";\t" if decimal_comma else ",,;\t"),
        rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp950" if chinese else "cp1252"]),
        {
            (frozenset(name + added), time, period): (value, unit if has_unit else None)
            for (name, time), (_, value) in figures.items()
        },
    )


def _times(rng, period):
    year = rng.randint(1985, 2020)
    if period == "day":
        first = date(year, rng.randint(1, 12), rng.randint(1, 28)).toordinal()
        return [date.fromordinal(first + day) for day in range(rng.randint(20, 45))]
    months = range(1, 13, {"year": 12, "quarter": 3, "month": 1}[period])
    return [date(year + on, month, 1) for on in range(rng.randint(2, 4)) for month in months]


def _figure(rng, chinese, decimal_comma, has_decimals):
    """A figure's text and value. The first few have decimals, without which the decimal mark could be unclear."""
    if not has_decimals and rng.random() < 0.08:
        return rng.choice([("-", 0.0), ("…", None), ("x", None), ("", None)])
    decimals = 2 if has_decimals else rng.choice([0, 0, 1])
    value = round(rng.choice([20, 3000, 5e6]) * rng.random(), decimals)
    text = f"{value:{rng.choice(['', ','])}.{decimals}f}"
    text = text.translate(str.maketrans(",.", ".,")) if decimal_comma else text
    if rng.random() < 0.1:
        text, value = rng.choice(["-{}", "({})", "△{}" if chinese else "-{}"]).format(text), -value
    if rng.random() < 0.05:
        text = rng.choice(["r {}", "{} p", "{}*", "(p){}"]).format(text)
    return text.translate(FULL_WIDTH) if chinese and rng.random() < 0.05 else text, value


class _Printer:
    """Each layout gives its rows, and the labels that it adds to every series."""

    def __init__(self, rng, chinese, period, names, times, texts):
        self.names, self.times, self.texts, self.repeats = names, times, texts, rng.random() < 0.3
        self.time, self.year, self.part, self.item, self.amount = HEADINGS[chinese]
        self.whole_form, self.year_form = rng.choice(WHOLES[chinese, period]), rng.choice(YEARS[chinese])
        self.part_form = rng.choice(PARTS.get((chinese, period), [""]))
        self.stub = [self.item] + [""] * (len(names[0]) - 1)

    def show(self, form, time):
        year, month = time.year, time.month
        return form.format(
            year=year, roc=year - 1911, month=month, day=time.day, name=month_abbr[month], quarter=(month + 2) // 3
        )

    def once(self, keys):
        """Blanks the outer labels that repeat the ones before them, as merged cells leave them."""
        return [
            [
                "" if at and not self.repeats and key[: level + 1] == keys[at - 1][: level + 1] else text
                for level, text in enumerate(key)
            ]
            for at, key in enumerate(keys)
        ]

    def header(self, stub, keys):
        return [
            (stub if at == 0 else [""] * len(stub)) + list(row)
            for at, row in enumerate(zip(*self.once(keys), strict=True))
        ]

    def at_time(self, time):
        return [self.texts[name, time] for name in self.names]

    def split(self):
        return [(self.show(self.year_form, time), self.show(self.part_form, time)) for time in self.times]

    def down(self):
        body = [[self.show(self.whole_form, time), *self.at_time(time)] for time in self.times]
        return self.header([self.time], self.names) + body, ()

    def inherited(self):
        rows = self.header([self.time], self.names)
        for time, (year, part) in zip(self.times, self.split(), strict=True):
            rows += [[year]] * (time.month == 1) + [[f"  {part}", *self.at_time(time)]]
        return rows, ()

    def two_columns(self):
        body = [stub + self.at_time(time) for stub, time in zip(self.once(self.split()), self.times, strict=True)]
        return self.header([self.year, self.part], self.names) + body, ()

    def across(self, keys=None):
        body = [
            stub + [self.texts[name, time] for time in self.times]
            for stub, name in zip(self.once(self.names), self.names, strict=True)
        ]
        return self.header(self.stub, keys or [(self.show(self.whole_form, time),) for time in self.times]) + body, ()

    def two_rows(self):
        return self.across(self.split())

    def year_by_part(self):
        years = [time for time in self.times if time.month == 1]
        parts = [time for time in self.times if time.year == years[0].year]
        keys = list(product(self.names, years))
        stubs = self.once([(*name, self.show(self.year_form, year)) for name, year in keys])
        body = [
            stub + [self.texts[name, part.replace(year=year.year)] for part in parts]
            for stub, (name, year) in zip(stubs, keys, strict=True)
        ]
        return [[*self.stub, self.year, *(self.show(self.part_form, part) for part in parts)], *body], ()

    def long(self):
        body = [
            [self.show(self.whole_form, time), *name, self.texts[name, time]]
            for time in self.times
            for name in self.names
        ]
        return [[self.time, *self.stub, self.amount], *body], (self.amount,)
