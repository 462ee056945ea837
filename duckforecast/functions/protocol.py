"""The one entry point of every host: JSON requests in, JSON replies out.

A request is {"protocol", "threads", "call", "payload"}. `call` holds the verb and the caller's arguments; `payload`
holds one series, or is null to have only the call checked. A reply is {"blocks": [...]}, or {"error": message} to fail
the query.
"""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from duckforecast.errors import CallError, DuckforecastError, SeriesError
from duckforecast.functions.arguments import Call, Choice, Columns, Shared, check_columns, choose, method_kind
from duckforecast.functions.catalog import HANDLERS, verbs
from duckforecast.functions.declaration import PROTOCOL
from duckforecast.functions.payload import Payload, decode_payload, read_rows
from duckforecast.functions.threads import run_on_threads
from duckforecast.functions.verbs.base import Block, Verb
from duckforecast.modelling.options import one_or_list, parse_option, parse_options
from duckforecast.series.regularize import regularize

_UPGRADE = "These macros were stored by a later duckforecast. Upgrade the package, or run: duckforecast install FILE"


class _Request(msgspec.Struct):
    protocol: int
    threads: int = 1
    call: msgspec.Raw = msgspec.Raw(b"{}")
    payload: msgspec.Raw = msgspec.Raw(b"null")


@dataclass(frozen=True)
class _SeriesCall:
    verb: Verb
    columns: Columns
    call: Call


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
        raise CallError(_UPGRADE)
    return request


def _blocks(request: _Request, check: Callable[[], None]) -> Any:
    call, payload = _parse_call(bytes(request.call)), bytes(request.payload)
    if not isinstance(call, _SeriesCall):
        return HANDLERS[call["verb"]](call, payload)
    return [] if payload == b"null" else _series_blocks(call, decode_payload(payload), check)


@lru_cache(maxsize=256)
def _parse_call(text: bytes) -> _SeriesCall | dict[str, Any]:
    given: dict[str, Any] = json.loads(text)
    if given.get("verb") in HANDLERS:
        return given
    if (verb := verbs().get(given.get("verb", ""))) is None:
        raise CallError(_UPGRADE)
    columns, shared = parse_options(Columns, given), parse_options(Shared, given)
    check_columns(columns, shared, {**verb.columns, "status": "VARCHAR", "message": "VARCHAR"})
    choices: tuple[Choice, ...] = ()
    if "method" in given:
        kind = one_or_list(method_kind()) if verb.method == "several" else method_kind()
        names = parse_option("method", kind, given["method"] or "auto")
        choices = choose(names if isinstance(names, tuple) else (names,), given.get("options") or {}, shared)
    return _SeriesCall(verb, columns, Call(shared, parse_options(verb.options, given), choices))


def _series_blocks(asked: _SeriesCall, payload: Payload, check: Callable[[], None]) -> list[Block]:
    shared, blocks = asked.call.shared, []
    warnings: list[str] = []
    try:
        rows = read_rows(payload, asked.columns, shared.regressors)
        warnings = rows.warnings
        series = regularize(
            rows,
            frequency=shared.frequency,
            season=shared.season,
            gaps=shared.gaps,
            duplicates=shared.duplicates,
            country=shared.country,
        )
        for block in asked.verb.run(series, asked.call):
            blocks.append(block)
            check()
    except SeriesError as error:
        blocks = [{"error": str(error)}]
    except DuckforecastError:
        raise
    except Exception as fault:  # A fault of ours on one series must not cost the user all the others.
        check()  # Numba turns a Ctrl-C that lands inside its dispatcher into a SystemError.
        blocks = [{"error": f"Internal error ({type(fault).__name__}: {fault}). Try another method, and report this."}]
    if shared.on_error == "raise" and (failed := next((block for block in blocks if "error" in block), None)):
        raise CallError(f"Series {payload.name}: {failed['error']}" if payload.name else failed["error"])
    return [_with_status(block, asked.verb, warnings) for block in blocks]


def _with_status(block: Block, verb: Verb, data_warnings: list[str]) -> Block:
    warnings = (*data_warnings, *block.pop("warnings", ()))
    if "error" in block:
        # One NULL in a list keeps the block's row when the lists are unnested.
        return dict.fromkeys(verb.row_columns[:1], (None,)) | block | {"status": "error", "message": block["error"]}
    block["status"], block["message"] = ("warning", " ".join(warnings)) if warnings else ("ok", None)
    return block
