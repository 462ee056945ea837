-- The study's test, on simulated months unless `origin` says otherwise: the last year, forecast from those before.
-- Each fuel has the orders of the study's tables 1 to 4. For any other fuel, rmtse searches for its errors' orders.
{{ config(materialized='table') }}
{% set errors = {'total': [0, 0, 1], 'coal': [1, 0, 1], 'electricity': [0, 0, 2], 'petroleum': [1, 0, 0]} %}

FROM backtest(
    '{{ ref("energy_monthly") }}', 'month', 'consumption', by := ['origin', 'fuel'], horizon := 12, folds := 1,
    method := ['naive', 'bpn']
)

{% for fuels, seasonal_ar in [("= 'petroleum'", 1), ("<> 'petroleum'", 0)] %}
UNION ALL
FROM backtest(
    '{{ ref("energy_monthly") }}', 'month', 'consumption', by := ['origin', 'fuel'], horizon := 12, folds := 1,
    method := ['arima', 'sarimabp'], options := {pdq: [0, 1, 1], seasonal_pdq: [{{ seasonal_ar }}, 1, 1]},
    transform := 'log'
)
WHERE fuel {{ fuels }}
{% endfor %}

{% for fuel, pdq in errors.items() %}
UNION ALL
FROM backtest(
    '{{ ref("energy_monthly") }}', 'month', 'consumption', by := ['origin', 'fuel'], horizon := 12, folds := 1,
    method := 'rmtse', options := {pdq: {{ pdq }} }, transform := 'log'
)
WHERE fuel = '{{ fuel }}'
{% endfor %}

UNION ALL
FROM backtest(
    '{{ ref("energy_monthly") }}', 'month', 'consumption', by := ['origin', 'fuel'], horizon := 12, folds := 1,
    method := 'rmtse'
)
WHERE fuel NOT IN ('{{ errors | join("', '") }}')
