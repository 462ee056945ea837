"""How many periods to forecast."""

from duckforecast.series.series import Series

Horizon = int


def default_horizon(series: Series) -> int:
    return series.season if series.season > 1 else 5


def periods_ahead(series: Series, horizon: Horizon | None) -> int:
    """Without a horizon: as far as the regressors go, or else one season."""
    known = len(series) + series.unseen_periods
    future_rows = max(map(len, series.regressors.values()), default=known) - known
    return horizon or max(future_rows, 0) or default_horizon(series)
