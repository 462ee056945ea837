-- The months before the test year. They are simulated unless `origin` says otherwise.
FROM {{ ref('energy_monthly') }}
QUALIFY month <= max(month) OVER (PARTITION BY origin, fuel) - INTERVAL 12 MONTH
