"""What headquarters' page costs, and how often it is live, over a fast link and a slow one.

Twenty rescuers each have an hour of track and report every five seconds. One of them is selected. A proxy on
loopback counts the bytes both ways, and gives the slow link its rate, its delay and a round trip for each new
connection. It needs `RESCUENET`, and `.ci/harness` on `PYTHONPATH`.
"""

import asyncio
import math
import os
import threading
import time
import unittest
from contextlib import suppress

from browser import Browser
from headquarters import HeadquartersCase, umf

RESCUERS = 20
REPORT_EVERY_S = 5
HISTORY_S = 3600
MEASURED_S = float(os.environ.get("MEASURED_S", "100"))
SEGMENT_BYTES = 1400
# TCP and IP headers, of the segment and of its acknowledgement.
HEADER_BYTES = 2 * 52


class Link:
    """One link that all of a browser's connections share."""

    def __init__(self, server_port: int, bits_a_second: float, round_trip_s: float) -> None:
        self.server_port, self.bits_a_second, self.round_trip_s = server_port, bits_a_second, round_trip_s
        self.bytes = 0
        self.free_at = {"up": 0.0, "down": 0.0}
        loop = asyncio.new_event_loop()
        self.port = loop.run_until_complete(asyncio.start_server(self.join, "127.0.0.1", 0)).sockets[0].getsockname()[1]
        threading.Thread(target=loop.run_forever, daemon=True).start()

    async def join(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        await asyncio.sleep(self.round_trip_s)
        with suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.server_port)
            await asyncio.gather(self.carry("up", reader, far_writer), self.carry("down", far_reader, writer))

    async def carry(self, way: str, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        loop = asyncio.get_running_loop()
        while segment := await reader.read(SEGMENT_BYTES):
            size = len(segment) + HEADER_BYTES
            self.bytes += size
            self.free_at[way] = max(self.free_at[way], loop.time()) + 8 * size / self.bits_a_second
            loop.call_at(self.free_at[way] + self.round_trip_s / 2, writer.write, segment)
            await asyncio.sleep(self.free_at[way] - loop.time())
        loop.call_later(self.round_trip_s / 2 + 0.01, writer.close)


def report(node: int, step: int, unix_s: float) -> str:
    lat = 54.45 + node / 500 + step / 40_000 + math.sin(step / 9 + node) / 9000
    lon = -3.21 + math.sin(step / 70 + node) / 100
    return umf(str(node), step + 1, unix_s, lat, lon, "GPRS", "online")


class SlowLink(HeadquartersCase):
    def measure(self, name: str, bits_a_second: float, round_trip_s: float) -> tuple[float, float]:
        nodes = range(1, RESCUERS + 1)
        self.serve("node,name,code\n" + "".join(f"{node},Rescuer {node},1234\n" for node in nodes))
        steps, now_s = HISTORY_S // REPORT_EVERY_S, time.time()
        for node in nodes:
            self.send("".join(report(node, step, now_s - REPORT_EVERY_S * (steps - step)) for step in range(steps)))
        link = Link(int(self.url.rstrip("/").rsplit(":", 1)[1]), bits_a_second, round_trip_s)
        page = Browser(self, f"http://127.0.0.1:{link.port}/")
        page.expect("#roster", "Rescuer 1")
        page.find(".person").click()
        page.expect("#details", "UTC")
        live, start_s, start_bytes = [], time.monotonic(), link.bytes
        for turn in range(int(MEASURED_S * RESCUERS / REPORT_EVERY_S)):
            time.sleep(max(0, start_s + turn * REPORT_EVERY_S / RESCUERS - time.monotonic()))
            self.send(report(turn % RESCUERS + 1, steps + turn // RESCUERS, time.time()))
            live.append("NOT LIVE" not in page.driver.title)
        megabytes = (link.bytes - start_bytes) / (time.monotonic() - start_s) * 3600 / 1e6
        share = sum(live) / len(live)
        print(f"{name}: live {share:.1%} of the time, {megabytes:.2f} MB an hour")
        return share, megabytes

    def test_a_fast_link(self) -> None:
        self.assertLess(self.measure("100 Mbit/s", 1e8, 0.002)[1], 4)

    def test_a_slow_link(self) -> None:
        self.assertGreaterEqual(self.measure("88 kbit/s with a round trip of 2.5 s", 88_000, 2.5)[0], 0.95)


if __name__ == "__main__":
    unittest.main()
