"""A file as `source` or `events`."""

import gzip
import re
from datetime import date, datetime

import duckdb
import pytest

import duckforecast
from duckforecast.quoting import literal
from duckforecast.readers.source import files as source_files
from duckforecast.sql.sources import table_sql

HEADER = "month,store,units\n"
US_MONTHS = "".join(f"{month}/1/2022,North,{99 + month}\n" for month in range(1, 13))
CLEAN = HEADER + "2022-01-01,North,120\n2022-02-01,North,125\n2022-03-01,North,130\n"


@pytest.fixture(scope="module")
def con():
    with duckforecast.connect() as connection:
        yield connection


@pytest.fixture
def write(tmp_path):
    def write(text, name="sales.csv"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return literal(str(tmp_path / name))

    return write


def forecast_sql(source, time="month", more=""):
    call = f"naive_forecast({source}, '{time}', 'units', by := 'store', horizon := 1, season := 1{more})"
    return f"SELECT store, ts, forecast FROM {call}"


def forecast(con, *arguments):
    return con.execute(forecast_sql(*arguments)).fetchall()


def rows(con, source):
    return con.execute(f"FROM {table_sql(source, literal('month'), literal('units'))}").fetchall()


def plan(con, sql):
    return con.execute(f"EXPLAIN (FORMAT json) {sql}").fetchall()[0][1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (HEADER + US_MONTHS, ("North", date(2023, 1, 1), 111)),
        (CLEAN.replace("North", "North Road").replace(" ", "\xa0", 1), ("North Road", date(2022, 4, 1), 130)),
        ("Sales report,,\n,,\n" + CLEAN, ("North", date(2022, 4, 1), 130)),
        (re.sub(r"(\d)\n", r"\1,5\n", CLEAN.replace(",", ";")), ("North", date(2022, 4, 1), 130.5)),
        (CLEAN.upper().replace("NORTH", "基隆港").encode("cp950"), ("基隆港", date(2022, 4, 1), 130)),
    ],
)
def test_a_file_that_duckdb_would_misread_or_refuse(con, write, text, expected):
    assert forecast(con, write(text)) == [expected]


def test_ambiguous_dates_are_refused_with_advice_that_works(con, write):
    source = write("date,store,units\n" + US_MONTHS)
    with pytest.raises(duckdb.Error, match=r"'2/1/2022' in row 3 .* date_order = \"dmy\" or \"mdy\" in sales.toml"):
        forecast(con, source, "date")
    write('date_order = "mdy"', "sales.toml")
    assert forecast(con, source, "date") == [("North", date(2023, 1, 1), 111)]
    write('date_order = "dmy"', "sales.toml")
    assert forecast(con, source, "date") == [("North", date(2022, 1, 13), 111)]


def test_neither_an_unused_column_nor_another_programs_toml_file_stops_the_query(con, write):
    write('title = "Sales"', "sales.toml")
    source = write(CLEAN.replace("\n", ",1/2/2022\n").replace("units,1/2/2022", "units,paid"))
    assert forecast(con, source) == [("North", date(2022, 4, 1), 130)]


@pytest.mark.parametrize("spelling", ["2022-0{}", "0{}/2022", "20220{}01", "2022M0{}"])
def test_the_time_column_can_name_only_the_month(con, write, spelling):
    source = write(HEADER + "".join(f"{spelling.format(month)},North,1\n" for month in (1, 2, 3)))
    assert [row[0] for row in rows(con, source)] == [date(2022, month, 1) for month in (1, 2, 3)]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (CLEAN.replace("125", "12S"), "'12S' in row 3 of column 'units'"),
        (CLEAN + "So far,,375\n", "'So far' in row 5 of column 'month'"),
        (CLEAN.replace(",1", ",$1").replace("$", "€", 1), "'€120' in row 2 .* all in one unit"),
        (CLEAN.replace("125", "1.25%"), "'1.25%' in row 3"),
        (CLEAN + "2022-04-01,North,1,300\n", "row 5 has 4"),
    ],
)
def test_the_cell_that_cannot_be_read_is_named(con, write, text, told):
    with pytest.raises(duckdb.Error, match=told):
        rows(con, write(text))


def test_events_come_from_an_untidy_file_too(con, write):
    source = write(HEADER + "".join(f"2022-{n:02}-01,North,{100 + n % 3 + 50 * (n == 7)}\n" for n in range(1, 13)))
    clean = write("name,starts,ends\nfair,2022-07-01,2022-07-01\n", "clean.csv")
    untidy = write("Events\n\nName;Starts;Ends\nfair;1 Jul 2022;1 Jul 2022\n", "untidy.csv")
    effects = "FROM intervention_effects({}, 'month', 'units', pdq := [0, 0, 0], events := {})"
    expected = con.execute(effects.format(source, clean)).fetchall()
    assert "fair" in expected[0]
    assert con.execute(effects.format(source, untidy)).fetchall() == expected


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.removeprefix(HEADER),
        CLEAN.replace("125", "inf"),
        CLEAN.replace("-01,", "-01 00:00:00.123456789,"),
        CLEAN.replace("North", '"N\\"orth"'),
        "month,store,store,\n2022-01-01,007,yes,1\n2022-02-01,008,no,2\n",
    ],
)
def test_what_duckdb_reads_rightly_is_read_as_it_reads_it(con, write, text):
    source = write(text)
    assert rows(con, source) == con.execute(f"FROM {source}").fetchall()


def test_a_clean_file_is_read_by_duckdb_and_a_filter_reaches_the_scan(con, write, tmp_path):
    con.execute(f"COPY (FROM {write(CLEAN + '2022-01-01,South,1')}) TO {literal(str(tmp_path / 's.parquet'))}")
    assert "READ_BLOB" not in plan(con, forecast_sql(write(CLEAN))).upper()
    filtered = plan(con, forecast_sql(literal(str(tmp_path / "s.parquet"))) + " WHERE store = 'North'")
    assert re.search(r'"Filters": "[^"]*North', filtered)


@pytest.mark.parametrize("title", ["", "Title\n"])
def test_a_filter_on_a_key_keeps_the_other_series_from_being_fitted(con, write, title):
    source = write(title + CLEAN + "2022-01-01,Twice,1\n2022-01-01,Twice,2\n")
    failing = forecast_sql(source, "month", ", on_error := 'raise'")
    with pytest.raises(duckdb.Error, match="Twice"):
        con.execute(failing).fetchall()
    assert len(con.execute(f"{failing} WHERE store = 'North'").fetchall()) == 1


def test_a_view_sees_a_changed_file(con, write):
    con.execute(f"CREATE TEMP VIEW ahead AS {forecast_sql(write('Title' + chr(10) + CLEAN))}")
    for text, expected in (("Title\n" + CLEAN.replace("130", "131"), 131), (CLEAN, 130), (HEADER + US_MONTHS, 111)):
        write(text)
        assert con.execute("SELECT forecast FROM ahead").fetchall() == [(expected,)]


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(source_files, "SMALL_BYTES", 3200)


@pytest.mark.usefixtures("small_limits")
@pytest.mark.parametrize("name", ["sales.csv", "sales.csv.gz"])
def test_a_large_untidy_file_is_read_by_duckdb_as_its_sample_shows(con, write, name):
    expected = [(datetime(2000 + n // 12, n % 12 + 1, 1, 15, 30), "North Road", 1000.5 + n) for n in range(300)]
    lines = [f"{ts:%-m/%-d/%Y %-I:%M %p};{store};1.{n:03},5\n" for n, (ts, store, _) in enumerate(expected)]
    lines[150] = lines[150].replace("h R", "h\xa0R")
    content = ("Sales\n\nmonth;store;units\n" + "".join(lines)).encode()
    source = write(gzip.compress(content) if name.endswith("gz") else content, name)
    assert rows(con, source) == expected
    assert "READ_BLOB" not in plan(con, f"FROM {table_sql(source)}").upper()


@pytest.mark.usefixtures("small_limits")
def test_one_no_break_space_outside_the_sample_is_found(con, write):
    lines = [f"{n},North Road,{n}\n" for n in range(2000)]
    lines[70] = lines[70].replace(" ", "\xa0")
    assert {store for _, store, _ in rows(con, write(HEADER + "".join(lines)))} == {"North Road"}


def test_the_files_of_a_glob_are_read_together(con, write, tmp_path):
    for line in US_MONTHS.splitlines():
        write(f"{HEADER}{line}\n", f"us_{line.split('/')[0]}.csv")
    assert forecast(con, literal(f"{tmp_path}/us_*.csv")) == [("North", date(2023, 1, 1), 111)]
    write(CLEAN, "iso_1.csv")
    write(HEADER + "2022-04-01,North,135\n", "iso_2.csv")
    assert forecast(con, literal(f"{tmp_path}/iso_*.csv")) == [("North", date(2022, 5, 1), 135)]


def test_names_of_files_and_columns_stay_text(con, write):
    text = "Title\n" + CLEAN.replace("month", '"m\'); ""x"" --"')
    source = write(text, "it's \"a\" [copy]'); --.csv")
    assert forecast(con, source, "m''); \"x\" --") == [("North", date(2022, 4, 1), 130)]


def test_duckdbs_limits_on_file_access_apply_before_the_file_is_opened(write, tmp_path, monkeypatch):
    (tmp_path / "open").mkdir()
    allowed, forbidden = write(HEADER + US_MONTHS, "open/sales.csv"), write("Title\n" + CLEAN)
    with duckforecast.connect() as con:
        con.execute(f"SET allowed_directories = [{literal(str(tmp_path / 'open'))}]")
        con.execute("SET enable_external_access = false")
        assert forecast(con, allowed) == [("North", date(2023, 1, 1), 111)]
        monkeypatch.setattr(source_files, "plan", lambda call: pytest.fail("the handler was asked"))
        with pytest.raises(duckdb.PermissionException):
            con.execute(f"DESCRIBE {forecast_sql(forbidden)}")


def test_a_file_is_found_on_the_search_path(write, tmp_path):
    write(HEADER + US_MONTHS, "only_there.csv")
    with duckforecast.connect(config={"file_search_path": str(tmp_path)}) as con:
        assert forecast(con, "'only_there.csv'") == [("North", date(2023, 1, 1), 111)]
