from collections.abc import Callable
from typing import Protocol, Self, final, type_check_only

from numpy.typing import ArrayLike

from ._types import Columns

__all__ = ["AnyEstimator", "replay"]

@type_check_only
class Estimator(Protocol):
    def observe(self, now_ms: int, reading: float, /) -> object: ...
    def estimate(self, now_ms: int, /) -> float | None: ...

@final
class AnyEstimator:
    def __new__(cls, kind: str = "trend") -> Self: ...
    def observe(self, now_ms: int, reading: float) -> None: ...
    def miss(self, now_ms: int) -> None: ...
    def estimate(self, now_ms: int) -> float | None: ...
    def is_weak(self, now_ms: int, threshold: float) -> bool: ...

def replay(
    time_s: ArrayLike,
    node: ArrayLike,
    rssi_dbm: ArrayLike,
    seq: ArrayLike | None = None,
    *,
    estimator: str | Callable[[], Estimator] = "trend",
    threshold: float = -81.8,
) -> Columns: ...
