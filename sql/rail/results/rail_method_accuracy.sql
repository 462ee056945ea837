-- Each method's MAPE over the validation months, best first. `error` says why a method has none.
-- From simulated freight, until rail_monthly reads yours.
WITH scores AS (
    SELECT measure, method, mape(actual, forecast) AS mape, any_value(message) FILTER (status = 'error') AS error
    FROM {{ ref('rail_backtest') }}
    GROUP BY measure, method
)
SELECT measure, method, mape, lewis_grade(mape) AS grade, error
FROM scores
ORDER BY measure, mape
