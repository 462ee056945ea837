-- The drivers' growth on the year before, in percent (the study's table 3-5).
SELECT
    now.roc_year,
    100 * (now.population / before.population - 1) AS population_percent,
    100 * (now.gdp / before.gdp - 1) AS gdp_percent,
    100 * (now.industrial_gdp / before.industrial_gdp - 1) AS industrial_gdp_percent
FROM {{ ref('port_economy') }} AS now
JOIN {{ ref('port_economy') }} AS before ON before.roc_year = now.roc_year - 1
ORDER BY now.roc_year
