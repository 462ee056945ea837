-- A container's load: the mean of the last three years' ratios.
SELECT direction, list_avg(arg_max(tonnes_per_teu, roc_year, 3)) AS tonnes_per_teu
FROM {{ ref('port_past_tonnes_per_teu') }}
GROUP BY direction
