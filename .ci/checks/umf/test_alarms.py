"""Calls for help among twenty other alarms, on a phone's screen."""

import time

from browser import Browser
from headquarters import HeadquartersCase, umf
from program import wait_until

SECRET = "correct-horse-battery"
ROSTER = f"node,name,code,phone_id\n99,Ann,,{SECRET}\n" + "".join(f"{n},Searcher {n},1234,\n" for n in range(1, 21))
CALL_FOR_HELP = "b0008e"


class AlarmTest(HeadquartersCase):
    def report(self, page, secret, query):
        return page.script("return fetch(arguments[0]).then((reply) => reply.status)", f"osmand?id={secret}&{query}")

    def tap(self, page, text):
        page.expect("#alarms", text)
        next(one for one in page.driver.find_elements("css selector", "#alarms span") if text in one.text).click()

    def test_calls_are_first_and_on_the_map_and_a_tap_shows_each_subject(self):
        self.serve(ROSTER)
        self.send("".join(umf(str(n), 1, time.time() - 600, 54.44 + n / 2e3, -3.25, "WIFI", "online") for n in range(1, 21)))
        page = Browser(self, self.url)
        page.resize(360, 740)
        page.expect("#alarms", "20 silent")
        self.report(page, SECRET, "lat=54.45&lon=-3.21&accuracy=8&alarm=sos")
        self.report(page, SECRET, "lat=54.454&lon=-3.21&accuracy=8")
        self.assertEqual(self.report(page, "stale", "lat=54.47&lon=-3.19&accuracy=30&alarm=sos"), 403)
        page.expect("#alarms", "UNVERIFIED SOS")
        self.assertIn("SOS: Ann", page.texts("#alarms span")[0])
        page.picture("calls")

        self.tap(page, "SOS: Ann")
        page.expect("#details-name", "Ann")
        page.picture("sos-tapped")
        self.tap(page, "UNVERIFIED SOS")
        page.expect("#nearest", "In a straight line from 54.470000, -3.190000")
        page.picture("stranger-tapped")

    def test_an_unknown_caller_is_marked_on_an_empty_map(self):
        self.serve(ROSTER)
        page = Browser(self, self.url)
        self.report(page, "stale", "lat=54.47&lon=-3.19&alarm=sos")
        wait_until(lambda: page.count_colour(CALL_FOR_HELP) > 300)
