-- The study's table 5, on simulated months unless `origin` says otherwise: trend, season dummies and ARMA errors.
-- Each fuel's errors have the printed orders. For any other fuel they are searched.
{{ config(materialized='table') }}
{% set errors = {'total': [0, 0, 1], 'coal': [1, 0, 1], 'electricity': [0, 0, 2], 'petroleum': [1, 0, 0]} %}

{% for fuel, pdq in errors.items() %}
FROM rmtse_fit(
    '{{ ref("energy_monthly_training") }}', 'month', 'consumption', by := ['origin', 'fuel'],
    pdq := {{ pdq }}, transform := 'log'
)
WHERE fuel = '{{ fuel }}'
UNION ALL
{% endfor %}
FROM rmtse_fit(
    '{{ ref("energy_monthly_training") }}', 'month', 'consumption', by := ['origin', 'fuel'], transform := 'log'
)
WHERE fuel NOT IN ('{{ errors | join("', '") }}')
