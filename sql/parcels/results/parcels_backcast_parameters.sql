-- ESM's parameters and training MAPE after 0, 1 and 2 rounds of backcasting (the study's tables 4.2 to 4.4).
-- From simulated parcels, until parcels_daily reads yours.
{{ config(materialized='table') }}

{% for backcasts in [0, 1, 2] %}
SELECT depot, {{ backcasts }} AS backcasts, model, coefficients, mape AS training_mape, status, message
FROM esm_fit(
    '{{ ref("parcels_repaired") }}', 'day', 'repaired', by := 'depot',
    backcasts := {{ backcasts }}, backward_search := true
)
{{ 'ORDER BY depot, backcasts' if loop.last else 'UNION ALL' }}
{% endfor %}
