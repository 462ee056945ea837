"""A job is one call on one series. This runs jobs in the current process, which may be the user's or a worker."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import Any

import msgspec
import numpy as np

from duckforecast.errors import DuckforecastError
from duckforecast.modelling.batching import run_together
from duckforecast.runtime.payload import decode_payload
from duckforecast.runtime.series_calls import SeriesCall, batch_blocks, parse_call, series_blocks
from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.base import Block

Job = tuple[bytes, bytes]  # A request's `call` and `payload`, as JSON.

# OpenBLAS uses one thread for a dot product under 10,000 values, a matrix by a vector under about 9,000 cells, and a
# solve under 100 columns. The models of a series with this many values, regressors included, stay below those sizes.
_MOST_VALUES_FOR_SERIAL_BLAS = 400


class NeedsOneBlasThread(DuckforecastError):
    """BLAS could split this series' matrices over its threads, which would change the last digits."""


def _plain(value: Any) -> Any:
    return value.tolist()  # NumPy's arrays and scalars. The encoder writes NaN and infinity as null.


encode_reply = msgspec.json.Encoder(enc_hook=_plain).encode


def pretrained_options(call: bytes) -> list[Any]:
    """The options of each method in the call that loads a checkpoint."""
    asked = parse_call(call)
    choices = asked.call.choices if isinstance(asked, SeriesCall) else ()
    return [choice.options for choice in choices if hasattr(choice.options, "checkpoint_version")]


def run_jobs(jobs: Sequence[Job], check: Callable[[], None], only_short: bool = False) -> list[bytes]:
    """The reply to each job. `check` raises to stop the work. `only_short` refuses what needs one BLAS thread."""
    replies: list[bytes] = []
    answers: Iterable[list[Block]]
    for call, of_call in groupby(jobs, itemgetter(0)):
        asked, payloads = _series_call(call, only_short), [decode_payload(payload) for _, payload in of_call]
        if pretrained_options(call):
            answers = run_together([partial(_quietly, series_blocks, asked, each, check) for each in payloads])
        elif asked.verb.run_batch:
            answers = _quietly(batch_blocks, asked, payloads, check)
        else:  # Each is encoded before the next is made, since a series' paths can be large.
            answers = (_quietly(series_blocks, asked, each, check) for each in payloads)
        replies += [encode_reply({"blocks": blocks}) for blocks in answers]
    return replies


def _quietly(run: Callable[..., Any], *arguments: Any) -> Any:
    with np.errstate(all="ignore"):
        return run(*arguments)


def _series_call(call: bytes, only_short: bool) -> SeriesCall:
    asked = parse_call(call)
    assert isinstance(asked, SeriesCall)
    if not only_short:
        return asked
    run, run_batch = asked.verb.run, asked.verb.run_batch

    def run_if_short(series: Series, call: Call) -> Iterable[Block]:
        if not _is_short(series):
            raise NeedsOneBlasThread
        return run(series, call)

    def run_the_short(batch: Mapping[int, Series], call: Call) -> dict[int, Block]:
        return run_batch(batch, call) if run_batch and all(map(_is_short, batch.values())) else {}

    return replace(asked, verb=replace(asked.verb, run=run_if_short, run_batch=run_batch and run_the_short))


def _is_short(series: Series) -> bool:
    values = len(series) * (1 + len(series.regressors) + len(series.events))
    has_holiday_columns = series.country is not None and not series.index.frequency.months
    return values <= _MOST_VALUES_FOR_SERIAL_BLAS and not has_holiday_columns
