"""The wheel gives what the application does."""

import io
import json
import subprocess

import numpy as np
import pandas as pd
from program import ProgramCase
from rescuenet import breadcrumb_core, linkest


class SameAnswers(ProgramCase):
    def output(self, *arguments):
        return self.start(*arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL).communicate()[0]

    def test_link_replay(self):
        rng = np.random.default_rng(1)
        log = pd.DataFrame(
            {"time_s": np.arange(400) / 4, "node": "a", "rssi_dbm": rng.integers(-88, -70, 400), "seq": np.arange(400) % 256}
        )
        log = log[rng.random(400) < 0.8]
        log.to_csv(self.folder / "log.csv", index=False)
        theirs = pd.read_csv(io.StringIO(self.output("link", "replay", "log.csv")))
        pd.testing.assert_frame_equal(pd.DataFrame(linkest.replay(**log))[theirs.columns], theirs)

    def test_breadcrumbs(self):
        theirs = json.loads(self.output("crumbs", "sim", "--trace", "srp", "--seed", "3", "--destroy", "1", "--json"))
        ours = breadcrumb_core.run("srp", 3, destroy=1)["summary"]
        self.assertEqual(ours, {name: theirs[name] for name in ours})
