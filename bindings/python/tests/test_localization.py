import unittest

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal
from rescuenet import patient_loc

STEP, ID = np.divmod(np.arange(120), 4)
X_M, Y_M = 40.0 * (ID % 2), 40.0 * (ID // 2)
RANGE_M = np.hypot(X_M - 10, Y_M - 25)
PAPER = {"site": {"max_m": (40, 40)}, "calibration": {"bias_m": 0, "sigma_m": 1}, "max_step_m": 0.5}
SMALL = {"tags": 8, "steps": 12}


class OurUpl:
    def __init__(self):
        self.upl = patient_loc.Upl(calibration=patient_loc.range_error())

    def locate(self, now_ms, first_hop):
        circle = self.upl.step(*(first_hop[name] for name in ["x_m", "y_m", "range_m", "closeness"]))
        return (*circle, self.upl.closeness())


class Filters(unittest.TestCase):
    def test_each_finds_a_still_tag(self):
        for track, within_m in [
            (patient_loc.Tracker().track(STEP, ID, X_M, Y_M, range_m=RANGE_M), 0.5),
            (patient_loc.Tracker().track(STEP, ID, X_M, Y_M, rssi_dbm=-59 - 19 * np.log10(RANGE_M)), 10),
            (patient_loc.Upl(**PAPER).track(STEP, X_M, Y_M, RANGE_M), 0.1),
            (patient_loc.Impl(**PAPER).track(STEP, X_M, Y_M, RANGE_M), 1.5),
        ]:
            last = pd.DataFrame(track).iloc[29]
            self.assertLess(np.hypot(last.x_m - 10, last.y_m - 25), within_m)

    def test_msl_stays_in_earshot(self):
        track = patient_loc.Msl(radio_range_m=60).track(np.arange(60), 100, 300)
        self.assertLess(np.hypot(track["x_m"][-1] - 100, track["y_m"][-1] - 300), 60)

    def test_a_track_is_its_steps_with_the_silent_ones(self):
        heard, upl = STEP != 5, patient_loc.Upl(**PAPER)
        track = patient_loc.Upl(**PAPER).track(STEP[heard], X_M[heard], Y_M[heard], RANGE_M[heard])
        steps = [upl.step(X_M[rows], Y_M[rows], RANGE_M[rows]) for rows in (heard & (STEP == step) for step in range(30))]
        assert_array_equal(np.column_stack([track["x_m"], track["y_m"], track["radius_m"]]), steps)

    def test_the_tracker_uses_only_past_readings(self):
        whole, part = (patient_loc.Tracker().track(STEP[:n], ID[:n], X_M[:n], Y_M[:n], range_m=RANGE_M[:n]) for n in (120, 40))
        assert_array_equal(whole["x_m"][:10], part["x_m"])

    def test_ranges_in_feet_are_not_passed_off_as_good(self):
        tracker = patient_loc.Tracker()
        self.assertTrue(tracker.track(STEP, ID, X_M, Y_M, range_m=RANGE_M * 3.28084)["diagnosed"][-1])
        self.assertIn("Unit", " ".join(tracker.diagnose(29_000)[1]))


class Study(unittest.TestCase):
    def test_a_plugged_in_filter_meets_the_same_readings_as_ours(self):
        plugged, named, other_seed = (patient_loc.run(*case, **SMALL) for case in [(OurUpl, 4), ("upl", 4), ("upl", 5)])
        assert_allclose(plugged["by_step"]["error_m"], named["by_step"]["error_m"], rtol=1e-3)
        self.assertGreater(abs(named["mean_error_m"] - other_seed["mean_error_m"]), 0.05)

    def test_a_filter_may_ask_for_the_second_hop(self):
        counts = []

        class Counter:
            wants_second_hop = True

            def locate(self, now_ms, first_hop, second_hop):
                counts.append(len(second_hop["x_m"]))
                return np.array([200, 200, 1000])

        self.assertEqual(patient_loc.run(Counter, **SMALL)["coverage"], 1)
        self.assertEqual(len(counts), 8 * 12)
        self.assertGreater(sum(counts), 0)

    def test_a_wrong_answer_raises(self):
        for answer in [None, (1, 2), (np.nan, 0, 1), (0, 0, -1)]:
            with self.assertRaisesRegex(ValueError, r"locate\(\) gave"):
                patient_loc.run(type("Wrong", (), {"locate": lambda *_, answer=answer: answer}), **SMALL)

    def test_stepping_gives_the_run(self):
        simulation = patient_loc.Simulation("impl", 2, **SMALL)
        simulation.step()
        tags = pd.DataFrame(simulation.nodes()).query("role == 'Tag'")
        self.assertAlmostEqual(tags.error_m.mean(), patient_loc.run("impl", 2, **SMALL)["by_step"]["error_m"][0])

    def test_more_tags_take_more_of_the_channel(self):
        few, many = (patient_loc.score(30, tags=tags)["channel_share"] for tags in (2, 12))
        self.assertLess(few, many)
