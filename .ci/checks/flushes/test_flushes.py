"""Each answer that says "stored", against the order of the program's own system calls."""

import shlex
import subprocess
import time
import urllib.request

import system_calls
from headquarters import rmc
from program import ProgramCase, Server, wait_until
from system_calls import FLUSHES, READS, WRITES

SECRET = "a-phone-secret-0001"
HQ = "hq serve --data data --roster roster.csv --listen 127.0.0.1:0 --http 127.0.0.1:0"
PLACE = "--lat 18.5 --lon -72.3"


class Flushes(ProgramCase):
    def setUp(self):
        super().setUp()
        self.record = self.folder / "record"
        (self.folder / "roster.csv").write_text(f"node,name,code,phone_id\nn7,Leader,1234,\np8,Medic,1234,{SECRET}\n")

    def traced(self, line, within=(), **options):
        within = [*system_calls.strace(self.record), *within]
        process = self.start(*shlex.split(line), within=within, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)
        server = Server(process)
        self.addCleanup(server.kill)
        return server

    def fault(self, asked, stored, folder="data"):
        """Judges the first answer on the connection that brought `asked`."""

        def exchange():
            calls = system_calls.read(self.record)
            question = next((call for call in calls if call.name in READS and "TCP" in call.target and asked in call.text), None)
            answers = [call for call in calls if question and call.name in WRITES and call.target == question.target]
            return next(((calls, question, call) for call in answers if call.began > question.ended), None)

        calls, question, answer = wait_until(exchange)
        return system_calls.fault(calls, self.folder / folder, stored, answer, question.ended)

    def assert_flushed(self, server, route, body, stored):
        answer = server.api(route, body)
        self.assertIsNone(self.fault(f"POST /api/{route} ", stored), route)
        return answer

    def assert_command_flushes(self, line, folder, stored):
        """Its answer is what it first prints, or else its end."""
        process = self.traced(line).process
        printed = process.stdout.read()
        self.assertEqual(process.wait(), 0, line)
        wait_until(lambda: f"{process.pid} +++ exited" in " ".join(self.record.read_text().split()))
        calls = system_calls.read(self.record)
        end = system_calls.Call("exit", "", "", 10**9, 10**9)
        answer = next((call for call in calls if call.text.startswith("write(1<")), end)
        self.assertIsNone(system_calls.fault(calls, self.folder / folder, stored, answer), line)
        return printed.strip()

    def report_to(self, hq):
        port = int(hq.message_after("Trackers: ").rsplit(":", 1)[1])
        hq.await_page()
        (self.folder / "walk").write_text(rmc(time.time(), 54.5, -3.2))
        self.output(f"umf track walk --node n7 --code 1234 --speed 0 --to 127.0.0.1:{port}")
        return self.fault("#n7#", "n7")

    def test_the_check_fails_where_flushes_are_left_out(self):
        self.assertIn("was not flushed", self.report_to(self.traced(HQ, within=["eatmydata"])))

    def test_headquarters(self):
        hq = self.traced(HQ)
        self.assertIsNone(self.report_to(hq))
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        opener.open(f"{hq.url}osmand?id={SECRET}&lat=54.45&lon=-3.21&alarm=sos").close()
        self.assertIsNone(self.fault("GET /osmand", "p8"))
        self.assert_flushed(hq, "callout/open", {"name": "Lost walker"}, "Lost walker")
        self.assert_flushed(hq, "note", {"text": "Glove found"}, "Glove found")
        link = self.assert_flushed(hq, "links", {"name": "The casualty"}, "The casualty")["url"]
        place = b'{"lat": 54.46, "lon": -3.22, "accuracy_m": 6}'
        opener.open(urllib.request.Request(hq.url + link[1:], place, {"Content-Type": "application/json"})).close()
        self.assertIsNone(self.fault("POST /locate/", "accuracy_m"))
        sos = hq.api("state")["alarms"][0]["id"]
        self.assert_flushed(hq, "acknowledge", {"ids": [sos]}, "call_for_help")

    def test_the_command_post(self):
        post = self.traced("crumbs post --data data --http 127.0.0.1:0 --simulate bm")
        post.await_page()
        self.assert_flushed(post, "order", {"order": "evacuate"}, "evacuat")
        flushed = [call.target for call in system_calls.read(self.record) if call.name in FLUSHES]
        self.assertIn(str(self.folder), flushed, "the name of the new data folder")

    def test_the_triage_monitor(self):
        station = self.traced("triage monitor --data data --http 127.0.0.1:0 --simulate --tags 2")
        station.await_page()
        patient = wait_until(lambda: station.api("state")["patients"])[0]
        self.assert_flushed(station, "discharge", {"id": patient["id"]}, "discharged")

    def test_the_crisis_map(self):
        self.assert_command_flushes("dtn init --store data --key-file key", "data", "")
        for name, text in [("short", "Two trapped"), ("long", "A long photograph. " * 20_000)]:
            (self.folder / name).write_text(text)
            report = self.assert_command_flushes(f"dtn add {name} --store data --type sos {PLACE}", "data", text[:11])
        self.assert_command_flushes(f"dtn resolve {report} --by Dispatcher --store data", "data", "Dispatcher")
        box = self.traced("dtn serve --store data --listen 127.0.0.1:0 --http 127.0.0.1:0")
        address = box.message_after("listening on ")
        box.await_page()
        filed = self.assert_flushed(box, "reports", {"type": "sos", "text": "On the roof", "lat": 18.5, "lon": -72.3}, "On the roof")
        self.assert_flushed(box, f"reports/{filed['id']}/resolve", {"by": "Coordinator"}, "Coordinator")
        self.output("dtn init --store mule --key-file key")
        self.record = self.folder / "the mule's record"
        self.assert_command_flushes(f"dtn sync {address} --store mule", "mule", "On the roof")

    def test_a_tracker_stores_a_fix_before_it_sends_it(self):
        hq = self.server(HQ)
        address = hq.message_after("Trackers: ")
        (self.folder / "walk").write_text(rmc(time.time(), 54.5, -3.2))
        self.assertEqual(self.traced(f"umf track walk --node n7 --code 1234 --state state --to {address}").process.wait(), 0)
        calls = system_calls.read(self.record)
        sent = next(call for call in calls if call.name in WRITES and "TCP" in call.target and "#n7#" in call.text)
        self.assertIsNone(system_calls.fault(calls, self.folder / "state", "", sent))
