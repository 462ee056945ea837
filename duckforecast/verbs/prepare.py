"""The history as the models get it."""

from collections.abc import Iterator

import numpy as np

from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import TIME, Block, Verb


def prepare_series(series: Series, _call: Call) -> Iterator[Block]:
    values = np.append(series.values, np.full(series.unseen_periods, np.nan))
    yield {"ts": series.index.labels(0, len(values)), "value": values}


VERBS = (
    Verb(
        "prepare_series",
        "The history as the models get it: a row for each period, after frequency, duplicates, gaps and as_of.",
        prepare_series,
        {"ts": TIME, "value": "DOUBLE"},
        example="frequency := 'quarter', duplicates := 'sum'",
        takes_new_series=True,
    ),
)
