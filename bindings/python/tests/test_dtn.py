import unittest

import numpy as np
from rescuenet import dtn_sync

TRACE = "0 CONN a b up\n100 CONN a b down\n"


class Dtn(unittest.TestCase):
    def test_bandwidth_limits_what_arrives(self):
        def delivered(rate):
            scenario = dtn_sync.Scenario.from_trace(TRACE, range(20), 18.5, -72.3, "food", 5000, bandwidth_bytes_per_s=rate)
            outcome = scenario.run()
            self.assertEqual(np.isfinite(outcome["reports"]["arrival_s"]).sum(), outcome["summary"]["delivered"])
            return outcome["summary"]["delivered"]

        self.assertEqual(delivered(1e5), 20)
        self.assertLessEqual(delivered(500), 10)

    def test_weights_choose_what_goes_first(self):
        scenario = dtn_sync.Scenario.from_trace(TRACE, range(20), 18.5, -72.3, ["food", "water"] * 10, 5000, bandwidth_bytes_per_s=500)
        for kind in ["food", "water"]:
            reports = scenario.run(importance={"weights": {kind: 100}})["reports"]
            self.assertEqual(reports["kind"][np.nanargmin(reports["arrival_s"])], kind)

    def test_the_campus_has_the_papers_reports_under_any_link_layer(self):
        ours, theirs = (dtn_sync.Scenario.campus("direct", link_layer=layer) for layer in ["recommended", "wifi_opp"])
        self.assertEqual(len(ours.reports()["kind"]), 261 + 89 + 218 + 305)
        self.assertNotEqual(ours.connectivity(), theirs.connectivity())
