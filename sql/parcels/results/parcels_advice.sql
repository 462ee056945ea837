-- The methods that the study advises for each depot's variation, beside the one that won.
-- From simulated parcels, until parcels_daily reads yours.
SELECT
    depot,
    variation,
    string_agg(method, ' or ' ORDER BY method) FILTER (advised_for = kind) AS advised,
    min(mape) FILTER (advised_for = kind) AS advised_mape,
    arg_min(method, mape) AS winner,
    min(mape) AS winner_mape
FROM {{ ref('parcels_depot_kinds') }}
JOIN {{ ref('parcels_accuracy') }} USING (depot)
JOIN {{ ref('parcels_methods') }} USING (method)
GROUP BY depot, variation
ORDER BY depot
