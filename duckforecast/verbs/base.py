"""What a verb is, and the options that several share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from duckforecast.modelling.options import Kind, NoOptions, number, option
from duckforecast.series.series import Series
from duckforecast.verbs.arguments import Call
from duckforecast.verbs.horizon import HORIZON, Horizon

TIME = "TIME OF SOURCE"  # Stands for the type of the caller's time column.

# Rows that share a status. It holds a list or an array for each of the verb's `row_columns`, a single value for each
# of its `block_columns`, and optionally "warnings" (sentences) or "error" (one message).
Block = dict[str, Any]


@dataclass(frozen=True)
class Verb:
    name: str
    help: str
    run: Callable[[Series, Call], Iterable[Block]]
    columns: Mapping[str, str]  # Result columns and their types, in order, before status and message.
    block_columns: frozenset[str] = frozenset()
    options: type = NoOptions
    # Whether the caller names one method or several; a method's name fixes it, and makes its options arguments.
    method: Literal["one", "several"] | str | None = None
    example: str = ""
    also_per_method: bool = field(default=False, kw_only=True)  # Gives <method>_<verb> for every method.
    looks_ahead: bool = field(default=False, kw_only=True)  # It is about the future, so it takes `overrides`.
    takes_new_series: bool = field(default=False, kw_only=True)  # Even without a method, one or two periods will do.
    # From the verb's own options, where a series' rows can be so many that a batch would not fit in memory.
    rows_per_series: Callable[[Any], int] | None = field(default=None, kw_only=True)
    # Gives the blocks their status, from the series (None if it could not be read) and the findings on its rows.
    finish: Callable[[Series | None, list[str], list[Block]], list[Block]] | None = field(default=None, kw_only=True)
    # Answers many series at once, each with the one block that `run` would give. It leaves out those that it cannot.
    run_batch: Callable[[Mapping[int, Series], Call], dict[int, Block]] | None = field(default=None, kw_only=True)

    @property
    def fits_any_method(self) -> bool:
        return self.method in ("one", "several") or self.also_per_method

    def takes(self, shared_argument: str) -> bool:
        if shared_argument == "overrides":
            return self.looks_ahead
        return self.fits_any_method or shared_argument not in ("unknown_regressors", "family")

    @property
    def row_columns(self) -> list[str]:
        return [name for name in self.columns if name not in self.block_columns]


def _parse_level(value: Any) -> float:
    if isinstance(value, float) and 0 < value < 1:
        raise ValueError(f" Did you mean {100 * value:g}?")
    return float(_PERCENT.parse(value))


_PERCENT = number(1, 99.999)


@dataclass(frozen=True)
class ForecastOptions:
    horizon: Horizon | None = option(None, HORIZON, "How far ahead. NULL is one season, or 5 periods without one.")
    level: float = option(95, Kind("a percentage from 1 to 99.999", _parse_level), "The interval's coverage.")
