"""Figure 6 of Wolff and Wietfeld, simulated, with our selection beside theirs.

Usage: python relays_by_scenario.py [PICTURE [SEEDS]]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from rescuenet import relay_iaa


def relays(scenario: relay_iaa.Scenario, radio: relay_iaa.Radio, seed: int) -> list[int]:
    layout = scenario.layout(seed)
    planned = relay_iaa.plan(scenario.site(radio, 3, seed), preset="published")
    selected = relay_iaa.select(layout.network(radio))
    return [len(layout.simplified_iaa(radio)), len(planned["relays"]["x_m"]), len(selected["active"])]


picture = sys.argv[1] if len(sys.argv) > 1 else "relays_by_scenario.png"
seeds = range(int(sys.argv[2]) if len(sys.argv) > 2 else 20)
scenarios = relay_iaa.Scenario.PUBLISHED
figure, panels = plt.subplots(1, 2, figsize=(10, 4.5), sharey=True, layout="constrained")
for axes, range_m in [(panels[0], 100), (panels[1], 200)]:
    means = np.mean([[relays(scenario, relay_iaa.Radio(range_m), seed) for scenario in scenarios] for seed in seeds], axis=0)
    for index, label in enumerate(["Simplified IAA", "WPA, placed freely for three topologies", "Recommended selection"]):
        axes.bar_label(axes.bar(np.arange(4) + 0.28 * (index - 1), means[:, index], 0.28, label=label), fmt="%.0f")
    axes.set_xticks(range(4), [f"{scenario.responders} in {scenario.side_m:.0f} m" for scenario in scenarios])
    axes.set(title=f"Range {range_m} m", xlabel="Responders, and the side of the site")
panels[0].set_ylabel("Relays")
panels[1].legend()
figure.suptitle(f"Relays needed, mean of {len(seeds)} layouts (simulated)")
plt.savefig(picture)
print(f"wrote {picture}")
