"""A series with its holidays, events, outliers and gaps replaced by normal values."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from duckforecast.findings import Finding
from duckforecast.modelling.forecaster import transformed
from duckforecast.modelling.options import choice, number, option
from duckforecast.series.repair import STUDY_THRESHOLD, repair
from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, Verb


@dataclass(frozen=True)
class RepairOptions:
    threshold: float = option(
        STUDY_THRESHOLD, number(1, 1000), "A value more than this many standard deviations away is an outlier."
    )
    outliers: str = option(
        "local",
        choice("local", "overall"),
        "'local' compares a value with its weekday and its neighbours. 'overall' compares it with the series' mean.",
        release=2,
    )


def repair_series(series: Series, call: Call) -> Iterator[Block]:
    on_log = call.shared.transform == "log"
    repaired = repair(transformed(series, call.shared.transform), call.own.threshold, outliers=call.own.outliers)
    replacements = np.exp(repaired.values) if on_log else repaired.values
    warnings = list(repaired.warnings)
    if series.regressors:
        warnings.append(Finding("input_ignored", "repair_series ignored the regressors."))
    yield {
        "ts": series.index.labels(0, len(series)),
        "actual": series.values,
        "repaired": np.where(repaired.reasons.astype(bool), replacements, series.values),
        "reason": repaired.reasons,
        "warnings": warnings,
    }


VERBS = (
    Verb(
        "repair_series",
        "Replaces holidays, make-up days, events, outliers and gaps by the mean of the same weekday before and after.",
        repair_series,
        {"ts": TIME, "actual": "DOUBLE", "repaired": "DOUBLE", "reason": "VARCHAR"},
        options=RepairOptions,
        example="threshold := 3",
    ),
)
