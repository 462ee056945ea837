-- The drift and θ of the study's four models, beside the print. The study's θ is our ma1 with the other sign.
-- The data is simulated unless `origin` says otherwise.
WITH fits AS (
    SELECT origin, period, false AS has_events, model, n, coefficients FROM {{ ref('metro_no_event_models') }}
    UNION ALL
    SELECT origin, 'one_way', true, model, n, coefficients FROM {{ ref('metro_one_way_model') }}
    UNION ALL
    SELECT origin, 'whole', true, model, n, coefficients FROM {{ ref('metro_model') }}
)

SELECT
    origin, period, has_events, model, n,
    [c.estimate FOR c IN coefficients IF c.term = 'drift'][1] AS drift,
    printed.drift AS printed_drift,
    -[c.estimate FOR c IN coefficients IF c.term = 'ma1'][1] AS theta,
    printed.theta AS printed_theta
FROM fits
JOIN {{ ref('metro_published_models') }} AS printed USING (period, has_events)
ORDER BY origin, has_events, period
