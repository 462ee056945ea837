import csv
import io
import random

import pytest

from duckforecast.readers.errors import YearbookError
from duckforecast.readers.text.delimited import read_delimited

HEADERS = [
    ("年月,貨物", ["cp950", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    ("年,值", ["cp950"]),
    ("年度,許功蓋,單位：公噸", ["cp950", "gb18030"]),
    ("年份,货物吞吐量,进口,出口", ["gb18030"]),
    ("年月,輸出の合計,東京都", ["cp932", "euc_jp", "iso2022_jp"]),
    ("年度,乗客数", ["cp932", "euc_jp"]),
    ("시점,부산", ["cp949"]),
    ("Year,서울,대구,광주", ["cp949"]),
    ("항목,면적(㎢)¹", ["cp949"]),
    ("时间,北京", ["gb18030"]),
    ("Year,高雄,基隆", ["cp950"]),
    ("Jahr,Köln,Ärzte,Straße", ["cp1252", "cp850", "mac_roman"]),
    ("Année,Dépenses (€),Île-de-France", ["cp1252"]),
    ("Año,España", ["cp1252"]),
    ("Month,Mean (°C)", ["cp1252"]),
    ("Year,£ million", ["cp1252"]),
    ("År,Rørvik", ["cp1252"]),
    ("Rok,Łódź,Wrocław,Śląskie", ["cp1250"]),
    ("Год,Москва,Население", ["cp1251"]),
]


@pytest.mark.parametrize(("header", "encoding"), [(h, e) for h, encodings in HEADERS for e in encodings])
def test_a_few_words_are_enough_to_find_the_encoding(header, encoding):
    text = f"{header}\r\n2020,1\r\n2021,2\r\n"
    assert read_delimited(text.encode(encoding)).text == text


@pytest.mark.parametrize("seed", range(60))
def test_what_the_csv_module_writes_is_read_back(seed):
    draw = random.Random(seed)
    fields = ["1,5", "2", "a;b", "x, y", 'say "hi"', "two\nlines", "", "高雄", "3.25"]
    width, delimiter = draw.randint(2, 5), draw.choice(",;\t|")
    rows = [[f"c{i}" for i in range(width)]] + [draw.choices(fields, k=width) for _ in range(draw.randint(2, 9))]
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows(rows)
    read = read_delimited(out.getvalue().encode())
    assert (read.rows, read.delimiter) == (rows, delimiter)


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("sep=;\na;b,c\n", [["a", "b,c"]]),
        ('a, "b,c"\n  d, e\n', [["a", "b,c"], ["  d", "e"]]),
        ('a\t,"b\t,c"\t,\n1\t,2\t,\n', [["a", "b\t,c", ""], ["1", "2", ""]]),
        ("a,b\n\t1,\t2\n", [["a", "b"], ["\t1", "2"]]),
        ("a,x\tb\n1,5\t,5\n", [["a,x", "b"], ["1,5", ",5"]]),
        ("a,b\r1,2\r", [["a", "b"], ["1", "2"]]),
        ("T, 1\nJ;W\n1;1,5\n2;2,5\nQ: a, b", [["T, 1"], ["J", "W"], ["1", "1,5"], ["2", "2,5"], ["Q: a, b"]]),
    ],
)
def test_habits_of_editors_and_spreadsheets(text, rows):
    assert read_delimited(text.encode()).rows == rows


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b"", {}, "empty"),
        (b"\xef\xbb\xbf \n", {}, "empty"),
        (b'a,b\n1,"2', {}, "row 2 opens a quote"),
        ("年月,高雄\n1,基隆".encode()[:-1], {}, "truncated"),
        ("年月,高雄\n1,".encode() + b"\xe9x\n", {}, "line 2 has a byte"),
        (bytes(range(256)) * 4, {}, "binary"),
        (b"a,b", {"encoding": "klingon"}, "unknown"),
        (b"a,b", {"delimiter": "ab"}, "one character"),
    ],
)
def test_bad_files_name_the_cause(data, options, message):
    with pytest.raises(YearbookError, match=message):
        read_delimited(data, **options)
