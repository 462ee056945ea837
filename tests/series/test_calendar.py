"""A country's days, against dates from printed calendars."""

import holidays
import numpy as np
import pytest

from duckforecast.series.calendar import day_calendar, parse_country, unlisted_years


def days(*dates):
    return np.array(dates, "M8[D]").view(np.int64)


@pytest.mark.parametrize(
    ("country", "holidays_", "working_days"),
    [
        ("GB", ["2024-04-01", "2024-08-26"], ["2024-01-02"]),
        ("UK", ["2024-04-01"], []),
        ("GB-SCT", ["2024-01-02"], ["2024-04-01", "2024-08-26"]),
        ("BR", ["2024-02-12", "2024-02-13", "2024-05-30"], ["2024-10-28"]),
        ("BR-SP", ["2024-02-13", "2024-07-09"], []),
        ("SE", ["2024-06-21", "2024-12-24", "2024-12-31"], ["2024-04-30"]),
        ("CA", ["2024-05-20", "2024-10-14", "2024-12-26"], ["2024-11-11"]),
        ("CA-NS", [], ["2024-10-14"]),
        ("AU", ["2024-06-10", "2019-06-10"], ["2024-10-07"]),
        ("CH", ["2024-03-29", "2024-04-01", "2024-05-20", "2024-12-26"], []),
        ("DK", ["2024-12-24"], ["2024-05-01"]),
        ("ES", ["2024-03-28"], ["2024-05-02"]),
        ("HK", ["2024-03-29"], []),
        ("ID", ["2024-04-12"], []),
        ("JP", ["2024-01-02", "2024-01-03"], ["2024-01-04"]),
        ("KR", ["2024-05-01"], []),
        ("MY", ["2024-01-01", "2024-10-31"], []),
        ("PT", ["2024-02-13"], ["2024-06-13"]),
        ("UY", ["2024-02-12", "2024-03-28"], []),
        ("de-augsburg", ["2024-08-08"], []),
    ],
)
def test_days_on_which_most_people_do_not_work(country, holidays_, working_days):
    calendar = day_calendar(parse_country(country), days(*holidays_, *working_days))
    assert calendar.is_holiday.tolist() == [True] * len(holidays_) + [False] * len(working_days)


def test_every_subdivision_is_accepted_in_any_case():
    for country, subdivisions in holidays.list_supported_countries(include_aliases=False).items():
        for subdivision in subdivisions:
            assert parse_country(f"{country}-{subdivision}".lower()) == f"{country}-{subdivision}"


@pytest.mark.parametrize("code", ["XX", "DE-Atlantis", "", "TW-TPE"])
def test_unknown_codes_are_refused(code):
    with pytest.raises(ValueError):
        parse_country(code)


@pytest.mark.parametrize(
    ("country", "holiday", "substitute"),
    [
        ("JP", "2024-02-11", "2024-02-12"),
        ("JP", "2020-05-03", "2020-05-06"),  # Two other holidays lie between.
        ("KR", "2024-05-05", "2024-05-06"),
        ("KR", "2024-02-10", "2024-02-12"),
        ("US", "2021-07-04", "2021-07-05"),
    ],
)
def test_a_substitute_day_is_observed_and_has_its_holidays_name(country, holiday, substitute):
    calendar = day_calendar(country, days(holiday, substitute))
    assert calendar.is_observed.tolist() == [False, True]
    assert calendar.holiday_names[0] == calendar.holiday_names[1] != ""


def test_years_without_holidays_are_named():
    finding = unlisted_years("TW", days("1995-06-01", "1997-12-31", "1998-01-01"))
    assert "'TW' in 1995 to 1997" in finding
    assert (finding.starts, finding.ends) == (0, 1)
    assert unlisted_years("TW", days("1998-03-03", "2024-03-03")) is None
