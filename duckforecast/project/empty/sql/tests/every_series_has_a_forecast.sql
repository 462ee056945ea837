-- The build fails, and keeps its earlier tables, if this returns a row. `message` says what went wrong.
SELECT series, message
FROM {{ ref('history_forecast') }}
WHERE status = 'error'
