-- Ljung-Box tests of those two ARIMAs' residuals, to lags 6, 12, 18 and 24 (the study's tables 4.9 and 4.11).
-- From simulated parcels, until parcels_daily reads yours.
{{ config(materialized='table') }}

WITH residuals AS (
    {% for seasonal_ar in [0, 1] %}
    SELECT
        depot, 'ARIMA(1,0,1)({{ seasonal_ar }},1,1)' AS model, 3 + {{ seasonal_ar }} AS terms,
        ts, actual - fitted AS residual
    FROM fitted(
        '{{ ref("parcels_repaired") }}', 'day', 'repaired', by := 'depot',
        method := 'arima', options := {pdq: [1, 0, 1], seasonal_pdq: [{{ seasonal_ar }}, 1, 1]}
    )
    {{ '' if loop.last else 'UNION ALL' }}
    {% endfor %}
),

counts AS (SELECT depot, model, count(residual) AS n FROM residuals GROUP BY ALL),

tests AS (
    SELECT
        depot, model, lag AS to_lag,
        sum(n * (n + 2) * acf * acf / (n - lag)) OVER so_far AS chi_square,
        lag - terms AS degrees_of_freedom,
        list(acf) OVER (so_far ROWS 5 PRECEDING) AS autocorrelations
    FROM autocorrelations('residuals', 'ts', 'residual', by := ['depot', 'model', 'terms'], max_lag := 24)
    JOIN counts USING (depot, model)
    WINDOW so_far AS (PARTITION BY depot, model ORDER BY lag)
    QUALIFY lag % 6 = 0
)

-- DuckDB has no chi-square distribution, so the p-value is summed from the series of the incomplete gamma function.
-- Above 200 it is zero to 15 decimals, and up to there 300 terms are enough.
SELECT
    depot, model, to_lag, chi_square, degrees_of_freedom,
    greatest(0, 1 - list_sum([exp((a + k) * ln(x) - x - lgamma(a + k + 1)) FOR k IN range(300)])) AS p_value,
    autocorrelations
FROM (SELECT *, degrees_of_freedom / 2 AS a, least(chi_square, 200) / 2 AS x FROM tests)
ORDER BY depot, model, to_lag
