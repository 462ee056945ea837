-- The months before November 2003, when the discount applied only from the metro to a bus.
-- The data is simulated unless `origin` says otherwise.
FROM {{ ref('metro_monthly') }} WHERE month < DATE '2003-11-01'
