-- Each method's parameters, training MAPE and Ljung-Box test (the study's tables 4.6 and 4.12 to 4.15).
-- From simulated parcels, until parcels_daily reads yours.
{{ config(materialized='table') }}

SELECT 'esm' AS method, * FROM esm_fit(
    '{{ ref("parcels_repaired") }}', 'day', 'repaired', by := 'depot', backcasts := 2, backward_search := true
)
UNION ALL
SELECT 'dtmc' AS method, * FROM dtmc_fit(
    '{{ ref("parcels_repaired") }}', 'day', 'repaired', by := 'depot', backcasts := 2, backward_search := true,
    country := (SELECT country FROM {{ ref('parcels_settings') }}),
    calendar := (SELECT list(calendar_group ORDER BY calendar_group) FROM {{ ref('parcels_calendar') }})
)
UNION ALL
SELECT 'arima' AS method, * FROM arima_fit(
    '{{ ref("parcels_repaired") }}', 'day', 'repaired', by := 'depot'
)
UNION ALL
SELECT 'msarima' AS method, * FROM msarima_fit(
    '{{ ref("parcels_repaired") }}', 'day', 'repaired', by := 'depot',
    country := (SELECT country FROM {{ ref('parcels_settings') }})
)
