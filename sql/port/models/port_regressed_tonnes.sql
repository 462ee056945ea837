-- The regressions, projected. The low and high cases are the 50% prediction interval. The study has none.
{{ config(materialized='table') }}

SELECT
    direction, commodity, ts AS roc_year, forecast AS tonnes, lower AS low_tonnes, upper AS high_tonnes, model,
    if(status = 'error', message, NULL) AS error
FROM regression_forecast(
    '{{ ref("port_regression_inputs") }}', 'roc_year', 'tonnes', by := ['direction', 'commodity'],
    regressors := ['population', 'gdp', 'industrial_gdp', 'ln_population', 'ln_gdp', 'ln_industrial_gdp'],
    level := 50
)
