import unittest

import numpy as np
from rescuenet import relay_iaa

RADIO = relay_iaa.Radio(100)


def hose():
    layout = relay_iaa.Layout()
    layout.lay_hose(layout.add_node("base", (0, 0)), np.array([[250, 0]]))
    return layout, layout.add_node("responder", (250, 0))


class Relays(unittest.TestCase):
    def test_a_link_must_pass_both_ways(self):
        roles, src, dst = np.array(["base", "coupling", "coupling", "responder"]), [0, 1, 1, 3, 0, 2, 2], [1, 0, 3, 1, 2, 0, 3]
        network = relay_iaa.Network(roles, src, dst, -70)
        self.assertEqual(relay_iaa.select(network)["active"], [1])
        self.assertEqual(relay_iaa.select(network, min_rssi_dbm=-60)["unreachable"], [3])
        self.assertEqual(relay_iaa.evaluate(network, [2])["unreachable"], [3])

    def test_reliability_costs_relays_and_is_reached(self):
        aim = {"reliability": {"probability": 0.95, "shadowing_db": 4}}
        network = hose()[0].network(relay_iaa.Radio(100, down_to_dbm=relay_iaa.floor_dbm(**aim)))
        bare, sure = relay_iaa.select(network)["active"], relay_iaa.select(network, **aim)["active"]
        self.assertEqual(len(bare), 2)
        self.assertLess(relay_iaa.probabilities(network, bare, **aim)[0], 0.95)
        self.assertGreater(relay_iaa.probabilities(network, sure, **aim)[0], 0.95)

    def test_every_planner_spans_300_m_with_two_relays(self):
        site = relay_iaa.Site(RADIO, bases=[(0, 0)], topologies=[[(300, 0)]], candidates=[(x, 0) for x in range(50, 300, 50)])
        for algorithm in ["recommended", "steinerized", "tsa", "tia", "irp", "wpa"]:
            plan = relay_iaa.plan(site, algorithm=algorithm)
            self.assertEqual((sorted(plan["relays"]["x_m"].round()), plan["served_by"]), ([100, 200], [[0]]))

    def test_the_simulation_heals(self):
        layout, responder = hose()
        simulation = relay_iaa.Simulation.on_layout(layout, RADIO, beacon_loss=0)
        simulation.run_for(120_500)
        self.assertEqual((simulation.now_ms(), simulation.cut_off()), (120_500, []))
        simulation.destroy(simulation.in_use()[0])
        self.assertEqual(simulation.cut_off(), [responder])
        self.assertIsNotNone(simulation.run_until_healed(600_000))
        self.assertEqual(simulation.observe(10_000)["possible_s"], 10)
