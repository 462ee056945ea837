"""Compares the treated series of one family with its controls."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import msgspec
import numpy as np

from duckforecast.arrays import Floats, Ints
from duckforecast.errors import CallError
from duckforecast.modelling import placebo_errors
from duckforecast.modelling.options import parse_option
from duckforecast.modelling.placebo_errors import Spread
from duckforecast.modelling.synthetic_control import FEWEST_BEFORE, Baselines, Panel, baselines, half_life, known_mean
from duckforecast.verbs.base import Block
from duckforecast.verbs.forecast_options import LEVEL
from duckforecast.verbs.impact.member import Member
from duckforecast.wording import counted

NAME = "compare_with_controls"
MOST_CONTROLS = 200
_MOST_CELLS, _LEAST_LIMIT = 100_000, 10  # A long treatment gets fewer controls, to bound the memory.
_HALF_LIVES_USED = 5
# Controls fit badly if they explain less than this share, and what they leave is large or slow to change.
_LEAST_EXPLAINED, _LARGE_ERROR, _SLOW_ERROR = 0.3, 0.05, 0.5


class _Entry(msgspec.Struct):
    id: int
    member: str | None  # A Member as JSON. None if the series failed.
    message: str | None
    name: str
    is_treated: bool


class _Series(NamedTuple):
    entry: _Entry
    member: Member
    times: Ints
    values: Floats


_decode_entries = msgspec.json.Decoder(list[_Entry]).decode
_decode_member = msgspec.json.Decoder(Member).decode


def handle(call: Mapping[str, Any], payload: bytes) -> list[Block]:
    entries = sorted(_decode_entries(payload), key=lambda entry: entry.id)
    failed = [entry for entry in entries if entry.member is None]
    if failed and (call["on_error"] or "").lower() == "raise":
        raise CallError(f"Series {failed[0].name}: {failed[0].message}")
    blocks: list[Block] = [
        {"id": entry.id, "ts": [None], "status": "error", "message": entry.message}
        for entry in failed
        if entry.is_treated
    ]
    remarks = []
    if lost := [entry for entry in failed if not entry.is_treated]:
        remarks.append(f"Left out {counted(len(lost), 'control')}. The first is {lost[0].name}: {lost[0].message}")

    controls: list[_Series] = []
    alike: dict[tuple[Any, ...], list[_Series]] = defaultdict(list)  # Treated series with the same periods.
    for series in map(_read, (entry for entry in entries if entry.member)):
        member = series.member
        if member.start is None:
            controls.append(series)
        else:
            horizon = len(series.times) - member.start
            first = max(member.start - _HALF_LIVES_USED * half_life(member.season, horizon), 0)
            alike[member.frequency, member.season, horizon, series.times[first:].tobytes()].append(series)
    if not call["has_treated"]:
        raise CallError("treated_from is NULL in every row, so no series is treated. Give the treated ones their time.")
    level = parse_option("level", LEVEL, 95 if call["level"] is None else call["level"])
    for (*_, times), treated in alike.items():
        on_log = (call["transform"] or "").lower() == "log"
        panel = _panel(treated, controls, np.frombuffer(times, np.int64), on_log)
        blocks += _compared(panel, treated, level, remarks)
    return blocks


def _read(entry: _Entry) -> _Series:
    member = _decode_member(entry.member or "")
    return _Series(entry, member, np.array(member.times, np.int64), np.array(member.values, float))


def _panel(treated: Sequence[_Series], offered: Sequence[_Series], times: Ints, on_log: bool) -> Panel:
    first = treated[0].member
    start = len(times) - len(first.labels)

    def values_of(series: _Series) -> Floats:
        at = _nearest(series, times)
        return np.where(series.times[at] == times, series.values[at], np.nan)

    def is_usable(values: Floats) -> bool:
        before = values[:start][~np.isnan(values[:start])]
        return len(before) >= FEWEST_BEFORE and bool(np.ptp(before)) and not np.isnan(values[start:]).all()

    controls = [each for each in offered if each.member.frequency == first.frequency and is_usable(values_of(each))]
    most = min(max(_MOST_CELLS // len(first.labels), _LEAST_LIMIT), MOST_CONTROLS)
    if len(controls) > most:  # Of all sizes, so that their errors stand for those of any treated series.
        controls.sort(key=lambda each: float(np.nanmean(values_of(each)[:start])))
        controls = [controls[at] for at in np.linspace(0, len(controls) - 1, most).round().astype(int)]
    members = [*controls, *treated]
    values = np.column_stack([values_of(each) for each in members])
    skipped = int(np.isnan(values[:, : len(controls)]).all(axis=1).argmin()) if controls else 0
    inputs = [
        np.array(each.member.inputs).T[_nearest(each, times[skipped:])] if each.member.inputs else None
        for each in members
    ]
    limits = np.array([(each.member.lowest, each.member.highest) for each in members], float)
    limits = np.where(np.isnan(limits), (-np.inf, np.inf), limits).T
    return Panel(values[skipped:], len(controls), start - skipped, first.season, inputs, on_log, limits)


def _nearest(series: _Series, times: Ints) -> Ints:
    return np.minimum(np.searchsorted(series.times, times), len(series.times) - 1)


def _compared(panel: Panel, treated: Sequence[_Series], level: float, remarks: list[str]) -> Iterator[Block]:
    found, controls = baselines(panel), panel.controls
    actuals, figures = panel.values[panel.start :], found.figures
    remarks = list(remarks)
    if not controls:
        remarks.append(
            "No control covers this series' periods, so the baseline comes from its own past, and anything else that "
            "changed since is counted as the treatment's effect. Add series whose treated_from is NULL."
        )
    elif (unmatched := np.isnan(actuals[:, :controls]).all(axis=1)).any():
        figures[unmatched] = np.nan
        remarks.append(
            f"No control has a value in {counted(int(unmatched.sum()), 'period')}, the first at "
            f"{treated[0].member.labels[unmatched.argmax()]}: left out of the totals."
        )
    of_controls = (actuals - figures)[:, :controls]
    periods = placebo_errors.of_periods(found.errors, of_controls)
    sums = placebo_errors.of_sums(found.errors, of_controls, panel.start)
    for at, series in enumerate(treated, controls):
        warnings = [*filter(None, [series.entry.message]), *remarks]
        if not sums.scales[0, at] > 0:
            periods.scales[:, at] = sums.scales[:, at] = np.nan
            warnings.append("The history shows no error of the baseline, so there is no interval or p-value.")
        elif controls:
            warnings += _poor_fit(found, panel, at)
        yield {
            "id": series.entry.id,
            "ts": series.member.labels,
            **_figures(actuals[:, at], figures[:, at], panel.limits[:, at], _of(periods, at), _of(sums, at), level),
            "status": "warning" if warnings else "ok",
            "message": " ".join(warnings) or None,
        }


def _of(spread: Spread, series: int) -> Spread:
    return Spread(spread.scales[:, series], spread.degrees)


def _figures(
    actual: Floats, baseline: Floats, limits: Floats, periods: Spread, sums: Spread, level: float
) -> dict[str, Floats]:
    from scipy.special import stdtr, stdtrit

    is_counted = ~np.isnan(actual - baseline)
    count = np.cumsum(is_counted)
    actual_sum, baseline_sum = (
        np.where(count, np.cumsum(np.where(is_counted, each, 0.0)), np.nan) for each in (actual, baseline)
    )
    effect, scale = actual_sum - baseline_sum, sums.scales * np.sqrt(count / np.arange(1, len(count) + 1))
    margin = periods.scales * stdtrit(periods.degrees, 0.5 + level / 200)
    total_margin = scale * stdtrit(sums.degrees, 0.5 + level / 200)
    lowest, highest = limits
    return {
        "actual": actual.copy(),
        "baseline": baseline.copy(),
        "lower": np.maximum(baseline - margin, lowest),
        "upper": np.minimum(baseline + margin, highest),
        "total_effect": effect,
        "total_lower": np.maximum(effect - total_margin, actual_sum - count * highest),
        "total_upper": np.minimum(effect + total_margin, actual_sum - count * lowest),
        "percent": 100 * effect / np.where(baseline_sum == 0, np.nan, np.abs(baseline_sum)),
        "p_value": 2 * stdtr(sums.degrees, -np.abs(effect) / scale),
    }


def _poor_fit(found: Baselines, panel: Panel, at: int) -> list[str]:
    errors = found.controls_only[:, :, at]
    square = known_mean(errors**2, (0, 1))
    explained = 1 - square / known_mean(found.mean_only[:, :, at] ** 2, (0, 1))
    is_large = np.sqrt(square) > _LARGE_ERROR * known_mean(np.abs(panel.values[: panel.start, at]), 0)
    is_slow = known_mean(errors[:, 1:] * errors[:, :-1], (0, 1)) > _SLOW_ERROR * square
    if not (explained < _LEAST_EXPLAINED and (is_large or is_slow)):
        return []
    return [
        f"The controls fitted badly before the treatment: they explained {max(float(explained), 0):.0%} of this "
        "series' changes. Choose controls that are more like it, for example with family."
    ]
