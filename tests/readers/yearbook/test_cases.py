"""Small invented files in cases/, one for each kind of layout that is easy to misread."""

from pathlib import Path

import pytest

from duckforecast.readers.errors import YearbookError
from tests.readers.yearbook.advice import dead_ends
from tests.readers.yearbook.support import summary

CASES = Path(__file__).parent / "cases"


def months(year, values, first=1):
    return " ".join(f"{year}-{month:02}={value}" for month, value in enumerate(values, first))


def quarters(year, values):
    return " ".join(f"{year + at // 4}-{at % 4 * 3 + 1:02}Q={value}" for at, value in enumerate(values))


def with_month_13(name, years, first_months, last_months):
    return (
        f"{name} | Value [Gigajoules]: 2019={years[0]} 2020={years[1]} {months(2021, first_months)} "
        f"2021={years[2]} {months(2022, last_months)}"
    )


def year_ending_march(name, values):
    years = (f"{year}={value}(year ending March {year + 1})" for year, value in enumerate(values, 2018))
    return f"{name} [millions]: {' '.join(years)}"


READINGS = {
    "month_13.csv": [
        with_month_13("PEATX | Peat Output", [110, 120, 198], range(11, 23), [31, 32]),
        with_month_13("TIDEX | Tidal Output", [550, 600, 678], range(51, 63), [71, 72]),
    ],
    "growth_after_each_month.csv": [
        f"北港 [人]: {months(2021, [1200, 1350, 1410])}",
        f"北港 | 伸率 [％]: {months(2021, [-4.5, 2.5, 7.5])}",
        f"南港 [人]: {months(2021, [800, 760, 905])}",
        f"南港 | 伸率 [％]: {months(2021, [1.5, -3.5, 6.5])}",
    ],
    "mid_month_and_contents.xlsx": [
        f"Data 1: Data 1: Peat price | PEAT1 | Peat price: {months(2021, [21.5, 22.5, 23.5, 24.5, 25.5, 26.5])}"
    ],
    "side_sheet_stops_workbook.xlsx": [
        "Output: Northland: 2018=11 2019=12 2020=13",
        "Output: Southland: 2018=21 2019=22 2020=23",
    ],
    "metadata_rows_under_header.xlsx": [
        f"Data1: Ferry trips ; North ; [000]: {quarters(2020, [101.5 + at for at in range(6)])}",
        f"Data1: Ferry trips ; South ; [000]: {quarters(2020, [201.5 + at for at in range(6)])}",
    ],
    "quarters_dated_by_last_month.csv": [f"Ferry trips: {quarters(2020, range(101, 107))}"],
    "id_row_and_flag_column.csv": [
        "Traversées du lac: 2021-04=4.25(A) 2021-03=3.25(A) 2021-02=2.25(A) 2021-01=1.25(A)"
    ],
    "tab_before_comma.csv": [
        "渡轮客运量 [万人]: 2022=31.5 2021=29.5 2020=27.5",
        "渡轮货运量 [万吨]: 2022=? 2021=12.5 2020=11.5",
    ],
    "key_starts_like_month.tsv": [
        f"JAN,{place}: 2018={at}01 2019={at}02(b) 2020={at}03"
        for at, place in enumerate(["AD", "BE", "CY", "DE", "EA18", "FR"], 1)
    ],
    "era_years.csv": ["乗客数: 2017=110 2018=120 2019=130 2020=140"],
    "era_dates.csv": [
        f"{term}年 [%]: 2019-04-25=0.{tenths}1 2019-04-26=0.{tenths}2 2019-05-07=0.{tenths}3"
        for term, tenths in [(1, 1), (2, 2), (40, 9)]
    ],
    "seireki_column.csv": [
        "1 | 北島 | 乗客数: 2005=1005 2010=1010 2015=1015",
        "2 | 南島 | 乗客数: 2005=2005 2010=2010 2015=2015",
    ],
    "era_above_gregorian.csv": [f"乗客数: {months(2017, range(101, 113))} {months(2018, range(201, 213))}"],
    "showa_read_as_roc.csv": ["輸送人員: 1980=110 1981=120 1982=130"],
    "japanese_quarters.csv": [f"value: {quarters(2020, [11, 12, 13, 14, 21, 22, 23, 24])}"],
    "month_span_heading.csv": [
        f"value: {quarters(2020, range(11, 15))} {months(2020, [1.5, 2.5, 3.5])} "
        f"{quarters(2021, range(21, 25))} {months(2021, [4.5, 5.5, 6.5])}"
    ],
    "cp949.csv": [f"부산: {months(2021, [11.5, 12.5, 13.5])}"],
    "year_ending_march.csv": [year_ending_march("North", [11, 12, 13]), year_ending_march("South", [21, 22, 23])],
    "superscript_on_time.xlsx": [
        f"Table: Ferries: {months(2021, [11, 12, 13], 9)}(²)",
        f"Table: Trams: {months(2021, [21, 22, 23], 9)}(²)",
    ],
    "heading_rows_with_flags.csv": [
        "Peat | Peat supply | PEATX [kilotonnes]: 2019=11 2020=12 2021=13",
        "Tide | Tidal supply | TIDEX [kilotonnes]: 2019=21 2020=22 2021=23",
    ],
}


@pytest.mark.parametrize("file", READINGS)
def test_case(file):
    assert summary((CASES / file).read_bytes(), file=file) == READINGS[file]


def test_a_word_in_the_first_value_is_named_and_the_advice_works():
    content = (CASES / "word_in_first_value.csv").read_bytes()
    with pytest.raises(YearbookError, match=r"cell C2 .* missing := \['about 120'\]"):
        summary(content)
    assert summary(content, missing=["about 120"]) == [
        "North | units: 2022-01=?(about 120) 2022-02=125 2022-03=130",
        "South | units: 2022-01=220 2022-02=225 2022-03=230",
    ]


def test_the_advice_for_a_wrong_encoding_reads_the_file():
    assert dead_ends("年,乗客数\n2020,1\n2021,2\n".encode(), {"encoding": "cp950"}, steps=1) == []
