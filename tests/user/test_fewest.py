"""Few batteries: the fewest command, max_active, ties, and sweeps over counts, days and a path."""

import dataclasses
import json
import math

import gridlasso
import numpy as np
import pandas as pd
import pytest
from conftest import FLEET_HEADER, ROOT, rows, run, summary

TOWN = ROOT / "scenarios/town.json"
ALIKE = FLEET_HEADER + "".join(f"b{k},10,5,5,5\n" for k in range(60))


@pytest.fixture
def alike(scenario):
    base = {"reference": "flat", "terminal": "bounded", "kappa": 1e-5}
    return lambda **keys: scenario(fleet_text=ALIKE, **(base | keys))


def test_fewest_answers_in_the_manuals_sentence_and_writes_that_schedule(tmp_path):
    answer = run("fewest", TOWN, "--keep", "0.95", "--out", tmp_path).stdout.splitlines()[0]
    assert answer in (ROOT / "docs/fewest.md").read_text()
    figures = json.loads((tmp_path / "summary.json").read_text())
    used = {row["household"] for row in rows(tmp_path / "schedule.csv")}
    assert len(used) == figures["active_households"] == figures["no_fewer_than"]
    benefit = figures["objective_none"] - figures["objective_all"]
    assert figures["objective"] <= figures["objective_all"] + 0.05 * benefit
    curve = pd.read_csv(tmp_path / "fewest.csv").dropna(subset="max_active")
    assert (
        len(curve) > 8
        and curve.max_active.is_monotonic_increasing
        and (curve.kept <= curve.kept_at_most).all()
    )


def test_one_battery_fewer_than_proven_misses_the_goal():
    problem = gridlasso.load_scenario(TOWN)
    found = gridlasso.fewest(problem, 0.8)
    assert (
        found.kept >= 0.8
        and found.no_fewer_than == summary("fewest", TOWN, "--keep", "0.8")["no_fewer_than"]
    )
    assert (found.charge_kw + found.discharge_kw).any(axis=1).sum() == found.active_households
    assert problem.friction_kw == "auto" and found.opposed_kwh < 1e-3 * found.throughput_kwh
    assert {case.friction_kw for case in found.cases} == {found.friction_kw}
    problem = dataclasses.replace(problem, friction_kw=found.friction_kw)
    fewer = gridlasso.solve(dataclasses.replace(problem, max_active=found.no_fewer_than - 1))
    assert fewer.lower_bound > 0.8 * found.objective_all + 0.2 * found.objective_none
    assert found.cases[0].max_active == 0 and found.cases[-1].kept_at_most >= found.cases[-1].kept


def test_fewest_needs_no_kappa_and_says_when_there_is_no_benefit(alike):
    assert summary("fewest", alike(kappa=None, max_active=1))["active_households"] > 1
    assert "no benefit" in run("fewest", alike(kappa=10)).stdout


def test_fewest_that_is_cut_short_says_so(tmp_path):
    printed = run("fewest", TOWN, "--time-limit", "0", "--out", tmp_path, status=1).stdout
    assert "cut short" in printed and "time_limit" in printed


@pytest.mark.parametrize("command", ["solve", "simulate --steps 3", "tune", "sweep"])
def test_every_command_takes_ties_and_max_active(alike, tmp_path, command):
    def most_at_once(**keys):
        out = tmp_path / "-".join(["out", *keys])
        figures = summary(*command.split(), alike(**keys), "--out", out)
        if command == "sweep":
            return figures["rows"][0]["active_households"]
        return pd.read_csv(out / "schedule.csv").groupby("step").size().max()

    assert (
        most_at_once(ties="any") == 60
        and 4 < most_at_once() < 25
        and most_at_once(max_active=4) == 4
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"max_active": 2.5}, "max_active"),
        ({"max_active": -1}, "max_active"),
        ({"ties": "few"}, '"fewest" or "any"'),
    ],
)
def test_a_bad_key_is_refused(alike, keys, words):
    assert words in run("solve", alike(**keys), status=2).stderr


def test_the_papers_method_refuses_a_count(scenario):
    for command in (["fewest", scenario()], ["sweep", scenario(), "--max-active", "3"]):
        assert "max_active" in run(*command, "--method", "admm", status=2).stderr


def test_a_sweep_over_counts_and_days_is_its_single_solves(alike, tmp_path):
    command = (
        "sweep",
        alike(),
        "--max-active",
        "0,2:8:3",
        "--starts",
        "72:168:3,300",
        "--out",
        tmp_path / "out",
    )
    run(*command)
    table, statistics = (
        pd.read_csv(tmp_path / "out" / name) for name in ("sweep.csv", "sweep_stats.csv")
    )
    assert table.max_active.tolist() == np.repeat([0, 2, 4, 8], 4).tolist()
    assert table.start.tolist() == [72, 120, 168, 300] * 4 and statistics.seeds.tolist() == [4] * 4
    by_count = table.groupby("max_active").kept
    assert np.allclose(statistics.kept_mean, by_count.mean()) and np.allclose(
        statistics.kept_std, by_count.std()
    )
    assert (
        statistics.max_active.tolist() == [0, 2, 4, 8]
        and statistics.kept_mean.is_monotonic_increasing
    )
    assert summary(*command)["cases_resumed"] == 16
    for changed in ("0,2:8:3", "72:168:3,300"):
        other = [word if word != changed else "80" for word in command]
        assert "different sweep" in run(*other, status=2).stderr
    alone = summary("solve", alike(start=300, max_active=4))
    assert table.objective[11] == pytest.approx(alone["objective"], rel=1e-6)
    problem = gridlasso.load_scenario(alike())
    cases = gridlasso.sweep(problem, max_active=[4, math.inf], starts=[120, 300])
    assert [(case.max_active, case.start) for case in cases] == [
        (4, 120),
        (4, 300),
        (None, 120),
        (None, 300),
    ]
    assert cases[1].objective == pytest.approx(alone["objective"], rel=1e-6)


def test_starts_take_times_and_keep_targets_and_limits_in_their_place(alike, tmp_path):
    net = gridlasso.generate_demand(4)
    times = pd.date_range("2024-06-01", periods=len(net), freq="30min")
    pd.Series(net, times, name="kW").drop(times[150]).to_csv(
        tmp_path / "demand.csv", index_label="time"
    )
    (tmp_path / "limits.csv").write_text("household,from,to,max_discharge_kw\n*,80,90,0\n")
    cap = np.linspace(0.2, 0.6, 160).tolist()
    keys = {"demand": {"file": "demand.csv"}, "limits": {"file": "limits.csv"}, "reference": None}
    alone = summary("solve", alike(**keys, start=72, band={"max_kw": cap[62:]}))
    path = alike(**keys, start=10, band={"max_kw": cap})
    swept = summary("sweep", path, "--starts", "2024-06-01 05:00, 2024-06-02 12:00")["rows"]
    assert swept[1]["objective"] == pytest.approx(alone["objective"], rel=1e-6)
    for starts, words in (
        ("9", "list of targets"),
        ("180", "allows 0 to 168"),
        ("140", "gap"),
        ("noon", '"noon"'),
    ):
        assert words in run("sweep", path, "--starts", starts, status=2).stderr


def test_an_idle_answer_names_the_kappa_at_which_the_path_begins(scenario):
    path = scenario(kappa=100)
    idle = summary("solve", path)["idle_kappa"]
    assert f"idle from kappa = {idle:.4g} on" in run("solve", path).stdout
    assert summary("solve", scenario(kappa=0.99 * idle))["active_households"] == 1
    swept = summary("sweep", scenario(kappa=None), "--kappa", "auto")["rows"]
    assert (
        swept[0]["kappa"] == pytest.approx(idle)
        and swept[0]["active_households"] == 0 < swept[1]["active_households"]
    )
    assert swept[-1]["kept"] > 0.999 and len(swept) >= 16
    problem = gridlasso.load_scenario(scenario())
    assert [case.kappa for case in gridlasso.sweep(problem, kappa="auto")] == [
        row["kappa"] for row in swept
    ]
    with gridlasso.Solver(problem) as solver:
        before = solver.solve()
        assert solver.idle_kappa() == idle and np.array_equal(
            solver.solution().charge_kw, before.charge_kw
        )


def test_a_path_begins_where_every_case_is_idle(scenario):
    lists = "--norm", "1,2", "--seeds", "3", "--households", "10,30", "--starts", "72,100"
    table = pd.DataFrame(summary("sweep", scenario(), "--kappa", "auto", *lists)["rows"])
    active = table.groupby(table.kappa_times_households.round(9)).active_households.max()
    assert active.iloc[-1] == 0 < active.iloc[-2]


def test_a_sweep_counts_passes_where_only_some_fleets_have_samples_of_samples(scenario):
    cases = summary("sweep", scenario(), "--households", "20000,500,20", "--kappa", "1e-7")["rows"]
    assert len(cases) == 3 and all(c["passes"] > 0 and c["solve_seconds"] > 0 for c in cases)
