"""The orders of a seasonal ARIMA."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from duckforecast.arrays import Ints


class Orders(NamedTuple):
    p: int = 0
    d: int = 0
    q: int = 0
    seasonal_p: int = 0
    seasonal_d: int = 0
    seasonal_q: int = 0
    season: int = 1
    # The only lags that have a coefficient, where they were chosen. p or q is then the longest of them.
    ar_lags: tuple[int, ...] = ()
    ma_lags: tuple[int, ...] = ()

    def __str__(self) -> str:
        seasonal = f"({self.seasonal_p},{self.seasonal_d},{self.seasonal_q})[{self.season}]" if any(self[3:6]) else ""
        ar = f"[{','.join(map(str, self.ar_lags))}]" if self.ar_lags else self.p
        ma = f"[{','.join(map(str, self.ma_lags))}]" if self.ma_lags else self.q
        return f"ARIMA({ar},{self.d},{ma}){seasonal}"

    def with_lags(self, ar_lags: tuple[int, ...], ma_lags: tuple[int, ...]) -> "Orders":
        p, q = max(ar_lags, default=self.p), max(ma_lags, default=self.q)
        return self._replace(p=p, q=q, ar_lags=tuple(sorted(ar_lags)), ma_lags=tuple(sorted(ma_lags)))

    @property
    def has_chosen_lags(self) -> bool:
        return bool(self.ar_lags or self.ma_lags)

    @property
    def terms(self) -> list[str]:
        """The names of the ARMA coefficients."""
        chosen = {"ar": self.ar_lags, "ma": self.ma_lags}
        return [f"{kind}{lag}" for kind, size in self.groups.items() for lag in chosen.get(kind) or range(1, size + 1)]

    @property
    def groups(self) -> dict[str, int]:
        """How many coefficients of each kind, in the order in which the kernel holds them."""
        ar, ma = len(self.ar_lags) or self.p, len(self.ma_lags) or self.q
        return {"ar": ar, "ma": ma, "sar": self.seasonal_p, "sma": self.seasonal_q}

    @property
    def arma_terms(self) -> int:
        return (len(self.ar_lags) or self.p) + (len(self.ma_lags) or self.q) + self.seasonal_p + self.seasonal_q

    @property
    def differences(self) -> int:
        return self.d + self.seasonal_d

    @property
    def lost(self) -> int:
        """The points that differencing uses up."""
        return self.d + self.season * self.seasonal_d

    @property
    def longest_lag(self) -> int:
        return max(self.p + self.season * self.seasonal_p, self.q + self.season * self.seasonal_q)

    @property
    def only_differences(self) -> "Orders":
        return Orders(d=self.d, seasonal_d=self.seasonal_d, season=self.season)

    @property
    def array(self) -> Ints:
        return _array(self)


@lru_cache(maxsize=4096)
def _array(orders: Orders) -> Ints:
    return np.array(orders[:7], np.int64)
