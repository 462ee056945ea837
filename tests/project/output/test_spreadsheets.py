"""Text stays text: the workbook, read back by two other libraries, and the warning that CSV gives."""

import io
import random
import subprocess
import sys
from datetime import datetime
from decimal import Decimal

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from duckforecast.cli import main
from duckforecast.project.output import xlsx
from duckforecast.quoting import literal
from tests.project.workspace import COMMAND

TEXTS = ["=1+1", "+1", "-A1", "@SUM(A1)", "{=1}", "\t=1", "007", "1e3", "2024-01-02", "TRUE", "臺北港", "a\nb", " a "]
TEXTS += ["http://example.com", "<r><t>x</t></r>", "<r>&</r>", "#N/A"]


@pytest.fixture
def query(capfdbinary):
    def run(sql, output_format, status=0):
        assert main(["query", sql, "--format", output_format]) == status
        out, err = capfdbinary.readouterr()
        return out, err.decode()

    return run


def cells(workbook):
    return list(openpyxl.load_workbook(io.BytesIO(workbook)).active.iter_rows())


def test_text_stays_text(query):
    workbook, _ = query(f'SELECT unnest({literal(TEXTS)}) AS "=name"', "xlsx")
    assert [(cell.value, cell.data_type) for (cell,) in cells(workbook)] == [(text, "s") for text in ["=name", *TEXTS]]


def test_random_text_is_read_back_unchanged(query):
    rng = random.Random(0)
    pieces = [*"=+-@'\"<>&,;1a日\t\n\r\x01😀", "<r>", "</r>", "_x0041_"]
    texts = ["".join(rng.choices(pieces, k=rng.randint(1, 5))) for _ in range(500)]
    workbook, _ = query(f"SELECT unnest({literal(texts)}) AS label, 1 AS n", "xlsx")
    opened = CalamineWorkbook.from_filelike(io.BytesIO(workbook))
    rows = opened.get_sheet_by_index(0, load_merged_cells=False).to_python()
    assert [label for label, _ in rows[1:]] == texts


def test_other_values_keep_their_types_or_become_exact_text(query):
    expected = {
        "-5": -5,
        "1.25": 1.25,
        "-1e-7": -1e-7,
        "true": True,
        "NULL": None,
        "DATE '2024-01-02'": datetime(2024, 1, 2),
        "TIMESTAMP '2024-01-02 03:04:05'": datetime(2024, 1, 2, 3, 4, 5),
        "TIMESTAMPTZ '2024-01-01 20:00:00+00'": datetime(2024, 1, 2, 4),
        "1234567890123456789": "1234567890123456789",
        "1234567890123456789.00": "1234567890123456789.00",
        "1234567890123.456": "1234567890123.456",
        "-123456789012.345000": -123456789012.345,
        "0.000000123456789012345": 1.23456789012345e-7,
        "1.7976931348623157e308": "1.7976931348623157e+308",
        "0::DOUBLE": 0,
        "TIMESTAMP '9999-12-31 23:59:59'": datetime(9999, 12, 31, 23, 59, 59),
        "TIMESTAMP '9999-12-31 23:59:59.999999'": "9999-12-31 23:59:59.999999",
        "'-inf'::DOUBLE": "-inf",
        "DATE '1850-01-01'": "1850-01-01",
        "DATE 'infinity'": "infinity",
        "[1, 2]": "[1, 2]",
    }
    columns = ", ".join(f"{value} AS same_name" for value in expected)
    workbook, _ = query(f"SET TimeZone = 'Asia/Taipei'; SELECT {columns}", "xlsx")
    assert [cell.value for cell in cells(workbook)[1]] == list(expected.values())


def test_no_decimal_loses_a_digit(query):
    rng = random.Random(0)
    numbers = [
        Decimal(rng.randrange(-(10**size), 10**size)).scaleb(-rng.randint(0, 12)) for size in [*range(1, 26)] * 8
    ]
    workbook, _ = query(f"SELECT unnest({literal([f'{n:f}' for n in numbers])})::DECIMAL(38, 12)", "xlsx")
    shown = [cell.value if cell.data_type == "s" else f"{cell.value:.15g}" for (cell,) in cells(workbook)[1:]]
    assert list(map(Decimal, shown)) == numbers


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the size of a file")
@pytest.mark.parametrize("count", [1, 20_000])
def test_a_failed_write_is_one_line_and_keeps_the_old_file(tmp_path, count):
    (tmp_path / "a.xlsx").write_text("old")
    command = [*COMMAND, "query", f"FROM range({count})", "--output", tmp_path / "a.xlsx"]
    limited = ["sh", "-c", 'ulimit -f 4; PYTHONDONTWRITEBYTECODE=1 exec "$@"', "sh", *command]
    done = subprocess.run(limited, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("duckforecast: the workbook could not be written")
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_what_a_sheet_cannot_hold_is_refused_and_not_cut_short(query, monkeypatch):
    monkeypatch.setattr(xlsx, "_MAX_ROWS", 4)
    assert len(cells(query("FROM range(3)", "xlsx")[0])) == 4
    for sql in ("FROM range(4)", "SELECT repeat('x', 32768)", "SELECT repeat('😀', 16384)"):
        out, err = query(sql, "xlsx", status=1)
        assert out == b""
        assert "--format csv" in err


@pytest.mark.parametrize(
    ("columns", "warns"),
    [
        ("'=1+1' AS k", True),
        ("1 AS n, '@SUM(1,2)' AS k", True),
        ("'-2+3' AS k", True),
        ("chr(9) || '=1' AS k", True),
        ("'+A1'::ENUM('+A1') AS k", True),
        ('1 AS "=1+1"', True),
        ("-5 AS n, -1e-9 AS x, '-inf'::DOUBLE AS y, '-5' AS k, '-' AS dash, 'a,=1' AS inside", False),
    ],
)
def test_csv_points_to_the_workbook_when_a_cell_would_run(query, columns, warns):
    assert ("--format xlsx" in query(f"SELECT {columns}", "csv")[1]) == warns


def test_csv_itself_is_unchanged(query):
    assert query("SELECT '=1+1' AS k, '臺北' AS port", "csv")[0] == "k,port\n=1+1,臺北\n".encode()
