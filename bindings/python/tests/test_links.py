import unittest

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal
from rescuenet import linkest


class Latest:
    level = None

    def observe(self, now_ms, reading):
        self.level = reading

    def estimate(self, now_ms):
        return self.level


class Replay(unittest.TestCase):
    def test_rows_come_back_in_the_order_given_with_an_estimator_a_node(self):
        log = pd.DataFrame({"time_s": [2, 0, 1], "node": ["a", "a", "b"], "rssi_dbm": [-70, -60, -90]})
        for estimator, expected in [("mean", [-65, -60, -90]), (Latest, [-70, -60, -90])]:
            result = pd.DataFrame(linkest.replay(**log, estimator=estimator))
            self.assertEqual(list(result.estimate_dbm), expected)
            self.assertEqual(list(result.weak), [False, False, True])
            self.assertEqual(list(result.node), ["a", "a", "b"])

    def test_ours_plugged_in_gives_what_ours_by_name_does(self):
        rng = np.random.default_rng(1)
        levels = np.where(rng.random(300) < 0.1, np.nan, rng.normal(-78, 5, 300))
        log = (np.cumsum(rng.exponential(2, 300)), rng.integers(0, 3, 300), levels, np.arange(300))
        plugged, named = linkest.replay(*log, estimator=linkest.AnyEstimator), linkest.replay(*log)
        self.assertTrue(0 < named["weak"].sum() < 300)
        for column in named:
            assert_array_equal(plugged[column], named[column])

    def test_numbered_nodes_stay_numbers(self):
        self.assertEqual(linkest.replay([0, 1], [7, 8], -60)["node"].tolist(), [7, 8])

    def test_silence_is_told(self):
        result = linkest.replay([*range(10), 600], ["a"] * 10 + ["b"], -60)
        assert_array_equal(np.flatnonzero(result["silent_from_s"] > 9), [9])

    def test_an_impossible_reading_is_left_out_and_told(self):
        for estimator in ["mean", Latest]:
            with self.assertWarnsRegex(RuntimeWarning, "1 impossible"):
                assert_allclose(linkest.replay([0, 1], "a", [-60, 42], estimator=estimator)["estimate_dbm"], -60)

    def test_a_strength_of_zero_is_no_reading(self):
        for estimator in ["mean", Latest]:
            with self.assertWarnsRegex(RuntimeWarning, "1 strengths of 0"):
                assert_allclose(linkest.replay([0, 1], "a", [-60, 0], estimator=estimator)["estimate_dbm"], -60)

    def test_an_estimate_in_another_unit_is_told(self):
        for convert in [lambda dbm: dbm * 100, abs]:

            class Converted(Latest):
                def observe(self, now_ms, reading, convert=convert):
                    super().observe(now_ms, convert(reading))

            with self.assertWarnsRegex(RuntimeWarning, "2 estimates are outside"):
                linkest.replay([0, 1], "a", -90, estimator=Converted)

    def test_columns_of_any_make_read_the_same(self):
        records = np.array([(1, -60), (2, 0), (3, -70)], dtype=[("tag", "i1"), ("dbm", "f8")])
        for levels in [
            [-60, None, -70],
            pd.Series([-60, pd.NA, -70], dtype="Int64", index=[7, 8, 9]),
            np.array([-70, np.nan, -60], dtype=">f4")[::-1],
            np.ma.masked_equal(records["dbm"], 0),
        ]:
            assert_allclose(linkest.replay(range(3), 1, levels, estimator="mean")["estimate_dbm"], [-60, -60, -65])
        self.assertEqual(pd.DataFrame(linkest.replay([], [], [])).shape, (0, 5))

    def test_a_plug_ins_exception_comes_out_whole(self):
        class Broken(Latest):
            def observe(self, now_ms, reading):
                raise KeyError("mine")

        with self.assertRaisesRegex(KeyError, "mine"):
            linkest.replay([0, 1], "a", -60, estimator=Broken)
