import csv
import io
import random
from datetime import date, datetime, timedelta

import pytest

from duckforecast.errors import DuckforecastError
from duckforecast.project.seeds import read_seed


@pytest.fixture
def read(tmp_path):
    def read(content, settings=None):
        (tmp_path / "s.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        if settings:
            (tmp_path / "s.toml").write_text(settings)
        return read_seed(tmp_path / "s.csv", "seeds/s.csv")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp950"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_random_tables_come_back_in_any_encoding_and_separator(read, encoding, delimiter):
    rng = random.Random(encoding + delimiter)
    table = [
        {
            "港口": rng.choice(["基隆港", "高雄港, 第一", '台中"港"']),
            "日期": date(2020, 1, 1) + timedelta(rng.randrange(999)),
            "數量": rng.choice([None, rng.randrange(-(10**12), 10**12)]),
            "比率": rng.gauss(0, 100),
        }
        for _ in range(30)
    ]
    text = io.StringIO()
    writer = csv.DictWriter(text, table[0], delimiter=delimiter)
    writer.writeheader()
    writer.writerows(table)
    assert read(text.getvalue().encode(encoding)).table.to_pylist() == table


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["007", "12"], ["007", "12"]),
        (["1.234,5", "2"], [1234.5, 2.0]),
        (["1,234.5", "NA"], [1234.5, None]),
        (["NA", "TW"], ["NA", "TW"]),
        (["１２", "−3"], [12, -3]),
        (["1e-300", "2"], [1e-300, 2.0]),
        (["TRUE", "false"], [True, False]),
        (["13/01/2024", "01/02/2024"], [date(2024, 1, 13), date(2024, 2, 1)]),
        (["2024/1/5 3:00 PM", "2024-01-06"], [datetime(2024, 1, 5, 15), datetime(2024, 1, 6)]),
        (["12345678901234567890123", "1"], ["12345678901234567890123", "1"]),
    ],
)
def test_a_column_gets_the_type_that_all_its_values_have(read, cells, expected):
    values = read("k;v\n" + "".join(f"a;{cell}\n" for cell in cells)).table["v"].to_pylist()
    assert [(type(value), value) for value in values] == [(type(value), value) for value in expected]


@pytest.mark.parametrize(
    ("cell", "setting", "expected"),
    [("01/02/2024", 'date_order = "mdy"', date(2024, 1, 2)), ("1.234", 'decimal = ","', 1234)],
)
def test_an_ambiguous_value_is_refused_until_a_setting_settles_it(read, cell, setting, expected):
    with pytest.raises(DuckforecastError, match=rf"seeds/s.csv: '{cell}' in row 2 .*{setting.split()[0]} = .* s.toml"):
        read(f"k;v\na;{cell}\n")
    assert read(f"k;v\na;{cell}\n", setting).table["v"].to_pylist() == [expected]


def test_an_encoding_can_be_named(read):
    content = b"k\n" + "Zürich Malmö\n".encode() * 9 + b"\xeb\n"
    with pytest.raises(DuckforecastError, match=r'line 11 .* encoding = "cp1252" in s.toml'):
        read(content)
    assert read(content, 'encoding = "latin-1"').table["k"].to_pylist()[-1] == "ë"


def test_the_rows_that_were_left_out_are_named(read):
    seed = read("Sales by month\na,b\n1,2\na,b\n3,4\nSource: the tills\n")
    assert seed.table.to_pylist() == [{"a": 1, "b": 2}, {"a": 3, "b": 4}]
    assert "row 1, 4, 6" in seed.notes[0]


def test_a_stray_value_is_named(read):
    assert "'3x' in row 4 of column 'v'" in read("k,v\na,1\nb,2\nc,3x\n").notes[0]


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("1,2\n3,4\n", "Add a header row"),
        ("a,A\n1,2\n", "2 columns are named 'a'"),
        ("a,b\n1,2\n3\n4,5\n", "row 3 has 1"),
        ("a,b\n1,2,3\n4,5,6\n", "row 2 has 3"),
        ("a,,c\n1,2,3\n", "seeds/yearbooks/"),
    ],
)
def test_a_file_that_is_no_plain_table_is_refused(read, content, told):
    with pytest.raises(DuckforecastError, match=told):
        read(content)


def test_empty_columns_and_tables_load(work):
    work.build({"seeds/none.csv": "a,b\n", "seeds/blank.csv": "a,b\n1,\n", "seeds/yearbooks/raw.csv": ""})
    assert work.sql("FROM none") == []
    assert work.sql("FROM blank") == [(1, None)]
    assert work.names() == {"none", "blank"}
