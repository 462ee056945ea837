"""Decides which forecast tables a log, or a table of findings, is about."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import takewhile

from duckforecast.project.report.forecasts import Forecasts
from duckforecast.project.report.origins import Origin


def may_share_series(one: Origin | None, other: Origin | None) -> bool:
    return one is None or other is None or one.subject == other.subject


def partners(name: str, keys: Sequence[str], origin: Origin | None, tables: Sequence[Forecasts]) -> list[Forecasts]:
    """Of the tables with the same keys, those whose call is most alike, and then those whose name is."""

    def likeness(each: Forecasts) -> tuple[bool, bool, bool, int]:
        shared_name = sum(takewhile(bool, map(str.__eq__, name.lower(), each.table.name.lower())))
        if origin is None or each.origin is None:
            return False, False, False, shared_name
        return True, origin.method == each.origin.method, origin.settings == each.origin.settings, shared_name

    possible = [each for each in tables if set(each.table.keys) == set(keys) and may_share_series(origin, each.origin)]
    best = max(map(likeness, possible), default=None)
    return [each for each in possible if likeness(each) == best]
