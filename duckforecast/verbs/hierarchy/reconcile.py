"""The last request of a hierarchy: every node's own forecast in, forecasts that add up out."""

from collections.abc import Mapping, Sequence
from typing import Any

import msgspec
import numpy as np

from duckforecast.arrays import Floats
from duckforecast.errors import CallError
from duckforecast.modelling.reconciliation import (
    Sparse,
    blended_leaves,
    raised_to_floors,
    reconciled_leaves,
    within_limits,
)
from duckforecast.verbs.base import Block
from duckforecast.verbs.hierarchy.node import MOST_RESIDUALS, RESIDUAL_UNIT, NodeForecast
from duckforecast.verbs.hierarchy.overrides import TreePlan
from duckforecast.verbs.outlook import beyond_limit
from duckforecast.wording import counted

NAME = "reconcile_hierarchy"


class _Node(msgspec.Struct):
    id: int
    forecast: str | None  # A NodeForecast as JSON. None if the node has none.
    message: str | None
    name: str = ""  # Of a leaf.
    leaves: list[int] | None = None  # Of a parent.


_decode_nodes = msgspec.json.Decoder(list[_Node] | None).decode
_decode_forecast = msgspec.json.Decoder(NodeForecast).decode


def handle(call: Mapping[str, Any], payload: bytes) -> list[Block]:
    nodes = sorted(_decode_nodes(payload) or [], key=lambda node: node.id)
    failed = {node.id: node for node in nodes if node.leaves is None and node.forecast is None}
    if failed and (call["on_error"] or "").lower() == "raise":
        first = next(iter(failed.values()))
        raise CallError(f"Series {first.name}: {first.message}")
    blocks = [_error(node, node.message) for node in failed.values()]
    leaves = [node for node in nodes if node.leaves is None and node.id not in failed]
    parents = []
    for node in nodes:
        if node.leaves is not None and all(leaf in failed for leaf in node.leaves):
            first = failed[min(node.leaves)]
            blocks.append(_error(node, f"Every series in this sum failed. For {first.name}: {first.message}"))
        elif node.leaves is not None:
            parents.append(node)
    if not leaves:
        return blocks

    method = (call["reconcile"] or "auto").lower()
    own = _OwnForecasts([*parents, *leaves], len(parents))
    sums = _summing_matrix(parents, leaves)
    own.add_events_to_parents(sums)
    unplanned = _reconciled_leaves(method, sums, own)
    planned = own.plan.applied(unplanned, own.lowest[len(parents) :], own.highest[len(parents) :])
    figures = _with_bounds(sums, own, unplanned, planned.leaves, planned.factors)
    for row, node in enumerate((*parents, *leaves)):
        warnings = _warnings(node, failed, bool(own.is_known[row]), (call.get("duplicates") or "").lower())
        if (leaf := row - len(parents)) >= 0 and (beyond := planned.wanted[leaf] != planned.leaves[leaf]).any():
            at = int(beyond.argmax())
            warnings.append(beyond_limit(own.times[at], planned.wanted[leaf, at], planned.leaves[leaf, at]))
        blocks.append(
            {
                "id": node.id,
                "ts": own.times,
                **dict(zip(("forecast", "lower", "upper"), figures[:, row], strict=True)),
                "status": "warning" if warnings else "ok",
                "message": " ".join(warnings) or None,
            }
        )
    return blocks


class _OwnForecasts:
    """The nodes' forecasts before reconciliation, as arrays with a row a node, on the times that all leaves reach."""

    def __init__(self, nodes: Sequence[_Node], parents: int) -> None:
        grids = {tuple(_decode_forecast(node.forecast).times) for node in nodes[parents:] if node.forecast}
        self.times = list(next(iter(grids)))
        if len(grids) > 1:  # Some leaves are closed on days when others are open. They count as zero there.
            last = min((grid[-1] for grid in grids), key=_time_order)
            times = sorted(set().union(*grids), key=_time_order)
            self.times = times[: times.index(last) + 1]
        column_of = {time: column for column, time in enumerate(self.times)}

        self.figures = np.zeros((3, len(nodes), len(self.times)))  # Point, lower and upper.
        self.is_known = np.zeros(len(nodes), bool)
        self.lowest, self.highest = np.full(len(nodes), -np.inf), np.full(len(nodes), np.inf)
        self.variances, self.residuals = np.zeros(len(nodes)), np.zeros((len(nodes), MOST_RESIDUALS))
        self.growth, self.has_stopped = np.ones((len(nodes), len(self.times))), np.zeros(len(nodes), bool)
        self.events = np.zeros((2, len(nodes) - parents, len(self.times)))  # The leaves' effects, and their margins.
        self.plan = TreePlan(len(nodes) - parents, self.times)
        for row, node in enumerate(nodes):
            # Decoded one at a time: as Python lists, all the forecasts of a large tree would fill the memory.
            each = _decode_forecast(node.forecast) if node.forecast else None
            if each is None or _time_order(each.times[-1]) < _time_order(self.times[-1]):
                continue
            kept = [at for at, time in enumerate(each.times) if time in column_of]
            columns = [column_of[each.times[at]] for at in kept]
            self.figures[:, row, columns] = np.array((each.point, each.lower, each.upper))[:, kept]
            self.growth[row, columns], self.has_stopped[row] = np.array(each.growth)[kept], each.has_stopped
            if each.event_effects:
                self.events[:, row - parents, columns] = np.array((each.event_effects, each.event_margins))[:, kept]
            for override in each.overrides:
                times = each.times[override.first : override.stop]
                self.plan.add(row - parents, override, [column_of[time] for time in times if time in column_of])
            self.is_known[row], self.variances[row] = bool(kept) or row >= parents, each.deviation**2
            self.residuals[row, MOST_RESIDUALS - len(each.residuals) :] = each.residuals
            if each.lowest is not None:
                self.lowest[row] = each.lowest
            if each.highest is not None:
                self.highest[row] = each.highest
        self.residuals = RESIDUAL_UNIT * self.residuals[:, self.residuals.any(axis=0)]
        # A mean square above 1, as rounding can give, would make the covariance's diagonal negative.
        mean_squares = (self.residuals**2).sum(axis=1, keepdims=True) / max(self.residuals.shape[1], 1)
        self.residuals /= np.sqrt(np.maximum(mean_squares, 1))

    def add_events_to_parents(self, sums: Sparse) -> None:
        """The parents were forecast from histories without the leaves' own events."""
        (point, lower, upper), parents = self.figures[:, : sums.shape[0]], sums.shape[0]
        if self.events.any():
            effects, widths = sums @ self.events[0], np.sqrt(sums @ self.events[1] ** 2)
            offsets = np.zeros_like(point), -np.hypot(point - lower, widths), np.hypot(upper - point, widths)
            self.figures[:, :parents] = point + effects + np.array(offsets)


def _time_order(label: str) -> tuple[int, str]:
    """Dates sort as text, and integers by their length first."""
    return len(label), label


def _summing_matrix(parents: Sequence[_Node], leaves: Sequence[_Node]) -> Sparse:
    from scipy import sparse

    column_of = {leaf.id: column for column, leaf in enumerate(leaves)}
    rows = [sorted(column_of[leaf] for leaf in parent.leaves or () if leaf in column_of) for parent in parents]
    columns = np.array([column for row in rows for column in row], np.int64)
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(parents), len(leaves)))


def _reconciled_leaves(method: str, sums: Sparse, own: _OwnForecasts) -> Floats:
    parents, (point, lower, upper), known = sums.shape[0], own.figures, own.is_known
    known_sums, variances = sums[known[:parents]], (own.variances[:, None] * own.growth)[known]
    if method == "auto":
        leaves = blended_leaves(known_sums, point[known], variances, own.residuals[known])
    else:
        leaves = reconciled_leaves(method, known_sums, point[known], own.variances[known], own.residuals[known])
        variances = np.broadcast_to(1.0 if method == "ols" else own.variances[known, None], variances.shape)
    # A leaf that is certain, such as a shop on a day when it is closed, takes no part of the adjustment. One that has
    # stopped is not brought back.
    of_leaves = point[parents:]
    is_fixed = (lower[parents:] == upper[parents:]) & ((method != "ols") | (of_leaves == 0))
    has_stopped = own.has_stopped[parents:, None]
    lowest = np.where(is_fixed, of_leaves, own.lowest[parents:, None])
    lowest = np.where(has_stopped, np.maximum(lowest, np.minimum(of_leaves, 0)), lowest)
    highest = np.where(is_fixed, of_leaves, own.highest[parents:, None])
    highest = np.where(has_stopped, np.minimum(highest, np.maximum(of_leaves, 0)), highest)
    leaves = within_limits(known_sums, leaves, lowest, highest, variances)
    return np.minimum(raised_to_floors(sums, leaves, own.lowest[:parents], own.variances[parents:]), highest)


def _with_bounds(sums: Sparse, own: _OwnForecasts, unplanned: Floats, leaves: Floats, factors: Floats) -> Floats:
    """The point, lower and upper of every node. `leaves` and `factors` are those after the overrides."""
    parents, (point, lower, upper), known = sums.shape[0], own.figures, own.is_known
    lowest, highest = own.lowest[parents:, None], own.highest[parents:, None]

    def with_sums(of_leaves: Floats) -> Floats:
        return np.concatenate((sums @ of_leaves, of_leaves))

    # A node keeps its own interval, which holds the errors that its leaves share. The distance that reconciliation
    # moved it is a disagreement between the levels, and widens the interval.
    below, above = (np.hypot(bound - point, with_sums(unplanned) - point) for bound in (lower, upper))
    # A parent with no forecast of its own gets the widest interval that its leaves allow.
    below, above = (np.where(known[:, None], each, with_sums(each[parents:])) for each in (below, above))
    if (factors != 1).any():  # A parent's interval takes its leaves' factors, weighted by their intervals.
        weights = (below + above)[parents:] + np.finfo(float).tiny ** 0.5
        scales = with_sums(factors * weights) / with_sums(weights)
        below, above = below * scales, above * scales
    reconciled = with_sums(leaves)
    floors = np.minimum(np.maximum(with_sums(lowest), own.lowest[:, None]), reconciled)
    ceilings = np.maximum(with_sums(highest), reconciled)
    return np.array((reconciled, np.maximum(reconciled - below, floors), np.minimum(reconciled + above, ceilings)))


def _warnings(node: _Node, failed: Mapping[int, _Node], has_own_forecast: bool, duplicates: str) -> list[str]:
    warnings = []
    if left_out := [leaf for leaf in node.leaves or () if leaf in failed]:
        first = failed[min(left_out)].name
        warnings.append(f"This sum leaves out {counted(len(left_out), 'part')} that failed. The first is {first}.")
    if not has_own_forecast:
        warnings.append("This sum has no forecast of its own, so its bounds are the sums of its parts' bounds.")
    if node.leaves is not None and len(node.leaves) > 1 and duplicates in ("max", "min"):
        extremes = "peaks" if duplicates == "max" else "lowest values"
        warnings.append(
            f"This is the sum of its parts' {extremes}, which may fall at different times. "
            f"For the {duplicates} of the sum, add the rows up first and use forecast."
        )
    return [*warnings, node.message] if node.message else warnings


def _error(node: _Node, message: str | None) -> Block:
    return {"id": node.id, "ts": [None], "status": "error", "message": message}
