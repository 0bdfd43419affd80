"""Past a limit, or on a full disk, the real command ends cleanly in a process of its own."""

import json
import os
import subprocess
import sys
import zipfile

import openpyxl
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")

OFFERS, DEMAND = "offer_id,mw,price\na,80,10\nb,50,40\n", "mw,price\n100,75\n"
CLOCK = '[rules.clearing]\nmethod = "descending_clock"\nstart_price = 75\ndecrement = 1e-9\n'
SPARE_BYTES = 256 * 2**20
SPARE_CPU_S = 30

# One process runs every command, since starting it costs more than they do. The caps are on what
# the commands add to a process that has already cleared a case.
CAPPED = f"""
import json, resource, sys, time
from typer.testing import CliRunner
import auction
from auction.cli import app

commands, file_bytes = json.load(sys.stdin)
auction.clear(auction.load_case("market-power")), auction.sweep, auction.save
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + {SPARE_BYTES},) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + {SPARE_CPU_S},) * 2)
resource.setrlimit(resource.RLIMIT_FSIZE, (file_bytes,) * 2)
runs = [CliRunner().invoke(app, command, catch_exceptions=False) for command in commands]
print(json.dumps([(run.exit_code, run.stderr) for run in runs]))
"""


def capped(commands, cache, file_bytes=2**30):
    """Each command's exit status and standard error."""
    done = subprocess.run(
        [sys.executable, "-B", "-c", CAPPED],
        input=json.dumps([commands, file_bytes], default=str),
        env=os.environ | {"XDG_CACHE_HOME": str(cache)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def chain_of_zones(depth):
    rows = "".join(f"z{number},z{number - 1},10\n" for number in range(1, depth))
    return f"zone,parent,import_limit_mw\nz0,,\n{rows}"


def pack_a_large_workbook(path):
    openpyxl.Workbook().save(path)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/sharedStrings2.xml", "w") as part,
    ):
        for _ in range(513):
            part.write(b" " * 2**20)


def test_each_limit_is_refused_within_a_cap_on_memory(folder, tmp_path):
    def case(name, **files):
        return folder(name, **{"offers": OFFERS, "demand": DEMAND} | files)

    os.truncate((large := case("large")) / "offers.csv", 2**31)
    os.truncate((wordy := case("wordy", toml="")) / "case.toml", 2**30)
    pack_a_large_workbook((packed := folder("packed", demand=DEMAND)) / "offers.xlsx")
    sweep = ["sweep", case("sweep")]
    floors = "demand.price_floor=0:999:1"
    refusals = [
        (["clear", case("long", offers=OFFERS + "c,1,1\n" * 10**7)], "10,000,002 rows, and the"),
        (["clear", case("wide", offers=OFFERS + "," * 10**5)], "100,001 columns, and the limit"),
        (["clear", large], "2,147,483,648 bytes, and the limit is 536,870,912"),
        (["clear", wordy], "1,073,741,824 bytes, and the limit is 1,048,576"),
        (["clear", packed], "bytes unpacked, and the limit is 536,870,912"),
        (["clear", case("deep", zones=chain_of_zones(5000))], "'z50' is over 50 zones deep"),
        (["clear", case("clock", toml=CLOCK)], "over 10,000 rounds"),
        ([*sweep, "--vary", "demand.price_floor=1:1e12:1"], "1,000,000,000,000 variants, and"),
        ([*sweep, "--vary", floors, "--vary", "clearing.gap=0:1:0.001"], "1,001,000 variants"),
        ([*sweep, "--draw", "demand.price_floor=uniform(0,1)", "--draws", "1000001"], "1,000,001"),
    ]
    endings = capped([command for command, _ in refusals], tmp_path)
    for (_, message), (status, stderr) in zip(refusals, endings, strict=True):
        assert status == 2, stderr
        assert message in stderr


def test_zones_at_the_limit_clear(folder, cli):
    case = folder(offers=OFFERS, demand=DEMAND, zones=chain_of_zones(50))
    assert json.loads(cli("clear", case, "--json").stdout)["price"] == 40


def test_a_write_that_the_system_refuses_leaves_nothing(folder, tmp_path):
    case = folder(offers=OFFERS, demand=DEMAND, toml='delivery_year = "2025"')
    rows = "".join(f"2024-01-01,{period},20000\n" for period in range(1, 49))
    (published := case / "neso.csv").write_text(f"SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND\n{rows}")
    out = tmp_path / "results" / "out"
    commands = [
        ["clear", case, "--out", out],
        ["settle", case, "--out", out],
        ["import", published, "--out", out],
        ["new", "rts79", out],
    ]
    for status, stderr in capped(commands, tmp_path, file_bytes=500):
        assert (status, stderr.count("\n")) == (1, 1)
        assert stderr.startswith("Stopped: [Errno 27] File too large")
    assert list(tmp_path.iterdir()) == [case]
