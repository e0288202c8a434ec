"""Figure 9 of Chandra-Sekaran et al., simulated, with our tracker and a filter written here.

Usage: python localization_over_time.py [PICTURE [SEEDS]]
"""

import sys
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray
from rescuenet import patient_loc

BIAS_M = patient_loc.range_error()["bias_m"]


class LeastSquares:
    """One Gauss-Newton step on the anchors' ranges each second."""

    def __init__(self) -> None:
        self.place = np.array([200.0, 200.0])

    def locate(self, now_ms: int, first_hop: dict[str, NDArray[Any]]) -> tuple[float, float, float]:
        anchors = ~first_hop["is_tag"]
        offsets = self.place - np.column_stack([first_hop["x_m"], first_hop["y_m"]])[anchors]
        distances = np.hypot(offsets[:, 0], offsets[:, 1])
        residuals = first_hop["range_m"][anchors] - BIAS_M - distances
        self.place += np.linalg.lstsq(offsets / distances[:, None], residuals, rcond=0.1)[0]
        return self.place[0], self.place[1], 15.0


picture = sys.argv[1] if len(sys.argv) > 1 else "localization_over_time.png"
seeds = range(1, 1 + (int(sys.argv[2]) if len(sys.argv) > 2 else 3))
methods: dict[str, str | type[LeastSquares]] = {
    "MSL": "msl",
    "IMPL": "impl",
    "UPL": "upl",
    "Tracker": "tracker",
    "Least squares": LeastSquares,
}
_, axes = plt.subplots(figsize=(8, 4.5), layout="constrained")
for label, method in methods.items():
    runs = [patient_loc.run(method, seed, preset="waypoint", steps=150)["by_step"] for seed in seeds]
    error_m = np.mean([run["error_m"] for run in runs], axis=0)
    axes.plot(runs[0]["time_s"], error_m, label=f"{label} (mean {error_m.mean():.1f} m)")
axes.set(title="Accuracy over time, random waypoint (simulated)", xlabel="Time (s)", ylabel="Mean error (m)", ylim=(0, 40))
axes.legend()
plt.savefig(picture)
print(f"wrote {picture}")
