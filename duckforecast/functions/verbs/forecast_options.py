"""The options of `forecast`, for verbs that take only one of them."""

from dataclasses import dataclass

from duckforecast.functions.horizon import Horizon
from duckforecast.functions.verbs.base import ForecastOptions
from duckforecast.modelling.options import option, options_of

_OPTIONS = {each.name: each for each in options_of(ForecastOptions)}
LEVEL = _OPTIONS["level"].kind


@dataclass(frozen=True)
class HorizonOptions:
    horizon: Horizon | None = option(None, _OPTIONS["horizon"].kind, _OPTIONS["horizon"].help)
