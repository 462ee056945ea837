# Only dbt reads this file. The test is defined in macros/no_failed_series.sql.
version: 2

models:
  - name: history_forecast
    data_tests:
      - no_failed_series
