-- ARIMA(0,1,1) with drift and no events, for the one-way months and for all (the study's equations 4-3 and 4-4).
-- The data is simulated unless `origin` says otherwise.
{{ config(materialized='table') }}

WITH periods AS (
    SELECT 'one_way' AS period, * FROM {{ ref('metro_one_way_monthly') }}
    UNION ALL
    SELECT 'whole', * FROM {{ ref('metro_monthly') }}
)

FROM arima_fit(
    'periods', 'month', 'transfers', by := ['origin', 'period'],
    pdq := [0, 1, 1], seasonal_pdq := [0, 0, 0], constant := true
)
