-- The eight commodities of the study's second hold-out, in the years before it.
SELECT commodity, roc_year, tonnes
FROM {{ ref('port_cargo') }}
WHERE commodity IN (SELECT commodity FROM {{ ref('port_published_commodity_holdout') }})
    AND roc_year < (SELECT min(roc_year) FROM {{ ref('port_published_commodity_holdout') }})
