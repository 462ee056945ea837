-- Whether a depot's test days vary more than the limit in parcels_settings.
-- From simulated parcels, until parcels_daily reads yours.
SELECT depot, variation, CASE WHEN variation > variation_limit THEN 'variable' ELSE 'steady' END AS kind
FROM {{ ref('parcels_variation') }}, {{ ref('parcels_settings') }}
WHERE phase = 'test'
