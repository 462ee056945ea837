-- The training days with abnormal ones replaced. No test day is among the neighbours.
-- From simulated parcels, until parcels_daily reads yours.
{{ config(materialized='table') }}

SELECT depot, ts AS day, actual AS parcels, repaired, reason, status, message
FROM repair_series(
    '{{ ref("parcels_training") }}', 'day', 'parcels', by := 'depot',
    country := (SELECT country FROM {{ ref('parcels_settings') }}),
    events := '{{ ref("simulated_parcels_closures") }}',
    outliers := 'overall', threshold := (SELECT outlier_threshold FROM {{ ref('parcels_settings') }})
)
