"""The options of `forecast`, for verbs that take only one of them."""

from dataclasses import dataclass

from duckforecast.modelling.options import option, options_of
from duckforecast.verbs.base import ForecastOptions
from duckforecast.verbs.horizon import Horizon

_OPTIONS = {each.name: each for each in options_of(ForecastOptions)}
LEVEL = _OPTIONS["level"].kind


@dataclass(frozen=True)
class HorizonOptions:
    horizon: Horizon | None = option(None, _OPTIONS["horizon"].kind, _OPTIONS["horizon"].help)
