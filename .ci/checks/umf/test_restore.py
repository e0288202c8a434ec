"""A backup is restored at headquarters, with this tracker and with the last release's."""

import json
import shutil
import time

from browser import Browser
from headquarters import HeadquartersCase, rmc
from program import wait_until

ROSTER = "node,name,code\n7,Ann,1234\n8,Bob,1234\n"


class RestoreTest(HeadquartersCase):
    def walk(self, start):
        (self.folder / "log").write_text("".join(rmc(self.set_out + n, 54.5 + n / 1e5, -3.2) for n in range(start, start + 20)))
        for node, released in [(7, False), (8, True)]:
            self.output(f"umf track log --speed 40 --to 127.0.0.1:{self.port} --node {node} --code 1234", released=released)

    def restart(self, change=lambda: None):
        self.hq.kill()
        change()
        self.serve(ROSTER)

    def losses(self):
        return [alarm for alarm in self.api("state")["alarms"] if alarm["id"].startswith("lost/")]

    def test_what_was_lost_is_told_and_what_a_tracker_has_kept_is_regained(self):
        self.set_out, data, backup = int(time.time()) - 60, self.folder / "data", self.folder / "backup"
        self.serve(ROSTER)
        self.api("callout/open", {"name": "Gill", "nodes": ["7", "8"]})
        self.walk(0)
        self.restart(lambda: shutil.copytree(data, backup))
        self.walk(20)
        self.assertEqual(self.losses(), [])
        self.restart(lambda: (shutil.rmtree(data), backup.rename(data)))
        self.walk(40)
        told = "20 fixes of Bob (20 still missing)"
        for text in [told, "20 fixes of Ann (all regained)"]:
            wait_until(lambda text=text: any(text in alarm["text"] for alarm in self.losses()))
        self.assertEqual([alarm["id"] for alarm in self.losses()].count("lost/0"), 1)
        self.hq.message_after("warning: lost: Bob: 20 fixes")

        self.restart()
        self.assertEqual([one["counts"]["lost"] for one in self.api("state")["rescuers"]], [0, 20])
        self.assertEqual([row[0] for row in self.export("csv").splitlines()[1:]], ["7"] * 60 + ["8"] * 40)
        for text in [json.loads(self.export("geojson"))["warning"], self.export("gpx"), self.export("log")]:
            self.assertIn("Bob: 20 fixes, no. 21 to 40", text)
        self.server("hq export --data data").message_after("warning: the tracks are incomplete")
        page = Browser(self, self.url)
        page.expect("#alarms", told)
        page.expect("#incomplete", "Fixes lost: 20")
        page.find("[data-node='8']").click()
        page.expect("#packet", "20: no. 21 to 40")
        page.picture("restored")
        self.api("acknowledge", {"ids": [alarm["id"] for alarm in self.losses()]})
        self.restart()
        self.assertEqual((self.losses(), self.export("log").count("fixes_lost")), ([], 2))
