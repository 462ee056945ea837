"""The same rows give the same result small, large, compressed and split into several files."""

import csv
import gzip
import io
import json
import random
from contextlib import nullcontext
from datetime import UTC, date, datetime, timedelta

import duckdb
import pyarrow as pa
import pytest

from duckforecast.readers.source import files
from tests.readers.source.support import as_large, rows

DAYS = ["%Y-%m-%d", "%-m/%-d/%Y", "%d.%m.%y", "%d %b %Y", "%B %-d, %Y", "%Y年%-m月%-d日", "%Y%m%d", "%a, %d %b %Y"]
HOURS = ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M", "%-m/%-d/%Y %-I:%M %p", "%d.%m.%Y %H:%M - %d.%m.%Y %H:59"]
HOURS += ["%Y-%m-%d %H:%M-%H:30", "%Y-%m-%dT%H:%M/%Y-%m-%dT%H:59"]
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")]
AMOUNTS = ["{}", "{}", "${}", "{} €", "{}%"]
STORES = [
    ["Zürich Nord", 'South, "Old"\nTown', "#1"],
    ["1.1", "1.10", "2"],
    ["12E3", "12000"],
    [7, 12, 300],
    ["007", "7"],
]
TITLES = [
    [],
    [["Sales report"], []],
    [["Sales", "", ""], ["made up"]],
    [["# by the till"]],
    [["Exported:", "2024-01-05"]],
]
FOOTERS = [[], [["", "", ""]], [[], ["Source: the tills"]]]
HEADER = "day,store,units\n"
SIZES = pytest.mark.parametrize("size", [nullcontext, as_large], ids=["small", "large"])


class RandomTable:
    """Whole numbers throughout, but for one fraction somewhere."""

    def __init__(self, rng):
        self.rng = rng
        has_hours = rng.random() < 0.4
        self.spelling = rng.choice(HOURS if has_hours else DAYS)
        first, step = (datetime(2023, 12, 20), timedelta(hours=7)) if has_hours else (date(2023, 12, 20), timedelta(1))
        self.rows = [
            [first + n * step, store, rng.choice([None, *rng.sample(range(90_000), 9)])]
            for store in rng.choice(STORES)
            for n in range(rng.randrange(150, 250))
        ]
        rng.choice(self.rows)[2] = 1000.4
        self.marks, self.amount = rng.choice(MARKS), rng.choice(AMOUNTS)

    def content(self, rows):
        rng, (decimal, grouping) = self.rng, self.marks
        order = rng.sample(range(3), 3)
        lines = [[rng.choice([name, name.upper()]) for name in ("day", "store", "units")]]
        for day, store, units in rows:
            number = rng.choice(["", "NA", "#DIV/0!"])
            if units is not None:
                number = self.amount.format(f"{units:_}".replace(".", decimal).replace("_", grouping))
            lines.append([day.strftime(self.spelling), f"{store}{rng.choice([''] * 40 + [' ', chr(160)])}", number])
            if rng.random() < 0.01:
                lines.append(rng.choice([["", "", ""], ["Total", "", "5"], lines[0]]))
        text = io.StringIO()
        writer = csv.writer(text, delimiter=rng.choice(",;\t"), lineterminator=rng.choice(["\n", "\r\n"]))
        writer.writerows(rng.choice(TITLES) + [[line[at] for at in order] for line in lines] + rng.choice(FOOTERS))
        return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig"]))


@pytest.mark.parametrize("seed", range(12))
def test_random_rows_are_read_back_in_every_form(con, tmp_path, seed):
    rng = random.Random(seed)
    table = RandomTable(rng)
    content = table.content(table.rows)
    (tmp_path / "one.csv").write_bytes(content)
    packed = rng.choice(["one.csv.gz", "one.csv.zst"])
    (tmp_path / packed).write_bytes(pa.compress(content, "gzip" if packed.endswith("gz") else "zstd", asbytes=True))
    cuts = [0, *sorted(rng.sample(range(5, len(table.rows) - 5, 5), 2)), None]
    for part in range(3):
        (tmp_path / f"part_{part}.csv").write_bytes(table.content(table.rows[cuts[part] : cuts[part + 1]]))
    expected = sorted(map(tuple, table.rows), key=lambda row: row[:2])
    for name in ("one.csv", packed, "part_*.csv"):
        for size in (nullcontext(), as_large(most_cells=rng.choice([5, 40_000]))):
            with size:
                assert sorted(rows(con, tmp_path / name), key=lambda row: row[:2]) == expected, (name, size)


def thirty_stores(units, delimiter=","):
    days = [date(2021, 1, 1) + timedelta(n) for n in range(1000)]
    lines = [f"{day},s{store},{units(store, n)}\n" for store in range(30) for n, day in enumerate(days)]
    return (HEADER + "".join(lines)).replace(",", delimiter)


def test_one_stores_fractions_survive_in_a_file_that_is_really_large(con, tmp_path):
    (path := tmp_path / "s.csv").write_text(thirty_stores(lambda store, _: 0.4 if store == 28 else 7))
    assert path.stat().st_size > files.SMALL_BYTES
    call = f"naive_forecast('{path}', 'day', 'units', by := 'store', horizon := 1)"
    assert con.execute(f"SELECT forecast FROM {call} WHERE store = 's28'").fetchall() == [(pytest.approx(0.4),)]


@SIZES
def test_a_point_that_may_part_thousands_needs_the_setting(con, tmp_path, size):
    (path := tmp_path / "s.csv").write_text("day;store;units\n" + "2024-01-01;a;950\n" * 900 + "2024-01-02;a;1.050\n")
    with size():
        with pytest.raises(duckdb.Error, match=r'decimal = "\." or "," in s\.toml'):
            rows(con, path)
        (tmp_path / "s.toml").write_text('decimal = ","')
        assert rows(con, path)[-1] == (date(2024, 1, 2), "a", 1050)


@SIZES
@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("2024-01-01,a,1O5", "'1O5' in .*column 'units'"),
        ('2024-01-01,a,"1,5"', "'1,5' in .*column 'units'"),
        ("2024-02-30 10:15:00,a,1", "'2024-02-30 10:15:00' in .*column 'day'"),
    ],
)
def test_one_bad_cell_in_the_middle_is_named(con, tmp_path, size, line, told):
    half = "".join(f"2024-01-{n % 28 + 1:02},a,{n / 2}\n" for n in range(500))
    (path := tmp_path / "s.csv").write_text(f"{HEADER}{half}{line}\n{half}")
    with size(), pytest.raises(duckdb.Error, match=told):
        rows(con, path)


@pytest.mark.parametrize("line", ["2024-01-01,a", "2024-01-01,a,1,300", "2024-01-01,a,1,,,7"])
def test_a_row_that_does_not_fit_the_header_is_named_in_a_large_file(con, tmp_path, line):
    half = "2024-01-01,a,1\n" * 500
    (path := tmp_path / "s.csv").write_text(f"{HEADER}{half}{line}\n{half}")
    with as_large(may_fall_back=True), pytest.raises(duckdb.Error, match="row 502 has"):
        rows(con, path)


@SIZES
def test_values_that_are_only_counted_can_be_any_text(con, tmp_path, size):
    (path := tmp_path / "s.csv").write_text(HEADER + "2024-01-01,a,536\n2024-01-01,a,C536\n2024-01-01,a,\n")
    with size():
        assert [units is not None for _, _, units in rows(con, path, is_counted=True)] == [True, True, False]


@SIZES
@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("2024-01-01 24:00:00,08:30,inf", (datetime(2024, 1, 2), datetime(1, 1, 1, 8, 30).time(), float("inf"))),
        ("2024-01-01 01:00:00 Europe/Berlin,NO,007", (datetime(2024, 1, 1, tzinfo=UTC), "NO", 7)),
        ("1/13/2024 1:00+01:00,2.5,($1 200.50)", (datetime(2024, 1, 13, tzinfo=UTC), 2.5, -1200.5)),
        ("２０２４/１/５,a,−１２", (date(2024, 1, 5), "a", -12)),
        ("2024-02,'a, b',1e3", (date(2024, 2, 1), "a, b", 1000)),
        ('2024-01-01,"a \\"b",1', (date(2024, 1, 1), 'a "b', 1)),
    ],
)
def test_other_spellings(con, tmp_path, size, line, expected):
    (path := tmp_path / "it's [1].csv").write_text(f"{HEADER}{line}\n{line}\n")
    with size():
        assert rows(con, path) == [expected] * 2


@SIZES
@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2024-01-13 00:00-01:00", "2024-01-13 01:00-02:00"], [datetime(2024, 1, 13, hour) for hour in (0, 1)]),
        (["2024-01-13 9:00-17:00", "Total (all stores)"], [datetime(2024, 1, 13, 9)]),
        (["2024-01-13 00:00-05:00", "2024-01-13 01:00-05:00"], [datetime(2024, 1, 13, h, tzinfo=UTC) for h in (5, 6)]),
        (["2024-01-13T00:00Z/2024-01-13T01:00Z"], [datetime(2024, 1, 13, tzinfo=UTC)]),
        (["13.01.2024-19.01.2024", "20.01.2024 – 26.01.2024"], [date(2024, 1, 13), date(2024, 1, 20)]),
        (["2024/1/13～2024/1/19", "2024-01-20/2024-01-26"], [date(2024, 1, 13), date(2024, 1, 20)]),
    ],
)
def test_an_interval_is_dated_by_its_start_and_an_offset_is_no_interval(con, tmp_path, size, cells, expected):
    (path := tmp_path / "s.csv").write_text(HEADER + "".join(f"{cell},a,AUD 1\n" for cell in cells))
    with size():
        assert rows(con, path) == [(time, "a", 1) for time in expected]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ((HEADER + "2024Q2,a,1\n").encode(), (date(2024, 4, 1), "a", 1)),
        ((HEADER + "5 Sept 2024,a,1\n").encode(), (date(2024, 9, 5), "a", 1)),
        ((HEADER + "2024-01-01,基隆港,1\n").encode("cp950"), (date(2024, 1, 1), "基隆港", 1)),
    ],
)
def test_what_duckdb_cannot_read_goes_to_our_reader_even_if_compressed(con, tmp_path, content, expected):
    (path := tmp_path / "s.csv.gz").write_bytes(gzip.compress(content))
    with as_large(may_fall_back=True):
        assert rows(con, path) == [expected]


@SIZES
def test_folders_give_columns_and_a_file_that_lacks_a_column_is_named(con, tmp_path, size):
    for store in (1, 2):
        (tmp_path / f"store={store}").mkdir()
        (tmp_path / f"store={store}/s.csv").write_text(f"day,units\n2024-01-01,{store}0\n")
    (tmp_path / "store=2/empty.csv").touch()
    with size():
        assert rows(con, tmp_path / "*/*.csv") == [(date(2024, 1, 1), 1, 10), (date(2024, 1, 1), 2, 20)]
        (tmp_path / "store=2/t.csv").write_text("day,sold\n2024-01-02,5\n")
        with pytest.raises(duckdb.Error, match=r"t\.csv has no column 'units'"):
            rows(con, tmp_path / "*/*.csv")


def test_a_large_file_that_changes_is_read_afresh(con, tmp_path):
    with as_large():
        for units in (10, 0.5):
            (path := tmp_path / "s.csv").write_text(f"{HEADER}2024-01-01,a,{units}\n")
            assert rows(con, path)[0][2] == units


def test_a_damaged_archive_is_refused(con, tmp_path):
    (path := tmp_path / "s.csv.gz").write_bytes(gzip.compress(thirty_stores(lambda *_: 1).encode())[:-500])
    with pytest.raises(duckdb.Error, match="damaged, cut short"):
        rows(con, path)


@SIZES
def test_the_plan_holds_no_value_from_the_file(tmp_path, size):
    """The handler opens the file itself, so only DuckDB's own readers may hand its values to a query."""
    (path := tmp_path / "s.csv").write_text(f"Merger talks\n{HEADER}13/01/2024,Harbour,4711\n14/01/2024,Harbour,x815\n")
    with size():
        sql = files.plan({"path": str(path), "time": "day", "value": "units", "search_path": "", "home": ""})
    assert not [word for word in ("Merger", "Harbour", "x815", "13/01") if word in json.dumps(sql)]
