from collections.abc import Iterable
from typing import TypedDict, Unpack, type_check_only

from numpy import int64
from numpy.typing import ArrayLike, NDArray

from ._types import Columns

__all__ = ["config", "decode", "encode", "read_nmea", "trial", "verify"]

@type_check_only
class Config(TypedDict, total=False):
    acknowledge: bool
    ack_timeout_ms: int
    max_backoff_ms: int
    min_wifi_rssi_dbm: int
    min_gprs_rssi_dbm: int
    sms_per_hour: int
    sms_interval_ms: int
    heartbeat_s: int

@type_check_only
class Trial(TypedDict):
    taken: Columns
    sent: Columns
    stored: Columns
    lost: Columns
    marker_age_s: NDArray[int64]
    tracker: dict[str, int]

def encode(
    time: ArrayLike,
    lat: ArrayLike,
    lon: ArrayLike,
    *,
    node: str,
    code: int,
    key: str | None = None,
    bearer: str = "wifi",
    first_seq: int = 1,
    extended: bool = False,
    batch: bool = False,
    altitude_m: ArrayLike | None = None,
    accuracy_m: ArrayLike | None = None,
    hdop: ArrayLike | None = None,
) -> list[str]: ...
def decode(text: str | bytes | Iterable[str | bytes], *, strict: bool = True) -> Columns: ...
def verify(frame: str | bytes, key: str) -> bool: ...
def read_nmea(log: str | bytes | Iterable[str | bytes], assume_time: ArrayLike | None = None) -> Columns: ...
def config(preset: str = "recommended", **settings: Unpack[Config]) -> Config: ...
def trial(seed: int = 1, *, preset: str = "recommended", **settings: Unpack[Config]) -> Trial: ...
