-- The data to forecast: one row for each series and time, in the columns series, ts and value.
-- Replace the simulated rows below with your own, in one of these ways:
--
--   SELECT store AS series, month AS ts, units AS value FROM sales                 -- a table in the database
--   SELECT store AS series, month AS ts, units AS value FROM 'data/sales.parquet'  -- a file
--
-- A CSV file in seeds/ becomes a table too: seeds/sales.csv is the table sales.
-- If you have only one series, write 'all' AS series. If you have one row per order, see dbt_project.yml.
SELECT
    'simulated' AS series,
    (DATE '2022-01-01' + INTERVAL (n) MONTH)::DATE AS ts,
    round(100 + n + 15 * sin(2 * pi() * n / 12) + (n * n) % 7) AS value
FROM range(48) AS months(n)
