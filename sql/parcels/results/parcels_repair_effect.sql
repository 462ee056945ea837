-- The training days' mean, standard deviation and variation in percent, before and after repair (the study's table 3.3).
-- From simulated parcels, until parcels_daily reads yours.
SELECT
    depot,
    avg(parcels) AS mean_before,
    stddev_samp(parcels) AS standard_deviation_before,
    100 * standard_deviation_before / mean_before AS variation_before,
    avg(repaired) AS mean_after,
    stddev_samp(repaired) AS standard_deviation_after,
    100 * standard_deviation_after / mean_after AS variation_after
FROM {{ ref('parcels_repaired') }}
GROUP BY depot
ORDER BY depot
