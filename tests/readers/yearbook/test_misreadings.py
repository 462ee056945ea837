"""Known series, printed in random forms of each layout that is easy to misread, come back whole."""

import csv
import io
import random
from calendar import month_abbr, month_name
from statistics import mean, median, stdev

import pytest

from duckforecast.readers.errors import YearbookError
from tests.readers.yearbook.advice import advice_in
from tests.readers.yearbook.support import read, xlsx

PORTS = ["Northport", "Eastquay", "Southbank"]


def walk(rng, count):
    """Figures at one level, as most published series are."""
    level = rng.uniform(50, 900)
    return [round(level := level * rng.uniform(0.98, 1.04), 2) for _ in range(count)]


def some_years(rng, fewest=5, most=10):
    first = rng.randint(1985, 2012)
    return list(range(first, first + rng.randint(fewest, most)))


def by_month(rng, years):
    values = iter(walk(rng, 12 * len(years)))
    return {(year, month): next(values) for year in years for month in range(1, 13)}


def stray_cell(rng):
    note = rng.choice(
        ["Back to index", "Figures are rounded", "see table 4", "Click here", "www.example.org", "目次へ"]
    )
    years = some_years(rng)
    if rng.random() < 0.5:
        expected = [dict(zip(years, walk(rng, len(years)), strict=True)) for _ in PORTS]
        table = [["Port", *years], *([port, *each.values()] for port, each in zip(PORTS, expected, strict=True))]
    else:
        expected = [by_month(rng, years)]
        table = [["Year", *month_abbr[1:]], *([y, *(expected[0][y, m] for m in range(1, 13))] for y in years)]
    top = [rng.choice(["Freight landed", ""]), *[""] * rng.randint(1, len(table[0]) - 2), note]
    return [top, *table], expected


def centred_year(rng):
    years, measures = some_years(rng, 4, 6), ["Tonnes", "Bays", "Staff", "Ships", "Cranes"]
    widths = rng.choice([[1] * (len(years) - 1) + [rng.choice([3, 5])], [rng.choice([3, 4, 5]) for _ in years]])
    top = [
        year if at == (width - 1) // 2 else "" for year, width in zip(years, widths, strict=True) for at in range(width)
    ]
    columns = [(year, measure) for year, width in zip(years, widths, strict=True) for measure in measures[:width]]
    body = [walk(rng, len(columns)) for _ in PORTS]
    expected = [
        {year: value for (year, each), value in zip(columns, row, strict=True) if each == measure}
        for row in body
        for measure in measures[: max(widths)]
    ]
    rows = [
        ["Port", *top],
        ["", *(measure for _, measure in columns)],
        *([a, *b] for a, b in zip(PORTS, body, strict=True)),
    ]
    return rows, expected


def no_rate(rng):
    title, names = rng.choice(
        [
            ("Deposit rates", ["Short", "Long"]),
            ("Fuel", ["Diesel price", "Biogas price"]),
            ("Table 3", ["Goods (2015=100)", "Services (2015=100)"]),
            ("国債金利 (%)", ["短期", "長期"]),
            ("Taulukko 3", ["Kruunu", "Jeni"]),
        ]
    )
    years = some_years(rng, 12, 16)
    one, other, gap = walk(rng, len(years)), walk(rng, len(years)), rng.randint(4, 6)
    other = rng.choice([[None] * gap + other[gap:], other[:-gap] + [None] * gap])
    dash = rng.choice("-–—－")
    rows = [[title], ["Year", *names], *([year, a, b or dash] for year, a, b in zip(years, one, other, strict=True))]
    return rows, [dict(zip(years, each, strict=True)) for each in (one, other)]


def misspelt_month(rng):
    years = some_years(rng, 2, 3)
    expected = [by_month(rng, years) for _ in PORTS]
    cells = [(port, *time, value) for port, each in zip(PORTS, expected, strict=True) for time, value in each.items()]
    rows = [
        [port, year, month_name[month], value]
        for port, year, month, value in rng.choice([cells, sorted(cells, key=lambda cell: cell[1:3])])
    ]
    row = rng.choice(rows)
    at = rng.randrange(1, len(row[2]) - 1)
    row[2] = row[2][:at] + rng.choice(["", "x", row[2][at] * 2]) + row[2][at + 1 :]
    return [["Port", "Year", "Month", "Tonnes"], *rows], expected


def summary_rows(rng):
    years = some_years(rng)
    expected = by_month(rng, years)
    body = [[year, *(expected[year, month] for month in range(1, 13))] for year in years]
    summaries = {
        "Promedio general": mean,
        "Ortalama": mean,
        "Son üç yıl": lambda values: mean(values[-3:]),
        "Korkein": max,
        "Mediaani": median,
        "Razem": sum,
        "Hajonta": stdev,
    }
    for name in rng.sample(sorted(summaries), rng.randint(1, 3)):
        body.append([name, *(round(summaries[name]([expected[y, m] for y in years]), 2) for m in range(1, 13))])
    return [["Year", *month_name[1:]], *body], [expected]


def two_digit_year(rng):
    first, step = rng.choice([1948, 1995, 1999, 2000, 2001, 2008]), rng.choice([1, 1, 12])
    times = [
        (first + at // 12, at % 12 + 1) for at in range(0, step * rng.randint(14, 20) * (1 if step > 1 else 3), step)
    ]
    form, names = rng.choice(["{} {:02}", "{}-{:02}", "{} '{:02}"]), rng.choice([month_abbr, month_name])
    texts = [form.format(names[month], year % 100) for year, month in times]
    for at in rng.sample(range(len(times)), rng.randint(0, 2)):
        texts[at] = f"{times[at][0]}-{times[at][1]:02}-01"
    values = walk(rng, len(times))
    return [["", "Cars"], *zip(texts, values, strict=True)], [dict(zip(times, values, strict=True))]


def side_by_side(rng):
    height, panels, gap = rng.randint(4, 7), rng.randint(2, 3), [""] * rng.randint(0, 1)
    years = list(range(1990, 1990 + height * panels - rng.randint(0, 1)))
    expected = dict(zip(years, walk(rng, len(years)), strict=True))
    heading = rng.choice(["Year(s)", "Vuosi", "Built in", "", "Season"])
    headings = [heading, *[rng.choice([heading, f"{heading} cont."])] * (panels - 1)]
    body = [[cell for year in years[at::height] for cell in (year, expected[year], *gap)] for at in range(height)]
    return [[cell for each in headings for cell in (each, "Rating", *gap)], *body], [expected]


def two_calendars(rng):
    first = rng.randint(1980, 2016)
    years = list(range(first, first + rng.randint(5, 12)))
    expected, suffix = by_month(rng, years), rng.choice(["年", ""])

    def both(year):
        in_era = year - next(before for before in (2018, 1988, 1925) if year > before)
        return [f"{year % 100:02}{suffix}" if is_short else year, f"{'元' if in_era == 1 else in_era}{suffix}"][::order]

    order, is_short = rng.choice([1, -1]), rng.random() < 0.7
    header = [*["西暦", "和暦"][::order], *(f"{month}月" for month in range(1, 13))]
    return [["倉庫の稼働"], header, *([*both(y), *(expected[y, m] for m in range(1, 13))] for y in years)], [expected]


def years_over_months(rng):
    times = sorted({(2023, 10), (2023, 11), *((rng.randint(2021, 2023), rng.randint(1, 12)) for _ in range(3))})
    times = rng.choice([times, times[::-1], rng.sample(times, len(times))])
    expected = [dict(zip(times, walk(rng, len(times)), strict=True)) for _ in PORTS]
    header = [
        ["", *(year for year, _ in times)],
        [rng.choice(["", "Port"]), *(month_abbr[month] for _, month in times)],
    ]
    above = rng.choice([[], [["Fares"], []], [["", "Index"], []], [["", *["Index"] * len(times)]]])
    return [*above, *header, *([port, *each.values()] for port, each in zip(PORTS, expected, strict=True))], expected


def content_of(rows, rng):
    if rng.random() < 0.15:
        return xlsx({"Data": rows})
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()


def in_order(series):
    return sorted((sorted(each.items(), key=repr) for each in series), key=repr)


def reading(content, **arguments):
    def time(period):
        return period.start.year if period.name == "year" else (period.start.year, period.start.month)

    found = read(content, **arguments)
    assert {period.name for each in found for period, *_ in each.observations} <= {"year", "month"}
    return in_order({time(period): value for period, value, *_ in each.observations} for each in found)


# With the share of files that may be refused.
LAYOUTS = {
    stray_cell: 0,
    centred_year: 0,
    no_rate: 0,
    misspelt_month: 0.5,
    summary_rows: 0.15,
    two_digit_year: 0.15,
    side_by_side: 0,
    two_calendars: 0,
    years_over_months: 0,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_it_is_read_rightly_at_once_or_with_the_advice(layout):
    refused = 0
    for seed in range(FILES := 60):
        rng = random.Random(seed)
        rows, expected = layout(rng)
        content = content_of(rows, rng)
        try:
            assert reading(content) == in_order(expected), f"seed {seed}"
        except YearbookError as error:
            refused += 1
            if layout is misspelt_month:  # The advice leaves out that one figure.
                (advice,) = advice_in(str(error))
                found = reading(content, **advice)
                assert len(found) == len(PORTS) and sum(map(len, found)) == len(rows) - 2, f"seed {seed}"
            else:
                advice = advice_in(str(error))[-1 if layout is two_digit_year else 0]
                assert reading(content, **advice) == in_order(expected), f"seed {seed}: {error}"
    assert refused <= LAYOUTS[layout] * FILES
