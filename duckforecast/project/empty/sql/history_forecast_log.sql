-- Every night's forecasts. A second build on the same night replaces that night's rows. Nights are dates in UTC.
-- To forget a trial: DELETE FROM history_forecast_log WHERE series = 'simulated'
{{ config(materialized='incremental', unique_key='made_on', on_schema_change='append_new_columns', full_refresh=false) }}

SELECT DATE '{{ var("night", run_started_at.date()) }}' AS made_on, *
FROM {{ ref('history_forecast') }}
