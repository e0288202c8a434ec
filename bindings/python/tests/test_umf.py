import unittest

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_array_equal
from rescuenet import umf

TIME = np.datetime64("2024-05-01T12:00:00") + np.arange(30)
LAT, LON = 54.5 + np.arange(30) * 1e-4, -3.25
KEY = "ab" * 16


def encode(time=TIME, **options):
    return umf.encode(time, LAT, LON, node="101", code=2387, **options)


class Umf(unittest.TestCase):
    def test_every_form_comes_back(self):
        for lines in [encode(), encode(batch=True), encode(key=KEY), "".join(encode()), "\ufeff" + "\r\n".join(encode())]:
            fixes = umf.decode(lines)
            assert_array_equal(fixes["time"], TIME)
            assert_array_equal(fixes["seq"], range(1, 31))
            assert_allclose(fixes["lat"], LAT, rtol=0, atol=1e-6)
        self.assertEqual(umf.decode(encode(extended=True, hdop=1.2))["hdop"][0], 1.2)

    def test_a_zoned_time_is_taken_as_utc(self):
        self.assertEqual(encode(pd.Series(TIME).dt.tz_localize("UTC").dt.tz_convert("Etc/GMT-2")), encode())

    def test_only_the_right_key_verifies(self):
        line = encode(key=KEY)[0]
        self.assertEqual([umf.verify(line, key) for key in [KEY, "cd" * 16]], [True, False])

    def test_a_bad_line_is_named(self):
        lines = encode()
        lines[2] = lines[2][:30]
        with self.assertRaisesRegex(ValueError, "line 3"):
            umf.decode(lines)
        with self.assertWarnsRegex(RuntimeWarning, "line 3"):
            self.assertEqual(len(umf.decode(lines, strict=False)["seq"]), 29)

    def test_nmea_gives_fixes(self):
        body = b"GPRMC,120000,A,5430.000,N,00315.000,W,0,0,010524,,"
        fixes = umf.read_nmea(b"$%s*%02X\r\n" % (body, np.bitwise_xor.reduce(list(body))))
        self.assertEqual((fixes["time"][0], fixes["lat"][0], fixes["lon"][0]), (TIME[0], 54.5, -3.25))

    def test_only_the_published_tracker_loses_fixes(self):
        ours, theirs = umf.trial(), umf.trial(preset="published")
        self.assertEqual((len(ours["lost"]["seq"]), len(ours["stored"]["seq"])), (0, len(ours["taken"]["seq"])))
        self.assertGreater(len(theirs["lost"]["seq"]), 0)
