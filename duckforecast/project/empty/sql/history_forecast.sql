-- The next periods of each series, with 95% intervals. The two vars are set in dbt_project.yml.
{{ config(materialized='table') }}

SELECT *
FROM forecast('{{ ref("history") }}', 'ts', 'value', {{ var('preparation') }}, {{ var('forecasting') }})
