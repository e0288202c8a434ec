import unittest

import pandas as pd
from rescuenet import breadcrumb_core

WALK = {"bases": [{"at": (0, 0)}], "responders": [{"name": "A", "crumbs": 20, "walk": [{"at": (1, 0)}, {"at": (120, 0)}]}]}


def summary(**settings):
    return breadcrumb_core.run(WALK, **settings)["summary"]


class Breadcrumbs(unittest.TestCase):
    def test_the_tables_agree_with_the_summary_and_a_seed_repeats(self):
        outcome = breadcrumb_core.run(WALK, capture=True)
        crumbs, readings, samples, events = (pd.DataFrame(outcome[name]) for name in ["crumbs", "readings", "samples", "events"])
        self.assertEqual(len(crumbs), outcome["summary"]["crumbs_used"])
        self.assertAlmostEqual(readings.delay_s.notna().mean(), outcome["summary"]["delivery_ratio"])
        self.assertAlmostEqual(samples.x_m.max(), 120, delta=1)
        self.assertIn("ChainUp", set(events.event))
        self.assertEqual(outcome["pcap"][:4], bytes.fromhex("d4c3b2a1"))
        self.assertEqual(outcome["summary"], summary())
        self.assertNotEqual(outcome["summary"], summary(seed=2))

    def test_the_channel_and_the_pace_count(self):
        usual = summary()
        self.assertGreater(summary(propagation={"exponent": 4})["crumbs_used"], usual["crumbs_used"])
        self.assertLess(summary(pace_m_per_s=3)["duration_s"], usual["duration_s"])

    def test_a_fire_destroys_the_crumbs_in_it(self):
        crumbs = breadcrumb_core.run(WALK, fires=[{"place": {"at": (0, 0)}, "radius_m": 500, "at_s": 80}])["crumbs"]
        self.assertGreater(len(crumbs["id"]), 0)
        self.assertTrue((crumbs["dead_at_s"] >= 79.9).all())

    def test_orders_and_maydays_arrive(self):
        events = pd.DataFrame(breadcrumb_core.run(WALK, orders=[(5, "Evacuate"), (9, {"Custom": 7})], maydays=[(6, 0)])["events"])
        self.assertEqual(list(events.query("event == 'Order'").detail), ["Evacuate", {"Custom": 7}])
        self.assertIn("Mayday", set(events.event))

    def test_a_trace_is_a_scenario_like_any_other(self):
        quick = {"pace_m_per_s": 10}
        named, written = breadcrumb_core.run("solo", **quick), breadcrumb_core.run(breadcrumb_core.trace("solo"), **quick)
        self.assertEqual(named["summary"], written["summary"])

    def test_measured_links_carry_readings_over_a_crumb(self):
        outcome = breadcrumb_core.run_measured([0, 1, 1, 2], [1, 0, 2, 1], -60, 1, bases=[0], wearers=[2], duration_s=10)
        self.assertGreater(outcome["summary"]["delivery_ratio"], 0.5)

    def test_a_one_way_link_is_told(self):
        delivery = [0.05, 1]
        events = pd.DataFrame(breadcrumb_core.run_measured([0, 1], [1, 0], -60, delivery, bases=[0], wearers=[1], duration_s=60)["events"])
        self.assertTrue(any(status["is_one_way"] for status in events.query("event == 'WearerChanged'").detail))

    def test_a_simulation_is_stepped(self):
        simulation = breadcrumb_core.Simulation(WALK)
        simulation.run_until(5.5)
        self.assertAlmostEqual(simulation.time_s(), 5.5)
        self.assertIn("Vitals", simulation.poll_events()["event"])
        self.assertEqual(len(simulation.poll_events()["event"]), 0)
        self.assertFalse(simulation.destroy_crumb(999))
