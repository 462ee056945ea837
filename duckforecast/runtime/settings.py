"""The environment variables that change how work is run. None of them changes a result."""

import math
import os

from duckforecast.errors import CallError

_DEFAULT_CACHE_MB = 128  # About 100,000 forecasts of twelve periods.


def cache_bytes(from_sql: str | None) -> int:
    """`from_sql` is the connection's variable `duckforecast_cache_mb`, which overrides the environment."""
    if from_sql is not None:
        return int(1e6 * _number("The variable duckforecast_cache_mb", from_sql))
    return int(1e6 * _from_environment("DUCKFORECAST_CACHE_MB", _DEFAULT_CACHE_MB))


def most_workers(threads: int) -> int:
    return min(threads, int(_from_environment("DUCKFORECAST_WORKERS", threads)))


def shows_progress() -> bool:
    return os.environ.get("DUCKFORECAST_PROGRESS") != "0"


def _from_environment(name: str, default: float) -> float:
    text = os.environ.get(name)
    return _number(name, text) if text else default


def _number(name: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < 1e12:
        raise CallError(f"{name} must be a number, or 0 to turn it off, but is '{text}'.")
    return value
