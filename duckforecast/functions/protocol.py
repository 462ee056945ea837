"""The one entry point of every host: JSON requests in, JSON replies out.

A request is {"protocol", "threads", "call", "payload"}. `call` holds the verb and the caller's arguments; `payload`
holds one series, or is null to have only the call checked. A reply is {"blocks": [...]}, or {"error": message} to fail
the query.
"""

import json
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import numpy as np

from duckforecast.errors import CallError, DuckforecastError
from duckforecast.functions.catalog import HANDLERS
from duckforecast.functions.declaration import PROTOCOL
from duckforecast.functions.payload import decode_payload
from duckforecast.functions.series_calls import UPGRADE, SeriesCall, parse_call, series_blocks
from duckforecast.functions.threads import run_on_threads


class _Request(msgspec.Struct):
    protocol: int
    threads: int = 1
    call: msgspec.Raw = msgspec.Raw(b"{}")
    payload: msgspec.Raw = msgspec.Raw(b"null")


def _plain(value: Any) -> Any:
    return value.tolist()  # NumPy's arrays and scalars. The encoder writes NaN and infinity as null.


_decode_request = msgspec.json.Decoder(_Request).decode
_encode = msgspec.json.Encoder(enc_hook=_plain).encode


def answer(requests: Sequence[str | bytes], is_cancelled: Callable[[], bool] = bool) -> list[bytes]:
    """Spreads the requests over the threads that DuckDB may use. After one fails the query, the rest are skipped."""
    replies = [b""] * len(requests)
    pending = iter(range(len(requests)))
    failures: list[bytes] = []

    def check() -> None:
        if failures or is_cancelled():
            raise DuckforecastError("Interrupted.")

    def work() -> None:
        with np.errstate(all="ignore"):
            for at in pending:
                try:
                    check()
                    replies[at] = _encode({"blocks": _blocks(_parse(requests[at]), check)})
                except DuckforecastError as error:
                    failures.append(_encode({"error": str(error)}))
                    return

    try:
        threads = min(_parse(requests[0]).threads, len(requests)) if requests else 1
        run_on_threads(work, threads, lambda: failures.append(_encode({"error": "Interrupted."})))
    except DuckforecastError as error:
        failures.append(_encode({"error": str(error)}))
    return [failures[0]] * len(requests) if failures else replies


def _parse(text: str | bytes) -> _Request:
    try:
        try:
            request = _decode_request(text)
        except msgspec.DecodeError:  # DuckDB writes NaN and Infinity bare, which only the slower parser reads.
            fields = json.loads(text)
            call, payload = (msgspec.Raw(json.dumps(fields.get(name))) for name in ("call", "payload"))
            request = _Request(fields["protocol"], fields.get("threads", 1), call, payload)
    except (ValueError, KeyError, AttributeError):
        raise CallError("duckforecast_call is private. See FROM duckforecast_functions() for what to call.") from None
    if request.protocol != PROTOCOL:
        raise CallError(UPGRADE)
    return request


def _blocks(request: _Request, check: Callable[[], None]) -> Any:
    call, payload = parse_call(bytes(request.call)), bytes(request.payload)
    if not isinstance(call, SeriesCall):
        return HANDLERS[call["verb"]](call, payload)
    return [] if payload == b"null" else series_blocks(call, decode_payload(payload), check)
