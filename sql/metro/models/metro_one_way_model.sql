-- The study's model of the one-way months, with their events.
-- The data is simulated unless `origin` says otherwise.
{{ config(materialized='table') }}

FROM arima_fit(
    '{{ ref("metro_one_way_monthly") }}', 'month', 'transfers', by := 'origin',
    events := '{{ ref("metro_one_way_events") }}',
    pdq := [0, 1, 1], seasonal_pdq := [0, 0, 0], constant := true, on_differences := true
)
