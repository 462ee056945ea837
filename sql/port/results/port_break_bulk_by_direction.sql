-- The tonnes outside containers, in and out (the study's tables 3-14, 3-15 and 5-1).
-- Bulk is the commodities that never travel in containers. General cargo is what is left of the others.
WITH ours AS (
    SELECT
        direction,
        roc_year,
        sum(if(share IS NULL, break_bulk_tonnes, 0)) AS bulk_tonnes,
        sum(if(share IS NULL, 0, break_bulk_tonnes)) AS general_tonnes,
        sum(break_bulk_tonnes) AS tonnes
    FROM {{ ref('port_containerized') }}
    LEFT JOIN {{ ref('port_container_shares') }} USING (direction, commodity, roc_year)
    GROUP BY ALL
)

SELECT
    ours.*,
    1e4 * general_ten_thousand_tonnes AS printed_general_tonnes,
    1e4 * ten_thousand_tonnes AS printed_tonnes
FROM ours
LEFT JOIN {{ ref('port_published_break_bulk') }} USING (direction, roc_year)
ORDER BY direction, roc_year
