-- The abnormal days of both phases, by reason (the study's table 3.2). Outliers are sought only in training.
-- From simulated parcels, until parcels_daily reads yours.
SELECT depot, 'training' AS phase, reason, days FROM {{ ref('parcels_repair_counts') }}
UNION ALL
SELECT depot, phase, abnormal, count(*)
FROM {{ ref('parcels_days') }}
WHERE phase = 'test' AND abnormal IS NOT NULL
GROUP BY ALL
ORDER BY depot, phase DESC, reason
