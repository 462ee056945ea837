-- ESM's test MAPE after 0, 1 and 2 rounds of backcasting, and the points gained (the study's tables 4.4 and 4.5).
-- From simulated parcels, until parcels_daily reads yours.
{{ config(materialized='table') }}

WITH rounds AS (
    {% for backcasts in [0, 1, 2] %}
    SELECT {{ backcasts }} AS backcasts, * FROM backtest(
        '{{ ref("parcels_model_input") }}', 'day', 'parcels', by := 'depot',
        method := 'esm', options := {backcasts: {{ backcasts }}, backward_search: true},
        horizon := 1, folds := (SELECT test_days FROM {{ ref('parcels_settings') }}), refit := false
    )
    {{ '' if loop.last else 'UNION ALL' }}
    {% endfor %}
),
scores AS (SELECT depot, backcasts, mape(actual, forecast) AS mape FROM rounds GROUP BY depot, backcasts)
SELECT *, lag(mape) OVER (PARTITION BY depot ORDER BY backcasts) - mape AS gain
FROM scores
ORDER BY depot, backcasts
