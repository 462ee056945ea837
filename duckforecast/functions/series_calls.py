"""Checks a call, and runs its verb on one series. A series that fails gives a row that says why."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from duckforecast.errors import CallError, DuckforecastError, SeriesError
from duckforecast.functions.arguments import (
    Call,
    Choice,
    Columns,
    Shared,
    check_columns,
    choose,
    method_kind,
    require_use_of,
)
from duckforecast.functions.catalog import HANDLERS, verbs
from duckforecast.functions.payload import Payload, read_rows
from duckforecast.functions.verbs.base import Block, Verb
from duckforecast.modelling.options import one_or_list, parse_option, parse_options
from duckforecast.series.placement import MIN_POINTS, too_few_points
from duckforecast.series.regularize import regularize
from duckforecast.series.series import Series

UPGRADE = "These macros were stored by a later duckforecast. Upgrade the package, or run: duckforecast install FILE"


@dataclass(frozen=True)
class SeriesCall:
    verb: Verb
    columns: Columns
    call: Call


@lru_cache(maxsize=256)
def parse_call(text: bytes) -> SeriesCall | dict[str, Any]:
    given: dict[str, Any] = json.loads(text)
    if given.get("verb") in HANDLERS:
        return given
    if (verb := verbs().get(given.get("verb", ""))) is None:
        raise CallError(UPGRADE)
    columns, shared = parse_options(Columns, given), parse_options(Shared, given)
    check_columns(columns, shared, {**verb.columns, "status": "VARCHAR", "message": "VARCHAR"})
    choices: tuple[Choice, ...] = ()
    if "method" in given:
        kind = one_or_list(method_kind()) if verb.method == "several" else method_kind()
        names = parse_option("method", kind, given["method"] or "auto")
        choices = choose(names if isinstance(names, tuple) else (names,), given.get("options") or {}, shared)
    return SeriesCall(verb, columns, Call(shared, parse_options(verb.options, given), choices))


def read_series(asked: SeriesCall, payload: Payload) -> tuple[Series, list[str]]:
    """The regular series that a payload holds, and the warnings on what was done to its rows."""
    shared = asked.call.shared
    rows = read_rows(payload, asked.columns, shared.regressors, counts=shared.duplicates == "count")
    series = regularize(
        rows,
        frequency=shared.frequency,
        season=shared.season,
        gaps=shared.gaps,
        duplicates=shared.duplicates,
        country=shared.country,
        as_of=shared.as_of,
    )
    if len(series) < MIN_POINTS and asked.verb.method not in ("one", "several") and not asked.verb.also_per_method:
        raise too_few_points(len(series))  # Only a forecast has something to fall back on.
    if series.events:
        require_use_of("events", asked.call.choices)
    return series, rows.warnings


def series_blocks(asked: SeriesCall, payload: Payload, check: Callable[[], None]) -> list[Block]:
    shared, blocks = asked.call.shared, []
    warnings: list[str] = []
    try:
        series, warnings = read_series(asked, payload)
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
