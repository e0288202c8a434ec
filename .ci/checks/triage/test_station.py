"""A radio on a pseudo-terminal, whose frames are made here from docs/formats/locate.md alone."""

import csv
import io
import json
import os
import pty
import sqlite3
import struct
import tty
from contextlib import closing

from browser import Browser
from cryptography.hazmat.primitives.ciphers.aead import AESCCM
from fhir.resources.bundle import Bundle as BundleR5
from fhir.resources.R4B.bundle import Bundle as BundleR4
from program import ProgramCase, wait_until

NAME = '=1+1 <img src="x">'
IMMEDIATE, DELAYED = 1, 2
CATEGORY, PULSE, SPO2, AGE, SEX, NAME_SLOT, LOG = 0, 2, 4, 6, 7, 8, 12
SENSOR, DOCTOR_7 = 1, 9
TOURNIQUET_ON_LEFT_LEG, BLEEDING_LEFT_LEG = 0x800 + 16 + 9, 16 + 9


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def entry(slot, revision, age_s, author, value):
    body = bytes([len(value.encode())]) + value.encode() if isinstance(value, str) else varint(value)
    return bytes([slot]) + varint(revision) + varint(age_s) + varint(author) + body


class StationTest(ProgramCase):
    def setUp(self):
        super().setUp()
        rows = csv.DictReader(io.StringIO(self.output("triage keys --data day --tag a1,b2")))
        self.keys = {int(row["tag"], 16): bytes.fromhex(row["tag_key"])[:16] for row in rows}
        self.count = 0
        self.plug_in()
        self.start_station()

    def plug_in(self):
        self.radio, device = pty.openpty()
        tty.setraw(device)
        (self.folder / "radio").unlink(missing_ok=True)
        (self.folder / "radio").symlink_to(os.ttyname(device))
        os.close(device)

    def start_station(self):
        self.station = self.server("triage monitor --data day --radio radio --http 127.0.0.1:0 --origin 49,8")
        self.station.await_page()

    def send(self, version, tag, body, key=None):
        header, nonce = struct.pack("<BBQ", version, 2, tag), os.urandom(13)
        frame = header + nonce + AESCCM(key or self.keys[tag], 8).encrypt(nonce, body, header)
        os.write(self.radio, b"\xc0" + frame.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0")

    def report(self, category, *entries, place=b"", key=None):
        self.count += 1
        head = varint(0) + varint(self.count) + b"\x06\x05\x04\x03\x02\x01" + bytes([category | 16 * bool(place), 0, 0])
        self.send(2, 0xA1, head + place + b"".join(entries), key)

    def admit(self):
        self.report(DELAYED, entry(CATEGORY, 1, 60, DOCTOR_7, DELAYED), entry(NAME_SLOT, 2, 60, DOCTOR_7, NAME),
                    place=struct.pack("<3f", 30, 40, 5))
        self.report(DELAYED, entry(PULSE, 3, 0, SENSOR, 120), entry(SPO2 | 128, 4, 5, 0, 97), entry(AGE, 5, 60, DOCTOR_7, 54),
                    entry(SEX, 6, 60, DOCTOR_7, 1), entry(LOG, 7, 60, DOCTOR_7, BLEEDING_LEFT_LEG),
                    entry(LOG + 1, 8, 1800, DOCTOR_7, TOURNIQUET_ON_LEFT_LEG))
        self.send(1, 0xB2, struct.pack("<IIBBBB4HB", 1, 0, 0, IMMEDIATE, 2, 0, 0, 0, 0, 0, 3) + b"Ben")
        wait_until(lambda: len(self.station.api("state")["patients"]) == 2)

    def expect_alarm(self, text):
        wait_until(lambda: any(text in alarm["text"] for alarm in self.station.api("state")["alarms"]))

    def test_the_table_survives_a_kill_and_is_exported(self):
        self.admit()
        self.station.kill()
        anna, ben = csv.DictReader(io.StringIO(self.output("triage export --data day --format csv")))
        self.assertEqual([anna[column] for column in ("id", "name", "pulse_per_min", "x_m", "injuries", "category_author")],
                         ["010203040506", "'" + NAME, "120", "30.0", "bleeding, left leg", "doctor 7"])
        self.assertTrue(anna["spo2_time"].startswith("before ") and anna["treatments"].startswith("tourniquet, left leg (2"))
        self.assertEqual((ben["name"], ben["category"], ben["zone"]), ("Ben", "immediate", "treatment"))
        features = json.loads(self.output("triage export --data day --format geojson"))["features"]
        self.assertEqual([feature["geometry"] and [round(d, 5) for d in feature["geometry"]["coordinates"]] for feature in features],
                         [[8.00041, 49.00036], None])

        text = self.output("triage export --data day --format fhir")
        for model in (BundleR4, BundleR5):
            resources = [item.resource for item in model.model_validate_json(text).entry]
            values = {getattr(resource, "valueString", None): resource for resource in resources}
            self.assertEqual((resources[0].name[0].text, resources[0].gender), (NAME, "female"))
            earlier = values["delayed"].effectiveDateTime - values["tourniquet, left leg"].effectiveDateTime
            self.assertAlmostEqual(earlier.seconds, 1740, delta=30)

        with closing(sqlite3.connect(self.folder / "day/patients.sqlite")) as database, database:
            database.execute("UPDATE patients SET row = substr(row, 2) WHERE id = ?", [ben["id"]])
        self.start_station()
        self.expect_alarm(f"damaged, and return only if their tags are heard: {ben['id']}")
        self.assertEqual([patient["name"] for patient in self.station.api("state")["patients"]], [NAME])

    def test_trouble_with_the_radio_is_told_and_it_can_be_plugged_in_again(self):
        self.report(DELAYED, key=bytes(16))
        self.expect_alarm("another incident's key")
        os.write(self.radio, bytes(300))
        self.expect_alarm("--baud")
        os.close(self.radio)
        self.expect_alarm("No patient can be heard")
        self.plug_in()

        def is_heard():
            self.report(DELAYED)
            return self.station.api("state")["patients"]

        wait_until(is_heard)
        self.assertNotIn("radio", [alarm["id"] for alarm in self.station.api("state")["alarms"]])

    def test_the_page_shows_a_collapse_and_discharges(self):
        self.admit()
        page = Browser(self, self.station.url)
        page.expect("#summary", "1 not on the map")
        page.expect_colour("f2c200", 50)
        self.report(DELAYED, entry(PULSE, 9, 0, SENSOR, 0))
        page.expect("#alarms .bad", f"{NAME} (tag a1) is worse: delayed, pulse 0")
        page.expect("#patients button:first-child", "dangerous vitals")
        page.find("#patients button").click()
        page.expect("#findings", "tourniquet, left leg 30 min ago, doctor 7")
        page.expect("#findings", "OLD: at least")
        page.find("#with-sensors").click()
        page.expect("#history", "pulse: 120")
        page.picture("triage")
        page.find("#discharge").click()
        page.expect("#discharged", NAME)
        page.expect("#summary", "1 present")
        page.find("#discharge").click()
        page.expect("#summary", "2 present")
        self.assertEqual(page.errors(), [])
