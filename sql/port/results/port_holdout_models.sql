-- The hold-out's models, with two tests that their residuals are white noise (the study's tables 4-9 and 4-12).
{{ config(materialized='table') }}

WITH fits AS (
    {% for estimator in ['yule_walker', 'burg', 'subset'] %}
    SELECT '{{ estimator }}' AS method, *
    FROM dsar_fit(
        '{{ ref("port_holdout_training") }}', 'roc_year', 'tonnes', by := 'commodity', estimator := '{{ estimator }}'
    )
    {{ '' if loop.last else 'UNION ALL' }}
    {% endfor %}
),

residuals AS (
    {% for estimator in ['yule_walker', 'burg', 'subset'] %}
    SELECT commodity, '{{ estimator }}' AS method, ts, actual - fitted AS residual
    FROM fitted(
        '{{ ref("port_holdout_training") }}', 'roc_year', 'tonnes', by := 'commodity',
        method := 'dsar', options := {estimator: '{{ estimator }}'}
    )
    {{ '' if loop.last else 'UNION ALL' }}
    {% endfor %}
),

periodograms AS (
    SELECT commodity, method, p_value AS periodogram_p
    FROM series_tests('residuals', 'ts', 'residual', by := ['commodity', 'method'])
    WHERE test = 'cumulative_periodogram'
)

SELECT
    commodity, method, model, coefficients[1].estimate AS alpha, printed_alpha, coefficients, sigma2,
    ljung_box_p, periodogram_p, ljung_box_p >= 0.05 AND periodogram_p >= 0.05 AS is_white_noise, status, message
FROM fits
LEFT JOIN periodograms USING (commodity, method)
JOIN (SELECT DISTINCT commodity, alpha AS printed_alpha FROM {{ ref('port_published_commodity_holdout') }}) USING (commodity)
ORDER BY commodity, method
