"""Checks a call, and runs its verb on one series. A series that fails gives a row that says why."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from duckforecast.errors import CallError, DuckforecastError, SeriesError
from duckforecast.findings import Finding
from duckforecast.modelling.options import one_or_list, parse_option, parse_options
from duckforecast.runtime import family_calls
from duckforecast.runtime.handlers import HANDLERS
from duckforecast.runtime.payload import Payload, read_rows
from duckforecast.runtime.shared_grids import SharedGrids, own_rows
from duckforecast.series.moments import LATEST
from duckforecast.series.placement import MIN_POINTS, too_few_points
from duckforecast.series.regularize import regularize
from duckforecast.series.rows import Rows
from duckforecast.series.series import Series
from duckforecast.series.siblings.new_series import on_periods_of_family
from duckforecast.verbs.arguments import (
    Call,
    Choice,
    Columns,
    Shared,
    check_columns,
    choose,
    method_kind,
    require_use_of,
)
from duckforecast.verbs.base import Block, Verb
from duckforecast.verbs.registry import verbs

UPGRADE = "These macros were stored by a later duckforecast. Upgrade the package, or run: duckforecast install FILE"
_SUMMARISE = Verb(family_calls.SUMMARISE, "", lambda series, call: (), {})


@dataclass(frozen=True)
class SeriesCall:
    verb: Verb
    columns: Columns
    call: Call
    grids: SharedGrids = field(default_factory=SharedGrids, compare=False)


Read = tuple[Series, list[str]]  # A regular series, and the warnings on what was done to its rows.


@lru_cache(maxsize=32)
def parse_call(text: bytes) -> SeriesCall | dict[str, Any]:
    given: dict[str, Any] = json.loads(text)
    if given.get("verb") in HANDLERS:
        return given
    if given.get("verb") == family_calls.SUMMARISE:
        shared = parse_options(Shared, given)
        if shared.fills_zero and not shared.as_of:  # Or a member's zeros would count only if it sold again later.
            shared = replace(shared, as_of=LATEST)
        return SeriesCall(_SUMMARISE, parse_options(Columns, given), Call(shared, None, ()))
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


def read_series(asked: SeriesCall, payload: Payload, as_of: str | None = None) -> Read:
    as_of, launch = as_of or asked.call.shared.as_of, 0
    try:
        series, warnings = _regular_series(asked, payload, as_of)
    except SeriesError as error:
        series, warnings, launch = _new_series(asked, payload, as_of, error)
    if len(series) < MIN_POINTS and not (asked.verb.fits_any_method or asked.verb.takes_new_series):
        raise too_few_points(len(series))  # Only a forecast has something to fall back on.
    if series.events:
        require_use_of("events", asked.call.choices)
    if payload.family:
        series = replace(series, family=family_calls.family_of(series, payload.family, launch))
        warnings += family_calls.findings_on(series, payload.family)
    return series, warnings


def _rows(asked: SeriesCall, payload: Payload) -> Rows:
    shared = asked.call.shared
    return read_rows(payload, asked.columns, shared.regressors, counts=shared.duplicates == "count")


def _regular_series(asked: SeriesCall, payload: Payload, as_of: str | None) -> Read:
    shared = asked.call.shared
    may_share = shared.duplicates == "error" and not shared.fills_zero and as_of == shared.as_of
    if may_share and (series := asked.grids.series(payload)) is not None:
        return series, []
    rows = _rows(asked, payload)
    series = regularize(
        rows,
        frequency=shared.frequency,
        season=shared.season,
        gaps=shared.gaps,
        duplicates=shared.duplicates,
        country=shared.country,
        as_of=as_of,
    )
    if may_share:
        asked.grids.remember(payload, series, rows.warnings)
    return replace(series, **own_rows(payload)), rows.warnings


def _new_series(
    asked: SeriesCall, payload: Payload, as_of: str | None, error: SeriesError
) -> tuple[Series, list[str], int]:
    """A series that only its family can forecast, and its first period on sale. Raises `error` for any other."""
    sent, shared = payload.family, asked.call.shared
    if sent is None or not asked.verb.looks_ahead:
        raise error
    if not (sent.pooled and sent.examples):
        if getattr(error.args[0], "code", None) == "too_short":
            raise SeriesError(Finding("too_short", f"{error} {family_calls.why_alone(sent)}."))
        raise error
    pooled, rows = family_calls.decode_pooled(sent.pooled), _rows(asked, payload)
    placed = on_periods_of_family(rows, pooled.periods, pooled.stop, as_of, shared.duplicates)
    if placed is None:
        raise error
    series, launch = placed
    series = replace(series, season=shared.season or series.season, country=shared.country, **own_rows(payload))
    return series, rows.warnings, launch


def _summary_blocks(asked: SeriesCall, payload: Payload, check: Callable[[], None]) -> list[Block]:
    """A member that fails is left out of its family. Its own row reports the failure."""
    assert payload.family
    try:
        return family_calls.summary_of(_regular_series(asked, payload, asked.call.shared.as_of)[0], payload.family)
    except SeriesError:
        return []
    except DuckforecastError:
        raise
    except Exception:
        check()
        return []


def batch_blocks(asked: SeriesCall, payloads: Sequence[Payload], check: Callable[[], None]) -> list[list[Block]]:
    """The same as `series_blocks` of each. That is left to report whatever goes wrong, on its own series' row."""
    assert asked.verb.run_batch
    reads: dict[int, Read] = {}
    blocks: dict[int, Block] = {}
    for at, payload in enumerate(payloads):
        check()
        with suppress(Exception):
            reads[at] = read_series(asked, payload)
    with suppress(Exception):
        blocks = asked.verb.run_batch({at: series for at, (series, _) in reads.items()}, asked.call)
    return [
        [_with_status(blocks[at], asked.verb, reads[at][1])]
        if at in blocks
        else series_blocks(asked, payload, check, reads.get(at))
        for at, payload in enumerate(payloads)
    ]


def series_blocks(
    asked: SeriesCall, payload: Payload, check: Callable[[], None], read: Read | None = None
) -> list[Block]:
    check()
    if asked.verb.name == family_calls.SUMMARISE:
        return _summary_blocks(asked, payload, check)
    call, shared, blocks = asked.call, asked.call.shared, []
    if shared.duplicates != "error" or payload.categories:
        call = replace(call, read_as_of=lambda as_of: read_series(asked, payload, as_of)[0])
    series: Series | None = None
    warnings: list[str] = []
    try:
        series, warnings = read or read_series(asked, payload)
        for block in asked.verb.run(series, call):
            blocks.append(block)
            check()
    except SeriesError as error:
        blocks = [{"error": error.args[0]}]
    except DuckforecastError:
        raise
    except Exception as fault:  # A fault of ours on one series must not cost the user all the others.
        check()  # Numba turns a Ctrl-C that lands inside its dispatcher into a SystemError.
        blocks = [{"error": f"Internal error ({type(fault).__name__}: {fault}). Try another method, and report this."}]
    if shared.on_error == "raise" and (failed := next((block for block in blocks if "error" in block), None)):
        raise CallError(f"Series {payload.name}: {failed['error']}" if payload.name else failed["error"])
    if asked.verb.finish:
        return asked.verb.finish(series, warnings, blocks)
    return [_with_status(block, asked.verb, warnings) for block in blocks]


def _with_status(block: Block, verb: Verb, data_warnings: list[str]) -> Block:
    warnings = [each for each in (*data_warnings, *block.pop("warnings", ())) if getattr(each, "warns", True)]
    if "error" in block:
        message = str(block.pop("error"))  # The encoder takes no subclass of str.
        # One NULL in a list keeps the block's row when the lists are unnested.
        return dict.fromkeys(verb.row_columns[:1], (None,)) | block | {"status": "error", "message": message}
    block["status"], block["message"] = ("warning", " ".join(warnings)) if warnings else ("ok", None)
    return block
