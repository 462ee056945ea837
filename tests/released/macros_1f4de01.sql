-- Some of the macros that commit 1f4de01 stores in users' files. Never edit this file.
CREATE OR REPLACE MACRO _duckforecast_csv_file_v1("__df_path", "__df_time_column", "__df_value_column") AS TABLE 
SELECT __df_file.*
FROM (SELECT count(*) FROM (FROM read_blob(__df_path) LIMIT 0)),
    query(list_transform([duckforecast_call(concat('{"protocol":1,"threads":', current_setting('threads'), ',"cache_mb":', coalesce(to_json(getvariable('duckforecast_cache_mb')::VARCHAR)::VARCHAR, 'null'), ',"connection":', coalesce(to_json(getvariable('_duckforecast_connection')::VARCHAR)::VARCHAR, 'null'), ',"call":', to_json({verb: 'plan_csv', path: __df_path, time: __df_time_column, value: __df_value_column,
    search_path: current_setting('file_search_path'), home: current_setting('home_directory')}), ',"payload":', coalesce(to_json(NULL)::VARCHAR, 'null'), '}'))], lambda __df_reply: coalesce(
        json_extract_string(__df_reply, '$.blocks.sql'), error(json_extract_string(__df_reply, '$.error'))
    ))[1]) AS __df_file;
CREATE OR REPLACE MACRO _duckforecast_replies_v1("__df_source", "__df_time_name", "__df_value_name", "__df_by", "__df_regressors", "__df_events", "__df_call") AS TABLE 
WITH __df_no_events AS (SELECT NULL AS name WHERE false),
__df_event_maps AS (
    SELECT map_from_entries(list_transform(
        map_entries(to_json(__df_event)::MAP(VARCHAR, VARCHAR)), lambda __df_e: (lower(__df_e.key), __df_e.value)
    )) AS __df_map
    FROM (SELECT COLUMNS(*)::VARCHAR FROM query(CASE
        WHEN typeof(coalesce(__df_events, '__df_no_events')) = 'VARCHAR[]' THEN concat('FROM query_table(', coalesce('''' || replace((coalesce(__df_events, '__df_no_events'))::VARCHAR, '''', '''''') || '''', 'NULL'), '::VARCHAR[])')
        WHEN regexp_full_match(coalesce(__df_events, '__df_no_events')::VARCHAR, '(?is)([^:]|:[^/])*\.[ct]sv(\.gz)?')
            THEN concat('FROM _duckforecast_csv_file_v1(', coalesce('''' || replace((coalesce(__df_events, '__df_no_events'))::VARCHAR, '''', '''''') || '''', 'NULL'), ',', 'NULL', ',', 'NULL', ')')
        ELSE concat('FROM query_table(', coalesce('''' || replace((coalesce(__df_events, '__df_no_events'))::VARCHAR, '''', '''''') || '''', 'NULL'), ')') END)) AS __df_event
),
__df_all_events AS (
    SELECT list({row: __df_map, key: to_json(map_from_entries(list_filter(
        list_transform(list_distinct(__df_by), lambda __df_b: (lower(__df_b), __df_map[lower(__df_b)])),
        lambda __df_e: __df_e[2] IS NOT NULL
    )))}) AS __df_event_rows
    FROM __df_event_maps
),
__df_input AS (
    SELECT
        COLUMNS(__df_by || ['__df_none']),
        COLUMNS([__df_time_name]) AS __df_time,
        COLUMNS([__df_value_name]) AS __df_value,
        struct_pack(UNPACK(TRY_CAST(COLUMNS(__df_regressors || ['__df_none']) AS DOUBLE))) AS __df_x,
        struct_pack(UNPACK(CASE WHEN (typeof(COLUMNS(__df_regressors || ['__df_none'])) = 'VARCHAR' OR typeof(COLUMNS(__df_regressors || ['__df_none'])) LIKE 'ENUM%') THEN COLUMNS(__df_regressors || ['__df_none'])::VARCHAR END)) AS __df_x_text,
        struct_pack(UNPACK(CASE WHEN (typeof(COLUMNS(__df_regressors || ['__df_none'])) = 'VARCHAR' OR typeof(COLUMNS(__df_regressors || ['__df_none'])) LIKE 'ENUM%') THEN 'text' ELSE typeof(COLUMNS(__df_regressors || ['__df_none'])) END))
            AS __df_x_type
    FROM (SELECT *, NULL::BOOLEAN AS __df_none FROM query(CASE
        WHEN typeof(__df_source) = 'VARCHAR[]' THEN concat('FROM query_table(', coalesce('''' || replace((__df_source)::VARCHAR, '''', '''''') || '''', 'NULL'), '::VARCHAR[])')
        WHEN regexp_full_match(__df_source::VARCHAR, '(?is)([^:]|:[^/])*\.[ct]sv(\.gz)?')
            THEN concat('FROM _duckforecast_csv_file_v1(', coalesce('''' || replace((__df_source)::VARCHAR, '''', '''''') || '''', 'NULL'), ',', 'NULL', ',', 'NULL', ')')
        ELSE concat('FROM query_table(', coalesce('''' || replace((__df_source)::VARCHAR, '''', '''''') || '''', 'NULL'), ')') END))
    WHERE (SELECT len(list_transform([from_json(duckforecast_call(concat('{"protocol":1,"threads":', current_setting('threads'), ',"cache_mb":', coalesce(to_json(getvariable('duckforecast_cache_mb')::VARCHAR)::VARCHAR, 'null'), ',"connection":', coalesce(to_json(getvariable('_duckforecast_connection')::VARCHAR)::VARCHAR, 'null'), ',"call":', to_json(__df_call), ',"payload":', coalesce(to_json(NULL)::VARCHAR, 'null'), '}')), '{"error": "VARCHAR", "blocks": [{"status": "VARCHAR"}]}')], lambda __df_r: CASE WHEN __df_r.error IS NULL THEN __df_r.blocks ELSE error(__df_r.error) END)[1]) = 0)
),
__df_series AS (
    SELECT
        COLUMNS(__df_by || ['__df_none']),
        any_value(__df_time) AS __df_sample,
        typeof(any_value(__df_value)) AS __df_value_type,
        any_value(CASE WHEN len(__df_regressors) > 0 THEN __df_x_type END) AS __df_x_types,
        list_sort(list({
            time: CASE
        WHEN typeof(__df_time) LIKE '%INT%' THEN TRY_CAST(__df_time AS BIGINT)
        WHEN typeof(__df_time) = 'TIMESTAMP WITH TIME ZONE' THEN epoch_us(TRY_CAST(__df_time AS TIMESTAMPTZ))
        ELSE epoch_us(TRY_CAST(__df_time AS TIMESTAMP)) END,
            value: CASE WHEN lower(json_extract_string(to_json(__df_call), 'duplicates')) = 'count' AND __df_value IS NOT NULL THEN 1 ELSE TRY_CAST(__df_value AS DOUBLE) END,
            local_time: CASE WHEN typeof(__df_time) = 'TIMESTAMP WITH TIME ZONE' THEN epoch_us(TRY_CAST(__df_time AS TIMESTAMP)) END,
            regressors: CASE WHEN len(__df_regressors) > 0 THEN __df_x END,
            categories: CASE WHEN len(__df_regressors) > 0 THEN __df_x_text END
        })) AS __df_rows
    FROM __df_input
    GROUP BY ALL
),
__df_keyed AS (
    SELECT *, to_json(map_from_entries(list_transform(
        map_entries(to_json(struct_pack(UNPACK(COLUMNS(__df_by || ['__df_none'])::VARCHAR)))::MAP(VARCHAR, VARCHAR)),
        lambda __df_e: (lower(__df_e.key), __df_e.value)
    ))) AS __df_key
    FROM __df_series
)
SELECT COLUMNS(__df_by || ['__df_none']), __df_sample, duckforecast_call(concat('{"protocol":1,"threads":', current_setting('threads'), ',"cache_mb":', coalesce(to_json(getvariable('duckforecast_cache_mb')::VARCHAR)::VARCHAR, 'null'), ',"connection":', coalesce(to_json(getvariable('_duckforecast_connection')::VARCHAR)::VARCHAR, 'null'), ',"call":', to_json(__df_call), ',"payload":', coalesce(to_json({
    time_type: typeof(__df_sample), value_type: __df_value_type,
    times: list_transform(__df_rows, lambda __df_r: __df_r.time),
    values: list_transform(__df_rows, lambda __df_r: __df_r.value),
    local_times: CASE WHEN typeof(__df_sample) = 'TIMESTAMP WITH TIME ZONE'
        THEN list_transform(__df_rows, lambda __df_r: __df_r.local_time) END,
    regressors: CASE WHEN len(__df_regressors) > 0
        THEN list_transform(__df_rows, lambda __df_r: __df_r.regressors) END,
    regressor_types: CASE WHEN len(__df_regressors) > 0 THEN __df_x_types END,
    categories: CASE WHEN len(__df_regressors) > 0 AND contains(to_json(__df_x_types), '"text"')
        THEN list_transform(__df_rows, lambda __df_r: __df_r.categories) END,
    time_zone: CASE WHEN typeof(__df_sample) = 'TIMESTAMP WITH TIME ZONE' THEN current_setting('TimeZone') END,
    source: __df_source_times,
    events: CASE WHEN __df_events IS NOT NULL THEN list_transform(
        list_filter(__df_event_rows, lambda __df_e: json_contains(__df_key, __df_e.key)), lambda __df_e: __df_e.row
    ) END,
    key: __df_key
})::VARCHAR, 'null'), '}')) AS __df_reply
FROM __df_keyed, __df_all_events, (
SELECT CASE WHEN count(*) > 0 THEN {
    times: [min(__df_times[1])] || flatten(max_by(__df_times, __df_day, 32)),
    local_times: CASE WHEN count(__df_local_times[1]) > 0
        THEN [min(__df_local_times[1])] || flatten(max_by(__df_local_times, __df_day, 32)) END
} END AS __df_source_times
FROM (
    SELECT __df_day, [min(__df_at), max(__df_at)] AS __df_times, [min(__df_local), max(__df_local)] AS __df_local_times
    FROM (
        SELECT CASE
        WHEN typeof(__df_time) LIKE '%INT%' THEN TRY_CAST(__df_time AS BIGINT)
        WHEN typeof(__df_time) = 'TIMESTAMP WITH TIME ZONE' THEN epoch_us(TRY_CAST(__df_time AS TIMESTAMPTZ))
        ELSE epoch_us(TRY_CAST(__df_time AS TIMESTAMP)) END AS __df_at, CASE WHEN typeof(__df_time) = 'TIMESTAMP WITH TIME ZONE' THEN epoch_us(TRY_CAST(__df_time AS TIMESTAMP)) END AS __df_local,
            CASE WHEN typeof(__df_time) LIKE '%INT%' THEN __df_at
                ELSE floor(coalesce(__df_local, __df_at) / 86400000000)::BIGINT END AS __df_day
        FROM (
            SELECT COLUMNS([__df_time_name]) AS __df_time, COLUMNS([__df_value_name]) AS __df_value
            FROM query(CASE
        WHEN typeof(__df_source) = 'VARCHAR[]' THEN concat('FROM query_table(', coalesce('''' || replace((__df_source)::VARCHAR, '''', '''''') || '''', 'NULL'), '::VARCHAR[])')
        WHEN regexp_full_match(__df_source::VARCHAR, '(?is)([^:]|:[^/])*\.[ct]sv(\.gz)?')
            THEN concat('FROM _duckforecast_csv_file_v1(', coalesce('''' || replace((__df_source)::VARCHAR, '''', '''''') || '''', 'NULL'), ',', 'NULL', ',', 'NULL', ')')
        ELSE concat('FROM query_table(', coalesce('''' || replace((__df_source)::VARCHAR, '''', '''''') || '''', 'NULL'), ')') END)
        )
        WHERE __df_value IS NOT NULL
            AND (lower(json_extract_string(to_json(__df_call), 'as_of')) IS NOT NULL OR lower(json_extract_string(to_json(__df_call), 'gaps')) = 'zero' OR lower(json_extract_string(to_json(__df_call), 'duplicates')) = 'count')
    )
    WHERE __df_day IS NOT NULL
    GROUP BY __df_day
))
ORDER BY COLUMNS(__df_by || ['__df_none']);
CREATE OR REPLACE MACRO _duckforecast_node_v1("source", "time", "value", "by" := NULL, "method" := 'auto', "horizon" := NULL, "level" := 95, "across" := NULL, "reconcile" := 'auto', "nested" := NULL, "options" := NULL, "frequency" := NULL, "season" := NULL, "transform" := NULL, "country" := NULL, "regressors" := NULL, "events" := NULL, "gaps" := 'missing', "duplicates" := 'error', "nonnegative" := NULL, "on_error" := 'row', "minimum" := NULL, "maximum" := NULL, "point" := NULL, "as_of" := NULL) AS TABLE 
SELECT * EXCLUDE (__df_none, __df_sample, __df_block), __df_block['__df_grid'] AS "__df_grid", cast_to_type(__df_block['__df_origin'], __df_sample) AS "__df_origin", __df_block['__df_times'] AS "__df_times", __df_block['__df_history'] AS "__df_history", __df_block['__df_estimated'] AS "__df_estimated", __df_block['__df_forecast'] AS "__df_forecast", __df_block['__df_model'] AS "__df_model", __df_block['status'] AS "status", __df_block['message'] AS "message"
FROM (
    SELECT * EXCLUDE (__df_reply), unnest(list_transform([from_json(__df_reply, '{"error": "VARCHAR", "blocks": [{"__df_grid": "VARCHAR", "__df_origin": "VARCHAR", "__df_times": "VARCHAR[]", "__df_history": "DOUBLE[]", "__df_estimated": "BOOLEAN[]", "__df_forecast": "VARCHAR", "__df_model": "VARCHAR", "status": "VARCHAR", "message": "VARCHAR"}]}')], lambda __df_r: CASE WHEN __df_r.error IS NULL THEN __df_r.blocks ELSE error(__df_r.error) END)[1]) AS __df_block
    FROM _duckforecast_replies_v1("source", "time", "value", CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(regressors) = 'VARCHAR' THEN [regressors::VARCHAR] ELSE coalesce(TRY_CAST(regressors AS VARCHAR[]), []) END, events::VARCHAR, {'verb': '_duckforecast_node_v1', 'time': "time", 'value': "value", 'by': "by", 'method': "method", 'horizon': "horizon", 'level': "level", 'across': "across", 'reconcile': "reconcile", 'nested': "nested", 'options': "options", 'frequency': "frequency", 'season': "season", 'transform': "transform", 'country': "country", 'regressors': "regressors", 'events': "events", 'gaps': "gaps", 'duplicates': "duplicates", 'nonnegative': "nonnegative", 'on_error': "on_error", 'minimum': "minimum", 'maximum': "maximum", 'point': "point", 'as_of': "as_of"})
);
CREATE OR REPLACE MACRO detect_anomalies("source", "time", "value", "by" := NULL, "method" := 'auto', "latest" := NULL, "level" := 99, "options" := NULL, "frequency" := NULL, "season" := NULL, "transform" := NULL, "country" := NULL, "regressors" := NULL, "events" := NULL, "gaps" := 'missing', "duplicates" := 'error', "nonnegative" := NULL, "on_error" := 'row', "minimum" := NULL, "maximum" := NULL, "point" := NULL, "as_of" := NULL) AS TABLE 
SELECT * EXCLUDE (__df_none, __df_sample, __df_block), cast_to_type(unnest(__df_block['ts']), __df_sample) AS "ts", unnest(__df_block['actual']) AS "actual", unnest(__df_block['expected']) AS "expected", unnest(__df_block['lower']) AS "lower", unnest(__df_block['upper']) AS "upper", unnest(__df_block['score']) AS "score", unnest(__df_block['is_anomaly']) AS "is_anomaly", __df_block['status'] AS "status", __df_block['message'] AS "message"
FROM (
    SELECT * EXCLUDE (__df_reply), unnest(list_transform([from_json(__df_reply, '{"error": "VARCHAR", "blocks": [{"ts": ["VARCHAR"], "actual": ["DOUBLE"], "expected": ["DOUBLE"], "lower": ["DOUBLE"], "upper": ["DOUBLE"], "score": ["DOUBLE"], "is_anomaly": ["BOOLEAN"], "status": "VARCHAR", "message": "VARCHAR"}]}')], lambda __df_r: CASE WHEN __df_r.error IS NULL THEN __df_r.blocks ELSE error(__df_r.error) END)[1]) AS __df_block
    FROM _duckforecast_replies_v1("source", "time", "value", CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(regressors) = 'VARCHAR' THEN [regressors::VARCHAR] ELSE coalesce(TRY_CAST(regressors AS VARCHAR[]), []) END, events::VARCHAR, {'verb': 'detect_anomalies', 'time': "time", 'value': "value", 'by': "by", 'method': "method", 'latest': "latest", 'level': "level", 'options': "options", 'frequency': "frequency", 'season': "season", 'transform': "transform", 'country': "country", 'regressors': "regressors", 'events': "events", 'gaps': "gaps", 'duplicates': "duplicates", 'nonnegative': "nonnegative", 'on_error': "on_error", 'minimum': "minimum", 'maximum': "maximum", 'point': "point", 'as_of': "as_of"})
);
CREATE OR REPLACE MACRO backtest("source", "time", "value", "by" := NULL, "method" := 'auto', "horizon" := NULL, "level" := 95, "folds" := 5, "stride" := NULL, "refit" := true, "options" := NULL, "frequency" := NULL, "season" := NULL, "transform" := NULL, "country" := NULL, "regressors" := NULL, "events" := NULL, "gaps" := 'missing', "duplicates" := 'error', "nonnegative" := NULL, "on_error" := 'row', "minimum" := NULL, "maximum" := NULL, "point" := NULL, "as_of" := NULL) AS TABLE 
SELECT * EXCLUDE (__df_none, __df_sample, __df_block), __df_block['method'] AS "method", cast_to_type(__df_block['cutoff'], __df_sample) AS "cutoff", cast_to_type(unnest(__df_block['ts']), __df_sample) AS "ts", unnest(__df_block['step']) AS "step", unnest(__df_block['actual']) AS "actual", unnest(__df_block['forecast']) AS "forecast", unnest(__df_block['lower']) AS "lower", unnest(__df_block['upper']) AS "upper", __df_block['scale'] AS "scale", __df_block['status'] AS "status", __df_block['message'] AS "message"
FROM (
    SELECT * EXCLUDE (__df_reply), unnest(list_transform([from_json(__df_reply, '{"error": "VARCHAR", "blocks": [{"method": "VARCHAR", "cutoff": "VARCHAR", "ts": ["VARCHAR"], "step": ["INTEGER"], "actual": ["DOUBLE"], "forecast": ["DOUBLE"], "lower": ["DOUBLE"], "upper": ["DOUBLE"], "scale": "DOUBLE", "status": "VARCHAR", "message": "VARCHAR"}]}')], lambda __df_r: CASE WHEN __df_r.error IS NULL THEN __df_r.blocks ELSE error(__df_r.error) END)[1]) AS __df_block
    FROM _duckforecast_replies_v1("source", "time", "value", CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(regressors) = 'VARCHAR' THEN [regressors::VARCHAR] ELSE coalesce(TRY_CAST(regressors AS VARCHAR[]), []) END, events::VARCHAR, {'verb': 'backtest', 'time': "time", 'value': "value", 'by': "by", 'method': "method", 'horizon': "horizon", 'level': "level", 'folds': "folds", 'stride': "stride", 'refit': "refit", 'options': "options", 'frequency': "frequency", 'season': "season", 'transform': "transform", 'country': "country", 'regressors': "regressors", 'events': "events", 'gaps': "gaps", 'duplicates': "duplicates", 'nonnegative': "nonnegative", 'on_error': "on_error", 'minimum': "minimum", 'maximum': "maximum", 'point': "point", 'as_of': "as_of"})
);
CREATE OR REPLACE MACRO explain_forecast("source", "time", "value", "by" := NULL, "method" := 'auto', "horizon" := NULL, "options" := NULL, "frequency" := NULL, "season" := NULL, "transform" := NULL, "country" := NULL, "regressors" := NULL, "events" := NULL, "gaps" := 'missing', "duplicates" := 'error', "nonnegative" := NULL, "on_error" := 'row', "minimum" := NULL, "maximum" := NULL, "point" := NULL, "as_of" := NULL) AS TABLE 
SELECT * EXCLUDE (__df_none, __df_sample, __df_block), cast_to_type(unnest(__df_block['ts']), __df_sample) AS "ts", unnest(__df_block['step']) AS "step", unnest(__df_block['component']) AS "component", unnest(__df_block['contribution']) AS "contribution", __df_block['status'] AS "status", __df_block['message'] AS "message"
FROM (
    SELECT * EXCLUDE (__df_reply), unnest(list_transform([from_json(__df_reply, '{"error": "VARCHAR", "blocks": [{"ts": ["VARCHAR"], "step": ["INTEGER"], "component": ["VARCHAR"], "contribution": ["DOUBLE"], "status": "VARCHAR", "message": "VARCHAR"}]}')], lambda __df_r: CASE WHEN __df_r.error IS NULL THEN __df_r.blocks ELSE error(__df_r.error) END)[1]) AS __df_block
    FROM _duckforecast_replies_v1("source", "time", "value", CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(regressors) = 'VARCHAR' THEN [regressors::VARCHAR] ELSE coalesce(TRY_CAST(regressors AS VARCHAR[]), []) END, events::VARCHAR, {'verb': 'explain_forecast', 'time': "time", 'value': "value", 'by': "by", 'method': "method", 'horizon': "horizon", 'options': "options", 'frequency': "frequency", 'season': "season", 'transform': "transform", 'country': "country", 'regressors': "regressors", 'events': "events", 'gaps': "gaps", 'duplicates': "duplicates", 'nonnegative': "nonnegative", 'on_error': "on_error", 'minimum': "minimum", 'maximum': "maximum", 'point': "point", 'as_of': "as_of"})
);
CREATE OR REPLACE MACRO arima_fit("source", "time", "value", "by" := NULL, "pdq" := NULL, "seasonal_pdq" := NULL, "constant" := NULL, "on_differences" := false, "frequency" := NULL, "season" := NULL, "transform" := NULL, "country" := NULL, "regressors" := NULL, "events" := NULL, "gaps" := 'missing', "duplicates" := 'error', "nonnegative" := NULL, "on_error" := 'row', "ar_lags" := NULL, "ma_lags" := NULL, "minimum" := NULL, "maximum" := NULL, "point" := NULL, "as_of" := NULL) AS TABLE 
SELECT * EXCLUDE (__df_none, __df_sample, __df_block), __df_block['model'] AS "model", __df_block['n'] AS "n", __df_block['coefficients'] AS "coefficients", __df_block['sigma2'] AS "sigma2", __df_block['log_likelihood'] AS "log_likelihood", __df_block['aic'] AS "aic", __df_block['aicc'] AS "aicc", __df_block['bic'] AS "bic", __df_block['r_squared'] AS "r_squared", __df_block['adj_r_squared'] AS "adj_r_squared", __df_block['f_value'] AS "f_value", __df_block['durbin_watson'] AS "durbin_watson", __df_block['ljung_box_p'] AS "ljung_box_p", __df_block['mape'] AS "mape", __df_block['status'] AS "status", __df_block['message'] AS "message"
FROM (
    SELECT * EXCLUDE (__df_reply), unnest(list_transform([from_json(__df_reply, '{"error": "VARCHAR", "blocks": [{"model": "VARCHAR", "n": "INTEGER", "coefficients": "STRUCT(term VARCHAR, estimate DOUBLE, std_error DOUBLE, t_value DOUBLE, p_value DOUBLE)[]", "sigma2": "DOUBLE", "log_likelihood": "DOUBLE", "aic": "DOUBLE", "aicc": "DOUBLE", "bic": "DOUBLE", "r_squared": "DOUBLE", "adj_r_squared": "DOUBLE", "f_value": "DOUBLE", "durbin_watson": "DOUBLE", "ljung_box_p": "DOUBLE", "mape": "DOUBLE", "status": "VARCHAR", "message": "VARCHAR"}]}')], lambda __df_r: CASE WHEN __df_r.error IS NULL THEN __df_r.blocks ELSE error(__df_r.error) END)[1]) AS __df_block
    FROM _duckforecast_replies_v1("source", "time", "value", CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(regressors) = 'VARCHAR' THEN [regressors::VARCHAR] ELSE coalesce(TRY_CAST(regressors AS VARCHAR[]), []) END, events::VARCHAR, {'verb': 'fit', 'time': "time", 'value': "value", 'by': "by", 'frequency': "frequency", 'season': "season", 'transform': "transform", 'country': "country", 'regressors': "regressors", 'events': "events", 'gaps': "gaps", 'duplicates': "duplicates", 'nonnegative': "nonnegative", 'on_error': "on_error", 'minimum': "minimum", 'maximum': "maximum", 'point': "point", 'as_of': "as_of", 'method': 'arima', 'options': {'pdq': "pdq", 'seasonal_pdq': "seasonal_pdq", 'constant': "constant", 'on_differences': "on_differences", 'ar_lags': "ar_lags", 'ma_lags': "ma_lags"}})
);
CREATE OR REPLACE MACRO forecast("source", "time", "value", "by" := NULL, "method" := 'auto', "horizon" := NULL, "level" := 95, "options" := NULL, "frequency" := NULL, "season" := NULL, "transform" := NULL, "country" := NULL, "regressors" := NULL, "events" := NULL, "gaps" := 'missing', "duplicates" := 'error', "nonnegative" := NULL, "on_error" := 'row', "minimum" := NULL, "maximum" := NULL, "point" := NULL, "as_of" := NULL) AS TABLE 
SELECT * EXCLUDE (__df_none, __df_sample, __df_block), cast_to_type(unnest(__df_block['ts']), __df_sample) AS "ts", unnest(__df_block['step']) AS "step", unnest(__df_block['forecast']) AS "forecast", unnest(__df_block['lower']) AS "lower", unnest(__df_block['upper']) AS "upper", __df_block['model'] AS "model", __df_block['status'] AS "status", __df_block['message'] AS "message"
FROM (
    SELECT * EXCLUDE (__df_reply), unnest(list_transform([from_json(__df_reply, '{"error": "VARCHAR", "blocks": [{"ts": ["VARCHAR"], "step": ["INTEGER"], "forecast": ["DOUBLE"], "lower": ["DOUBLE"], "upper": ["DOUBLE"], "model": "VARCHAR", "status": "VARCHAR", "message": "VARCHAR"}]}')], lambda __df_r: CASE WHEN __df_r.error IS NULL THEN __df_r.blocks ELSE error(__df_r.error) END)[1]) AS __df_block
    FROM _duckforecast_replies_v1("source", "time", "value", CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(regressors) = 'VARCHAR' THEN [regressors::VARCHAR] ELSE coalesce(TRY_CAST(regressors AS VARCHAR[]), []) END, events::VARCHAR, {'verb': 'forecast', 'time': "time", 'value': "value", 'by': "by", 'method': "method", 'horizon': "horizon", 'level': "level", 'options': "options", 'frequency': "frequency", 'season': "season", 'transform': "transform", 'country': "country", 'regressors': "regressors", 'events': "events", 'gaps': "gaps", 'duplicates': "duplicates", 'nonnegative': "nonnegative", 'on_error': "on_error", 'minimum': "minimum", 'maximum': "maximum", 'point': "point", 'as_of': "as_of"})
);
CREATE OR REPLACE MACRO forecast_quantiles("source", "time", "value", "by" := NULL, "method" := 'auto', "horizon" := NULL, "quantiles" := [0.1, 0.5, 0.9], "options" := NULL, "frequency" := NULL, "season" := NULL, "transform" := NULL, "country" := NULL, "regressors" := NULL, "events" := NULL, "gaps" := 'missing', "duplicates" := 'error', "nonnegative" := NULL, "on_error" := 'row', "minimum" := NULL, "maximum" := NULL, "point" := NULL, "as_of" := NULL) AS TABLE 
SELECT * EXCLUDE (__df_none, __df_sample, __df_block), cast_to_type(unnest(__df_block['ts']), __df_sample) AS "ts", unnest(__df_block['step']) AS "step", unnest(__df_block['quantile']) AS "quantile", unnest(__df_block['forecast']) AS "forecast", __df_block['model'] AS "model", __df_block['status'] AS "status", __df_block['message'] AS "message"
FROM (
    SELECT * EXCLUDE (__df_reply), unnest(list_transform([from_json(__df_reply, '{"error": "VARCHAR", "blocks": [{"ts": ["VARCHAR"], "step": ["INTEGER"], "quantile": ["DOUBLE"], "forecast": ["DOUBLE"], "model": "VARCHAR", "status": "VARCHAR", "message": "VARCHAR"}]}')], lambda __df_r: CASE WHEN __df_r.error IS NULL THEN __df_r.blocks ELSE error(__df_r.error) END)[1]) AS __df_block
    FROM _duckforecast_replies_v1("source", "time", "value", CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(regressors) = 'VARCHAR' THEN [regressors::VARCHAR] ELSE coalesce(TRY_CAST(regressors AS VARCHAR[]), []) END, events::VARCHAR, {'verb': 'forecast_quantiles', 'time': "time", 'value': "value", 'by': "by", 'method': "method", 'horizon': "horizon", 'quantiles': "quantiles", 'options': "options", 'frequency': "frequency", 'season': "season", 'transform': "transform", 'country': "country", 'regressors': "regressors", 'events': "events", 'gaps': "gaps", 'duplicates': "duplicates", 'nonnegative': "nonnegative", 'on_error': "on_error", 'minimum': "minimum", 'maximum': "maximum", 'point': "point", 'as_of': "as_of"})
);
CREATE OR REPLACE MACRO forecast_totals("source", "time", "value", "by" := NULL, "method" := 'auto', "horizon" := NULL, "level" := 95, "per" := NULL, "options" := NULL, "frequency" := NULL, "season" := NULL, "transform" := NULL, "country" := NULL, "regressors" := NULL, "events" := NULL, "gaps" := 'missing', "duplicates" := 'error', "nonnegative" := NULL, "on_error" := 'row', "minimum" := NULL, "maximum" := NULL, "point" := NULL, "as_of" := NULL) AS TABLE 
SELECT * EXCLUDE (__df_none, __df_sample, __df_block), cast_to_type(unnest(__df_block['starts']), __df_sample) AS "starts", cast_to_type(unnest(__df_block['ends']), __df_sample) AS "ends", unnest(__df_block['actual']) AS "actual", unnest(__df_block['forecast']) AS "forecast", unnest(__df_block['lower']) AS "lower", unnest(__df_block['upper']) AS "upper", __df_block['status'] AS "status", __df_block['message'] AS "message"
FROM (
    SELECT * EXCLUDE (__df_reply), unnest(list_transform([from_json(__df_reply, '{"error": "VARCHAR", "blocks": [{"starts": ["VARCHAR"], "ends": ["VARCHAR"], "actual": ["DOUBLE"], "forecast": ["DOUBLE"], "lower": ["DOUBLE"], "upper": ["DOUBLE"], "status": "VARCHAR", "message": "VARCHAR"}]}')], lambda __df_r: CASE WHEN __df_r.error IS NULL THEN __df_r.blocks ELSE error(__df_r.error) END)[1]) AS __df_block
    FROM _duckforecast_replies_v1("source", "time", "value", CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(regressors) = 'VARCHAR' THEN [regressors::VARCHAR] ELSE coalesce(TRY_CAST(regressors AS VARCHAR[]), []) END, events::VARCHAR, {'verb': 'forecast_totals', 'time': "time", 'value': "value", 'by': "by", 'method': "method", 'horizon': "horizon", 'level': "level", 'per': "per", 'options': "options", 'frequency': "frequency", 'season': "season", 'transform': "transform", 'country': "country", 'regressors': "regressors", 'events': "events", 'gaps': "gaps", 'duplicates': "duplicates", 'nonnegative': "nonnegative", 'on_error': "on_error", 'minimum': "minimum", 'maximum': "maximum", 'point': "point", 'as_of': "as_of"})
);
CREATE OR REPLACE MACRO forecast_hierarchy("source", "time", "value", "by" := NULL, "across" := NULL, "method" := 'auto', "horizon" := NULL, "level" := 95, "reconcile" := 'auto', "options" := NULL, "frequency" := NULL, "season" := NULL, "transform" := NULL, "country" := NULL, "regressors" := NULL, "events" := NULL, "gaps" := 'missing', "duplicates" := 'error', "nonnegative" := NULL, "on_error" := 'row', "minimum" := NULL, "maximum" := NULL, "point" := NULL, "as_of" := NULL) AS TABLE 
WITH __df_tree_leaves AS MATERIALIZED (
    SELECT *, row_number() OVER (ORDER BY COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END), '__df_no_key'))) AS __df_leaf, struct_pack(UNPACK(COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END), '__df_no_key'))::VARCHAR)) AS __df_leaf_key
    FROM (SELECT *, NULL::BOOLEAN AS __df_no_key FROM _duckforecast_node_v1("source", "time", "value", "by" := list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END), "across" := "across", "method" := "method", "horizon" := "horizon", "level" := "level", "reconcile" := "reconcile", "options" := "options", "frequency" := "frequency", "season" := "season", "transform" := "transform", "country" := "country", "regressors" := "regressors", "events" := "events", "gaps" := "gaps", "duplicates" := "duplicates", "nonnegative" := "nonnegative", "on_error" := "on_error", "minimum" := "minimum", "maximum" := "maximum", "point" := "point", "as_of" := coalesce(as_of::VARCHAR, 'latest'), "nested" := "by"))
),
__df_tree_grid AS (
    SELECT __df_grid AS __df_usual_grid FROM __df_tree_leaves WHERE __df_grid IS NOT NULL
    GROUP BY __df_grid ORDER BY count(*) DESC, max(len(__df_times)) DESC, __df_grid LIMIT 1
),
__df_tree_usable AS NOT MATERIALIZED (FROM __df_tree_leaves WHERE __df_grid = (FROM __df_tree_grid)),
__df_tree_levels AS (
    SELECT row_number() OVER (ORDER BY __df_mask, __df_depth) AS __df_level, list_concat(
        (CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END)[:__df_depth], list_filter(CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END, lambda __df_n, __df_i: (__df_mask >> (__df_i - 1)) & 1 = 1)
    ) AS __df_kept
    FROM (SELECT unnest(range(len(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END) + 1)) AS __df_depth),
        (SELECT unnest(range(1 << least(len(CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END), 10))) AS __df_mask)
),
__df_tree_nodes AS MATERIALIZED (
    SELECT *, len(__df_kept) = len(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)) AS __df_is_leaf,
        CASE WHEN __df_is_leaf THEN __df_leaves[1] ELSE -row_number() OVER (ORDER BY __df_level, COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END), '__df_no_key'))) END AS __df_id
    FROM (
        SELECT
            CASE WHEN list_contains(list_transform(__df_kept, lambda __df_n: lower(__df_n)), lower(alias(COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END), '__df_no_key')))))
                THEN COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END), '__df_no_key')) END AS "\0",
            __df_level, __df_kept, list(__df_leaf) AS __df_leaves
        FROM __df_tree_leaves, __df_tree_levels
        GROUP BY ALL
    )
),
__df_tree_members AS (SELECT __df_id, unnest(__df_leaves) AS __df_leaf FROM __df_tree_nodes WHERE NOT __df_is_leaf),
__df_tree_unit AS (
    -- Sums of whole numbers of this unit are exact, so they do not depend on the order in which threads add them.
    SELECT 2 ^ (ceil(log2(max(greatest(list_max(__df_history), -list_min(__df_history), 1e-200)))) - 100) AS __df_unit
    FROM __df_tree_usable
),
__df_tree_sums AS (
    SELECT __df_id, __df_tree_time,
        CASE WHEN bool_or(__df_is_estimate IS NOT TRUE) THEN sum(__df_units)::DOUBLE * (FROM __df_tree_unit) END
            AS __df_tree_value
    FROM (
        SELECT __df_leaf, cast_to_type(unnest(__df_times), __df_origin) AS __df_tree_time,
            (unnest(__df_history) / __df_unit)::HUGEINT AS __df_units, unnest(__df_estimated) AS __df_is_estimate
        FROM __df_tree_usable, __df_tree_unit
    ) JOIN __df_tree_members USING (__df_leaf)
    GROUP BY __df_id, __df_tree_time
),
__df_tree_regressors AS (
    -- Rows with no value. They are merged with the sums, so a parent's regressor is the mean of its leaves'.
    SELECT * EXCLUDE (__df_leaf_key, __df_leaf, __df_no_key)
    FROM (
        SELECT COLUMNS(list_append(CASE WHEN typeof(regressors) = 'VARCHAR' THEN [regressors::VARCHAR] ELSE coalesce(TRY_CAST(regressors AS VARCHAR[]), []) END, '__df_no_key')), COLUMNS(["time"]) AS __df_tree_time,
            struct_pack(UNPACK(COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END), '__df_no_key'))::VARCHAR)) AS __df_leaf_key
        FROM (SELECT *, NULL::BOOLEAN AS __df_no_key FROM query(CASE
        WHEN typeof("source") = 'VARCHAR[]' THEN concat('FROM query_table(', coalesce('''' || replace(("source")::VARCHAR, '''', '''''') || '''', 'NULL'), '::VARCHAR[])')
        WHEN regexp_full_match("source"::VARCHAR, '(?is)([^:]|:[^/])*\.[ct]sv(\.gz)?')
            THEN concat('FROM _duckforecast_csv_file_v1(', coalesce('''' || replace(("source")::VARCHAR, '''', '''''') || '''', 'NULL'), ',', 'NULL', ',', 'NULL', ')')
        ELSE concat('FROM query_table(', coalesce('''' || replace(("source")::VARCHAR, '''', '''''') || '''', 'NULL'), ')') END))
        WHERE len(CASE WHEN typeof(regressors) = 'VARCHAR' THEN [regressors::VARCHAR] ELSE coalesce(TRY_CAST(regressors AS VARCHAR[]), []) END) > 0
    )
    JOIN (SELECT __df_leaf_key, __df_leaf FROM __df_tree_usable) USING (__df_leaf_key)
    JOIN __df_tree_members USING (__df_leaf)
),
__df_tree_histories AS (
    FROM (SELECT COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END), '__df_no_key')), __df_id FROM __df_tree_nodes)
    JOIN (FROM __df_tree_sums UNION ALL BY NAME FROM __df_tree_regressors) USING (__df_id)
),
__df_tree_forecasts AS MATERIALIZED (
    SELECT __df_leaf AS __df_id, __df_model,
        CASE WHEN __df_grid = __df_usual_grid THEN __df_forecast END AS __df_forecast,
        CASE WHEN __df_grid <> __df_usual_grid THEN concat(
            'This series has one value per ', __df_grid, ', but most have one per ', __df_usual_grid,
            ', so they cannot be added. Set frequency.') ELSE message END AS __df_message,
        concat_ws(' / ', UNPACK(COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END), '__df_no_key'))::VARCHAR)) AS __df_name
    FROM __df_tree_leaves LEFT JOIN __df_tree_grid ON true
    UNION ALL
    SELECT __df_id, __df_model, __df_forecast, message, '' FROM _duckforecast_node_v1('__df_tree_histories', '__df_tree_time', '__df_tree_value', "by" := list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END), '__df_id'), "across" := "across", "method" := "method", "horizon" := "horizon", "level" := "level", "reconcile" := "reconcile", "options" := "options", "frequency" := "frequency", "season" := "season", "transform" := "transform", "country" := "country", "regressors" := "regressors", "events" := "events", "gaps" := 'missing', "duplicates" := 'sum', "nonnegative" := "nonnegative", "on_error" := 'row', "minimum" := NULL, "maximum" := NULL, "point" := "point", "as_of" := (SELECT max(__df_origin)::VARCHAR FROM __df_tree_usable))
),
__df_tree_reply AS MATERIALIZED (
    SELECT duckforecast_call(concat('{"protocol":1,"threads":', current_setting('threads'), ',"cache_mb":', coalesce(to_json(getvariable('duckforecast_cache_mb')::VARCHAR)::VARCHAR, 'null'), ',"connection":', coalesce(to_json(getvariable('_duckforecast_connection')::VARCHAR)::VARCHAR, 'null'), ',"call":', to_json({verb: 'reconcile_hierarchy', reconcile: reconcile, on_error: on_error}), ',"payload":', coalesce(to_json(__df_nodes)::VARCHAR, 'null'), '}')) AS __df_reply
    FROM (
        SELECT list({
            id: __df_id, forecast: __df_forecast, message: __df_message, name: coalesce(__df_name, ''),
            leaves: CASE WHEN NOT __df_is_leaf THEN list_sort(__df_leaves) END
        }) AS __df_nodes
        FROM __df_tree_nodes LEFT JOIN __df_tree_forecasts USING (__df_id)
    )
),
__df_tree_rows AS (
    SELECT __df_block.id AS __df_id, unnest(__df_block.ts) AS __df_ts,
        generate_subscripts(__df_block.ts, 1) AS __df_step,
        unnest(__df_block.forecast) AS forecast, unnest(__df_block.lower) AS lower, unnest(__df_block.upper) AS upper,
        __df_block.status AS status, __df_block.message AS message
    FROM (SELECT unnest(list_transform([from_json(__df_reply, '{"error": "VARCHAR", "blocks": [{"id": "BIGINT", "ts": ["VARCHAR"], "forecast": ["DOUBLE"], "lower": ["DOUBLE"], "upper": ["DOUBLE"], "status": "VARCHAR", "message": "VARCHAR"}]}')], lambda __df_r: CASE WHEN __df_r.error IS NULL THEN __df_r.blocks ELSE error(__df_r.error) END)[1]) AS __df_block FROM __df_tree_reply)
)
SELECT * EXCLUDE (__df_slot_1, __df_slot_2, __df_slot_3, __df_slot_4, __df_slot_5, __df_slot_6, __df_slot_rest) FROM (
    SELECT COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[1:1], '__df_slot_1')), COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[2:2], '__df_slot_2')), COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[3:3], '__df_slot_3')), COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[4:4], '__df_slot_4')), COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[5:5], '__df_slot_5')), COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[6:6], '__df_slot_6')), COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[7:], '__df_slot_rest')), coalesce(nullif(array_to_string(__df_kept, ', '), ''), 'total') AS breakdown,
        cast_to_type(__df_ts, (SELECT any_value(__df_origin) FROM __df_tree_leaves)) AS ts,
        CASE WHEN __df_ts IS NOT NULL THEN __df_step::INTEGER END AS step, forecast, lower, upper,
        CASE WHEN __df_ts IS NOT NULL THEN coalesce(__df_model, 'Sum of the parts') END AS model, status, message
    FROM __df_tree_rows JOIN __df_tree_nodes USING (__df_id) LEFT JOIN __df_tree_forecasts USING (__df_id),
        (SELECT NULL AS __df_slot_1, NULL AS __df_slot_2, NULL AS __df_slot_3, NULL AS __df_slot_4, NULL AS __df_slot_5, NULL AS __df_slot_6, NULL AS __df_slot_rest)
    ORDER BY __df_level, COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[1:1], '__df_slot_1')), COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[2:2], '__df_slot_2')), COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[3:3], '__df_slot_3')), COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[4:4], '__df_slot_4')), COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[5:5], '__df_slot_5')), COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[6:6], '__df_slot_6')), COLUMNS(list_append(list_concat(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, CASE WHEN typeof(across) = 'VARCHAR' THEN [across::VARCHAR] ELSE coalesce(TRY_CAST(across AS VARCHAR[]), []) END)[7:], '__df_slot_rest')), __df_step
);
CREATE OR REPLACE MACRO allocate("source", "time", "value", "by" := NULL, "totals" := NULL, "periods" := NULL, "level" := 95) AS TABLE 
WITH __df_no_totals AS (SELECT NULL AS ts, NULL AS forecast WHERE false),
__df_given AS (FROM query_table(coalesce(totals::VARCHAR, '__df_no_totals'))),
__df_names AS (
    SELECT list_transform(json_keys(to_json(__df_head)), lambda __df_n: lower(__df_n)) AS __df_of_totals,
        list_transform(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END, lambda __df_n: lower(__df_n)) AS __df_of_by
    FROM (SELECT * EXCLUDE (__df_one) FROM (SELECT 1 AS __df_one) LEFT JOIN (FROM __df_given LIMIT 0) ON true)
        AS __df_head
),
__df_call AS (
    SELECT CASE
        WHEN totals IS NULL THEN error('allocate: totals must name the table of forecasts to share out.')
        WHEN NOT list_has_all(__df_of_totals, ['ts', 'forecast'])
            THEN error('allocate: totals needs the columns ts and forecast, but has ' || __df_of_totals::VARCHAR || '.')
        WHEN len(__df_of_by) = 0 THEN error('allocate: by must name the columns that tell one part from another.')
        WHEN list_has_any(__df_of_by, ['ts', 'share', 'forecast', 'lower', 'upper', 'status', 'message']) THEN error(
            'allocate: by names a column that the result has too (ts, share, forecast, lower, upper, status, message). Rename yours first.')
        WHEN periods IS NOT NULL AND (TRY_CAST(periods AS DOUBLE) BETWEEN 1 AND 1e18 AND TRY_CAST(periods AS DOUBLE) % 1 = 0 AND typeof(periods) <> 'BOOLEAN') IS NOT TRUE
            THEN error(concat('allocate: periods must be a whole number from 1 up, but is ', periods, '.'))
        WHEN "level" IS NOT NULL AND (TRY_CAST("level" AS DOUBLE) BETWEEN 1 AND 99.999) IS NOT TRUE
            THEN error(concat('allocate: level must be a percentage from 1 to 99.999, but is ', "level", '.'))
        ELSE list_filter(__df_of_by, lambda __df_n: list_contains(__df_of_totals, __df_n)) END AS __df_links
    FROM __df_names
),
__df_padded AS (
    FROM __df_given UNION ALL BY NAME
    SELECT NULL AS ts, NULL AS forecast, NULL AS lower, NULL AS upper, NULL AS status, NULL AS message WHERE false
),
__df_totals AS (
    SELECT list_transform(__df_links, lambda __df_link: list_filter(
    map_entries(to_json(__df_text)::MAP(VARCHAR, VARCHAR)), lambda __df_e: lower(__df_e.key) = __df_link)[1].value) AS __df_total_key, ts AS __df_ts, forecast::DOUBLE AS __df_forecast,
        "lower"::DOUBLE AS __df_lower, "upper"::DOUBLE AS __df_upper, message::VARCHAR AS __df_message,
        rank() OVER (PARTITION BY __df_total_key ORDER BY __df_ts) AS __df_step
    FROM (SELECT *, struct_pack(UNPACK(COLUMNS(*)::VARCHAR)) AS __df_text FROM __df_padded), __df_call
    QUALIFY CASE WHEN count(*) OVER (PARTITION BY __df_total_key, __df_ts) = 1 OR __df_ts IS NULL THEN true
        ELSE error(concat('allocate: totals has several rows for ts ', __df_ts,
            '. Name the column that tells them apart in by :=, or keep one of them.')) END
),
__df_input AS (
    SELECT COLUMNS(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END || ['__df_none']), COLUMNS(["time"]) AS __df_time, COLUMNS(["value"])::DOUBLE AS __df_value,
        struct_pack(UNPACK(COLUMNS(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END || ['__df_none'])::VARCHAR)) AS __df_text
    FROM (SELECT *, NULL::BOOLEAN AS __df_none FROM query_table("source"))
),
__df_aged AS (
    SELECT *, list_transform(__df_links, lambda __df_link: list_filter(
    map_entries(to_json(__df_text)::MAP(VARCHAR, VARCHAR)), lambda __df_e: lower(__df_e.key) = __df_link)[1].value) AS __df_key, __df_time IS NOT NULL AND __df_value IS NOT NULL AS __df_known,
        dense_rank() OVER (PARTITION BY __df_key, __df_known ORDER BY __df_time DESC) AS __df_age
    FROM __df_input, __df_call
),
__df_parts AS (
    SELECT COLUMNS(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END || ['__df_none']), __df_key, __df_text,
        coalesce(sum(__df_value ORDER BY __df_value) FILTER (__df_recent), 0) AS __df_amount,
        count(DISTINCT __df_time) FILTER (__df_recent) AS __df_seen,
        max(__df_age) FILTER (__df_recent) AS __df_oldest,
        count(__df_value) FILTER (__df_time IS NULL) AS __df_undated
    FROM (SELECT *, __df_known AND __df_age <= coalesce(TRY_CAST(periods AS DOUBLE), __df_age) AS __df_recent FROM __df_aged)
    GROUP BY ALL
),
__df_cells AS (
    SELECT __df_key, __df_text, __df_age, sum(__df_value ORDER BY __df_value) AS __df_value
    FROM __df_aged WHERE __df_known GROUP BY ALL
),
__df_lags AS (
    SELECT __df_key, greatest(least(__df_steps, __df_length // 3), 1) AS __df_far, (__df_far + 1) // 2 AS __df_middle,
        least(__df_length, 36 + __df_far) AS __df_needed
    FROM (SELECT __df_key, max(__df_age) AS __df_length FROM __df_cells GROUP BY ALL)
    JOIN (SELECT __df_total_key AS __df_key, max(__df_step) AS __df_steps FROM __df_totals GROUP BY ALL)
        USING (__df_key)
),
__df_filled AS (
    SELECT __df_key, __df_text, __df_age, coalesce(__df_value, 0) AS __df_value
    FROM __df_cells FULL JOIN (
        SELECT __df_key, __df_text, unnest(range(1, __df_needed + 1)) AS __df_age
        FROM __df_parts JOIN __df_lags USING (__df_key)
    ) USING (__df_key, __df_text, __df_age)
),
__df_past_shares AS (
    SELECT *, sum(__df_value) OVER __df_period AS __df_period_total,
        __df_amount_then / nullif(sum(__df_amount_then) OVER __df_period, 0) AS __df_share_then
    FROM (
        SELECT *, sum(__df_value) OVER (
            PARTITION BY __df_text ORDER BY __df_age
            RANGE BETWEEN CURRENT ROW
                AND greatest(coalesce(TRY_CAST(TRY_CAST(periods AS DOUBLE) AS BIGINT), 1e18::BIGINT) - 1, 0) FOLLOWING
        ) AS __df_amount_then
        FROM __df_filled
    ) JOIN __df_lags USING (__df_key)
    WHERE __df_age <= __df_needed
    WINDOW __df_period AS (PARTITION BY __df_key, __df_age)
),
__df_share_errors AS (
    SELECT __df_text, __df_far, least(count(__df_miss_next), 20) AS __df_tests,
        sum(0.9 ^ __df_age * __df_miss_next ^ 2) / nullif(sum(0.9 ^ __df_age * __df_period_total ^ 2) FILTER (__df_miss_next IS NOT NULL), 0) AS __df_variance_next,
        greatest(
            0,
            (sum(0.9 ^ __df_age * __df_miss_middle ^ 2) / nullif(sum(0.9 ^ __df_age * __df_period_total ^ 2) FILTER (__df_miss_middle IS NOT NULL), 0) - __df_variance_next) / nullif(__df_middle - 1, 0),
            (sum(0.9 ^ __df_age * __df_miss_far ^ 2) / nullif(sum(0.9 ^ __df_age * __df_period_total ^ 2) FILTER (__df_miss_far IS NOT NULL), 0) - __df_variance_next) / nullif(__df_far - 1, 0)
        ) AS __df_variance_per_step
    FROM (
        SELECT *, __df_value - __df_period_total * lead(__df_share_then, 1) OVER __df_back AS __df_miss_next, __df_value - __df_period_total * lead(__df_share_then, __df_middle) OVER __df_back AS __df_miss_middle, __df_value - __df_period_total * lead(__df_share_then, __df_far) OVER __df_back AS __df_miss_far
        FROM __df_past_shares WINDOW __df_back AS (PARTITION BY __df_text ORDER BY __df_age)
    )
    WHERE __df_age <= 36
    GROUP BY __df_text, __df_middle, __df_far
),
__df_shared AS (
    SELECT *, sum(__df_amount ORDER BY __df_amount) OVER __df_total AS __df_whole,
        min(__df_amount) OVER __df_total AS __df_least, max(__df_oldest) OVER __df_total AS __df_window
    FROM __df_parts LEFT JOIN __df_share_errors USING (__df_text) WINDOW __df_total AS (PARTITION BY __df_key)
),
__df_judged AS (
    SELECT *, CASE
            WHEN __df_key IS NULL THEN concat(
                'The source has no history for the total ', __df_total_key::VARCHAR, '. Supply it, or filter it out.')
            WHEN __df_total_key IS NULL THEN 'totals has no row for this part. Add its total, or filter the part out.'
            WHEN __df_forecast IS NULL THEN concat_ws(' ', 'The total has no forecast.', __df_message)
            WHEN NOT isfinite(__df_whole) THEN 'A part has an infinite or NaN value. Make it NULL.'
            WHEN __df_least < 0 THEN 'A part adds up to less than zero, so it has no share. Correct or remove it.'
            WHEN __df_whole = 0 THEN 'The parts add up to zero, so there are no shares. Raise periods.'
        END AS __df_error,
        CASE WHEN __df_error IS NULL THEN __df_amount / __df_whole END AS __df_share,
        nullif(concat_ws(' ', __df_message,
            CASE WHEN __df_seen < __df_window THEN concat('This part has values in ', __df_seen, ' of the ',
                __df_window, ' periods; the rest count as zero.') END,
            CASE WHEN __df_variance_next IS NULL AND coalesce(__df_lower, __df_upper) IS NOT NULL
                THEN 'One period cannot show how much the shares vary, so the interval is too narrow.' END,
            CASE WHEN __df_undated > 0 THEN concat('Rows with a NULL time were left out: ', __df_undated, '.') END
        ), '') AS __df_warning
    FROM __df_shared FULL JOIN __df_totals ON __df_key = __df_total_key
),
__df_spread AS (
    -- Student's quantile for the few errors tested, by the first term of its series (Abramowitz and Stegun, 26.7.5).
    SELECT *, coalesce(__df_variance_next + __df_variance_per_step * (__df_step - 1), 0) AS __df_variance,
        __df_root - (2.515517 + 0.802853 * __df_root + 0.010328 * __df_root ^ 2)
    / (1 + 1.432788 * __df_root + 0.189269 * __df_root ^ 2 + 0.001308 * __df_root ^ 3) AS __df_z,
        __df_z * (1 + (__df_z ^ 2 + 1) / (4 * greatest(__df_tests, 1))) * __df_forecast AS __df_t_total,
        sqrt((__df_share ^ 2 + __df_variance) * (__df_lower - __df_forecast) ^ 2 + __df_variance * __df_t_total ^ 2) AS __df_below, sqrt((__df_share ^ 2 + __df_variance) * (__df_upper - __df_forecast) ^ 2 + __df_variance * __df_t_total ^ 2) AS __df_above
    FROM (SELECT *, sqrt(-2 * ln(0.5 - least(coalesce(TRY_CAST("level" AS DOUBLE), 95), 99.999) / 200)) AS __df_root FROM __df_judged)
)
SELECT * EXCLUDE (__df_none) FROM (
    SELECT COLUMNS(CASE WHEN typeof("by") = 'VARCHAR' THEN ["by"::VARCHAR] ELSE coalesce(TRY_CAST("by" AS VARCHAR[]), []) END || ['__df_none']), __df_ts AS ts, __df_share AS share, __df_share * __df_forecast AS forecast,
        CASE WHEN __df_lower >= 0 AND __df_below > __df_share * __df_forecast THEN 0
            ELSE __df_share * __df_forecast - __df_below END AS lower,
        CASE WHEN __df_lower >= 0 AND __df_share * __df_forecast + __df_above > __df_upper THEN __df_upper
            ELSE __df_share * __df_forecast + __df_above END AS upper,
        CASE WHEN __df_error IS NOT NULL THEN 'error' WHEN __df_warning IS NOT NULL THEN 'warning' ELSE 'ok' END
            AS status,
        coalesce(__df_error, __df_warning) AS message
    FROM __df_spread
)
ORDER BY ALL;
CREATE OR REPLACE MACRO read_yearbook("path", "sheet" := NULL, "range" := NULL, "encoding" := NULL, "delimiter" := NULL, "decimal_separator" := NULL, "calendar" := NULL, "date_order" := NULL, "period" := NULL, "year" := NULL, "fiscal_year" := NULL, "header_rows" := NULL, "time_rows" := NULL, "time_columns" := NULL, "label_columns" := NULL, "unit" := NULL, "missing" := NULL, "duplicates" := NULL, "year_end" := NULL) AS TABLE 
WITH __df_checked AS MATERIALIZED (
    SELECT CASE
        WHEN count(*) = 0 THEN error(concat('read_yearbook: no file matches ', "path"::VARCHAR, '. Check the path.'))
        WHEN count(*) < json_array_length(to_json("path"))
            THEN error(concat('read_yearbook: of ', "path"::VARCHAR, ' only ', list(filename)::VARCHAR, ' can be found.'))
        WHEN sum(size) > 100000000 THEN error(concat(
            'read_yearbook: ', "path"::VARCHAR, ' holds ', ceil(sum(size) / 1e6)::BIGINT, ' MB, ', 'past the limit of 100 MB for one call; split it, or read a plain table with read_csv', '.'))
        ELSE true END AS __df_ok
    FROM read_blob("path")
),
__df_read AS (
    SELECT list({name: filename, content: to_base64(content)} ORDER BY filename) AS __df_files
    FROM read_blob("path") WHERE (SELECT __df_ok FROM __df_checked)
),
__df_series AS (SELECT unnest(list_transform([from_json(duckforecast_call(concat('{"protocol":1,"threads":', current_setting('threads'), ',"cache_mb":', coalesce(to_json(getvariable('duckforecast_cache_mb')::VARCHAR)::VARCHAR, 'null'), ',"connection":', coalesce(to_json(getvariable('_duckforecast_connection')::VARCHAR)::VARCHAR, 'null'), ',"call":', to_json({verb: 'read_yearbook', "sheet": "sheet", "range": "range", "encoding": "encoding", "delimiter": "delimiter", "decimal_separator": "decimal_separator", "calendar": "calendar", "date_order": "date_order", "period": "period", "year": "year", "fiscal_year": "fiscal_year", "header_rows": "header_rows", "time_rows": "time_rows", "time_columns": "time_columns", "label_columns": "label_columns", "unit": "unit", "missing": "missing", "duplicates": "duplicates", "year_end": "year_end"}), ',"payload":', coalesce(to_json(__df_files)::VARCHAR, 'null'), '}')), '{"error": "VARCHAR", "blocks": [{"sheet": "VARCHAR", "series": "VARCHAR", "labels": ["VARCHAR"], "ts": ["DATE"], "period": ["VARCHAR"], "value": ["DOUBLE"], "unit": ["VARCHAR"], "note": ["VARCHAR"], "same_ts": "DATE", "same_period": "VARCHAR", "same_value": "DOUBLE", "same_unit": "VARCHAR", "same_note": "VARCHAR"}]}')], lambda __df_r: CASE WHEN __df_r.error IS NULL THEN __df_r.blocks ELSE error(__df_r.error) END)[1]) AS __df_s FROM __df_read, __df_checked WHERE __df_ok)
SELECT __df_s.sheet AS sheet, __df_s.series AS series, __df_s.labels AS labels,
    coalesce(unnest(__df_s.ts), __df_s.same_ts) AS ts, coalesce(unnest(__df_s.period), __df_s.same_period) AS period, coalesce(unnest(__df_s.value), __df_s.same_value) AS value, coalesce(unnest(__df_s.unit), __df_s.same_unit) AS unit, coalesce(unnest(__df_s.note), __df_s.same_note) AS note
FROM __df_series;
