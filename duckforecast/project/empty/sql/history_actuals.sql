-- The history in the forecast's own periods, with those in which nothing happened, to score the log against.
{{ config(materialized='table') }}

SELECT * EXCLUDE (status, message)
FROM prepare_series('{{ ref("history") }}', 'ts', 'value', {{ var('preparation') }})
WHERE status <> 'error'
