"""The requests that are not about one series. Each reader is imported when it is first used."""

from collections.abc import Callable, Mapping
from typing import Any

from duckforecast.runtime import family_calls
from duckforecast.verbs.hierarchy import reconcile
from duckforecast.verbs.impact import comparison

# Answers a request for something other than a series: it takes the request's `call` and `payload`, and gives the
# reply's `blocks`. A DuckforecastError fails the query with its message.
Handler = Callable[[Mapping[str, Any], bytes], Any]


def _plan_csv(call: Mapping[str, Any], _payload: bytes) -> Any:
    from duckforecast.readers.source.files import plan

    return {"sql": plan(call)}


def _read_csv(call: Mapping[str, Any], payload: bytes) -> Any:
    from duckforecast.readers.source.files import read

    return [read(call, payload)]


def _read_yearbook(call: Mapping[str, Any], payload: bytes) -> Any:
    from duckforecast.readers.yearbook.handler import handle

    return handle(call, payload)


HANDLERS: dict[str, Handler] = {
    "plan_csv": _plan_csv,
    "read_csv": _read_csv,
    "read_yearbook": _read_yearbook,
    reconcile.NAME: reconcile.handle,
    family_calls.POOL: family_calls.pool,
    comparison.NAME: comparison.handle,
}
