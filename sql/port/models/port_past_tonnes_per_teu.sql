-- A container's load in each year (the study's table 3-12).
SELECT direction, roc_year, tonnes, teu, tonnes / teu AS tonnes_per_teu
FROM {{ ref('port_containers') }}
WHERE tonnes IS NOT NULL AND teu > 0
ORDER BY direction, roc_year
