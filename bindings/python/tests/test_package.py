"""What holds in every module."""

import ast
import os
import re
import signal
import threading
import unittest
from pathlib import Path

import numpy as np
import rescuenet
from rescuenet import breadcrumb_core, dtn_sync, linkest, patient_loc, relay_iaa, umf

SETTINGS = {
    breadcrumb_core: {"Options": breadcrumb_core.options},
    dtn_sync: {"Config": dtn_sync.config, "ConConfig": dtn_sync.con_config},
    patient_loc: {
        "Config": patient_loc.config,
        "PublishedConfig": patient_loc.published_config,
        "Scenario": patient_loc.scenario,
        "DrillPlan": patient_loc.drill_plan,
    },
    relay_iaa: {"SelectConfig": relay_iaa.select_config, "PlanConfig": relay_iaa.plan_config, "Options": relay_iaa.options},
    umf: {"Config": umf.config},
}


def relays():
    return relay_iaa.Simulation(relay_iaa.Network(["base", "responder"], [0, 1], [1, 0], -60))


class Package(unittest.TestCase):
    def test_the_stubs_name_every_setting_and_settings_go_back_in(self):
        for module, kinds in SETTINGS.items():
            stub = ast.parse(Path(rescuenet.__file__).with_name(module.__name__.split(".")[1] + ".pyi").read_text())
            classes = {node.name: node.body for node in stub.body if isinstance(node, ast.ClassDef)}
            for name, settings in kinds.items():
                self.assertEqual({field.target.id for field in classes[name]}, set(settings()), name)
                self.assertEqual(settings(**settings()), settings())

    def test_everything_has_a_docstring(self):
        for module in (getattr(rescuenet, name) for name in rescuenet.__all__):
            for item in (getattr(module, name) for name in module.__all__):
                members = [getattr(item, name) for name in dir(item) if not name.startswith("_")]
                for documented in [module, item, *members]:
                    self.assertTrue(documented.__doc__, documented)

    def test_the_manuals_code_runs(self):
        manual = Path(os.environ.get("MANUAL", Path(__file__).parent / "../../../docs/python.md"))
        blocks = re.findall(r"```python\n(.*?)```", manual.read_text(), re.DOTALL)
        self.assertTrue(blocks)
        exec("\n".join(blocks), {"print": repr})

    def test_bad_input_names_its_cause(self):
        circle = []
        circle.append(circle)
        for cause, call in {
            r"time_s\[1\] is missing": lambda: linkest.replay([0, np.nan], "a", -60),
            r"node\[1\] is missing": lambda: linkest.replay([0, 1], ["a", np.nan], -60),
            "rssi_dbm has 1 rows, but time_s has 2": lambda: linkest.replay([0, 1], "a", [-60]),
            "rssi_dbm: .*loud": lambda: linkest.replay([0], "a", ["loud"]),
            "time_s must have one dimension": lambda: linkest.replay([[0]], "a", -60),
            "time_s must hold real numbers": lambda: linkest.replay([np.datetime64("2024")], "a", -60),
            r"seq\[0\] is 0.5": lambda: linkest.replay([0], "a", -60, 0.5),
            "one of trend, mean": lambda: linkest.AnyEstimator("kalman"),
            "reading is NaN": lambda: linkest.AnyEstimator().observe(0, np.nan),
            "no setting range.sigm; there are offset": lambda: patient_loc.Tracker(range={"sigm": 1}),
            "max_speed_m_s must be from 0": lambda: patient_loc.Tracker(max_speed_m_s=-1),
            r"time_s\[1\] goes back": lambda: patient_loc.Tracker().track([1, 0], 0, 0, 0, range_m=1),
            "either range_m or rssi_dbm": lambda: patient_loc.Tracker().track([0], 0, 0, 0),
            "limit of 10000000 rows": lambda: patient_loc.Upl().track([0, 1e9], 0, 0, 1),
            r"y_m\[0\] is beyond": lambda: patient_loc.Upl().step([0], 5e6, 1),
            "tags: invalid type": lambda: patient_loc.run(tags="many"),
            "propagation.wall_db: must be finite": lambda: breadcrumb_core.run("bm", propagation={"wall_db": np.inf}),
            r"fires\[0\]: missing field `place`": lambda: breadcrumb_core.run("bm", fires=[{}]),
            "a mayday is from none": lambda: breadcrumb_core.run("bm", maydays=[(1, 9)]),
            "jam_probability must be from 0 to 1": lambda: breadcrumb_core.run("bm", jam_probability=20),
            r"closeness\[0\] is missing": lambda: patient_loc.Upl().step([0], 0, 1, np.nan),
            "side_m must be above 0": lambda: relay_iaa.Scenario(-1, 4),
            "hdop must not be negative": lambda: umf.encode(["2024-01-01"], 0, 0, node="a", code=1, extended=True, hdop=-1),
            "nested too deeply": lambda: breadcrumb_core.run("bm", orders=circle),
            "row 0: there is no node 5": lambda: relay_iaa.Network(["base"], [0], [5], -60),
            "there is no node 9": lambda: relays().destroy(9),
            "reliability must be from 0.5": lambda: relay_iaa.select_config(reliability={"probability": 2, "shadowing_db": 4}),
            "trace: line 2": lambda: dtn_sync.Scenario.from_trace("0 CONN a b up\n1 CONN a", [0], 0, 0, "x", 1, bandwidth_bytes_per_s=9),
            "row 0: latitude": lambda: umf.encode(["2024-01-01"], 91, 0, node="a", code=1),
            r"time\[0\]: .*1980": lambda: umf.encode([1_700_000_000], 0, 0, node="a", code=1),
            "not its name": lambda: umf.read_nmea("walk.nmea"),
        }.items():
            with self.subTest(cause), self.assertRaisesRegex(ValueError, cause):
                call()

    def test_long_calls_let_another_thread_interrupt_them(self):
        # The timer can only fire if the lock is released, and these calls would take minutes or days.
        dtn = dtn_sync.Scenario.from_trace("0 CONN a b up\n9e8 CONN a b down", [0], 0, 0, "x", 1, bandwidth_bytes_per_s=1e3)
        self.addCleanup(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
        for call in [
            lambda: patient_loc.run(steps=10**9),
            lambda: breadcrumb_core.Simulation("outdoor").run_until(1e9),
            lambda: relays().run_for(10**15),
            lambda: relays().observe(10**15),
            lambda: relays().run_until_worn_out(10**15),
            lambda: patient_loc.score(10**9, tags=2),
            lambda: breadcrumb_core.run_measured([0, 1], [1, 0], -60, bases=[0], wearers=range(1, 33), duration_s=14_400),
            lambda: breadcrumb_core.run(breadcrumb_core.trace("solo", 32), pace_m_per_s=0.1),
            dtn.run,
        ]:
            with self.assertRaises(KeyboardInterrupt):
                threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
                call()
