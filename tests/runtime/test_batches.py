"""A series gets the same answer in a batch, and on a grid that another has shown, as it does by itself."""

import json
from dataclasses import replace

import duckdb
import numpy as np
import pytest

from duckforecast.runtime import jobs, scheduler, series_calls
from duckforecast.runtime.payload import decode_payload
from duckforecast.runtime.shared_grids import SharedGrids

MONTHS = np.arange("2010-01", "2020-01", dtype="M8[M]").astype("M8[us]").view(np.int64)
IGNORED = [
    {"name": "x", "starts": month, "ends": month, "response": "ignore"} for month in ("2010-05-01", "2010-01-01")
]


def payloads(seed):
    rng = np.random.default_rng(seed)
    for length in (2, 4, 13, 30, 72):
        smooth = 100 + 20 * np.sin(np.arange(length) * np.pi / 6) + rng.normal(0, 3, length)
        gappy = [None if at == 1 else value for at, value in enumerate(smooth.tolist())]
        skewed, rare = rng.lognormal(3, 1, length), rng.poisson(0.5, length) * 1.0
        shapes = [each.tolist() for each in (smooth, smooth - 100, skewed, rare, smooth * 1e120, np.full(length, 7.0))]
        times = MONTHS[:length].tolist()
        common = {"time_type": "DATE", "value_type": "DOUBLE", "times": times, "source": None}
        for at, values in enumerate((*shapes, gappy, [*shapes[0][:-1], None])):
            yield common | {"values": values, "key": {"k": str(at)}}
        yield from (common | {"values": shapes[0], "events": [event]} for event in IGNORED)
        yield from (common | {"values": values, "times": times[::-1]} for values in (shapes[-1], shapes[0]))


@pytest.mark.parametrize("method", ["naive", "theta", "ma"])
@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"transform": "log", "level": 80, "horizon": 1},
        {"transform": "log", "point": "mean", "horizon": "2012-09-01"},
        {"minimum": 0.5, "maximum": 140, "point": "median", "season": 4},
        {"nonnegative": True, "as_of": "2012-06-01"},
    ],
)
def test_a_batch_gives_the_same_bits(monkeypatch, method, arguments):
    call = json.dumps({"verb": "forecast", "time": "t", "value": "y", "method": method, **arguments}).encode()
    texts = [json.dumps(each).encode() for each in payloads(len(arguments))]
    asked, alone, real = series_calls.parse_call(call), [], series_calls.series_blocks
    with np.errstate(all="ignore"):
        expected = [real(replace(asked, grids=SharedGrids()), decode_payload(text), lambda: None) for text in texts]
    monkeypatch.setattr(series_calls, "series_blocks", lambda *given: alone.append(1) or real(*given))
    assert jobs.run_jobs([(call, text) for text in texts], lambda: None) == [
        jobs.encode_reply({"blocks": blocks}) for blocks in expected
    ]
    assert len(alone) < len(texts)


def test_a_shared_grid_is_checked_once(monkeypatch):
    call, checked, real = (
        b'{"verb": "fitted", "time": "t", "value": "once", "method": "naive"}',
        [],
        series_calls.regularize,
    )
    monkeypatch.setattr(series_calls, "regularize", lambda *given, **named: checked.append(1) or real(*given, **named))
    common = {"time_type": "BIGINT", "value_type": "DOUBLE", "times": [1, 2, 3]}
    replies = jobs.run_jobs(
        [(call, json.dumps(common | {"values": [k, 1, 2]}).encode()) for k in range(5)], lambda: None
    )
    assert [json.loads(reply)["blocks"][0]["actual"][0] for reply in replies] == list(range(5))
    assert len(checked) == 1


def test_a_failure_leaves_the_later_batches_unfitted(con, in_process, monkeypatch):
    fitted, real = [], scheduler.run_jobs
    monkeypatch.setattr(scheduler, "run_jobs", lambda chunk, *rest: fitted.extend(chunk) or real(chunk, *rest))
    con.execute("SET threads = 1; CREATE TABLE t AS SELECT k, 1 AS i, 1 AS y FROM range(9000) a(k)")
    with pytest.raises(duckdb.Error, match="only 1 point"):
        con.execute("FROM naive_forecast('t', 'i', 'y', by := 'k', on_error := 'raise')").fetchall()
    assert len(fitted) == 1
