-- The study's ARIMA equations, whose MA terms at lags 1, 12 and 13 are each free, with their error in the test year.
-- The months are simulated unless `origin` says otherwise.
{{ config(materialized='table') }}

{% for fuels, seasonal_ar in [("= 'petroleum'", 1), ("<> 'petroleum'", 0)] %}
SELECT origin, fuel, model, coefficients, sigma2, aic, ljung_box_p, test_mape, status, message
FROM arima_fit(
    '{{ ref("energy_monthly_training") }}', 'month', 'consumption', by := ['origin', 'fuel'],
    pdq := [0, 1, 0], seasonal_pdq := [{{ seasonal_ar }}, 1, 0], ma_lags := [1, 12, 13], transform := 'log'
)
LEFT JOIN (
    SELECT origin, fuel, mape(actual, forecast) AS test_mape
    FROM backtest(
        '{{ ref("energy_monthly") }}', 'month', 'consumption', by := ['origin', 'fuel'], horizon := 12, folds := 1,
        method := 'arima', options := {pdq: [0, 1, 0], seasonal_pdq: [{{ seasonal_ar }}, 1, 0], ma_lags: [1, 12, 13]},
        transform := 'log'
    )
    WHERE fuel {{ fuels }}
    GROUP BY ALL
) USING (origin, fuel)
WHERE fuel {{ fuels }}
{{ '' if loop.last else 'UNION ALL' }}
{% endfor %}
