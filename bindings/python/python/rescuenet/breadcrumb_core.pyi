from collections.abc import Sequence
from typing import Any, Self, TypedDict, Unpack, final, type_check_only

from numpy.typing import ArrayLike

from ._types import Columns, Fields, Nodes

__all__ = ["Simulation", "options", "run", "run_measured", "trace"]

@type_check_only
class Options(TypedDict, total=False):
    config: Fields
    encrypted: bool
    destroy: int
    jam_probability: float
    dud_probability: float
    evacuate_at_s: float | None
    capture: bool
    propagation: Fields
    pace_m_per_s: float
    fires: Sequence[Fields]
    orders: Sequence[tuple[float, str | Fields]]
    maydays: Sequence[tuple[float, int]]

@type_check_only
class Outcome(TypedDict):
    summary: dict[str, Any]
    crumbs: Columns
    readings: Columns
    samples: Columns
    events: Columns
    pcap: bytes | None

def options(preset: str = "recommended", **settings: Unpack[Options]) -> Options: ...
def trace(name: str, responders: int | None = None) -> dict[str, Any]: ...
def run(scenario: str | Fields, seed: int = 1, *, preset: str = "recommended", **settings: Unpack[Options]) -> Outcome: ...
def run_measured(
    src: ArrayLike,
    dst: ArrayLike,
    rssi_dbm: ArrayLike,
    delivery: ArrayLike | None = None,
    *,
    bases: Nodes,
    wearers: Nodes,
    duration_s: float,
    seed: int = 1,
    preset: str = "recommended",
    **settings: Unpack[Options],
) -> Outcome: ...

@final
class Simulation:
    def __new__(cls, scenario: str | Fields, seed: int = 1, *, preset: str = "recommended", **settings: Unpack[Options]) -> Self: ...
    def time_s(self) -> float: ...
    def run_until(self, time_s: float) -> None: ...
    def set_vitals(self, responder: int, data: bytes) -> bool: ...
    def destroy_crumb(self, id: int) -> bool: ...
    def poll_events(self) -> Columns: ...
