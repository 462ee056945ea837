-- Which won each printed hold-out: an earlier report's regression, or the best dsar (the study's table 4-13).
WITH scores AS (
    SELECT '1992 report' AS holdout, series, method, mape FROM {{ ref('port_published_holdout_accuracy') }}
    UNION ALL
    SELECT '1996 report', commodity, method, printed_mape FROM {{ ref('port_holdout_accuracy') }}
)

SELECT
    holdout,
    series,
    min(mape) FILTER (method = 'regression') AS regression_mape,
    min(mape) FILTER (method <> 'regression') AS dsar_mape,
    if(dsar_mape < regression_mape, 'dsar', 'regression') AS winner
FROM scores
GROUP BY holdout, series
ORDER BY holdout, series
