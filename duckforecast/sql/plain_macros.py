"""Macros in plain SQL. Once stored in a file they work in any DuckDB, with no Python."""

from duckforecast.sql.declaration import Parameter, SqlFunction

_ACTUAL = Parameter("actual", None, "What happened.")
_FORECAST = Parameter("forecast", None, "What was forecast.")
# DOUBLE first, since unsigned and small integers would overflow in a difference or a square.
_ERROR = "(forecast::DOUBLE - actual::DOUBLE)"
_PAIRED_ACTUAL = "CASE WHEN forecast IS NOT NULL THEN actual::DOUBLE END"
_BACKTEST = "backtest('simulated_sales', 'month', 'units', by := 'store', method := 'naive', folds := 1)"


def _measure(name: str, body: str, help: str, *parameters: Parameter) -> SqlFunction:
    parameters = parameters or (_ACTUAL, _FORECAST)
    example = f"SELECT {name}({', '.join(each.name for each in parameters)}) FROM {_BACKTEST}"
    return SqlFunction(name, "aggregate", parameters, body, help, example)


_MEASURES = (
    _measure(
        "mape",
        f"100 * avg(abs({_ERROR} / nullif(actual::DOUBLE, 0)))",
        "Mean absolute percentage error. Skips zero actuals.",
    ),
    _measure(
        "smape",
        f"200 * avg(CASE WHEN {_ERROR} = 0 THEN 0 "
        f"ELSE abs({_ERROR}) / (abs(actual::DOUBLE) + abs(forecast::DOUBLE)) END)",
        "Symmetric MAPE, from 0 to 200.",
    ),
    _measure(
        "wape",
        f"100 * sum(abs({_ERROR})) / nullif(sum(abs({_PAIRED_ACTUAL})), 0)",
        "Total absolute error as a percentage of the total actual.",
    ),
    _measure("mae", f"avg(abs({_ERROR}))", "Mean absolute error."),
    _measure("mse", f"avg(pow({_ERROR}, 2))", "Mean squared error."),
    _measure("rmse", f"sqrt(avg(pow({_ERROR}, 2)))", "Root mean squared error."),
    _measure("bias", f"avg({_ERROR})", "The mean of forecast minus actual."),
    _measure(
        "theil_u",
        f"sqrt(sum(pow({_ERROR}, 2)) / nullif(sum(pow({_PAIRED_ACTUAL}, 2)), 0))",
        "Theil's U: the root of the squared errors' sum over the squared actuals' sum.",
    ),
    _measure(
        "mase",
        f"avg(abs({_ERROR}) / nullif(scale::DOUBLE, 0))",
        "Mean absolute scaled error. Skips a zero scale.",
        _ACTUAL,
        _FORECAST,
        Parameter("scale", None, "The naive error in the training data, as backtest gives it."),
    ),
    _measure(
        "coverage",
        '100 * avg((actual >= "lower")::INTEGER * (actual <= "upper")::INTEGER)',
        "The percentage of actuals inside their interval.",
        _ACTUAL,
        Parameter("lower", None, "The interval's lower bound."),
        Parameter("upper", None, "The interval's upper bound."),
    ),
)

_PINBALL = SqlFunction(
    "pinball",
    "aggregate",
    [_ACTUAL, _FORECAST, Parameter("quantile", None, "Which quantile the forecast is, from 0 to 1.")],
    f"""avg(CASE WHEN "quantile" NOT BETWEEN 0 AND 1
        THEN error('pinball: quantile must be from 0 to 1, but is ' || "quantile" || '.')
        ELSE {_ERROR} * (({_ERROR} > 0)::INTEGER - "quantile"::DOUBLE) END)""",
    "The mean quantile loss. Each unit too low costs `quantile`, and each unit too high costs 1 - `quantile`.",
    f"SELECT pinball(actual, upper, 0.975) FROM {_BACKTEST}",
)

_LEWIS_GRADE = SqlFunction(
    "lewis_grade",
    "scalar",
    [Parameter("mape", None, "A MAPE, in percent.")],
    """CASE WHEN mape < 0 THEN error('lewis_grade: a MAPE cannot be negative, but is ' || mape || '.')
        WHEN mape < 10 THEN 'excellent' WHEN mape <= 20 THEN 'good' WHEN mape <= 50 THEN 'reasonable'
        WHEN mape > 50 THEN 'inaccurate' END""",
    "Lewis's grade of a MAPE: excellent below 10, good to 20, reasonable to 50, else inaccurate.",
    "SELECT lewis_grade(12.5)",
)

_CONTAINERIZE = SqlFunction(
    "containerize",
    "scalar",
    [
        Parameter("tonnes", None, "The cargo's weight."),
        Parameter("ratio", None, "The share that travels in containers, from 0 to 1."),
        Parameter("tonnes_per_teu", None, "The mean load of a twenty-foot container."),
    ],
    """CASE
        WHEN ratio < 0 OR ratio > 1 THEN error(concat(
            'containerize: ratio must be from 0 to 1, but is ', ratio, '.',
            CASE WHEN ratio > 1 AND ratio <= 100 THEN ' Did you mean ' || round(ratio::DOUBLE / 100, 10) || '?' END))
        WHEN tonnes_per_teu <= 0
            THEN error('containerize: tonnes_per_teu must be above 0, but is ' || tonnes_per_teu || '.')
        ELSE {
            container_tonnes: tonnes::DOUBLE * ratio::DOUBLE,
            teu: tonnes::DOUBLE * ratio::DOUBLE / tonnes_per_teu::DOUBLE,
            break_bulk_tonnes: tonnes::DOUBLE * (1 - ratio::DOUBLE)
        } END""",
    "Splits tonnes into STRUCT(container_tonnes, teu, break_bulk_tonnes).",
    "SELECT containerize(1000, 0.3149, 5.79)",
)

# Every spelling is first rewritten as year/month/day. Packed digits are YYY, YYMM, YYYMM, YYMMDD or YYYMMDD; four
# digits could also be a Gregorian year, so they count as YYMM only from 2100 up.
_ROC_TEXT = (
    "regexp_replace(translate(trim(\"text\"::VARCHAR), '０１２３４５６７８９／－．　', '0123456789/-. '), "
    r"'^\s*(中華|中华)?(民國|民国|(?i:R\.?O\.?C\.?))?\s*|\s+$', '', 'g')"
)
_ROC_PARTS = r"""CASE
    WHEN regexp_full_match(__df_t, '(2[1-9]|[3-9]\d)\d\d|\d{5}') THEN __df_t[:-3] || '/' || __df_t[-2:]
    WHEN regexp_full_match(__df_t, '\d{6,7}') THEN __df_t[:-5] || '/' || __df_t[-4:-3] || '/' || __df_t[-2:]
    ELSE replace(__df_t, '元', '1') END"""
_ROC_PATTERN = r"^(\d{1,3})\s*(?:年度?|(?:年|[/.-])\s*(\d{1,2})\s*(?:月份?|(?:月|[/.-])\s*(\d{1,2})\s*[日號]?)?)?$"
_ROC_DATE = SqlFunction(
    "roc_date",
    "scalar",
    [Parameter("text", None, "Such as '85年', '民國110年1月', '110/01/05', '1100105' or '08901'.")],
    f"""list_transform(list_transform([{_ROC_TEXT}], lambda __df_t:
        regexp_extract({_ROC_PARTS}, '{_ROC_PATTERN}', ['year', 'month', 'day'])), lambda __df_p: coalesce(
            TRY_CAST(nullif(TRY_CAST(__df_p['year'] AS INTEGER), 0) + 1911
                || '-' || coalesce(nullif(__df_p['month'], ''), '1')
                || '-' || coalesce(nullif(__df_p['day'], ''), '1') AS DATE),
            error('roc_date: ''' || "text" || ''' is not a Republic of China date, such as 85年, 110/01/05 or 1100105.')
        ))[1]""",
    "The DATE of a Republic of China year, month or day; the first day where none is given.",
    "SELECT roc_date('民國110年1月')",
)

FUNCTIONS = (*_MEASURES, _PINBALL, _LEWIS_GRADE, _CONTAINERIZE, _ROC_DATE)
