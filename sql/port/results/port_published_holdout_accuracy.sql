-- The study's first hold-out, scored again (its tables 4-2 and 4-5). The data behind the forecasts was not printed.
-- The method `regression` is a 1992 report's forecast, and not the study's own regression.
SELECT
    series, method,
    mse(actual, forecast) AS mse,
    mape(actual, forecast) AS mape,
    theil_u(actual, forecast) AS theil_u
FROM {{ ref('port_published_holdout') }}
UNPIVOT (forecast FOR method IN (regression, ar_yule_walker, ar_burg, subset_ar))
GROUP BY ALL
ORDER BY series, mape
