"""An ordinary variant of a file gives the same rows as the clean file, as a seed and as a source."""

import csv
import io
import random
from datetime import date

import duckdb
import pytest

import duckforecast
from duckforecast.errors import DuckforecastError
from duckforecast.project.seeds import read_seed
from duckforecast.quoting import literal
from duckforecast.sql.sources import table_sql

DATES = [
    "%Y-%m-%d", "%Y/%m/%d", "%-m/%-d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%m/%d/%y", "%d.%m.%y", "%d %b %Y", "%B %-d, %Y",
    "%d-%b-%y", "%a, %d %b %Y",
]  # fmt: skip
MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")]
TITLES = [[], [["Sales report"], []], [["Sales", "", ""]], [["# made by the till"]], [["Exported:", "2024-01-05"], []]]
FOOTERS = [[], [["", "", ""]], [[], ["Source: the tills"]], [["* provisional", "", ""]]]


@pytest.fixture(scope="module")
def con():
    with duckforecast.connect() as connection:
        yield connection


def as_source(con, path):
    return con.execute(f"FROM {table_sql(literal(str(path)), literal('month'), literal('units'))}").fetchall()


def as_seed(path):
    return [tuple(row.values()) for row in read_seed(path, "seed").table.to_pylist()]


def random_file(rng):
    rows = [
        (date(2022 + month // 12, month % 12 + 1, 1), store, rng.randrange(-9000, 900_000) + 0.25)
        for store in ("Zürich Nord", 'South, "Old" Town')
        for month in range(rng.randrange(3, 20))
    ]
    spelling, (decimal, grouping) = rng.choice(DATES), rng.choice(MARKS)
    lines = [
        *rng.choice(TITLES),
        [rng.choice([name, name.upper(), f"{name} "]) for name in ("month", "store", "units")],
    ]
    for month, store, units in rows:
        number = f"{units:_}".replace(".", decimal).replace("_", grouping)
        lines.append([month.strftime(spelling), store.replace(" ", rng.choice(" \xa0")), number])
        if rng.random() < 0.1:
            lines.append(rng.choice([[], ["", "", ""]]))
    text = io.StringIO()
    writer = csv.writer(text, delimiter=rng.choice(",;\t|"), lineterminator=rng.choice(["\n", "\r\n", "\r"]))
    writer.writerows(lines + rng.choice(FOOTERS))
    return rows, text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def test_random_variants_give_the_rows_that_were_written(con, tmp_path):
    path = tmp_path / "sales.csv"
    for seed in range(120):
        rows, content = random_file(random.Random(seed))
        path.write_bytes(content)
        assert as_seed(path) == rows, seed
        assert as_source(con, path) == rows, seed


def test_a_short_year_first_stays_text_until_a_setting_says_it_is_western(tmp_path):
    (path := tmp_path / "s.csv").write_text("k\n85.11.25\n86.01.30\n")
    assert as_seed(path) == [("85.11.25",), ("86.01.30",)]
    (tmp_path / "s.toml").write_text('date_order = "ymd"')
    assert as_seed(path) == [(date(1985, 11, 25),), (date(1986, 1, 30),)]


def test_damaged_files_give_rows_or_a_clear_error(con, tmp_path):
    path = tmp_path / "sales.csv"
    refused = 0
    for seed in range(200):
        rng = random.Random(seed)
        content = bytearray(random_file(rng)[1][: rng.choice([9, 40, 200, 2000])])
        for _ in range(rng.randrange(1, 6)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.randrange(4)] = rng.choice([rng.randbytes(2), *(bytes([c]) for c in b"\",;\n\0'#9:")])
        path.write_bytes(content)
        try:
            as_seed(path)
        except DuckforecastError:
            refused += 1
        try:
            as_source(con, path)
        except (duckdb.InvalidInputException, duckdb.ConversionException) as error:
            assert path.name in str(error) and "Python exception" not in str(error), seed
    assert 0 < refused < 200


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("Sales, by store, this year\nk,a,b\nx,1,2\n", [("x", 1, 2)]),
        ("Exported:,today\nk,a\nx,1\n", [("x", 1)]),
        (",,\n,k,a\n,x,1\n", [("x", 1)]),
        ("#,k\n1,x\n2,y\n", [(1, "x"), (2, "y")]),
        ("# of stores,k\nmany,x\nfew,y\n", [("many", "x"), ("few", "y")]),
        ("k,a\nx,1\nNorth Road,\n", [("x", 1), ("North Road", None)]),
        ("k,a\nx,1\nSKU: 7,\n", [("x", 1), ("SKU: 7", None)]),
        ("k,a\nx,\ny,\nz,1\n", [("x", None), ("y", None), ("z", 1)]),
        ("k,2021,2022\nx,1,2\n", [("x", 1, 2)]),
        ("k\n1.2.10\n1.3.11\n", [("1.2.10",), ("1.3.11",)]),
        ("k\n2024-01\n2024-02\n", [("2024-01",), ("2024-02",)]),
        ("k\n22-01-05\n22-01-19\n22-02-28\n", [(date(2022, 1, 5),), (date(2022, 1, 19),), (date(2022, 2, 28),)]),
    ],
)
def test_only_titles_and_notes_are_left_out_and_codes_stay_text(tmp_path, text, rows):
    (path := tmp_path / "s.csv").write_text(text)
    assert as_seed(path) == rows
