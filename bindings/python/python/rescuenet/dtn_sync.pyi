from collections.abc import Sequence
from typing import Any, TypedDict, Unpack, final, type_check_only

from numpy.typing import ArrayLike

from ._types import Columns, Fields

__all__ = ["Scenario", "con_config", "config"]

@type_check_only
class Config(TypedDict, total=False):
    importance: Fields
    reconciliation: str

@type_check_only
class ConConfig(TypedDict, total=False):
    min_rssi_dbm: int
    min_battery_percent: int
    switch_percent: int
    box_advantage_db: int
    scan_interval_ms: int
    join_timeout_ms: int
    idle_timeout_ms: int
    channels: Sequence[int]
    roam_after_ms: int | None

@type_check_only
class Outcome(TypedDict):
    summary: dict[str, Any]
    reports: Columns

def config(preset: str = "recommended", **settings: Unpack[Config]) -> Config: ...
def con_config(preset: str = "published", **settings: Unpack[ConConfig]) -> ConConfig: ...

@final
class Scenario:
    @staticmethod
    def campus(
        name: str,
        seed: int = 1,
        *,
        link_layer: str = "published",
        bandwidth_bytes_per_s: float | None = None,
        **settings: Unpack[ConConfig],
    ) -> Scenario: ...
    @staticmethod
    def from_trace(
        trace: str,
        created_s: ArrayLike,
        lat: ArrayLike,
        lon: ArrayLike,
        kind: ArrayLike,
        size_bytes: ArrayLike,
        *,
        bandwidth_bytes_per_s: float,
        seed: int = 1,
    ) -> Scenario: ...
    def duration_s(self) -> int: ...
    def connectivity(self) -> dict[str, float] | None: ...
    def reports(self) -> Columns: ...
    def run(self, preset: str = "recommended", **settings: Unpack[Config]) -> Outcome: ...
