"""Wall clocks that are wrong and then put right, with libfaketime."""

import glob
import os
import subprocess

from program import ProgramCase


class Clocks(ProgramCase):
    def output_at(self, offset, line):
        library = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")[0]
        fake = {"LD_PRELOAD": library, "FAKETIME": offset, "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
        self.assertEqual(self.start(*line.split(), env=os.environ | fake, stdout=subprocess.DEVNULL).wait(), 0)

    def test_a_fresh_sos_keeps_its_age_and_is_sent(self):
        (self.folder / "text").write_text("help")
        self.output("dtn init --store box --key-file key")
        for offset in ("-2d", "+400d", "-50y"):
            self.output_at(offset, f"dtn init --store phone{offset} --key-file key")
            self.output_at(offset, f"dtn add text --store phone{offset} --type sos --lat 1 --lon 2 --ttl 1h")
            self.output(f"dtn sync --with box --store phone{offset}")
        server = self.server("dtn serve --store box --listen 127.0.0.1:0 --http 127.0.0.1:0")
        server.await_page()
        ages_ms = [report["age_ms"] for report in server.api("state")["reports"]]
        self.assertEqual([age_ms < 3_600_000 for age_ms in ages_ms], [True] * 3, ages_ms)
