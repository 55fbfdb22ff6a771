"""Nothing is lost, and results stay what they are."""

import fcntl
import json
import os
import resource
import shutil
import signal
import subprocess

import pytest
from conftest import COMMAND, FLEET_HEADER, catches_interrupts, rows, run, signal_when, snapshot

SOLVE = {"schedule.csv", "aggregate.csv", "report.html", "summary.json"}
COMMANDS = [
    "solve",
    "simulate --steps 2",
    "tune",
    "sweep",
    "bench --method newton --households 5 --norm 1",
]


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
        scenario(households=30000, kappa=1e-7),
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


def households_by_file(folder):
    found = {
        len({row["household"] for row in rows(folder / "schedule.csv")}),
        json.loads((folder / "summary.json").read_text())["households"],
    }
    assert {path.name for path in folder.iterdir() if path.is_file()} == SOLVE
    assert f"of {max(found)} batteries" in (folder / "report.html").read_text()
    return found


def test_runs_at_the_same_time_do_not_mix(scenario, tmp_path):
    paths = [scenario(f"{size}.json", households=size) for size in (20, 21, 22, 23)]
    for trial in range(15):
        out = tmp_path / str(trial)
        runs = [
            subprocess.Popen([COMMAND, "solve", path, "--dense", "--json", "--out", out], stdout=-3)
            for path in paths
        ]
        assert [process.wait(60) for process in runs] == [0] * 4
        folders = [out, *(path for path in out.iterdir() if path.is_dir())]
        assert sorted(map(sorted, map(households_by_file, folders))) == [[20], [21], [22], [23]]


@pytest.mark.parametrize("second", COMMANDS)
@pytest.mark.parametrize("first", COMMANDS)
def test_a_folder_holds_one_run_and_the_one_before_moves_aside(scenario, tmp_path, first, second):
    def start(command, out):
        run(*command.split(), *([] if "bench" in command else [scenario()]), "--out", out)
        return snapshot(out)

    before = start(first, tmp_path / "out")
    (tmp_path / "out/notes.txt").write_text("mine")
    after = start(second, tmp_path / "out")
    assert after.pop("notes.txt") == b"mine" and set(after) == set(start(second, tmp_path / "new"))
    if first == second == "sweep":  # resumed
        assert not (tmp_path / "out/earlier-1").exists()
    else:
        assert snapshot(tmp_path / "out/earlier-1") == before


def test_a_resumed_sweep_moves_another_commands_files_aside(scenario, earlier, tmp_path):
    before = snapshot(earlier)
    run("sweep", scenario(), "--out", tmp_path / "sweep")
    for name in ("sweep.csv", "sweep.json"):  # as release 0.1.0 could leave a folder
        shutil.copy(tmp_path / "sweep" / name, earlier)
    assert "Resuming" in run("sweep", scenario(), "--out", earlier).stderr
    assert snapshot(earlier / "earlier-1") == before
    assert set(snapshot(earlier)) == set(snapshot(tmp_path / "sweep"))


@pytest.mark.parametrize("name", [*sorted(SOLVE), "cycles.csv", "sweep.csv", "bench.json"])
@pytest.mark.parametrize(
    "text", ["", '{"status": "mine"}', "<!doctype html>\n", "household,step\n"]
)
def test_a_file_that_is_not_ours_is_never_touched(scenario, earlier, name, text):
    (earlier / name).write_text(text)
    before = snapshot(earlier)
    if name in SOLVE:
        said = run("solve", scenario(), "--out", earlier, status=2).stderr
        assert name in said and "did not write" in said and snapshot(earlier) == before
    else:
        run("solve", scenario(), "--out", earlier)
        assert (earlier / name).read_text() == text


def test_an_earlier_result_that_is_now_an_input_stays(scenario, earlier):
    (earlier / "aggregate.csv").write_text(
        "step,time,net_kw,reference_kw,demand_kw\n"
        + "".join(f"{k},2024-01-01 {k:02}:00,1,1,{k}\n" for k in range(24))
    )
    demand = {"file": "out/aggregate.csv", "columns": "demand_kw"}
    run("sweep", scenario(demand=demand, start=None), "--out", earlier)
    assert (earlier / "aggregate.csv").exists() and not (earlier / "schedule.csv").exists()


@pytest.mark.parametrize("command", ["solve", "sweep"])
def test_a_folder_that_a_sweep_is_using_is_refused(scenario, earlier, command):
    before, holder = snapshot(earlier), os.open(earlier, os.O_RDONLY)
    fcntl.flock(holder, fcntl.LOCK_EX)
    assert "in use" in run(command, scenario(), "--out", earlier, status=2).stderr
    os.close(holder)
    assert snapshot(earlier) == before


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_the_folder_is_synced_and_the_summary_is_first_out_and_last_in(scenario, earlier, tmp_path):
    trace = ["strace", "-y", "-e", "trace=fsync,renameat,renameat2", "-o", tmp_path / "trace"]
    unchecked = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}  # which cannot run when traced
    run("solve", scenario(), "--out", earlier, prefix=trace, env=unchecked)
    calls = [line for line in (tmp_path / "trace").read_text().splitlines() if "= 0" in line]
    renames = [call for call in calls if call.startswith("rename")]
    assert len(renames) == 8 and "summary.json" in renames[0] and "summary.json" in renames[-1]
    assert calls[-1].startswith("fsync") and f"<{earlier}>" in calls[-1]
    assert any(call.startswith("fsync") and "earlier-1>" in call for call in calls)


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


def test_what_a_killed_run_left_is_cleared_and_nothing_else(scenario, tmp_path):
    with subprocess.Popen(["true"]) as gone:
        pass
    out, alive = tmp_path / "out", os.getpid()
    out.mkdir()
    forsaken = [f".schedule.csv.{gone.pid}.tmp", f".tune.csv.{alive}.tmp"]
    kept = [
        f".summary.json.{gone.pid}.tmp",  # locked, as by a run on another machine
        f".schedule.csv.{alive}.tmp",
        f".notes.txt.{gone.pid}.tmp",
        f".schedule.csv.{gone.pid}.tmp.mine",
    ]
    for name in forsaken + kept:
        (out / name).write_text("half")
    os.utime(out / forsaken[1], (0, 0))
    with open(out / kept[0]) as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        run("solve", scenario(), "--out", out)
    assert {path.name for path in out.glob(".*")} == set(kept)
