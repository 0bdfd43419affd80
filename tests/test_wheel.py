"""The wheel works by itself, outside the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

SCRIPT = """
import sys, auction, auction.cli, rulesets
assert all(package.__file__.startswith(sys.path[1]) for package in (auction, rulesets))
auction.cli.main()
"""


def test_the_wheel_replays_and_reports_outside_the_checkout(tmp_path):
    builder = WheelBuilder(str(Path(__file__).parents[1]))
    (wheel,) = builder.build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
        archive.extractall(tmp_path / "site")
    assert {name.partition("/")[0] for name in names if "dist-info" not in name} == {
        "auction",
        "rulesets",
    }
    assert {"auction/py.typed", "auction/fixtures/pjm-2025-26/offers.csv"} <= set(names)

    run = subprocess.run(
        [sys.executable, "-c", SCRIPT, "replay", "pjm-2025-26", "--json", "--out", "result"],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        check=True,
    )
    assert json.loads(run.stdout)["verdict"].startswith("16 of 16")
    assert (tmp_path / "result" / "report.html").is_file()
