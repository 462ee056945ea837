-- ROC 84 and 85, forecast by dsar's three estimators, beside the print (the study's tables 4-7 and 4-10).
-- The method `regression` is an earlier report's, so it has only its printed forecast.
{{ config(materialized='table') }}

WITH ours AS (
    {% for estimator in ['yule_walker', 'burg', 'subset'] %}
    SELECT commodity, '{{ estimator }}' AS method, ts AS roc_year, forecast, model, status, message
    FROM dsar_forecast(
        '{{ ref("port_holdout_training") }}', 'roc_year', 'tonnes', by := 'commodity',
        estimator := '{{ estimator }}', horizon := 2
    )
    {{ '' if loop.last else 'UNION ALL' }}
    {% endfor %}
),

printed AS (
    FROM {{ ref('port_published_commodity_holdout') }}
    UNPIVOT (forecast FOR method IN (regression, yule_walker, burg, subset))
)

SELECT
    commodity, method, roc_year, tonnes AS actual, ours.forecast,
    1e4 * printed.actual AS printed_actual, 1e4 * printed.forecast AS printed_forecast,
    model, status, message
FROM printed
JOIN {{ ref('port_cargo') }} USING (commodity, roc_year)
LEFT JOIN ours USING (commodity, method, roc_year)
ORDER BY commodity, method, roc_year
