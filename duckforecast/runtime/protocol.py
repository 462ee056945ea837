"""The one entry point of every host: JSON requests in, JSON replies out.

A request is {"protocol", "threads", "call", "payload"}, and may also have "cache_mb" and "connection". `call` holds the
verb and the caller's arguments; `payload` holds one series, or is null to have only the call checked. A reply is
{"blocks": [...]}, or {"error": message} to fail the query.
"""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import msgspec
import numpy as np

from duckforecast.errors import CallError, DuckforecastError
from duckforecast.requests import PROTOCOL
from duckforecast.runtime import settings
from duckforecast.runtime.cache import CACHE, keys_of
from duckforecast.runtime.handlers import HANDLERS
from duckforecast.runtime.jobs import Job, encode_reply
from duckforecast.runtime.scheduler import Batch
from duckforecast.runtime.series_calls import UPGRADE, SeriesCall, parse_call


class _Request(msgspec.Struct):
    protocol: int
    threads: int = 1
    cache_mb: str | None = None
    connection: str | None = None  # Names a Python connection, so that its interrupt() stops only its own work.
    call: msgspec.Raw = msgspec.Raw(b"{}")
    payload: msgspec.Raw = msgspec.Raw(b"null")


_decode_request = msgspec.json.Decoder(_Request).decode
_MOST_ROWS = 20_000_000
_NO_BLOCKS = encode_reply({"blocks": []})


def answer(requests: Sequence[str | bytes], is_cancelled: Callable[[str | None], bool] | None = None) -> list[bytes]:
    """`is_cancelled` is given the requests' `connection`. After one request fails the query, the rest are skipped."""
    try:
        return _answer([_parse(text) for text in requests], is_cancelled or (lambda connection: False))
    except DuckforecastError as error:
        return [encode_reply({"error": str(error)})] * len(requests)


def _answer(requests: list[_Request], is_cancelled: Callable[[str | None], bool]) -> list[bytes]:
    replies = [_NO_BLOCKS] * len(requests)
    jobs: dict[int, Job] = {}
    calls: dict[bytes, bytes] = {}  # Jobs share one copy of their call, which is then sent to a worker once.
    for at, request in enumerate(requests):
        text, payload = bytes(request.call), bytes(request.payload)
        call = parse_call(text := calls.setdefault(text, text))
        if not isinstance(call, SeriesCall):  # A handler may read files, so its reply is never cached.
            with np.errstate(all="ignore"):
                replies[at] = encode_reply({"blocks": HANDLERS[call["verb"]](call, payload)})
        elif payload != b"null":
            jobs[at] = text, payload
    if jobs:
        _require_room(Counter(call for call, _ in jobs.values()))
        first = requests[0]
        answered = _series_replies(list(jobs.values()), first, partial(is_cancelled, first.connection))
        for at, reply in zip(jobs, answered, strict=True):
            replies[at] = reply
    return replies


def _require_room(series_of_call: Counter[bytes]) -> None:
    for text, count in series_of_call.items():
        asked = parse_call(text)
        assert isinstance(asked, SeriesCall)
        rows = count * asked.verb.rows_per_series(asked.call.own) if asked.verb.rows_per_series else 0
        if rows > _MOST_ROWS:
            raise CallError(
                f"{asked.verb.name} would hold {rows:,} rows in memory at once, and the limit is {_MOST_ROWS:,}. "
                "Lower paths or horizon, or filter the source to fewer series."
            )


def _series_replies(jobs: list[Job], request: _Request, is_cancelled: Callable[[], bool]) -> list[bytes]:
    most_bytes = settings.cache_bytes(request.cache_mb)
    if not most_bytes:
        return Batch(jobs, request.threads, request.connection).run(is_cancelled)
    keys = keys_of(jobs)
    known = CACHE.look_up(keys)
    missing = [at for at, reply in enumerate(known) if reply is None]
    unknown = [jobs[at] for at in missing]
    fresh = Batch(unknown, request.threads, request.connection).run(is_cancelled) if unknown else []
    CACHE.store(zip([keys[at] for at in missing], fresh, strict=True), most_bytes)
    in_order = iter(fresh)
    return [reply or next(in_order) for reply in known]


def _parse(text: str | bytes) -> _Request:
    try:
        try:
            request = _decode_request(text)
        except msgspec.DecodeError:  # DuckDB writes NaN and Infinity bare, which only the slower parser reads.
            fields = json.loads(text)
            call, payload = (msgspec.Raw(json.dumps(fields.pop(name, None))) for name in ("call", "payload"))
            request = msgspec.structs.replace(msgspec.convert(fields, _Request), call=call, payload=payload)
    except (ValueError, TypeError, AttributeError, msgspec.ValidationError):
        raise CallError("duckforecast_call is private. See FROM duckforecast_functions() for what to call.") from None
    if request.protocol != PROTOCOL:
        raise CallError(UPGRADE)
    return request
