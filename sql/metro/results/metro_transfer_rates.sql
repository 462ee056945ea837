-- The study's real totals (its table 2-3): discounted transfers for each hundred metro trips, under each fare policy.
-- They count transfers from the metro to a bus only, even where the discount was `two_way`.
SELECT
    roc_date(roc_from) AS starts, roc_date(roc_to) AS ends, discount_ntd, two_way, metro_trips, transfers,
    transfers / metro_trips * 100 AS percent_of_trips
FROM {{ ref('metro_transfer_periods') }}
ORDER BY starts
