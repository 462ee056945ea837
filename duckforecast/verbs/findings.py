"""What was done to each series or assumed of it, as rows that can be counted, filtered and ranked."""

from collections.abc import Iterator

import numpy as np

from duckforecast.findings import CODES, Finding, Period
from duckforecast.series.series import Series
from duckforecast.series.timeindex import DAY
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, Verb
from duckforecast.verbs.forecast_options import HorizonOptions
from duckforecast.verbs.horizon import periods_ahead
from duckforecast.verbs.outlook import look_ahead

_MOST_SEVERE_FIRST = ("error", "review", "note")


def forecast_findings(series: Series, call: Call) -> Iterator[Block]:
    yield {"warnings": look_ahead(series, call, periods_ahead(series, call.own.horizon)).warnings}


def _as_rows(series: Series | None, on_rows: list[str], blocks: list[Block]) -> list[Block]:
    findings = [_typed(each, "method") for each in on_rows]
    for block in blocks:
        findings += [_typed(each, "method") for each in block.get("warnings", ())]
        if "error" in block:
            error = _typed(block["error"], "failed")
            findings.append(error if CODES[error.code].severity == "error" else Finding("failed", error))
    volume = None if series is None else _volume(series)
    rows = [_row(finding, series, volume) for finding in dict.fromkeys(findings)]
    return sorted(rows, key=lambda row: _MOST_SEVERE_FIRST.index(row["severity"]))


def _typed(text: str, fallback: str) -> Finding:
    return text if isinstance(text, Finding) else Finding(fallback, text)


def _row(finding: Finding, series: Series | None, volume: float | None) -> Block:
    def time_of(period: Period) -> str | None:
        if period is None or isinstance(period, str):
            return period
        return None if series is None else series.index.label(period)

    severity = CODES[finding.code].severity
    return {
        "code": finding.code,
        "severity": severity,
        "starts": time_of(finding.starts),
        "ends": time_of(finding.ends),
        "volume": volume,
        "status": "error" if severity == "error" else "warning" if finding.warns or severity == "review" else "ok",
        "message": str(finding),
    }


def _volume(series: Series) -> float:
    """Integer times have no year, so one season stands for it. Without a season they count whole."""
    index, length = series.index, len(series)
    if index.clock.kind == "integer":
        start = length - series.season if series.season > 1 else 0
    else:
        days = 365 if index.has_days else 360  # Longer periods are dated unevenly. This gives 52 weeks or 12 months.
        start = index.last_dated_by(index.time(length - 1) - days * DAY) + 1
    return float(np.nansum(series.values[max(start, 0) :]))


_COLUMNS = {"code": "VARCHAR", "severity": "VARCHAR", "starts": TIME, "ends": TIME, "volume": "DOUBLE"}

VERBS = (
    Verb(
        "forecast_findings",
        "A row for each thing that `forecast` does to a series or assumes of it, with a code and a severity.",
        forecast_findings,
        _COLUMNS,
        frozenset(_COLUMNS),
        HorizonOptions,
        method="one",
        example="horizon := 60",
        looks_ahead=True,
        finish=_as_rows,
    ),
)
