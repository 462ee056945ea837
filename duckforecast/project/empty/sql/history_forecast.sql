-- The next 12 periods of each series, with 95% intervals.
-- If you have one row per order, add: frequency := 'month', duplicates := 'sum'
{{ config(materialized='table') }}

SELECT *
FROM forecast('{{ ref("history") }}', 'ts', 'value', by := 'series', horizon := 12)
