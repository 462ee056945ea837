-- The errors of the eight-commodity hold-out (the study's tables 4-8 and 4-11).
-- The `printed_` scores are of the printed forecasts, which are rounded to 10,000 tonnes.
SELECT
    commodity, method,
    mse(actual, forecast) AS mse,
    mape(actual, forecast) AS mape,
    theil_u(actual, forecast) AS theil_u,
    mse(printed_actual, printed_forecast) AS printed_mse,
    mape(printed_actual, printed_forecast) AS printed_mape,
    theil_u(printed_actual, printed_forecast) AS printed_theil_u
FROM {{ ref('port_holdout') }}
GROUP BY ALL
ORDER BY commodity, method
