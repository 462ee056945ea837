"""The three steps of `family :=`: summarise a member, pool a family's sums, and give a series what its siblings show.

A family's members are dealt into groups, and a series learns from every group but its own. So in a small family it
leaves out exactly itself, and in a large one the work does not grow with the square of its size.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from typing import Any

import msgspec
import numpy as np

from duckforecast.findings import Finding
from duckforecast.runtime.payload import FamilyPayload
from duckforecast.series.family import Estimates, Example, Family
from duckforecast.series.latest_orders import are_returns
from duckforecast.series.placement import MIN_POINTS
from duckforecast.series.series import Series
from duckforecast.series.siblings.effects import moment_changes, pooled_estimates, shared_names
from duckforecast.series.siblings.levels import pooled_levels, shares_of
from duckforecast.series.siblings.periods import RawTime, shared_periods, windows_of
from duckforecast.verbs.base import Block

SUMMARISE, POOL = "summarise_member", "pool_family"
_MOST_AGES = 120  # Of an example.
_CELL = 5  # Period, group, window, share and weight.


class _Example(msgspec.Struct, array_like=True):
    start: int
    values: bytes
    is_launch: bool


class _Sums(msgspec.Struct):
    periods: str
    groups: int
    stop: int
    levels: list[int] | None
    effects: list[dict[str, Any]] | None


class Pooled(msgspec.Struct, array_like=True):
    """Periods are as the family counts them. Arrays travel as bytes, which are a fraction of their text."""

    periods: str
    stop: int  # The period after the last one that a member has.
    start: int
    index: bytes
    estimates: dict[str, tuple[bytes, bytes, bytes]]


_encode = msgspec.msgpack.Encoder().encode
_decode_example = msgspec.msgpack.Decoder(_Example).decode
decode_pooled = msgspec.msgpack.Decoder(Pooled).decode


def summary_of(series: Series, sent: FamilyPayload) -> list[Block]:
    """No block for a series that is too short or has no level to compare."""
    sales = np.flatnonzero(series.values > 0)
    if sent.first is None or series.observed_count < MIN_POINTS:
        return []
    name, offset = shared_periods(series.index, RawTime(sent.first, sent.first_local))
    block: Block = {"periods": name, "stop": offset + len(series)}
    if not len(sales) or not are_returns(series.values):
        return [block]
    first, windows = int(sales[0]), windows_of(series.index, series.season)
    is_launch, ages = offset + first > windows[0], min(windows[-1], _MOST_AGES)
    start = first if is_launch else max(int(sales[-1]) + 1 - ages, first)
    example = _Example(offset + start, series.values[start : start + ages].tobytes(), is_launch)
    block |= shares_of(series.values[first:], offset + first, windows)._asdict()
    effects = moment_changes(series, offset) if series.regressors or series.events else []
    return [block | {"effects": effects, "example": _encode(example), "is_launch": is_launch}]


def pool(_call: Mapping[str, Any], payload: bytes) -> list[Block]:
    """A block for each group of one family's members that share their periods."""
    sums = msgspec.json.decode(payload, type=_Sums)
    start, levels = pooled_levels(np.array(sums.levels or (), np.int64).reshape(-1, _CELL), sums.groups)
    levels[~((levels > 1e-30) & (levels < 1e30))] = np.nan
    estimates: list[dict[str, tuple[bytes, bytes, bytes]]] = [{} for _ in levels]
    for name, of_name in groupby(sorted(sums.effects or (), key=itemgetter("name")), itemgetter("name")):
        periods, groups, changes = map(
            np.array, zip(*map(itemgetter("period", "group", "moments"), of_name), strict=True)
        )
        for of_group, each in zip(estimates, pooled_estimates(periods, groups, changes, sums.groups), strict=True):
            if len(each.positions):
                of_group[name] = each.positions.tobytes(), _packed(each.slopes), _packed(each.spreads)
    blocks = []
    for group, (index, of_group) in enumerate(zip(levels, estimates, strict=True)):
        known = np.flatnonzero(~np.isnan(index))
        first, stop = (int(known[0]), int(known[-1]) + 1) if len(known) else (0, 0)
        pooled = Pooled(sums.periods, sums.stop, start + first, _packed(index[first:stop]), of_group)
        blocks.append({"group": group, "pooled": _encode(pooled)})
    return blocks


def _packed(figures: Any) -> bytes:
    return bytes(figures.astype(np.float32).tobytes())


def _unpacked(packed: bytes) -> Any:
    return np.frombuffer(packed, np.float32).astype(float)


def family_of(series: Series, sent: FamilyPayload, launch: int = 0) -> Family | None:
    """As it was known when the series' forecast starts. None if no sibling with the same periods showed anything."""
    if sent.pooled is None or sent.first is None:
        return None
    pooled = decode_pooled(sent.pooled)
    name, offset = shared_periods(series.index, RawTime(sent.first, sent.first_local))
    if name != pooled.periods:
        return None
    estimates = {}
    for own_name, shared in shared_names(series).items():
        if packed := pooled.estimates.get(shared):
            estimates[own_name] = Estimates(np.frombuffer(packed[0], np.int64) - offset, *map(_unpacked, packed[1:]))
    stop = len(series) + series.unseen_periods
    family = Family(_unpacked(pooled.index), pooled.start - offset, {}, estimates).until(stop)
    if sent.examples:
        examples = (
            Example(each.start - offset, np.frombuffer(each.values)[: stop + offset - each.start], each.is_launch)
            for each in map(_decode_example, sent.examples)
            if each.start - offset < stop
        )
        family = replace(family, examples=tuple(examples), launch=launch)
    return family if len(family.index) or family.effects or family.examples else None


def findings_on(series: Series, sent: FamilyPayload) -> list[str]:
    findings: list[str] = []
    if sent.changes:
        text = "The family columns change within this series, and their earliest values were used. Give it one family."
        findings.append(Finding("family", text))
    if series.family is None and sent.has_other_periods:
        text = (
            f"No other member of its family has the same periods (one per {series.index.frequency}), so the series was "
            "modelled alone. To give them the same periods, set frequency."
        )
        findings.append(Finding("family", text))
    elif series.family is None:
        findings.append(Finding("family", f"{why_alone(sent)}, so the series was modelled alone.", warns=False))
    return findings


def why_alone(sent: FamilyPayload) -> str:
    return "Its family is NULL" if sent.is_null else "No other member of its family has a history to learn from"
