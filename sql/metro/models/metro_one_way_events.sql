-- The events that began in the one-way months: nine of the study's eleven.
FROM {{ ref('metro_events') }} WHERE starts <= (SELECT max(month) FROM {{ ref('metro_one_way_monthly') }})
