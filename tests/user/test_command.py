"""The commands, their results and their exit statuses."""

import json
import os
import pty
import shutil
import signal
import statistics
import subprocess

import pytest
from conftest import COMMAND, ROOT, rows, run, signal_when, snapshot, summary, usable

FIELDS = """status objective lower_bound gap passes backend method households horizon kappa norm
active_households nonzero_percent peak_before_kw peak_after_kw throughput_kwh simultaneous_steps
solve_seconds""".split()  # noqa: SIM905


def test_result_files_replay_to_the_summary(tmp_path):
    case = ROOT / "tests/cases/missing-l2"
    printed = summary("solve", case / "scenario.json", "--out", tmp_path)
    assert printed == json.loads((tmp_path / "summary.json").read_text())
    assert set(FIELDS) <= set(printed)
    fleet = {row["id"]: row for row in rows(case / "fleet.csv")}
    aggregate, sparse = rows(tmp_path / "aggregate.csv"), rows(tmp_path / "schedule.csv")
    run("solve", case / "scenario.json", "--out", tmp_path, "--dense")
    dense = rows(tmp_path / "schedule.csv")
    assert ",".join(dense[0]) == "household,step,charge_kw,discharge_kw,soc_kwh,battery_kw"
    assert list(aggregate[0]) == ["step", "time", "net_kw", "reference_kw", "demand_kw", "price"]
    assert len(dense) == 24 * len(fleet)
    assert sparse == [row for row in dense if (row["charge_kw"], row["discharge_kw"]) != ("0", "0")]
    demand = [float(row["net_kw"]) for row in aggregate]
    state = {name: float(battery["soc_kwh"]) for name, battery in fleet.items()}
    for row in dense:
        name, c, d = row["household"], float(row["charge_kw"]), float(row["discharge_kw"])
        battery = {key: float(value) for key, value in fleet[name].items() if key != "id"}
        state[name] = battery["retention"] * state[name] + 0.5 * (
            battery["charge_efficiency"] * c - d
        )
        assert float(row["soc_kwh"]) == pytest.approx(state[name], abs=1e-9)
        assert -1e-9 <= state[name] <= battery["capacity_kwh"] + 1e-9
        demand[int(row["step"])] += (c - battery["discharge_efficiency"] * d) / len(fleet)
    assert demand == pytest.approx([float(row["demand_kw"]) for row in aggregate], abs=1e-13)
    assert printed["peak_after_kw"] == max(float(row["demand_kw"]) for row in aggregate)


def test_prints_a_few_lines_and_writes_nothing_without_out(scenario, tmp_path):
    lines = run("solve", scenario(), cwd=tmp_path).stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["Peak", "Tracking", "Batteries", "Gap", "Time"]
    assert os.listdir(tmp_path) == ["scenario.json"]


@pytest.mark.parametrize(
    ("option", "status"), [("--max-passes=2", "pass_limit"), ("--time-limit=0", "time_limit")]
)
def test_stopping_early_exits_1_with_results(scenario, tmp_path, option, status):
    assert (
        summary("solve", scenario(), option, "--out", tmp_path / "out", status=1)["status"]
        == status
    )
    assert len(rows(tmp_path / "out/aggregate.csv")) == 24


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "usage"),
        ("solv S", "did you mean solve"),
        ("solve", "scenario is missing"),
        ("solve S S", "too many"),
        ("solve none.json", "none.json"),
        ("solve S --thread 2", "did you mean --threads"),
        ("solve S --tol nan", '--tol is "nan"'),
        ("solve S --tol", "needs a value"),
        ("solve S --method simplex", "newton|admm"),
        ("solve S --projection dykstra", "admm method"),
        ("solve S --backend gpu", '"gpu"'),
        ("simulate S", "--steps"),
        ("simulate S --steps 99999", "are needed"),
        ("sweep S --kappa 0:1:5", "above 0"),
        ("sweep S --kappa 1 --kappa-times-households 1", "choose one"),
        ("sweep S --kappa 1e-5:1:2000 --seeds 2000", "limit is 1000000"),
        ("sweep S --kappa 1:2:1e15", "limit is 1000000"),
        ("tune S --keep 1.5", '--keep is "1.5"'),
    ],
)
def test_bad_usage_exits_2_and_says_why(scenario, arguments, words):
    done = run(*(scenario() if word == "S" else word for word in arguments.split()), status=2)
    assert words in done.stderr and done.stdout == ""


def test_a_missing_gpu_exits_3_and_auto_takes_the_cpu(scenario):
    assert summary("solve", scenario())["backend"] == "cpu"
    if usable("cuda"):
        pytest.skip("this machine has a GPU")
    message = run("solve", scenario(), "--backend", "cuda", status=3).stderr
    assert any(word in message for word in ("toolkit", "driver", "device"))
    assert summary("solve", scenario(households=300_000, kappa=1))["backend"] == "cpu"


@pytest.mark.parametrize("backend", ["cpu", "reference", "cuda-emulated", "cuda"])
def test_the_studies_run_on_every_backend(scenario, backend):
    if not usable(backend):
        pytest.skip(f"{backend} cannot run here")
    path = scenario(households=5, horizon=6, norm=2, kappa=0.004)
    for command, key in (
        ("simulate --steps 8 --weights random", "throughput_kwh"),
        ("tune --keep 0.8", "kappa"),
    ):
        ours, cpu = (
            summary(*command.split(), path, "--backend", name) for name in (backend, "cpu")
        )
        assert ours["backend"] == backend and ours[key] == pytest.approx(cpu[key], rel=1e-2)
    assert summary("sweep", path, "--norm", "1,2", "--backend", backend)["cases_done"] == 2


def test_simulate_writes_the_applied_controls_and_cycles(scenario, tmp_path):
    figures = summary(
        "simulate", scenario(), "--steps", 30, "--weights", "wear", "--dense", "--out", tmp_path
    )
    schedule, cycles = (
        rows(tmp_path / "schedule.csv"),
        [float(row["cycles"]) for row in rows(tmp_path / "cycles.csv")],
    )
    assert len(schedule) == 900 and len(rows(tmp_path / "aggregate.csv")) == figures["steps"] == 30
    kwh = sum(0.5 * (float(row["charge_kw"]) + float(row["discharge_kw"])) for row in schedule)
    assert figures["throughput_kwh"] == pytest.approx(kwh)
    assert (figures["cycles_max"], figures["cycles_std"]) == pytest.approx(
        (max(cycles), statistics.pstdev(cycles))
    )


def test_sweep_rows_and_statistics(scenario, tmp_path):
    lists = "--kappa-times-households 1e-3:1e-1:3 --households 10,20 --norm 1,2 --seeds 3"
    run("sweep", scenario(), *lists.split(), "--out", tmp_path)
    cases, stats = rows(tmp_path / "sweep.csv"), rows(tmp_path / "sweep_stats.csv")
    assert list(cases[0])[:4] == ["norm", "households", "kappa", "seed"] and set(FIELDS) <= set(
        cases[0]
    )
    assert [tuple(float(value) for value in list(case.values())[:4]) for case in cases] == [
        (p, size, scaled / size, seed)
        for p in (1, 2)
        for size in (10, 20)
        for scaled in (1e-3, 1e-2, 1e-1)
        for seed in (1, 2, 3)
    ]
    single = summary("solve", scenario(fleet={"households": 20, "seed": 3}, norm=2, kappa=0.1 / 20))
    assert float(cases[-1]["objective"]) == pytest.approx(single["objective"], rel=1e-6)
    percent = [float(case["nonzero_percent"]) for case in cases[:3]]
    found = [float(stats[0][f"nonzero_percent_{name}"]) for name in ("mean", "std", "median")]
    assert found == pytest.approx(
        [statistics.mean(percent), statistics.stdev(percent), statistics.median(percent)]
    )


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_resumes_to_the_same_table(scenario, tmp_path, number):
    command = ["sweep", scenario(households=4000), "--kappa-times-households", "1e-3:1:24", "--out"]
    whole, cut = tmp_path / "whole", tmp_path / "cut"
    assert signal_when(lambda _: (cut / "sweep.csv").exists(), number, *command, cut) in (1, -9)
    saved = rows(cut / "sweep.csv")
    assert 0 < len(saved) < 24
    before = snapshot(cut)
    assert "different sweep" in run(*command, cut, "--norm", "2", status=2).stderr
    assert snapshot(cut) == before
    assert summary(*command, cut)["cases_resumed"] == len(saved)
    run(*command, whole)
    assert all(row in rows(cut / "sweep.csv") for row in saved)
    tables = [
        [row | {"solve_seconds": ""} for row in rows(folder / "sweep.csv")]
        for folder in (cut, whole)
    ]
    assert tables[0] == tables[1]


def test_rows_measured_against_an_unconverged_baseline_are_solved_again(scenario, tmp_path):
    """At the larger kappa every battery is idle, which two passes prove."""
    command = ["sweep", scenario(), "--kappa", "1e-4,100", "--out"]
    whole = summary(*command, tmp_path / "whole")["rows"]
    cut = summary(*command, tmp_path / "cut", "--max-passes", 2, status=1)["rows"]
    assert cut[1]["gap"] <= 1e-6 and cut[1]["status"] == "pass_limit"
    assert cut[1]["deviation"] != pytest.approx(whole[1]["deviation"], rel=1e-3)

    # As release 0.1.0 left it.
    shutil.copytree(tmp_path / "cut", tmp_path / "released")
    owner = json.loads((tmp_path / "cut/sweep.json").read_text())
    (tmp_path / "released/sweep.json").write_text(
        json.dumps({key: owner[key] for key in ("format", "fingerprint")})
    )
    first, _, last = (tmp_path / "cut/sweep.csv").read_text().rpartition("pass_limit")
    (tmp_path / "released/sweep.csv").write_text(f"{first}optimal{last}")

    for name in ("cut", "released"):
        resumed = summary(*command, tmp_path / name)["rows"]
        assert [row["deviation"] for row in resumed] == [row["deviation"] for row in whole]
        assert summary(*command, tmp_path / name)["cases_resumed"] == 2


def test_a_tuning_run_owns_up_to_any_trial_that_missed_its_gap(scenario, tmp_path):
    tuned = summary("tune", scenario(), "--max-passes", 12, "--out", tmp_path, status=1)
    assert tuned["status"] == "pass_limit"
    assert {row["status"] for row in rows(tmp_path / "tune.csv")} == {"pass_limit"}


def test_tune_reports_what_it_saves(scenario, tmp_path):
    tuned = summary("tune", scenario(kappa=None), "--keep", 0.6, "--out", tmp_path)
    assert 0.6 <= tuned["kept"] < 0.601
    assert tuned["batteries_saved"] == 30 - tuned["active_households"] > 0
    assert (
        len({row["household"] for row in rows(tmp_path / "schedule.csv")})
        == tuned["active_households"]
    )


def test_paper_runs_every_experiment():
    found = summary("paper")
    assert [len(found[name]) for name in ("table_2", "open_loop", "deviation", "closed_loop")] == [
        6,
        4,
        32,
        2,
    ]
    percent = {(row["norm"], row["households"]): row["nonzero_percent"] for row in found["table_2"]}
    assert percent[1, 100] < percent[1, 25] < percent[2, 25]


def test_bench_covers_the_lists_given():
    lists = "--households 20,40 --horizon 6 --batch 1,3 --norm 2 --method newton --backend cpu"
    found = summary("bench", *lists.split())["rows"]
    assert [(row["households"], row["batch"], row["status"]) for row in found] == [
        (size, batch, "optimal") for size in (20, 40) for batch in (1, 3)
    ]
    for row in found:
        work = row["households"] * row["batch"] * row["passes"]
        assert row["household_steps_per_second"] == pytest.approx(work / row["seconds"])


def test_a_terminal_gets_a_progress_bar_with_the_time_left(scenario):
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [COMMAND, "simulate", scenario(households=2000), "--steps", "15000"],
        stderr=theirs,
        stdout=subprocess.DEVNULL,
    ) as process:
        os.close(theirs)
        shown = b""
        while b" left" not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
    assert b"of 15000 steps" in shown and process.returncode == 1
