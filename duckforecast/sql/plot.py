"""The part of `plot_forecast` that is SQL."""

from dataclasses import replace

from duckforecast.sql.declaration import SqlFunction
from duckforecast.verbs import text_chart


def with_warnings_below(function: SqlFunction) -> SqlFunction:
    """Moves a warning into lines under its chart. Beside a long message the shell would wrap the chart."""
    lines = "regexp_extract_all(message, '\\S.{0,' || length(chart) - 2 || '}(?:\\s|$)|\\S{1,' || length(chart) || '}')"
    body = f"""
SELECT * REPLACE (
    unnest(CASE WHEN status = 'warning' AND contains(chart, '{text_chart.LEGEND}')
        THEN [chart] || {lines} ELSE [chart] END) AS chart,
    CASE WHEN status = 'warning' THEN 'below' ELSE message END AS message
)
FROM ({function.body})"""
    return replace(function, body=body)
