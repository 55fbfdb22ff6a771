"""Nothing is lost, and results stay what they are."""

import os
import resource
import signal

import pytest
from conftest import FLEET_HEADER, catches_interrupts, rows, run, signal_when, snapshot


@pytest.fixture
def earlier(scenario, tmp_path):
    run("solve", scenario(name="earlier.json"), "--out", tmp_path / "out")
    return tmp_path / "out"


@pytest.mark.parametrize("command", ["solve", "simulate --steps 50", "tune", "sweep --seeds 20"])
def test_a_full_disk_exits_3_and_keeps_earlier_results(scenario, earlier, command):
    before = snapshot(earlier)

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    done = run(
        *command.split(), scenario(households=200), "--out", earlier, status=3, preexec_fn=limit
    )
    assert "File too large" in done.stderr
    assert snapshot(earlier) == before


def test_a_kill_while_writing_leaves_the_folder_as_it_was(scenario, earlier):
    before = snapshot(earlier)

    def writing(pid):
        with open(f"/proc/{pid}/io") as counters:
            return int(dict(line.split(": ") for line in counters)["wchar"]) > 100_000

    command = ["simulate", scenario(households=2000), "--steps", 15000, "--dense", "--out", earlier]
    assert signal_when(writing, signal.SIGKILL, *command) == -9
    assert snapshot(earlier) == before


def test_ctrl_c_writes_its_schedule_and_keeps_the_earlier_one(scenario, earlier):
    before = snapshot(earlier)
    command = [
        "solve",
        scenario(households=3000),
        "--method",
        "admm",
        "--tol",
        1e-15,
        "--out",
        earlier,
    ]
    assert signal_when(catches_interrupts, signal.SIGINT, *command) == 1
    assert b'"interrupted"' in (earlier / "summary.json").read_bytes()
    assert snapshot(earlier / "earlier-1") == before


@pytest.mark.parametrize("link", [os.rename, os.link, os.symlink])
def test_no_output_overwrites_an_input(scenario, tmp_path, link):
    path = scenario(fleet_text=FLEET_HEADER + "a,1,1,1,0\n")
    link(tmp_path / "fleet.csv", tmp_path / "schedule.csv")
    if link is os.rename:
        path = scenario(fleet={"file": "schedule.csv"})
    before = snapshot(tmp_path)
    assert "would overwrite the input" in run("solve", path, "--out", tmp_path, status=2).stderr
    assert snapshot(tmp_path) == before


def test_ids_stay_text_in_a_spreadsheet(scenario, tmp_path):
    fleet = FLEET_HEADER + "".join(
        f"{cell},2,1,1,1\n" for cell in ["=1+1", "+a", "-1", "@b", '"=x,""y"""', "é"]
    )
    run("simulate", scenario(fleet_text=fleet), "--steps", 1, "--dense", "--out", tmp_path / "out")
    for name in ("schedule.csv", "cycles.csv"):
        assert [row["household"] for row in rows(tmp_path / "out" / name)] == [
            "'=1+1",
            "'+a",
            "'-1",
            "'@b",
            '\'=x,"y"',
            "é",
        ]


def test_says_what_it_understood_whatever_the_locale_and_zone(scenario, tmp_path):
    lines = [f"10.03.2024 {hour:02}:00;{hour},5;1\n" for hour in range(24)] + [
        "11.03.2024 00:00;1;1\n"
    ]
    (tmp_path / "meter.csv").write_text(
        "Zeit;Süd [kWh];Nord [kWh]\n" + "".join(lines), encoding="cp1252"
    )
    path = scenario(
        fleet_text=FLEET_HEADER + "a,1,1,1,0\n", demand={"file": "meter.csv"}, start=None
    )
    said = run("solve", path, "--out", tmp_path / "plain").stderr
    assert "2 meters, 2024-03-10 00:00:00 to 2024-03-11 01:00:00, every 60 min, in kWh" in said
    assert "default retention 1" in said
    run(
        "solve",
        path,
        "--out",
        tmp_path / "abroad",
        env=os.environ | {"LC_ALL": "de_DE.UTF-8", "TZ": "EST5EDT"},
    )
    for name in ("schedule.csv", "aggregate.csv"):
        assert (tmp_path / "plain" / name).read_bytes() == (tmp_path / "abroad" / name).read_bytes()
