"""`cost.py CORE FOLDER` runs the C workloads in FOLDER beside Rust's, and fails on a broken budget.

Each program's cost is its flash less that of an empty program in the same language.
"""

import subprocess
import sys
from pathlib import Path

from tools.elf import read as read_image
from tools.emulate import boot, emulate
from tools.toolchain import CORES, Core, Failure, Toolchain

ESTIMATORS = ("trend", "mean", "ewma", "range", "median")
ESTIMATOR_BUDGET = 2048
CRUMB_BUDGET = 1.05
STAND_IN_FOR_FLASH = "cells"


def record(host: Path, workload: str, runs: Path) -> Path:
    """Returns a folder with the workload's input, and the answer that Rust gives on the host."""
    folder = runs / workload
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run([host, workload, folder], check=True)
    return folder


def require_answer(core: Core, image: Path, folder: Path, skipped: int = 0) -> None:
    (folder / "output").unlink(missing_ok=True)
    boot(core, image, folder)
    if (folder / "output").read_bytes() != (folder / "expected").read_bytes()[skipped:]:
        raise Failure(f"{image.name} did not get Rust's answer: compare output and expected in {folder}")


def main(core: Core, programs: Path) -> None:
    toolchain = Toolchain(force_debian=False)
    host = toolchain.build(None, "--package=host") / "host"
    images = toolchain.build(core, "--package=workloads", "--bin=empty", "--bin=crumb")
    empty = read_image(programs / "cost-empty")
    broken = []

    # Rust's answer begins with the size of its state.
    require_answer(core, programs / "cost-ewma", record(host, "exp", programs / "runs"), skipped=1)
    for name in ESTIMATORS:
        flash = read_image(programs / f"cost-{name}").flash - empty.flash
        print(f"{name:8}{flash:7,} of {ESTIMATOR_BUDGET:,}")
        if flash > ESTIMATOR_BUDGET:
            broken.append(name)

    folder = record(host, "crumb", programs / "runs")
    require_answer(core, programs / "cost-crumb", folder)
    c, rust = read_image(programs / "cost-crumb"), read_image(images / "crumb")
    c_flash, rust_flash = c.flash - empty.flash, rust.flash - read_image(images / "empty").flash
    print(f"crumb   {c_flash:7,} from C, {rust_flash:,} from Rust: {c_flash / rust_flash - 1:+.1%}")
    static_ram = c.static_ram - empty.static_ram - c.symbols[STAND_IN_FOR_FLASH]
    stack = int.from_bytes((folder / "stack").read_bytes(), "little")
    print(f"static RAM {static_ram:,} from C, {rust.static_ram:,} from Rust")
    print(f"peak stack {stack:,} from C, {emulate(core, images / 'crumb', folder, False).stack:,} from Rust")
    if c_flash > CRUMB_BUDGET * rust_flash:
        broken.append("crumb")
    if broken:
        raise Failure("over budget: " + ", ".join(broken))


if __name__ == "__main__":
    try:
        main({core.name: core for core in CORES}[sys.argv[1]], Path(sys.argv[2]).resolve())
    except Failure as failure:
        sys.exit(f"error: {failure}")
