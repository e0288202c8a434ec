"""A benchmark: what the page costs with 4 rescuers and with 400, each with 12 h of fixes at 5 s."""

import math
import random
import sqlite3
import statistics
import time
import unittest
from collections.abc import Iterator
from pathlib import Path

from browser import Browser
from headquarters import HeadquartersCase, umf
from program import wait_until

FIXES = 8640
LOADS = 5
WATCH_S = 45
INSERT = "INSERT INTO reports VALUES (NULL, ?1, ?2, ?3, ?4, ?5, 1, 1, ?6, 'WIFI', ?3, ?3)"
COUNT_FRAMES = """window.drawn = 0;
const next = requestAnimationFrame;
window.requestAnimationFrame = (draw) => next((time) => (draw(time), window.drawn++));"""


def walks(places: list[list[float]]) -> Iterator[tuple[str, int, int, int, int, int]]:
    noise, start_s = random.Random(1), int(time.time()) - 5 * FIXES
    for seq in range(FIXES):
        for node, place in enumerate(places):
            place[2] += noise.uniform(-0.3, 0.3)
            place[:2] = place[0] + 20 * math.cos(place[2]), place[1] + 35 * math.sin(place[2])
            yield str(node), seq, 1000 * (start_s + 5 * seq), int(place[0]), int(place[1]), int(seq // 360 % 4 == 3)


def browser_cpu_s(page: Browser) -> float:
    """Of all its processes, on Linux."""
    pids, ticks = [page.driver.service.process.pid], 0
    for pid in pids:
        try:
            ticks += sum(map(int, Path(f"/proc/{pid}/stat").read_text().rsplit(")")[-1].split()[11:15]))
            pids += [int(child) for task in Path(f"/proc/{pid}").glob("task/*/children") for child in task.read_text().split()]
        except OSError:
            pass
    return ticks / 100


class Crowd(HeadquartersCase):
    def costs_ms(self, count: int) -> list[float]:
        self.setUp()
        roster = "node,name,code,party\n" + "".join(f"{n},Rescuer {n},1234,Party {n % 20}\n" for n in range(count))
        self.serve(roster)
        self.hq.kill()
        noise = random.Random(2)
        places = [[32_670_000 + noise.uniform(0, 20_000), -1_926_000 + noise.uniform(0, 30_000), n] for n in range(count)]
        with sqlite3.connect(self.folder / "data/tracks.sqlite") as database:
            database.executemany(INSERT, walks(places))
        database.close()
        self.serve(roster, "--silent-after", "3000")
        page = Browser(self, "about:blank")
        page.devtools("Page.addScriptToEvaluateOnNewDocument", source=COUNT_FRAMES)
        page.devtools("Performance.enable", timeDomain="threadTicks")

        def spent() -> tuple[float, float]:
            metrics = {metric["name"]: metric["value"] for metric in page.devtools("Performance.getMetrics")["metrics"]}
            return 1000 * metrics["TaskDuration"], 1000 * browser_cpu_s(page)

        loads = []
        for _ in range(LOADS):
            page.driver.get("about:blank")
            before = spent()
            page.driver.get(self.url)
            page.expect("#thinning", "Trails show")
            page.script("return new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
            loads.append((spent()[0], spent()[1] - before[1]))
        page.picture(f"crowd-{count}")
        before, frames = spent(), page.script("return drawn")
        for seq in range(FIXES, FIXES + WATCH_S // 5):
            fixes = [(str(n), seq, time.time(), p[0] / 600_000, p[1] / 600_000) for n, p in enumerate(places)]
            self.send("".join(umf(*fix, "WIFI", "online") for fix in fixes))
            time.sleep(5)
        frames = wait_until(lambda: page.script("return drawn") - frames)
        redraws = [(after - earlier) / frames for after, earlier in zip(spent(), before, strict=True)]
        self.doCleanups()
        return [*(statistics.median(column) for column in zip(*loads, strict=True)), *redraws]

    def runTest(self) -> None:
        names = ["load, page's thread", "load, whole browser", "redraw, page's thread", "redraw, whole browser"]
        for name, few, many in zip(names, self.costs_ms(4), self.costs_ms(400), strict=True):
            print(f"{name}: {few:.1f} ms of CPU with 4, {many:.1f} with 400: {many / few:.2f} times")


if __name__ == "__main__":
    unittest.main(defaultTest="Crowd")
