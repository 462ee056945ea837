-- The mean and spread of test MAPE over all depots, the variable ones and the steady ones (the study's tables 4.16 to 4.18).
-- As in the print, the standard deviation divides by the number of depots.
-- From simulated parcels, until parcels_daily reads yours.
SELECT
    coalesce(kind, 'all') AS depots,
    method,
    count(mape) AS depot_count,
    avg(mape) AS mean_mape,
    stddev_pop(mape) AS standard_deviation
FROM {{ ref('parcels_accuracy') }}
JOIN {{ ref('parcels_depot_kinds') }} USING (depot)
GROUP BY method, ROLLUP (kind)
ORDER BY depots, mean_mape
