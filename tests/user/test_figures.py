"""Figures that could be true and still mislead."""

import json
import re

import gridlasso
import numpy as np
import pandas as pd
import pytest
from conftest import rows, run, shared, summary

LOSSY_FLEET = (
    "id,capacity_kwh,max_charge_kw,max_discharge_kw,soc_kwh,charge_efficiency,discharge_efficiency\n"
    "a,10,3,3,5,0.9,0.8\nb,4,2,2,4,0.95,0.9\nc,0,0,0,0,1,1\n"
)
SUNNY_KW = [0.6, 0.2, -1.5, -2.3, -2.0, -0.8, 0.5, 0.6]


@pytest.fixture
def day(scenario):
    """Write a scenario of hourly values that is to be flat."""

    def write(values, **keys):
        usual = {"horizon": 8, "step_hours": 1, "start": 0, "reference": "flat", "kappa": 1e-4}
        given = {"fleet_text": LOSSY_FLEET, "demand": {"values": values}, "terminal": "bounded"}
        return scenario(**(usual | given | keys))

    return write


COMMANDS = [["solve"], ["simulate", "--steps", "8"], ["tune"], ["fewest"]]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda words: words[0])
def test_where_export_is_the_larger_peak_it_comes_first(day, tmp_path, command):
    said = run(command[0], day(SUNNY_KW * 2), *command[1:], "--out", tmp_path / "out").stdout
    found = summary(command[0], day(SUNNY_KW * 2), *command[1:])
    after = pd.read_csv(tmp_path / "out/aggregate.csv")["demand_kw"]
    assert found["export_peak_before_kw"] == 2.3 and found["peak_before_kw"] == 0.6
    assert found["export_peak_after_kw"] == pytest.approx(-after.min())
    assert re.search(r"^Peak +2\.3 kW of export per .* \(import: 0\.6 before", said, re.M)
    page = (tmp_path / "out/report.html").read_text()
    assert page.index("Export peak per household") < page.index("Import peak per household")
    if command[0] in ("solve", "simulate"):
        assert f"the export peak falls by {1 + after.min() / 2.3:.0%}" in page


def test_without_export_there_is_one_peak(day):
    path = day([1, 2, 3, 1, 1, 2, 1, 1])
    assert summary("solve", path)["export_peak_before_kw"] == 0
    assert "export" not in run("solve", path).stdout


def test_a_rise_of_the_export_peak_is_warned_of(day):
    path = day(SUNNY_KW, reference=[*SUNNY_KW[:3], -4, *SUNNY_KW[4:]])
    assert "raises the export peak" in run("solve", path).stderr


def test_more_import_that_stays_below_the_export_peak_is_no_cause_for_a_warning(day):
    path = day([0.1, 0.1, -2, -2.3, -2, 0.1, 0.1, 0.1], reference=[0.3] * 8)
    assert summary("solve", path)["peak_after_kw"] > 0.15
    assert "raises" not in run("solve", path).stderr


@pytest.mark.parametrize("values", [SUNNY_KW, [-1, -2] * 4, [1, 2] * 4, [1, -1] * 4, [0] * 8])
def test_a_load_factor_is_the_mean_over_the_larger_peak(day, values):
    found = summary("simulate", day(values * 2), "--steps", 8)
    largest = np.abs(values).max() or 1
    assert found["load_factor_before"] == pytest.approx(abs(np.mean(values)) / largest)
    assert 0 <= found["load_factor_after"] <= 1


def test_a_sweep_shows_the_export_peak(day, tmp_path):
    said = run("sweep", day(SUNNY_KW), "--kappa", "1e-4,10", "--out", tmp_path / "out").stdout
    cases, means = rows(tmp_path / "out/sweep.csv"), rows(tmp_path / "out/sweep_stats.csv")
    assert float(cases[0]["export_peak_after_kw"]) < float(cases[1]["export_peak_after_kw"]) == 2.3
    assert [row["export_peak_after_kw_mean"] for row in means] == [
        row["export_peak_after_kw"] for row in cases
    ]
    assert "export kW" in said and "2.300" in said
    assert "Export peak (kW)" in (tmp_path / "out/report.html").read_text()


def test_a_long_runs_picture_keeps_its_export_peaks(scenario, tmp_path):
    values = [0.5, -7] * 801
    path = scenario(households=1, horizon=2, start=0, reference="flat", demand={"values": values})
    run("simulate", path, "--steps", 1600, "--out", tmp_path / "out")
    picture = (tmp_path / "out/report.html").read_text().split("<h2>")[1]
    assert re.search(r'text-anchor="end">-[6-8]<', picture)


def test_python_leads_with_the_export_peak_too(day):
    plan = gridlasso.solve(gridlasso.load_scenario(day(SUNNY_KW)))
    assert plan.export_peak_after_kw == -plan.demand_kw.min()
    assert "export peak 2.3 to" in repr(plan)


def opposed_in(schedule, step_hours=1):
    by_step = schedule.groupby("step")[["charge_kw", "discharge_kw"]].sum()
    return 2 * step_hours * by_step.min(axis="columns").sum()


@pytest.mark.parametrize("command", COMMANDS, ids=lambda words: words[0])
def test_energy_that_goes_from_battery_to_battery_is_reported(day, tmp_path, command):
    limits = (
        tmp_path / "limits.csv"
    )  # one must charge in the very step in which the other is needed
    limits.write_text("household,from,to,min_soc_kwh\na,0,1,7\n")
    path = day([3, 1, 1, 1, 1, 1, 1, 1] * 2, one_way=True, limits={"file": "limits.csv"})
    said = run(command[0], path, *command[1:], "--out", tmp_path / "out").stdout
    found = json.loads((tmp_path / "out/summary.json").read_text())
    assert found["two_way_kwh"] == 0 and found["opposed_kwh"] > 1
    assert found["opposed_kwh"] == pytest.approx(
        opposed_in(pd.read_csv(tmp_path / "out/schedule.csv"))
    )
    assert f"Opposed    {found['opposed_kwh']:.3g} kWh" in said
    assert "Of that, opposed" in (tmp_path / "out/report.html").read_text()


def test_one_way_batteries_that_burn_through_each_other_are_seen(tmp_path):
    path = shared("faults/one-way-cross-flow/scenario.json")
    found = summary("solve", path, "--out", tmp_path)
    assert found["two_way_kwh"] == 0 and found["opposed_kwh"] > 0.2 * found["throughput_kwh"]
    assert found["opposed_kwh"] == pytest.approx(opposed_in(pd.read_csv(tmp_path / "schedule.csv")))
    (case,) = summary("sweep", path, "--kappa", 0)["rows"]
    assert case["opposed_kwh"] == found["opposed_kwh"]
    assert "Opposed" in run("sweep", path, "--kappa", 0).stdout


@pytest.mark.parametrize("command", COMMANDS, ids=lambda words: words[0])
def test_the_set_points_add_up_to_the_change_in_demand(day, tmp_path, command):
    run(command[0], day(SUNNY_KW * 2), *command[1:], "--dense", "--out", tmp_path / "out")
    schedule = pd.read_csv(tmp_path / "out/schedule.csv")
    demand = pd.read_csv(tmp_path / "out/aggregate.csv")
    delivered = schedule["household"].map({"a": 0.8, "b": 0.9, "c": 1}) * schedule["discharge_kw"]
    assert list(schedule.columns)[-2:] == ["soc_kwh", "battery_kw"] and delivered.max() > 0.5
    assert np.allclose(schedule["battery_kw"], schedule["charge_kw"] - delivered, atol=1e-12)
    assert np.allclose(
        schedule.groupby("step")["battery_kw"].sum() / 3, demand["demand_kw"] - demand["net_kw"]
    )


def test_every_result_and_control_in_python_has_the_set_points(day):
    problem = gridlasso.load_scenario(day(SUNNY_KW * 2))
    results = [gridlasso.solve(problem), gridlasso.simulate(problem, 8)]
    for result in [*results, gridlasso.tune(problem), gridlasso.fewest(problem)]:
        assert np.allclose(result.battery_kw.mean(axis=0), result.demand_kw - result.net_kw)
        assert (result.schedule()["battery_kw"] == result.battery_kw.ravel()).all()
    assert gridlasso.simulate(problem, 2, keep_schedule=False).battery_kw.shape == (0, 2)
    with gridlasso.Controller(problem) as controller:
        control = controller.step(SUNNY_KW)
    assert control.discharge_kw.sum() > 1
    assert control.battery_kw.mean() == pytest.approx(control.demand_kw - control.net_kw)
    assert (control.table()["battery_kw"] == control.battery_kw).all()


FEEDER_FLEET = "id,capacity_kwh,power_kw,soc_kwh,feeder\na,10,5,2,T\nb,0,0,0,T\nc,0,0,0,U\n"


def test_a_feeder_may_be_allowed_no_export(day, tmp_path):
    (tmp_path / "feeders.csv").write_text("id,max_import_kw,max_export_kw\nT,4,0\nU,,0\n")
    keys = {"fleet_text": FEEDER_FLEET, "feeders": {"file": "feeders.csv"}, "reference": None}
    path = day([1, 1, -1, -0.5, 1, 1, 1, 1] * 2, band={"max_kw": 9}, kappa=1e-3, **keys)
    for command in (["solve"], ["simulate", "--steps", "8"]):
        found = summary(command[0], path, *command[1:], "--out", tmp_path / "out")
        loads = pd.read_csv(tmp_path / "out/feeder_loads.csv").groupby("feeder")["after_kw"].min()
        assert -0.01 < loads["T"] < 0 and loads["U"] == -1
        assert (found["feeders_overloaded_before"], found["feeders_overloaded_after"]) == (2, 1)
        assert found["overloaded_feeders"] == [
            {"feeder": "U", "overload_kw": 1, "unholdable": True}
        ]
        page = (tmp_path / "out/report.html").read_text()
        assert not re.search(r"\b(inf|nan)\b", page) and "exceeds a limit by 2 kW before" in page
    with gridlasso.Solver(gridlasso.load_scenario(path)) as solver:
        assert solver.solve().unholdable.tolist() == [False, True]
        solver.update(max_import_kw=[0, 9], max_export_kw=[9, 9])
        assert solver.solve().unholdable.tolist() == [True, False]


def leaky_fleet(column, value):
    return f"id,capacity_kwh,power_kw,soc_kwh,{column}\na,10,5,8,{value}\n"


def state_after_an_idle_day(path, minutes):
    steps = 24 * 60 // minutes
    problem = gridlasso.load_scenario(path, step_minutes=minutes, horizon=steps, kappa=1e9)
    return gridlasso.solve(problem).soc_kwh[0, -1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "column", ["retention_per_day", "Daily retention (%)", "retention (per day)"]
)
@pytest.mark.parametrize("minutes", [5, 30, 120])
def test_a_daily_retention_holds_whatever_the_step(day, column, minutes):
    path = day([1] * 288, fleet_text=leaky_fleet(column, 90 if "%" in column else 0.9))
    assert state_after_an_idle_day(path, minutes) == pytest.approx(7.2)
    assert "retention 1" not in run("solve", path, "--set", f"step_minutes={minutes}").stderr


def test_a_daily_retention_goes_through_a_table(tmp_path):
    fleet = gridlasso.Fleet([10], 5, 5, soc_kwh=8, retention_per_day=0.9)
    fleet.table().to_csv(tmp_path / "fleet.csv")
    for given in fleet, fleet.table(), gridlasso.read_fleet(tmp_path / "fleet.csv"):
        problem = gridlasso.Problem(
            given, [1] * 12, 1e9, horizon=12, step_hours=2, reference="flat"
        )
        assert gridlasso.solve(problem).soc_kwh[0, -1] == pytest.approx(7.2)


def test_a_loss_that_is_given_twice_or_not_at_all_is_refused(day):
    twice = day([1] * 8, fleet_text=leaky_fleet("retention,retention_per_day", "0.999,0.9"))
    assert '"retention_per_day" repeats column 5' in run("solve", twice, status=2).stderr
    for value in "", 0, 1.5:
        path = day([1] * 8, fleet_text=leaky_fleet("retention_per_day,weight", f"{value},1"))
        assert "line 2, column 5" in run("solve", path, status=2).stderr
    fleet = gridlasso.Fleet([10, 10], 5, 5, retention=0.999, retention_per_day=[1, 0.9])
    with pytest.raises(gridlasso.InputError, match=r"retention_per_day\[1\] is 0.9"):
        gridlasso.solve(gridlasso.Problem(fleet, [1, 2], 0, horizon=2, reference="flat"))


def test_a_changed_step_that_rescales_the_retention_is_warned_of(day):
    path = day([1] * 288, fleet_text=leaky_fleet("retention", 0.999), step_hours=0.5)
    said = run("solve", path, "--set", "step_minutes=5").stderr
    assert "a daily loss of 4.69% into 25%" in said and "retention_per_day" in said
    assert "Warning" not in run("solve", path, "--set", "step_minutes=30").stderr
    with pytest.warns(RuntimeWarning, match="retention_per_day") as heard:
        gridlasso.load_scenario(path, step_minutes=5)
    assert heard[0].filename == __file__
    lossless = day([1] * 8, fleet_text=leaky_fleet("retention", 1))
    assert "Warning" not in run("solve", lossless, "--set", "step_minutes=5").stderr


def two_feeders(net_kw):
    fleet = gridlasso.Fleet([10] * 4, 5, 5, soc_kwh=5, feeder=[0, 0, 1, 1])
    feeders = gridlasso.Feeders([9, 9], demand_kw=[[2, 4, 2, 4, 2, 4], [6, 8, 6, 8, 6, 8]])
    return gridlasso.Problem(fleet, net_kw, 1e-4, horizon=4, reference="flat", feeders=feeders)


CALLS = {
    "solve": gridlasso.solve,
    "simulate": lambda problem: gridlasso.simulate(problem, 3, forecast_noise_kw=1),
    "sweep": lambda problem: gridlasso.sweep(problem, households=[2, 4]),
    "tune": gridlasso.tune,
    "fewest": gridlasso.fewest,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_mean_demand_that_is_not_the_feeders_is_warned_of_once(call):
    call(two_feeders([2.02, 3] * 3))
    with pytest.warns(
        RuntimeWarning, match="net_kw is 12.* kW in step . .* 3.* kW for each"
    ) as heard:
        call(two_feeders([8, 12] * 3))
    assert len(heard) == 1


def test_an_update_that_parts_the_two_demands_is_warned_of():
    with gridlasso.Solver(two_feeders(None)) as solver:
        solver.solve()
        solver.update(net_kw=[0.2, 0.3, 0.2, 0.3])
        with pytest.warns(RuntimeWarning, match="feeders' demand"):
            solver.solve()


def as_in_json(value):
    if isinstance(value, list):
        return [as_in_json(entry) for entry in value]
    if isinstance(value, dict):
        return {name: as_in_json(entry) for name, entry in value.items()}
    return pytest.approx(value, rel=1e-9, abs=1e-12) if isinstance(value, float) else value


STRAINED = {
    "fleet_text": "id,capacity_kwh,power_kw,soc_kwh,final_soc_kwh,feeder\n"
    "a,10,3,5,0,A\nb,4,0.1,0,4,B\nc,9,0.2,0,9,B\nd,1,1,1,0,C\ne,8,4,4,0,A\n",
    "feeders": {"file": "feeders.csv"},
    "max_active": 4,
}
IN_PYTHON = {
    "solve": gridlasso.solve,
    "solve --kappa 1e6 --set feeders=null --set fleet.ignore=final_soc_kwh": gridlasso.solve,
    "simulate --steps 5 --weights wear --forecast-noise 0.1": lambda problem: gridlasso.simulate(
        problem, 5, weights="wear", forecast_noise_kw=0.1
    ),
    "tune --keep 0.9": lambda problem: gridlasso.tune(problem, 0.9),
    "fewest": gridlasso.fewest,
    "fewest --hold-feeders": lambda problem: gridlasso.fewest(problem, hold_feeders=True),
}


@pytest.mark.parametrize("command", IN_PYTHON)
def test_python_has_every_figure_of_the_summary(day, tmp_path, command):
    (tmp_path / "feeders.csv").write_text("id,max_import_kw\nA,4\nB,3\nC,0.5\n")
    path, (name, *options) = day([1, 2, 3, 1] * 4, **STRAINED), command.split()
    keys = {"kappa": 1e6, "feeders": None, "fleet.ignore": "final_soc_kwh"}
    idle = "--kappa" in options
    result = IN_PYTHON[command](gridlasso.load_scenario(path, **(keys if idle else {})))
    written = summary(name, path, *options)
    assert written["idle_kappa"] > 0 if idle else written["feeders_unholdable"] == 2
    del written["solve_seconds"]
    assert written == {name: as_in_json(getattr(result, name)) for name in written}
    assert written.keys() - result.summary().keys() <= {"largest_shortfalls", "overloaded_feeders"}


def test_python_has_a_sweeps_figures(day):
    path = day([1, 2, 3, 1] * 2)
    cases = gridlasso.sweep(gridlasso.load_scenario(path), kappa=[1e-4, 1e-2])
    written = summary("sweep", path, "--kappa", "1e-4,1e-2")
    assert written["rows"][1].keys() <= set(cases.table())
    for name in written.keys() - {"rows", "cases_resumed", "solve_seconds"}:
        assert written[name] == as_in_json(cases.summary()[name]), name
