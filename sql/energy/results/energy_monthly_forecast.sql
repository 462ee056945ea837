-- Next year by the study's hybrid, on simulated months unless `origin` says otherwise.
{{ config(materialized='table') }}

{% for fuels, seasonal_ar in [("= 'petroleum'", 1), ("<> 'petroleum'", 0)] %}
FROM sarimabp_forecast(
    '{{ ref("energy_monthly") }}', 'month', 'consumption', by := ['origin', 'fuel'],
    pdq := [0, 1, 1], seasonal_pdq := [{{ seasonal_ar }}, 1, 1], horizon := 12
)
WHERE fuel {{ fuels }}
{{ '' if loop.last else 'UNION ALL' }}
{% endfor %}
