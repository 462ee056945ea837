"""A job is one call on one series. This runs jobs in the current process, which may be the user's or a worker."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import msgspec
import numpy as np

from duckforecast.errors import DuckforecastError
from duckforecast.functions.payload import decode_payload
from duckforecast.functions.series_calls import SeriesCall, parse_call, series_blocks
from duckforecast.modelling.batching import run_together
from duckforecast.series.series import Series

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
    calls = {call: _series_call(call, only_short) for call in {call for call, _ in jobs}}

    def reply(call: bytes, payload: bytes) -> bytes:
        check()
        with np.errstate(all="ignore"):
            return encode_reply({"blocks": series_blocks(calls[call], decode_payload(payload), check)})

    if any(map(pretrained_options, calls)):
        return run_together([partial(reply, *job) for job in jobs])
    return [reply(*job) for job in jobs]


def _series_call(call: bytes, only_short: bool) -> SeriesCall:
    asked = parse_call(call)
    assert isinstance(asked, SeriesCall)
    if not only_short:
        return asked
    return replace(asked, verb=replace(asked.verb, run=partial(_run_if_short, asked.verb.run)))


def _run_if_short(run: Callable[..., Any], series: Series, *arguments: Any) -> Any:
    values = len(series) * (1 + len(series.regressors) + len(series.events))
    has_holiday_columns = series.country is not None and not series.index.frequency.months
    if values > _MOST_VALUES_FOR_SERIAL_BLAS or has_holiday_columns:
        raise NeedsOneBlasThread
    return run(series, *arguments)
