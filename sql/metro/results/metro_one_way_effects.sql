-- What each event did to the monthly change in the one-way model, beside the printed effects.
-- The data is simulated unless `origin` says otherwise.
{{ config(materialized='table') }}

SELECT effects.*, printed.omega0 AS printed_initial_effect, printed.omega0 - coalesce(printed.omega1, 0) AS printed_total_effect
FROM intervention_effects(
    '{{ ref("metro_one_way_monthly") }}', 'month', 'transfers', by := 'origin',
    events := '{{ ref("metro_one_way_events") }}',
    pdq := [0, 1, 1], seasonal_pdq := [0, 0, 0], constant := true, on_differences := true
) AS effects
LEFT JOIN {{ ref('metro_published_one_way_effects') }} AS printed ON event = printed.name
