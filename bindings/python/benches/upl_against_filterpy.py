"""Times UPL and filterpy's unscented filter over one recording, and fails unless they agree.

Usage: python upl_against_filterpy.py [RANGES ANCHORS]

RANGES is a table of time_s,node,range_m and ANCHORS one of node,x_m,y_m. Without them a walk is simulated.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter  # type: ignore
from numpy.typing import NDArray
from rescuenet import patient_loc

Array = NDArray[Any]
REACH_M, MAX_STEP_M, SIGMA_M = 100.0, 5.0, 2.0
REPEATS, BATCH_S, TOLERANCE_M = 7, 0.1, 1e-6


def recorded(ranges_path: str, anchors_path: str) -> list[Array]:
    ranges, anchors = (np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8") for path in (ranges_path, anchors_path))
    rows = {node: row for row, node in enumerate(anchors["node"])}
    heard = anchors[[rows[node] for node in ranges["node"]]]
    return [np.ceil(ranges["time_s"]), heard["x_m"], heard["y_m"], ranges["range_m"]]


def simulated() -> list[Array]:
    step, corner = np.divmod(np.arange(4 * 400), 4)
    x_m, y_m = 160.0 * (corner % 2) - 80, 160.0 * (corner // 2) - 80
    true_m = np.hypot(50 * np.cos(step / 20) - x_m, 50 * np.sin(step / 20) - y_m)
    return [step, x_m, y_m, true_m + np.random.default_rng(1).normal(0, SIGMA_M, len(step))]


def by_upl(step: Array, x_m: Array, y_m: Array, range_m: Array) -> Array:
    site = {"min_m": [-REACH_M, -REACH_M], "max_m": [REACH_M, REACH_M]}
    upl = patient_loc.Upl(site=site, max_step_m=MAX_STEP_M, calibration={"bias_m": 0, "sigma_m": SIGMA_M})
    track = upl.track(step, x_m, y_m, range_m)
    return np.column_stack([track["x_m"], track["y_m"]])


def by_filterpy(step: Array, x_m: Array, y_m: Array, range_m: Array) -> Array:
    # With kappa 0 the middle point has no weight, which leaves the paper's four.
    points = JulierSigmaPoints(2, kappa=0)
    ukf = UnscentedKalmanFilter(2, 1, 1.0, lambda place, x, y: np.hypot(place[0] - x, place[1] - y), None, points)
    ukf.P = np.eye(2) * (2 * REACH_M) ** 2 / 12
    drift, track = np.eye(2) * (MAX_STEP_M / 2) ** 2, []
    bounds = np.searchsorted(step, np.arange(step[0], step[-1] + 2))
    for rows in map(slice, bounds[:-1], bounds[1:]):
        # The paper adds the drift before it draws the points, and moves none: cheaper than predict().
        ukf.P = ukf.P + drift
        if rows.stop > rows.start:
            ukf.sigmas_f = points.sigma_points(ukf.x, ukf.P)
            ukf.update(range_m[rows], R=np.eye(rows.stop - rows.start) * SIGMA_M**2, x=x_m[rows], y=y_m[rows])
        track.append(ukf.x)
    return np.array(track)


def cpu_seconds(run: Callable[..., Array], recording: list[Array]) -> tuple[float, float]:
    """Of the first call, with cold caches, and of the mean call in a batch."""
    start = time.thread_time()
    ends: list[float] = []
    while not ends or ends[-1] < BATCH_S:
        run(*recording)
        ends.append(time.thread_time() - start)
    return ends[0], ends[-1] / len(ends)


recording = recorded(*sys.argv[1:]) if len(sys.argv) == 3 else simulated()
ours, theirs = by_upl(*recording), by_filterpy(*recording)
apart_m = np.abs(ours - theirs).max()
ours_s, theirs_s = np.median([[cpu_seconds(run, recording) for run in (by_upl, by_filterpy)] for _ in range(REPEATS)], axis=0)
print(f"{len(recording[0])} ranges in {len(ours)} steps; the tracks are at most {apart_m:.1e} m apart")
for label, column in [("mean call", 1), ("first call", 0)]:
    upl_s, filterpy_s = ours_s[column], theirs_s[column]
    print(f"{label}: UPL {upl_s * 1e3:.3f} ms, filterpy {filterpy_s * 1e3:.1f} ms: {filterpy_s / upl_s:.0f} times as fast")
if not apart_m < TOLERANCE_M:
    sys.exit("the tracks differ")
