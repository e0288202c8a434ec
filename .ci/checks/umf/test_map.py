"""The live map in Chromium, and the exports in gpsbabel."""

import csv
import io
import math
import sqlite3
import struct
import subprocess
import time
import zlib

from browser import Browser
from headquarters import KEY, HeadquartersCase, umf
from program import wait_until

ROSTER = """node,name,code,party,skills
1,Alpha leader,1234,Alpha,navigator
2,Alpha medic,1234,Alpha,medic;rope
3,Bravo leader,1234,Bravo,rope
4,Bravo medic,1234,Bravo,Medic
5,Dog handler,1234,Charlie,dog
6,<img src=x onerror=alert(1)>,1234,Charlie,
"""
WEEKS_1024_S = 1024 * 7 * 86400


def search():
    """An hour of five walks: node 3 falls silent, and node 5 has an old receiver."""
    for node, heading in enumerate([0.5, 0.58, 1.9, 2.3, 4.4], 1):
        for step in range(100 if node == 3 else 121):
            reach, bearing = step * 1e-4, heading + 0.25 * math.sin(step / 14 + node // 3)
            when = time.time() - 3600 + 30 * step - 3 * node - WEEKS_1024_S * (node == 5)
            link, extension = "WIFI", "online"
            if 40 < step < 70 and node != 5:
                extension = "offline"
            elif step >= 70:
                link = "GPRS" if node < 3 else "SMS"
            lat, lon = 54.54 + reach * math.cos(bearing), -3.27 + 1.7 * reach * math.sin(bearing)
            yield umf(str(node), step, when, lat, lon, link, extension)


def png(colour):
    def chunk(data):
        return struct.pack(">I", len(data) - 4) + data + struct.pack(">I", zlib.crc32(data))

    parts = [b"IHDR" + struct.pack(">IIBBBBB", 1, 1, 8, 2, 0, 0, 0), b"IDAT" + zlib.compress(b"\0" + colour), b"IEND"]
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, parts))


class MapTest(HeadquartersCase):
    def fill(self, *options):
        self.serve(ROSTER, *options)
        self.send("".join(search()))

    def browse(self, query=""):
        page = Browser(self, self.url + query)
        page.expect("#summary", "4 reporting")
        return page

    def test_the_map_shows_the_search(self):
        self.fill()
        page = self.browse()
        page.expect("#alarms", "SILENT: Bravo leader (10 min)")
        page.expect("#roster", "<img src=x onerror=alert(1)>")
        page.expect("[data-node='5']", "1024 weeks old")
        page.expect_colour("c4161c", 1000)
        page.picture("desktop")
        page.resize(390, 800)
        self.assertEqual(page.script("return document.body.scrollWidth"), 390)
        page.picture("phone")

        page.tap_map(10, 80)
        page.find("option[value=medic]").click()
        wait_until(lambda: [text.split(" · ")[1][:11] for text in page.texts("#nearest b")] == ["Bravo medic", "Alpha medic"])
        page.picture("phone-nearest")
        page.resize(1280, 800)
        page.find("#coverage").click()
        page.expect_colour("e69f00", 1000)
        page.find("[data-node='2']").click()
        page.expect("#packet", "no. 120 by GPRS, online")
        page.find("#order button").click()
        page.expect("#packet", "30 s, not confirmed yet")
        page.picture("desktop-details")
        self.assertEqual(page.errors(), [])

        page.devtools("Network.enable")
        page.devtools("Network.setBlockedURLs", urls=["*"])
        page.expect("#alarms", "THIS MAP IS NOT LIVE")

    def test_a_base_map_is_drawn_behind_a_token(self):
        with sqlite3.connect(self.folder / "map.mbtiles") as tiles:
            tiles.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
            tiles.execute("CREATE TABLE metadata AS SELECT 'attribution' AS name, '<b>Test</b> tiles' AS value")
            # Buttermere is in column 2010 and row 1304 from the north.
            tiles.execute("INSERT INTO tiles VALUES (12, 2010, 4095 - 1304, ?)", [png(b"\xc0\xe0\xc0")])
        tiles.close()
        self.fill("--mbtiles", "map.mbtiles", "--token", KEY)
        page = self.browse(f"?token={KEY}")
        page.expect_colour("c0e0c0", 100_000)
        page.expect("#attribution", "Test tiles")
        page.picture("base-map")

    def test_gpsbabel_reads_the_exports(self):
        self.fill()
        ours = [(float(row["lat"]), float(row["lon"])) for row in csv.DictReader(io.StringIO(self.export("csv")))]
        self.assertEqual(len(ours), 584)
        for form, kind in [("gpx", "-t"), ("geojson", "-w")]:
            (self.folder / form).write_text(self.export(form))
            command = ["gpsbabel", kind, "-i", form, "-f", self.folder / form, "-o", "unicsv,prec=7", "-F", "-"]
            rows = csv.DictReader(io.StringIO(subprocess.check_output(command, text=True)))
            self.assertEqual([(float(row["Latitude"]), float(row["Longitude"])) for row in rows], ours)
