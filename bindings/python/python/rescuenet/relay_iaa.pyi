from collections.abc import Collection, Sequence
from typing import ClassVar, Self, TypedDict, Unpack, final, type_check_only

from numpy import float64
from numpy.typing import ArrayLike, NDArray

from ._types import Columns, Fields, Nodes

__all__ = [
    "Layout",
    "Network",
    "Radio",
    "Scenario",
    "Simulation",
    "Site",
    "evaluate",
    "floor_dbm",
    "options",
    "plan",
    "plan_config",
    "probabilities",
    "select",
    "select_config",
]

@type_check_only
class SelectConfig(TypedDict, total=False):
    algorithm: str
    min_rssi_dbm: float
    fade_margin_db: float
    min_rate_mbps: int | None
    min_delivery: float | None
    two_paths: bool
    responders_forward: bool
    effort_percent: int
    reliability: Fields | None

@type_check_only
class PlanConfig(TypedDict, total=False):
    algorithm: str
    responders_forward: bool
    max_imbalance: int | None
    solver: str

@type_check_only
class Options(TypedDict, total=False):
    config: Fields
    beacon_loss: float
    battery_mah: float
    sending_ma: float
    idle_ma: float
    hibernation_ma: float
    burst_s: float
    shadowing_db: float
    rician_k: float | None
    collisions: bool
    walking_m_per_s: float
    indoor_shadowing_db: float

@type_check_only
class Selection(TypedDict):
    active: list[int]
    inactive: list[int]
    unreachable: list[int]
    single_path: list[int]
    next_hop: list[int | None]

@type_check_only
class Plan(TypedDict):
    relays: Columns
    served_by: list[list[int | None]]
    candidates: list[int]
    probabilities: list[list[float]]

def select_config(preset: str = "recommended", **settings: Unpack[SelectConfig]) -> SelectConfig: ...
def plan_config(preset: str = "recommended", **settings: Unpack[PlanConfig]) -> PlanConfig: ...
def options(preset: str = "steady", **settings: Unpack[Options]) -> Options: ...
def floor_dbm(preset: str = "recommended", **settings: Unpack[SelectConfig]) -> float: ...
def select(network: Network, *, preset: str = "recommended", **settings: Unpack[SelectConfig]) -> Selection: ...
def evaluate(network: Network, active: Nodes, *, preset: str = "recommended", **settings: Unpack[SelectConfig]) -> Selection: ...
def probabilities(
    network: Network, active: Nodes, *, preset: str = "recommended", **settings: Unpack[SelectConfig]
) -> NDArray[float64]: ...
def plan(site: Site, *, preset: str = "recommended", **settings: Unpack[PlanConfig]) -> Plan: ...

@final
class Radio:
    def __new__(cls, range_m: float, exponent: float | None = None, down_to_dbm: float | None = None) -> Self: ...
    def rssi_dbm(self, distance_m: float) -> float | None: ...

@final
class Network:
    def __new__(
        cls, roles: Collection[str], src: ArrayLike, dst: ArrayLike, rssi_dbm: ArrayLike, delivery: ArrayLike | None = None
    ) -> Self: ...
    def roles(self) -> list[str]: ...
    def link(self, src: int, dst: int) -> tuple[float, float | None] | None: ...

@final
class Layout:
    def __new__(cls) -> Self: ...
    def add_node(self, role: str, point: ArrayLike) -> int: ...
    def lay_hose(self, start: int, path: ArrayLike) -> list[int]: ...
    def move_node(self, node: int, point: ArrayLike) -> None: ...
    def set_height(self, node: int, height_m: float) -> None: ...
    def add_wall(self, ends: ArrayLike, loss_db: float, top_m: float | None = None) -> None: ...
    def nodes(self) -> Columns: ...
    def simplified_iaa(self, radio: Radio) -> list[int]: ...
    def network(self, radio: Radio) -> Network: ...

@final
class Site:
    def __new__(
        cls,
        radio: Radio,
        bases: ArrayLike,
        topologies: ArrayLike | Sequence[ArrayLike],
        candidates: ArrayLike | None = None,
        *,
        heights: Fields | None = None,
        reliability: Fields | None = None,
    ) -> Self: ...
    def add_grid(self, spacing_m: float) -> None: ...
    def add_wall(self, ends: ArrayLike, loss_db: float, top_m: float | None = None) -> None: ...

@final
class Scenario:
    PUBLISHED: ClassVar[tuple[Scenario, Scenario, Scenario, Scenario]]
    def __new__(cls, side_m: float, responders: int) -> Self: ...
    @property
    def side_m(self) -> float: ...
    @property
    def responders(self) -> int: ...
    def layout(self, seed: int) -> Layout: ...
    def branching_layout(self, seed: int) -> Layout: ...
    def site(self, radio: Radio, topologies: int, seed: int) -> Site: ...

@final
class Simulation:
    def __new__(cls, network: Network, seed: int = 1, *, preset: str = "steady", **settings: Unpack[Options]) -> Self: ...
    @staticmethod
    def on_layout(layout: Layout, radio: Radio, seed: int = 1, *, preset: str = "steady", **settings: Unpack[Options]) -> Simulation: ...
    def set_network(self, network: Network) -> None: ...
    def now_ms(self) -> int: ...
    def destroy(self, node: int) -> None: ...
    def run_for(self, duration_ms: int) -> None: ...
    def observe(self, duration_ms: int) -> dict[str, float]: ...
    def run_until_healed(self, limit_ms: int) -> int | None: ...
    def run_until_cut_off(self, limit_ms: int) -> int | None: ...
    def run_until_worn_out(self, limit_ms: int) -> int | None: ...
    def active(self) -> list[int]: ...
    def in_use(self) -> list[int]: ...
    def cut_off(self) -> list[int]: ...
    def beyond_repair(self) -> list[int]: ...
