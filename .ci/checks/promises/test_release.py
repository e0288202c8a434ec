"""Today's binary beside the release's own, and the release's application on today's libraries."""

import json
import os
import re
import subprocess
import time
from unittest import mock

from headquarters import KEY, rmc
from keeping import ReleaseCase, table

SERVE = "hq serve --data hq --roster roster.csv --listen 127.0.0.1:0 --http 127.0.0.1:0"
TRACK = f"umf track walk.nmea --node 7 --code 1234 --key {KEY} --speed 0"
FILES = {
    "roster.csv": f"node,name,code,key\n7,Leader,1234,{KEY}\n",
    "log.csv": "time_s,node,rssi_dbm\n0,a,-60\n1,a,-70\n",
    "links.csv": "src,dst,rssi_dbm\nb,c,-60\nc,b,-60\nc,r,-60\nr,c,-60\n",
    "site.csv": "node,role,x_m,y_m\nb,base,0,0\nc,coupling,50,0\nr,responder,110,0\n",
    "anchors.csv": "node,x_m,y_m\na,0,0\nb,8,0\nc,0,6\n",
    "ranges.csv": "time_s,node,range_m\n" + "".join(f"{n / 3},{'abc'[n % 3]},5\n" for n in range(30)),
    "report.txt": "Two trapped at the school",
}
COMMANDS = [
    "link replay log.csv --estimator trend",
    "crumbs sim --trace outdoor --coordination uf --json",
    "crumbs mesh links.csv --base b --wearers r --duration 5 --json",
    "relays select links.csv --base b --terminals r --algorithm default --terminals-forward --json",
    "relays plan site.csv --range 100 --algorithm tsa",
    "relays sim site.csv --range 100 --destroy 0 --json",
    "relays layout --scenario 1",
    "locate ranges.csv --anchors anchors.csv --filter default --origin 49,8",
    "umf decode walk.umf",
]


class ReleaseTest(ReleaseCase):
    def setUp(self):
        super().setUp()
        walk = "".join(rmc(time.time() - 200 + 5 * n, 54.5 + n / 1e4, -3.2) for n in range(30))
        for name, content in {**FILES, "walk.nmea": walk}.items():
            (self.folder / name).write_text(content)

    def test_every_released_command_and_flag_is_still_known(self):
        commands, flags = [""], 0
        for command in commands:
            text = self.output(f"{command} -h", released=True)
            listed = re.search(r"Commands:\n(.*?)\n\n", text, re.S)
            commands += [f"{command} {name}" for name in re.findall(r"^  (?!help)(\S+)", listed[1] if listed else "", re.M)]
            for flag, line in re.findall(r"^ {6}(--[\w-]+)(.*)", text, re.M):
                choices = re.search(r"possible values: (.*?)\]", line)
                for value in choices[1].split(", ") if choices else ["1" if re.match(r" \[?<", line) else ""]:
                    words = f"{command} {flag} {value} -h".split()
                    _, refusal = self.start(*words, stdout=subprocess.PIPE, stderr=subprocess.PIPE).communicate()
                    self.assertNotIn("invalid value" if choices else "unexpected argument", refusal, words)
                    self.assertNotRegex(refusal, "unexpected argument|unrecognized subcommand", words)
                flags += 1
        self.assertGreater(flags, 100)

    def test_outputs_keep_their_columns_and_keys_and_the_released_application_runs_on_todays_libraries(self):
        (self.folder / "walk.umf").write_text(self.output("umf encode walk.nmea --node 7 --code 1234", released=True))
        for command in COMMANDS:
            old, new = self.output(command, released=True), self.output(command)
            with mock.patch.dict(os.environ, RESCUENET=os.environ["RESCUENET_ON_TODAYS_LIBRARIES"]):
                relinked = self.output(command)
            for output in (new, relinked):
                if "--json" in command:
                    self.assert_keeps(json.loads(old), json.loads(output), command, values=False)
                else:
                    columns = old.splitlines()[0].split(",")
                    self.assertEqual(output.splitlines()[0].split(",")[: len(columns)], columns, command)
                    self.assertTrue(table(output), command)

    def test_released_tracks_and_routes(self):
        hq = self.server(SERVE, released=True)
        self.output(f"{TRACK} --to {hq.message_after('Trackers: ')}", released=True)
        hq.await_page()
        routes = {route: hq.api(route) for route in ("state", "points", "nearest?lat=54&lon=-3")}
        hq.kill()
        export = "hq export --data hq --roster roster.csv --details"
        stored = table(self.output(export, released=True))
        self.assertEqual(len(stored), 30)
        self.assert_keeps(stored, table(self.output(export)))
        hq = self.server(SERVE)
        hq.await_page()
        for route, old in routes.items():
            self.assert_keeps(old, hq.api(route), route, values=False)
        self.assert_keeps(routes["state"]["rescuers"][0]["latest"], hq.api("state")["rescuers"][0]["latest"])
        self.assertEqual(len(hq.api("points")["points"]), 30)
        self.assert_keeps(stored, table(self.output(export)))

    def test_a_released_trackers_queue_is_delivered(self):
        nobody = self.server(SERVE)
        address = nobody.message_after("Trackers: ")
        nobody.kill()
        self.assertEqual(self.server(f"{TRACK} --to {address} --drain-timeout 0", released=True).process.wait(), 1)
        (self.folder / "walk.nmea").write_text(rmc(time.time(), 54.5031, -3.2))
        self.output(f"{TRACK} --to {self.server(SERVE).message_after('Trackers: ')}")
        self.assertEqual(len(table(self.output("hq export --data hq"))), 31)

    def test_a_released_store_opens_whole(self):
        node = self.output("dtn init --store box --key-file key --role box --groups medics --quota 1GiB", released=True)
        (self.folder / "photo.jpg").write_text("a long photograph " * 20_000)
        adds = {"report.txt": "--type trapped --group medics", "photo.jpg": "--type damage --ttl 3d"}
        ids = {name: self.output(f"dtn add {name} --store box --lat 18.5 --lon -72.3 {rest}", True) for name, rest in adds.items()}
        listed = self.output("dtn list --store box --csv", released=True)
        lasting = [{key: row[key] for key in ("id", "type", "lat", "lon")} for row in table(listed)]
        self.assert_keeps(lasting, table(self.output("dtn list --store box --csv")))
        for name, message in ids.items():
            self.assertEqual(self.output(f"dtn get {message} --store box"), (self.folder / name).read_text())
        for setting in (node.strip(), "medics"):
            self.assertIn(setting, self.output("dtn status --store box"))

    def test_a_released_scenario_runs(self):
        (self.folder / "walk.toml").write_text(self.output("crumbs scenario --trace outdoor", released=True))
        self.assertEqual(self.output("crumbs sim --scenario walk.toml"), self.output("crumbs sim --trace outdoor"))
