-- Every measure is backtested and forecast by ma. Another method that fails only says so in rail_method_accuracy.
SELECT measure, message FROM {{ ref('rail_backtest') }} WHERE status = 'error' AND method = 'ma'
UNION
SELECT measure, message FROM {{ ref('rail_forecast') }} WHERE status = 'error'
