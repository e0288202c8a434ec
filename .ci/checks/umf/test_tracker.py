"""The tracker with real serial ports, a real gpsd, a wrong clock, and the last release at the other end."""

import csv
import functools
import io
import os
import pty
import socket
import subprocess
import threading
import time
import tty
from unittest import mock

from headquarters import KEY, HeadquartersCase, rmc, umf
from program import wait_until

ROSTER = f"node,name,code,key\n7,Ann,1234,{KEY}\n"


def gga(unix_s, hdop="0.9"):
    body = f"GPGGA,{time.strftime('%H%M%S', time.gmtime(unix_s))},5427.0000,N,00312.6000,W,1,08,{hdop},978.0,M,50.0,M,,"
    return f"${body}*{functools.reduce(int.__xor__, body.encode()):02X}\r\n"


class Receiver:
    """A serial port that says `speak(now)` each second."""

    def __init__(self, case, speak):
        self.speak, self.unplugged = speak, threading.Event()
        self.port, self.device = pty.openpty()
        tty.setraw(self.device)
        self.path = os.ttyname(self.device)
        self.thread = threading.Thread(target=self.run)
        self.thread.start()
        case.addCleanup(self.unplug)

    def run(self):
        while not self.unplugged.wait(1 - time.time() % 1):
            os.write(self.port, self.speak(time.time()).encode("latin-1"))
        os.close(self.port)
        os.close(self.device)

    def unplug(self):
        self.unplugged.set()
        self.thread.join()


class TrackerTest(HeadquartersCase):
    def track(self, source):
        return f"umf track {source} --to 127.0.0.1:{self.port} --node 7 --code 1234 --key {KEY} --interval 0"

    def ann(self):
        return self.api("state")["rescuers"][0]

    def alarms(self):
        return " ".join(alarm["text"] for alarm in self.api("state")["alarms"])

    def test_both_ends_say_why_there_is_no_fix_and_the_tracker_carries_on(self):
        self.serve(ROSTER)
        (self.folder / "battery").write_text("9\n")
        receiver, plug = Receiver(self, lambda _: "\xf0\x80" * 50), self.folder / "gps"
        plug.symlink_to(receiver.path)
        tracker = self.server(self.track("gps --battery battery --modem absent --sms-to +447700900000"))
        self.assertIn("baud rate", tracker.message_after("no fix: "))
        wait_until(lambda: "NO GPS: Ann is in contact, but the receiver's output is not NMEA" in self.alarms())
        self.assertIn("Low battery: Ann, 9%", self.alarms())
        receiver.unplug()
        plug.unlink()
        wait_until(lambda: "not connected" in self.alarms())
        plug.symlink_to(Receiver(self, gga).path)
        latest = wait_until(lambda: self.ann()["latest"])
        self.assertEqual([latest[key] for key in ("lat", "altitude_m", "hdop", "clock")], [54.45, 978, 0.9, "good"])
        wait_until(lambda: "NO GPS" not in self.alarms())
        self.assertEqual(self.output("umf sos --node 7"), "Headquarters has the SOS.\n")
        self.assertIn("SOS: Ann", self.alarms())

    def test_fixes_come_from_gpsd(self):
        self.serve(ROSTER)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        tracker = self.server(self.track(f"--gpsd 127.0.0.1:{port}"))
        self.assertIn("gpsd at", tracker.message_after("no fix: "))
        receiver = Receiver(self, lambda now: gga(now) + rmc(now, 54.45, -3.21))
        # gpsd gives up root before it opens the port, and listens on loopback unless given -G.
        os.chmod(receiver.path, 0o666)
        gpsd = self.enterContext(subprocess.Popen(["gpsd", "-N", "-b", "-S", str(port), receiver.path], stderr=subprocess.DEVNULL))
        self.addCleanup(gpsd.kill)
        wait_until(lambda: (self.ann()["latest"] or {}).get("accuracy_m"))
        latest = self.ann()["latest"]
        self.assertEqual([latest[key] for key in ("lat", "lon", "altitude_m", "clock")], [54.45, -3.21, 978, "good"])
        receiver.speak = lambda now: gga(now, "45.0") + rmc(now, 54.45, -3.21)
        self.assertEqual(wait_until(lambda: self.ann()["doubted"])["flag"], "poor")

    def set_clock(self, error):
        (self.folder / "next").write_text(error)
        (self.folder / "next").replace(self.folder / "clock")

    def serve_with_clock(self, error, roster, *options):
        clock = self.folder / "clock"
        self.set_clock(error)
        library = subprocess.check_output(["faketime", "-m", "-f", "+0", "printenv", "LD_PRELOAD"], text=True).strip()
        wrong = {"FAKETIME_TIMESTAMP_FILE": str(clock), "FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
        with mock.patch.dict(os.environ, wrong, LD_PRELOAD=library):
            self.serve(roster, *options)

    def test_a_clock_that_is_put_right_ends_no_alarm(self):
        self.serve_with_clock("-400d", "node,name,code\n1,Ann,1234\n2,Bob,1234\n", "--silent-after", "2")
        self.api("callout/open", {"name": "Test", "nodes": ["1", "2"]})
        self.send(umf("1", 1, time.time(), 54.45, -3.21, "WIFI", "online"))
        both = ["SILENT: Ann", "NEVER HEARD since check-in: Bob"]
        wait_until(lambda: all(text in self.alarms() for text in both))
        self.set_clock("+0")
        wait_until(lambda: "clock jumped 400 days ahead" in self.alarms())
        for text in both:
            self.assertIn(text, self.alarms())

    def test_a_wrong_clock_is_named_and_raises_no_alarm_even_when_put_right(self):
        self.serve_with_clock("+3600", ROSTER)
        self.api("callout/open", {"name": "Test", "nodes": ["7"]})
        self.server(self.track(Receiver(self, lambda now: rmc(now, 54.45, -3.21)).path))
        wait_until(lambda: "Headquarters' clock is 60 min ahead of Ann's device" in self.alarms())
        self.set_clock("+0")
        wait_until(lambda: self.alarms() == "Headquarters' clock jumped 60 min back")
        self.assertLess(self.ann()["age_ms"], 60_000)
        self.assertNotIn("SILENT", self.export("log"))

    def test_the_released_tracker_works_with_this_headquarters_and_hands_on_its_queue(self):
        self.serve(ROSTER)
        now = time.time()
        for name, start in [("first", 0), ("second", 20)]:
            (self.folder / name).write_text("".join(rmc(now - 40 + n, 54.5, -3.2) for n in range(start, start + 20)))
        self.api("interval", {"node": "7", "interval_s": 1})
        self.assertIn("20 acknowledged, 0 still queued", self.output(self.track("first --speed 20"), released=True))
        self.assertEqual((self.ann()["interval_s"], self.ann()["ordered_interval_s"], self.alarms()), (1, None, ""))
        offline = f"umf track second --modem {Receiver(self, lambda _: '').path} --sms-to 1 --node 7 --code 1234"
        queueing = self.server(offline + " --speed 0 --drain-timeout 0", released=True)
        self.assertEqual(queueing.process.wait(), 1)
        self.assertIn("0 fixes taken, 20 acknowledged", self.output(self.track("second")))
        self.assertEqual(self.api("state")["stored"], 40)

    def test_this_tracker_works_with_the_released_headquarters_but_for_an_sos(self):
        self.serve(ROSTER)
        self.hq.kill()
        old = self.server("hq serve --data data --roster roster.csv --listen 127.0.0.1:0 --http 127.0.0.1:0", released=True)
        self.port = int(old.message_after("Trackers: ").rsplit(":", 1)[1])
        now = time.time()
        (self.folder / "log").write_text("".join(gga(now - n) + rmc(now - n, 54.45, -3.21) for n in range(20, 0, -1)))
        tracker = self.server(self.track("log --speed 20 --sos --drain-timeout 5"))
        tracker.message_after("HAS NOT ANSWERED THE SOS")
        self.assertEqual(len(list(csv.DictReader(io.StringIO(self.export("csv"))))), 20)
