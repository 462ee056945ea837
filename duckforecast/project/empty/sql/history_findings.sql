-- What was done to each series or assumed of it. Read the rows whose severity is not 'note', the largest volume first.
{{ config(materialized='table') }}

SELECT *
FROM forecast_findings('{{ ref("history") }}', 'ts', 'value', {{ var('preparation') }}, {{ var('forecasting') }})
