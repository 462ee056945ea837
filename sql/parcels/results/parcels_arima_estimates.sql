-- The coefficients of the study's first and revised ARIMA (its tables 4.8 and 4.10). It prints MA terms with the other sign.
-- From simulated parcels, until parcels_daily reads yours.
{{ config(materialized='table') }}

{% for seasonal_ar in [0, 1] %}
SELECT depot, model, unnest(coefficients, recursive := true)
FROM arima_fit(
    '{{ ref("parcels_repaired") }}', 'day', 'repaired', by := 'depot',
    pdq := [1, 0, 1], seasonal_pdq := [{{ seasonal_ar }}, 1, 1]
)
{{ 'ORDER BY depot, model, term' if loop.last else 'UNION ALL' }}
{% endfor %}
