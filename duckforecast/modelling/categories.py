"""Dummies of text regressors that a history cannot measure."""

from dataclasses import replace

import numpy as np

from duckforecast.series.series import Series
from duckforecast.wording import quoted


def without_constant_dummies(series: Series) -> tuple[Series, tuple[str, ...]]:
    """Gives one warning for each column that has categories only in the future, or only one category."""
    observed = np.flatnonzero(~np.isnan(series.values))
    regressors, warnings = dict(series.regressors), []
    borrowed = series.family.effects if series.family else {}
    for column in dict.fromkeys(series.category_of.values()):
        dummies = [name for name in regressors if series.category_of.get(name) == column]
        constant = {
            name: regressors.pop(name)
            for name in dummies
            if np.ptp(regressors[name][observed]) == 0 and name not in borrowed
        }
        new = [
            name.removeprefix(f"{column}=")
            for name, values in constant.items()
            if values[observed[0]] == 0 and (values[len(series) :] > 0).any()
        ]
        if new:
            warnings.append(
                f"The regressor '{column}' is {quoted(new)} only in the future, so the effect is not known. "
                "Those periods are forecast as if they had the most common category."
            )
        elif dummies and len(constant) == len(dummies):
            warnings.append(f"Dropped the regressor '{column}': it is constant in this series.")
    return replace(series, regressors=regressors), tuple(warnings)
