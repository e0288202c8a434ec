"""MBTiles files with gaps, and ones that change under the server."""

import contextlib
import sqlite3
import time

from browser import Browser
from headquarters import HeadquartersCase, umf
from pictures import png
from program import wait_until

GREEN, BLUE = "c0e0c0", "c0c0f0"
# The first holds the rescuer. Rows count from the south.
COARSE, DEEP_ELSEWHERE = (8, 125, 255 - 81), (19, 0, 0)


class BaseMapTest(HeadquartersCase):
    def make(self, colour, *tiles):
        path = self.folder / "new.mbtiles"
        path.unlink(missing_ok=True)
        with contextlib.closing(sqlite3.connect(path)) as file, file:
            file.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
            file.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", [(*tile, png(colour)) for tile in tiles])
        return path

    def test_a_coarser_tile_fills_a_gap_and_the_file_is_followed(self):
        served = self.make(GREEN, COARSE, DEEP_ELSEWHERE).rename(self.folder / "map.mbtiles")
        self.serve("node,name,code\n1,Leader,1234\n", "--mbtiles", served.name)
        self.send(umf("1", 1, time.time(), 54.5, -3.25, "WIFI", "online"))
        page = Browser(self, self.url)
        page.expect_colour(GREEN, 100_000)

        whole = self.make(BLUE, COARSE).read_bytes()
        served.write_bytes(whole[:2000])
        page.expect("#alarms", "The base map cannot be read: map.mbtiles")
        served.write_bytes(whole)
        page.expect_colour(BLUE, 100_000)
        wait_until(lambda: page.texts("#alarms") == [""])

        self.make(GREEN, (8, 0, 0)).replace(served)
        page.expect("#attribution", "No base map here")
        served.unlink()
        page.expect("#alarms", "No such file")
        page.picture("no-base-map")
