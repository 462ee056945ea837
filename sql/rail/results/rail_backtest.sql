-- The validation months one month ahead, with every method's parameters fixed in training.
-- Beside ma are the same month a year before, and the four methods that the study proposes as next steps.
-- From simulated freight, until rail_monthly reads yours.
{{ config(materialized='table') }}

SELECT *
FROM backtest(
    '{{ ref("rail_monthly") }}', 'month', 'amount', by := 'measure',
    method := ['ma', 'naive', 'esm', 'regression', 'bpn', 'grey'],
    options := {max_lag: (SELECT max_lag FROM {{ ref('rail_settings') }})},
    horizon := 1, folds := (SELECT validation_months FROM {{ ref('rail_settings') }}), refit := false
)
