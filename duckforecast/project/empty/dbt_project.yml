# The forecast, its findings and its accuracy share these arguments, so that they agree.
vars:
  # How rows become series. If you have one row per order, add: frequency := 'month', duplicates := 'sum', gaps := 'zero'
  # After a change of frequency, earlier nights cannot be scored: delete them from history_forecast_log.
  preparation: "by := 'series'"
  # How they are forecast. You can add method := 'ets' or country := 'US', for example.
  forecasting: "horizon := 12"

# Only `dbt build` reads the rest.
name: forecasts
profile: forecasts

model-paths: [sql]
test-paths: [./sql/tests] # Without ./ dbt confuses these files with their copies among the models, disabled below.
seed-paths: [seeds]

models:
  forecasts:
    tests:
      +enabled: false # sql/tests/ lies inside sql/, and holds tests, not models.

flags:
  send_anonymous_usage_stats: false
