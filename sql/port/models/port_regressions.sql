-- Each commodity's regression, with the diagnostics that the study prints (its table 3-4).
-- Crude oil and ore fit poorly, so port_plans replaces their forecasts.
{{ config(materialized='table') }}

SELECT
    direction, commodity, model, n, coefficients, r_squared, adj_r_squared, f_value, durbin_watson,
    if(status = 'error', message, NULL) AS error
FROM regression_fit(
    '{{ ref("port_regression_inputs") }}', 'roc_year', 'tonnes', by := ['direction', 'commodity'],
    regressors := ['population', 'gdp', 'industrial_gdp', 'ln_population', 'ln_gdp', 'ln_industrial_gdp']
)
