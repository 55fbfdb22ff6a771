"""Schedules that an operator can send out, through the command and through Python."""

import dataclasses
import json

import gridlasso
import numpy as np
import pandas as pd
import pytest
from conftest import rows, run, shared, summary

FLEET = """id,capacity_kwh,max_charge_kw,max_discharge_kw,charge_efficiency,discharge_efficiency,\
soc_kwh,reserve_kwh,final_soc_kwh
anna,13.5,5,5,0.95,0.95,7,2.7,
"b, c",10,3.3,3.3,0.95,0.95,1,2,6
away,5,2.5,2.5,0.95,0.95,5,1,
slow,16,0.5,7,0.95,0.95,0,,16
"""
HEADER = "household,from,to,max_charge_kw,max_discharge_kw,min_soc_kwh\n"
LIMITS = HEADER + "away,0,1000,0,0,\n*,6,8,1,,\nanna,10,12,,,13\n"
NET_KW = [round(0.5 + np.sin(n / 3), 2) for n in range(60)]
SLOW_SHORTFALL = 16 - 12 * 0.5 * 0.5 * 0.95
COMMANDS = ["solve", "simulate --steps 20", "tune", "sweep --kappa 0,1e-3"]


@pytest.fixture
def owners(scenario, tmp_path):
    def write(limits=LIMITS, **keys):
        (tmp_path / "limits.csv").write_text(limits)
        base = {"demand": {"values": NET_KW}, "start": 4, "horizon": 12, "reference": "flat"}
        base |= {"limits": {"file": "limits.csv"}, "terminal": "return", "one_way": True}
        return scenario(fleet_text=FLEET, **(base | keys))

    return write


def by_household(folder, name):
    table = pd.read_csv(folder / "schedule.csv")
    return table.pivot(index="household", columns="step", values=name)


@pytest.mark.parametrize("command", COMMANDS[:3])
def test_a_schedule_keeps_every_limit_and_names_who_falls_short(owners, tmp_path, command):
    out = tmp_path / "out"
    printed = run(*command.split(), owners(), "--dense", "--out", out).stdout
    charge, discharge, soc = (
        by_household(out, name) for name in ("charge_kw", "discharge_kw", "soc_kwh")
    )
    assert not (charge * discharge).to_numpy().any()
    assert not charge.loc["away"].any() and not discharge.loc["away"].any()
    assert charge[[2, 3]].max().max() <= 1 < charge.max().max()
    assert soc.loc["anna"].min() >= 2.7 - 1e-9 and soc.loc["anna", [6, 7]].min() >= 13 - 1e-9
    assert soc.loc["b, c"].min() >= 1 - 1e-9
    figures = json.loads((out / "summary.json").read_text())
    assert figures["shortfall_kwh"] == pytest.approx(SLOW_SHORTFALL) and figures["two_way_kwh"] == 0
    short = {"household": "slow", "shortfall_kwh": figures["shortfall_kwh"]}
    assert (
        figures["largest_shortfalls"]
        == [short]
        == pd.read_csv(out / "shortfall.csv").to_dict("records")
    )
    assert "slow (13.2 kWh)" in printed and "stopped early" not in printed


def test_shortfalls_are_named_without_a_folder_and_do_not_outlast_their_run(
    owners, scenario, tmp_path
):
    assert "slow (13.2 kWh)" in run("solve", owners()).stdout
    run("solve", owners(), "--out", tmp_path / "out")
    run("solve", scenario(), "--out", tmp_path / "out")
    assert not (tmp_path / "out/shortfall.csv").exists()


def burning(scenario, **keys):
    return scenario(households=12, reference=[3.0] * 48, kappa=1e-5, terminal="bounded", **keys)


@pytest.mark.parametrize("command", COMMANDS)
def test_two_way_energy_is_printed_with_its_cure_which_works(scenario, command):
    printed = run(*command.split(), burning(scenario)).stdout
    assert "Two-way" in printed and "one_way" in printed
    path = burning(scenario, one_way=True)
    printed = run(*command.split(), path).stdout
    assert "Two-way" not in printed and "early" not in printed
    assert "best_found" in printed or command == "tune"  # whose large kappa burns nothing
    figures = summary(*command.split(), path)
    assert all(row["simultaneous_steps"] == 0 for row in figures.get("rows", [figures]))


def test_a_sweep_resumes_what_it_found_and_knows_its_limits(scenario, owners, tmp_path):
    command = "sweep", "--kappa", "0,1e-5", "--out"
    first, again = (
        summary(*command, tmp_path / "a", burning(scenario, one_way=True)) for _ in "12"
    )
    assert (again["status"], again["cases_resumed"]) == ("best_found", 2) and again[
        "rows"
    ] == first["rows"]
    assert summary(*command, tmp_path / "b", owners())["rows"][1]["short_households"] == 1
    for change in (
        {"limits": LIMITS.replace(",13", ",12")},
        {"one_way": False},
        {"terminal": "bounded"},
        {"reference": None, "band": {"max_kw": 1}},
    ):
        assert "different sweep" in run(*command, tmp_path / "b", owners(**change), status=2).stderr


def test_a_band_shaves_the_peak_at_a_price(scenario, tmp_path):
    path = scenario(
        demand={"values": NET_KW}, start=0, band={"max_kw": 1.4}, kappa=1e-6, reference=None
    )
    figures = summary("solve", path, "--out", tmp_path / "out", "--tol", "1e-9")
    assert figures["peak_before_kw"] == 1.5 and figures["peak_after_kw"] < 1.401
    table = pd.read_csv(tmp_path / "out/aggregate.csv")
    assert table.reference_kw.equals(table.demand_kw.clip(upper=1.4)) and table.price.max() > 0
    mismatch = (table.price - (table.demand_kw - table.reference_kw)) ** 2
    assert mismatch.mean() <= figures["objective"] - figures["lower_bound"]


@pytest.mark.parametrize(
    ("row", "column", "value"),
    [
        ("nobody,0,4,0,0,", 1, "nobody"),
        ("anna,-1,4,0,0,", 2, "-1"),
        ("anna,1.5,4,0,0,", 2, "1.5"),
        ("anna,2024-01-01 10:00,4,0,0,", 2, "2024-01-01 10:00"),
        ("anna,4,4,0,0,", 3, "4"),
        ("anna,0,4,-2,0,", 4, "-2"),
        ("anna,0,4,0,much,", 5, "much"),
        ("anna,0,4,0,0,50%", 6, "50%"),
        ("anna,0,4,0,0,nan", 6, "nan"),
        ("anna,0,4,0,0,1,5", 7, "5"),
    ],
)
def test_a_bad_row_is_refused_by_line_column_and_value(owners, row, column, value):
    message = run("solve", owners(LIMITS + row + "\n"), status=2).stderr.splitlines()[-1]
    assert "limits.csv, line 5" in message and f"column {column}" in message and value in message


def test_times_fall_on_the_steps_of_the_demand(owners, tmp_path):
    times = pd.date_range("2024-06-01", periods=len(NET_KW), freq="30min")
    pd.Series(NET_KW, times, name="kW").to_csv(tmp_path / "demand.csv", index_label="time")
    dated = {"demand": {"file": "demand.csv"}, "start": "2024-06-01 02:00"}
    limits = (
        HEADER
        + "away,2023-01-01,2025-01-01,0,0,\n*,2024-06-01 03:00,8,1,,\n"
        + "anna,2024-06-01T05:00,2024-06-01 06:00,,,13\n"
    )
    assert (
        summary("solve", owners(limits, **dated))["objective"]
        == summary("solve", owners())["objective"]
    )
    late = limits.replace("03:00", "03:10")
    assert (
        "when a step of 30 minutes begins" in run("solve", owners(late, **dated), status=2).stderr
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_the_papers_method_refuses_with_a_message(owners, command):
    assert "newton" in run(*command.split(), owners(), "--method", "admm", status=2).stderr


@pytest.mark.parametrize(
    "keys", [{}, {"reference": None, "band": {"min_kw": -0.6, "max_kw": NET_KW}}]
)
def test_python_gives_what_the_command_gives(owners, tmp_path, keys):
    path = owners(**keys)
    problem = gridlasso.load_scenario(path)
    for command, result in (
        ("solve", gridlasso.solve(problem)),
        ("simulate --steps 20", gridlasso.simulate(problem, 20)),
        ("tune", gridlasso.tune(problem)),
    ):
        figures = summary(*command.split(), path, "--out", tmp_path / "out")
        for name in ("objective", "status", "shortfall_kwh", "short_households", "two_way_kwh"):
            assert getattr(result, name) == figures[name]
        assert result.price.tolist() == [
            float(row["price"]) for row in rows(tmp_path / "out/aggregate.csv")
        ]
        assert result.shortfalls_kwh == pytest.approx([0, 0, 0, SLOW_SHORTFALL])
        assert (result.soc_kwh >= result.floor_kwh - 1e-9).all() and result.floor_kwh[
            0, 6
        ] == pytest.approx(13)
    assert gridlasso.sweep(problem)[0].short_households == 1


def test_python_takes_limits_as_people_hold_them(owners):
    problem = gridlasso.load_scenario(owners())
    table = [
        {"household": "away", "from": 0, "to": 1000, "max_charge_kw": 0, "max_discharge_kw": 0},
        {"household": "*", "from": 6, "to": 8, "max_charge_kw": 1, "note": "works"},
        {"household": 0, "from": 10, "to": 12, "min_soc_kwh": 13},
    ]
    frame = pd.DataFrame(table)
    for limits in (table, frame, frame.convert_dtypes(), frame.to_dict("list")):
        assert (
            gridlasso.solve(dataclasses.replace(problem, limits=limits)).objective
            == gridlasso.solve(problem).objective
        )
    with gridlasso.Solver(problem) as solver:
        solver.update(limits=[])
        assert solver.solve().discharge_kw[2].any()


def test_a_live_controller_carries_on(owners):
    problem = gridlasso.load_scenario(owners())
    with gridlasso.Controller(problem, repair_states=True) as controller:
        first = controller.step(NET_KW[4:16], soc_kwh=[None, 10.1, 5, -0.2])
        assert first.missing_states.tolist() == [0] and first.moved_states.tolist() == [1, 3]
        assert first.charge_kw[0] == first.discharge_kw[0] == 0 and first.soc_kwh[0] == 7
        pause = {"household": "*", "from": 5, "to": 6, "max_charge_kw": 0, "max_discharge_kw": 0}
        second = controller.step(NET_KW[5:17], limits=pause)
        assert (
            not second.charge_kw.any()
            and not second.discharge_kw.any()
            and not second.missing_states.size
        )
        assert controller.step(NET_KW[6:18], band={"max_kw": 0}).discharge_kw.any()


def test_kappa_0_does_not_churn_and_tuning_measures_against_that():
    assert (
        summary("solve", shared("faults/churn-at-zero-kappa/scenario.json"))["throughput_kwh"]
        < 3.55
    )
    figures = summary("tune", shared("faults/overstated-saving/scenario.json"))
    assert figures["throughput_saved_kwh"] / figures["baseline_throughput_kwh"] == pytest.approx(
        0.22, abs=0.01
    )


def test_a_vast_battery_is_solved_under_a_true_bound():
    figures = summary("solve", shared("faults/false-bound/scenario.json"))
    assert figures["status"] == "optimal" and figures["lower_bound"] <= 0.02720443


def test_a_loop_that_burns_energy_stops_with_one_way():
    problem = gridlasso.load_scenario(shared("faults/burning-loop/scenario.json"))
    burnt, kept = (
        gridlasso.simulate(dataclasses.replace(problem, one_way=rule), 672)
        for rule in (False, True)
    )
    assert burnt.two_way_kwh > 0.5 * burnt.throughput_kwh
    assert kept.status == "best_found" and not (kept.charge_kw * kept.discharge_kw).any()


@pytest.mark.parametrize("norm", [1, 2])
def test_a_month_on_real_demand_breaks_no_floor_and_goes_one_way(norm):
    table = pd.read_csv(shared("data/ausgrid_300homes_aggregate_netload_2010-2013.csv"))
    net_kw, random = table.iloc[9000:11000, 1].to_numpy() / 300, np.random.default_rng(1)
    products = np.array([[13.5, 5], [10, 3.3], [9.8, 5], [5, 2.5], [6.5, 3], [16, 7]])
    capacity, power = products[random.integers(6, size=100)].T * (np.arange(100) < 30)
    soc, reserve = capacity * random.uniform(0.2, 1, 100), 0.2 * capacity
    fleet = gridlasso.Fleet(capacity, power, power, 1, 0.95, 0.95, soc, reserve_kwh=reserve)
    problem = gridlasso.Problem(fleet, net_kw, 2e-6, norm, 48, one_way=True)
    month = gridlasso.simulate(problem, 31 * 48)
    assert month.steps == 31 * 48 and month.status in ("optimal", "best_found")
    assert not (month.charge_kw * month.discharge_kw).any()
    states = soc[:, None] + np.cumsum(0.5 * (0.95 * month.charge_kw - month.discharge_kw), axis=1)
    assert (states >= reserve[:, None] - 1e-9).all() and (states <= capacity[:, None] + 1e-9).all()
    assert (
        states[:30] < reserve[:30, None] + 1e-6
    ).any() and month.peak_after_kw < month.peak_before_kw
