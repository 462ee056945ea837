"""Typed records of what was done to a series or assumed of it. `status` and `message` are made from them."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

Severity = Literal["note", "review", "error"]


class Kind(NamedTuple):
    severity: Severity
    meaning: str


CODES: dict[str, Kind] = {
    # What was done to the rows.
    "gaps": Kind("note", "Some periods have no value, and were treated as unknown."),
    "low_totals": Kind("note", "Some sums are too low, because rows are missing inside their periods."),
    "incomplete_period": Kind("note", "The rows cover only a part of the first or the last period."),
    "rows_left_out": Kind("note", "Rows with no time, or at times that are rarely worked, were left out."),
    "times_adjusted": Kind("note", "Times were moved to a regular grid, read as dates, or merged at a clock change."),
    "spreadsheet_dates": Kind("review", "The times are integers that look like a spreadsheet's dates."),
    "regressor_gaps": Kind("note", "Past periods in which a regressor is unknown were left out."),
    "ends_early": Kind("note", "The series ends before the others, by no more than an ordinary pause."),
    "stale": Kind("review", "The series ends well before the others, or well before `as_of`."),
    # What the call asked for.
    "input_ignored": Kind("note", "A regressor or an event was not used, as it is constant or the method cannot."),
    "holidays_missing": Kind("note", "The country's holidays are not known for some of the years."),
    "override": Kind("note", "An override changed the forecast."),
    "regressor_forecast": Kind("note", "A regressor's future values were not given, and were forecast too."),
    "poor_fit": Kind("review", "The shape that was given for an event's effect does not fit the data."),
    # What the method found or assumed.
    "new_series": Kind("note", "The series is too new for a model, so the forecast is a rough guide."),
    "short_history": Kind("note", "The history is too short to show a season or a trend."),
    "long_horizon": Kind("note", "The forecast reaches far ahead for the length of the history."),
    "season_assumed": Kind("note", "A yearly pattern that was seen only once is taken to come again, or not to."),
    "running_total": Kind("note", "The values are a running total, so the increments were forecast."),
    "returns": Kind("note", "Negative values were taken for returns."),
    "ceiling": Kind("note", "The values stay under a limit, and so does the forecast."),
    "calendar_rule": Kind("note", "A closure or a peak follows a rule of the calendar, and is repeated."),
    "outliers": Kind("note", "Past values that were far from the rest had little or no weight."),
    "unknown_effect": Kind("note", "The history cannot show the effect of an event, a holiday or a regressor."),
    "beyond_range": Kind("note", "A regressor's future values lie outside its past range."),
    "family": Kind("note", "The series borrowed from its family."),
    "level_shift": Kind("review", "The level changed lately, and the change is taken to last."),
    "unusual_end": Kind("review", "The latest values are unusual, and it is too early to tell whether that lasts."),
    "stopped": Kind("review", "The series seems to have stopped."),
    "extrapolated": Kind("review", "The forecast goes far beyond any past value."),
    "wide_interval": Kind("note", "The interval is so wide that the forecast says little."),
    "skewed": Kind("note", "The forecasts are medians, and the means are clearly higher."),
    "partial_total": Kind("note", "A total covers only a part of its period, or holds estimates of past periods."),
    "not_checked": Kind("note", "Some periods could not be checked or repaired."),
    "method": Kind("note", "Any other remark of the method, such as a simpler model that it fell back on."),
    # Why there is no forecast.
    "too_short": Kind("error", "The series has too few values."),
    "duplicates": Kind("error", "Several rows fall in one period, and `duplicates` does not settle their value."),
    "irregular_times": Kind("error", "The times are not evenly spaced, or span too many periods."),
    "bad_value": Kind("error", "A value is not finite, is outside the limits, or does not suit the transform."),
    "regressor_missing": Kind("error", "A regressor has no value for a period that is to be forecast."),
    "bad_override": Kind("error", "The overrides of the series contradict each other or its limits."),
    "failed": Kind("error", "Any other reason why the series has no forecast."),
}

Period = int | str | None  # A position in the series, or a time as the results spell it.


class Finding(str):
    """A message for the user, with its code and the periods that it is about. It goes wherever text does.

    A finding that `warns` makes `status` 'warning'; the others are shown only by `forecast_findings`. For an error,
    raise `SeriesError(Finding(...))`. Plain text counts as the code 'method', or as 'failed' in an error.
    """

    code: str
    starts: Period
    ends: Period
    warns: bool

    def __new__(cls, code: str, text: str, starts: Period = None, ends: Period = None, warns: bool = True) -> Finding:
        if code not in CODES:
            raise KeyError(code)
        finding = super().__new__(cls, text)
        finding.code, finding.starts, finding.ends, finding.warns = code, starts, ends, warns
        return finding

    def __reduce__(self) -> tuple[Any, ...]:
        return Finding, (self.code, str(self), self.starts, self.ends, self.warns)
