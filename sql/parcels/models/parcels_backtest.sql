-- Each method one day ahead over the test days, with its parameters fixed on the training days.
-- From simulated parcels, until parcels_daily reads yours.
{{ config(materialized='table') }}

SELECT *
FROM backtest(
    '{{ ref("parcels_model_input") }}', 'day', 'parcels', by := 'depot',
    method := (SELECT list(method ORDER BY method) FROM {{ ref('parcels_methods') }}),
    options := {
        backcasts: 2, backward_search: true,
        calendar: (SELECT list(calendar_group ORDER BY calendar_group) FROM {{ ref('parcels_calendar') }})
    },
    country := (SELECT country FROM {{ ref('parcels_settings') }}),
    horizon := 1, folds := (SELECT test_days FROM {{ ref('parcels_settings') }}), refit := false
)
