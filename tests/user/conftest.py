import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("GRIDLASSO_BUILD", ROOT / "build"))
COMMAND = BUILD / "gridlasso"
FLEET_HEADER = "id,capacity_kwh,max_charge_kw,max_discharge_kw,soc_kwh\n"

os.environ["GRIDLASSO_LIBRARY"] = str(BUILD / "libgridlasso.so")
sys.path.insert(0, str(ROOT / "python"))

SKIPPED = 77  # the exit status that ctest shows as a skip


def pytest_sessionfinish(session, exitstatus):
    outcomes = session.config.pluginmanager.get_plugin("terminalreporter").stats
    ended_well = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)
    if ended_well and "skipped" in outcomes and "passed" not in outcomes:
        session.exitstatus = SKIPPED


def run(*arguments, status=0, prefix=(), **options):
    done = subprocess.run(
        [*prefix, COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=600,
        **options,
    )
    assert done.returncode == status, done.stderr
    return done


def summary(*arguments, **options):
    return json.loads(run(*arguments, "--json", **options).stdout)


def shared(name):
    """Return a path among the reference material that is kept outside the project."""
    if not os.environ.get("GRIDLASSO_SHARED"):
        pytest.skip("set GRIDLASSO_SHARED to the folder of reference material")
    return Path(os.environ["GRIDLASSO_SHARED"], name)


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def signal_when(ready, number, *arguments):
    """Start the command, signal it once `ready(pid)` holds, and return its exit status."""
    with subprocess.Popen([COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        deadline = time.monotonic() + 120
        while not ready(process.pid):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.002)
        process.send_signal(number)
        return process.wait(120)


def catches_interrupts(pid):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("SigCgt:")[1].split()[0], 16) >> (signal.SIGINT - 1) & 1


def usable(backend):
    return any(d["backend"] == backend and d["usable"] for d in summary("devices")["devices"])


def browse(page, *options):
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --no-first-run"
    profile = f"--user-data-dir={page.parent / 'profile'}"
    return subprocess.run(
        ["chromium", *flags.split(), profile, *options, page.as_uri()],
        capture_output=True,
        text=True,
        check=True,
        timeout=180,
    ).stdout


@pytest.fixture
def scenario(tmp_path):
    """Write a scenario: the paper's set-up with the given keys changed."""

    def write(name="scenario.json", households=30, fleet_text=None, **keys):
        base = json.loads((ROOT / "scenarios/paper-l1.json").read_text())
        base["fleet"]["households"] = households
        if fleet_text:
            (tmp_path / "fleet.csv").write_text(fleet_text, encoding="utf-8")
            base["fleet"] = {"file": "fleet.csv"}
        merged = {key: value for key, value in (base | keys).items() if value is not None}
        (tmp_path / name).write_text(json.dumps(merged))
        return tmp_path / name

    return write
