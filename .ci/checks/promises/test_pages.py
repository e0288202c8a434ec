"""Each live page takes over a release's folder: its data, its alarms' ids, and what was acknowledged."""

import os
import pty
import socket
import time
import urllib.request

from bases import ARMED, Base, Wearer, signs
from headquarters import umf
from keeping import ReleaseCase, table
from program import wait_until

SECRET = "a-phone-secret-0001"


class PagesTest(ReleaseCase):
    def serve(self, line, released=False):
        server = self.server(f"{line} --http 127.0.0.1:0", released)
        server.await_page()
        return server

    def alarms(self, server):
        return {alarm["id"]: alarm["acknowledged"] for alarm in server.api("state")["alarms"]}

    def hand_over(self, old, line, count, export):
        """Acknowledges all of the release's alarms, and starts today's server in its place."""
        ids = wait_until(lambda: len(found := self.alarms(old)) == count and list(found))
        old.api("acknowledge", {"ids": ids})
        state = old.api("state")
        old.kill()
        stored = table(self.output(export, released=True))
        self.assertTrue(stored)
        self.assert_keeps(stored, table(self.output(export)))
        new = self.serve(line)
        wait_until(lambda: set(ids) <= set(self.alarms(new)))
        self.assert_keeps(state, new.api("state"), values=False)
        return new, ids

    def test_the_command_post(self):
        base = Base(self, self.folder / "front", 100)
        base.wearers = {1: Wearer(reading=signs(pulse=195)), 2: Wearer(reading=signs(air_bar=58)), 3: Wearer(flags=ARMED)}
        line = "crumbs post --data data --base front"
        old = self.serve(line, released=True)
        wait_until(lambda: len(self.alarms(old)) == 3)
        # An order is answered once it is stored, with all that came before it.
        old.api("order", {"order": "all_clear"})
        new, ids = self.hand_over(old, line, 4, "crumbs export --data data")
        signs_ids = [name for name in ids if name.startswith(("wearer/1", "wearer/2"))]
        self.assertEqual([self.alarms(new)[name] for name in signs_ids], [True, True])
        base.wearers[1].reading, base.wearers[2].reading = signs(pulse=0), signs(air_bar=0)
        wait_until(lambda: not any(self.alarms(new)[name] for name in signs_ids))

    def test_the_triage_monitor(self):
        drill = self.serve("triage monitor --data data --simulate --tags 5", released=True)
        wait_until(lambda: len(drill.api("state")["patients"]) == 5)
        state = drill.api("state")
        drill.api("discharge", {"id": state["patients"][0]["id"]})
        drill.kill()
        export = "triage export --data data --format history"
        history = table(self.output(export, released=True))
        self.assert_keeps(history, table(self.output(export)))
        new = self.serve("triage monitor --data data --simulate --tags 5").api("state")
        self.assert_keeps(state, new, values=False)
        self.assertLessEqual({one["id"] for one in state["patients"][1:]}, {one["id"] for one in new["patients"]})

    def test_a_released_monitor_and_todays_do_not_share_a_folder(self):
        radio, device = pty.openpty()
        self.addCleanup(os.close, radio)
        self.addCleanup(os.close, device)
        line = f"triage monitor --data data --radio {os.ttyname(device)} --http 127.0.0.1:0"
        self.server(line, released=True).await_page()
        self.assertEqual(self.server(line).message_after("another `triage monitor`"), "is using it")

    def test_the_crisis_map(self):
        self.output("dtn init --store data --key-file key", released=True)
        (self.folder / "text").write_text("Two under the school")
        self.output("dtn add text --store data --type trapped --lat 18.5 --lon -72.3", released=True)
        line = "dtn serve --store data --listen 127.0.0.1:0"
        old = self.serve(line, released=True)
        ids = wait_until(lambda: list(self.alarms(old)))
        old.api("acknowledge", {"ids": ids})
        state = old.api("state")
        old.kill()
        new = self.serve(line)
        self.assertEqual(self.alarms(new), {ids[0]: True})
        self.assert_keeps(state, new.api("state"), values=False)
        new.kill()
        self.assertIn("1 checked, 0 damaged", self.output("dtn verify --store data", released=True))

    def test_headquarters(self):
        (self.folder / "roster.csv").write_text(f"node,name,code,phone_id\n1,Leader,1234,{SECRET}\n2,Medic,1234,\n")
        line = "hq serve --data data --roster roster.csv --listen 127.0.0.1:0"
        old = self.server(f"{line} --http 127.0.0.1:0", released=True)
        port = int(old.message_after("Trackers: ").rsplit(":", 1)[1])
        old.await_page()
        old.api("callout/open", {"name": "Lost walker", "nodes": ["1", "2"]})
        old.api("note", {"text": "Glove found"})
        old.api("links", {"name": "Casualty"})
        with socket.create_connection(("127.0.0.1", port)) as tracker:
            tracker.sendall(umf("2", 1, time.time() - 600, 54.5, -3.25, "WIFI", "online").encode())
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        opener.open(f"{old.url}osmand?id={SECRET}&lat=54.45&lon=-3.21&alarm=sos").close()
        new, ids = self.hand_over(old, line, 2, "hq export --data data --format log")
        self.assertEqual(self.alarms(new), dict.fromkeys(ids, True))
        state = new.api("state")
        self.assertEqual((state["callout"]["name"], state["links"][0]["name"]), ("Lost walker", "Casualty"))
