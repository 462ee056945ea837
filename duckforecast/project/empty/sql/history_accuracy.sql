-- How good the logged forecasts were, for each series and step ahead. It is empty until their actual values arrive.
SELECT
    actuals.series,
    logged.step,
    count(*) AS scored,
    wape(actuals.value, logged.forecast) AS wape,
    bias(actuals.value, logged.forecast) AS bias,
    coverage(actuals.value, logged.lower, logged.upper) AS coverage
FROM {{ ref('history_forecast_log') }} AS logged
JOIN {{ ref('history_actuals') }} AS actuals
    -- As text, because the log keeps the type that series had on its first night.
    ON actuals.series::VARCHAR IS NOT DISTINCT FROM logged.series::VARCHAR AND actuals.ts = logged.ts
WHERE actuals.value IS NOT NULL AND logged.forecast IS NOT NULL
GROUP BY ALL
