-- The foot of the study's table 5: the regression alone, before its errors get an ARMA model.
-- The months are simulated unless `origin` says otherwise.
{{ config(materialized='table') }}

SELECT origin, fuel, durbin_watson, adj_r_squared, status, message
FROM rmtse_fit(
    '{{ ref("energy_monthly_training") }}', 'month', 'consumption', by := ['origin', 'fuel'],
    pdq := [0, 0, 0], transform := 'log'
)
