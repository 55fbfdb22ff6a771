"""Python as researchers write it: DataFrames and times in, tables and reports out."""

import dataclasses
import inspect
import os
import pickle
import re
import subprocess
import sys

import gridlasso
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, run

SUBURB = ROOT / "examples/suburb"
IDS = ["north", "south", "east"]
FLEET = pd.DataFrame(
    {
        "capacity_kwh": [13.5, 10, 5],
        "max_charge_kw": 5.0,
        "max_discharge_kw": 4.0,
        "soc_kwh": [6, 2, 4],
    },
    index=IDS,
)


def quarter_hours(first="2024-06-01", zone=None):
    values = gridlasso.generate_demand(3, step_hours=0.25)
    return pd.Series(values, pd.date_range(first, periods=len(values), freq="15min", tz=zone))


def problem_of(fleet=FLEET, net_kw=None, **keys):
    net_kw = quarter_hours() if net_kw is None else net_kw
    return gridlasso.Problem(fleet, net_kw, **({"kappa": 1e-4, "start": "2024-06-02 16:00"} | keys))


def test_a_frame_and_a_series_give_what_their_numbers_give():
    labelled = gridlasso.solve(problem_of())
    fleet = gridlasso.Fleet([13.5, 10, 5], 5, 4, soc_kwh=[6, 2, 4])
    plain = gridlasso.solve(
        gridlasso.Problem(fleet, quarter_hours().to_numpy(), 1e-4, step_hours=0.25, start=160)
    )
    assert labelled.objective == plain.objective and labelled.throughput_kwh > 0
    schedule = labelled.schedule()
    assert ",".join(schedule) == "household,step,time,charge_kw,discharge_kw,soc_kwh,battery_kw"
    wide = schedule.pivot(index="household", columns="time", values="soc_kwh").loc[IDS]
    assert (
        wide.columns[0] == pd.Timestamp("2024-06-02 16:00")
        and (wide.to_numpy() == plain.soc_kwh).all()
    )
    assert plain.aggregate().time[1] == 40.25 and plain.schedule().household[0] == "h0"


@pytest.mark.parametrize("command", ["solve", "simulate"])
def test_tables_and_report_are_the_commands(tmp_path, command):
    path = SUBURB / "with-feeders.json"
    problem = gridlasso.load_scenario(path)
    result = gridlasso.solve(problem) if command == "solve" else gridlasso.simulate(problem, 30)
    run(command, path, "--out", tmp_path, *(["--steps", 30] if command == "simulate" else []))
    tables = {
        "schedule": result.schedule(dense=False),
        "aggregate": result.aggregate(),
        "feeder_loads": result.feeder_loads(),
    }
    for name, table in tables.items():
        written = pd.read_csv(tmp_path / f"{name}.csv")
        order = list(written.columns[:2])
        ours = table.astype({"time": str})[written.columns].sort_values(order, ignore_index=True)
        pd.testing.assert_frame_equal(
            ours, written.sort_values(order, ignore_index=True), check_dtype=False
        )
    pictures = [
        re.findall(r"<h1>.*?</h1>|<svg.*?</svg>", page, re.S)
        for page in (result.report().html, (tmp_path / "report.html").read_text())
    ]
    assert len(pictures[0]) > 4 and pictures[0] == pictures[1][:-3]  # those show the passes


def test_studies_have_tables_reports_and_short_reprs(tmp_path):
    problem = problem_of(kappa=None, reference="flat")
    cases = gridlasso.sweep(
        problem, kappa_times_households=[1e-4, 1e-2], norm=[1, 2], starts=["2024-06-02 06:00", 130]
    )
    studies = [cases, gridlasso.tune(problem), gridlasso.fewest(problem, curve_points=3)]
    assert cases.table().start.tolist() == [120, 130] * 4
    run("sweep", ROOT / "scenarios/paper-l1.json", "--out", tmp_path)
    assert set(pd.read_csv(tmp_path / "sweep.csv")) <= set(cases.table())
    for study, said in zip(
        studies, ("3 households", "keeps 95", "of 3 batteries keep"), strict=True
    ):
        assert len(study.table()) >= 2 and said in study.report(tmp_path / "r.html").html
        assert (
            said in (tmp_path / "r.html").read_text() and "<iframe" in study.report()._repr_html_()
        )
        assert len(pickle.loads(pickle.dumps(study)).table()) == len(study.table())
    assert all(len(repr(thing)) < 160 for thing in (*studies, cases[0], problem, problem.fleet))


def test_kappa_is_given_one_way_and_only_where_it_is_needed():
    scaled = gridlasso.solve(problem_of(kappa=None, kappa_times_households=3e-4))
    assert scaled.kappa == pytest.approx(1e-4)
    for keys in ({"kappa": None}, {"kappa_times_households": 1}):
        with pytest.raises(gridlasso.InputError, match="kappa_times_households"):
            gridlasso.solve(problem_of(**keys))


def test_the_step_follows_the_index_unless_it_is_passed():
    problem, halves = problem_of(), quarter_hours().resample("30min").mean()
    assert (
        problem.step_hours == 0.25 and dataclasses.replace(problem, net_kw=halves).step_hours == 0.5
    )
    with pytest.warns(RuntimeWarning, match="every 15 minutes"):
        assert problem_of(step_hours=0.5).step_hours == 0.5
    with (
        gridlasso.Controller(problem) as controller,
        pytest.raises(ValueError, match="every 30 minutes"),
    ):
        controller.step(halves.iloc[:24])


def test_a_zone_carries_times_across_a_clock_change():
    net_kw = quarter_hours("2024-03-30", "Europe/Berlin")
    times = gridlasso.solve(problem_of(net_kw=net_kw, start="2024-03-31 01:00")).aggregate().time
    assert str(times[4]) == "2024-03-31 03:00:00+02:00"
    with pytest.raises(gridlasso.InputError, match="tz_localize"):
        problem_of(net_kw=net_kw.tz_localize(None))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"net_kw": quarter_hours().drop(pd.Timestamp("2024-06-01 03:00"))},
            "net_kw goes from 2024-06-01 02:45",
        ),
        ({"start": "2024-06-02 16:05"}, "start is 2024-06-02 16:05, where no step begins"),
        ({"start": "2023-01-01"}, "start is 2023-01-01, but the demand runs"),
        ({"start": "noonish"}, "start is 'noonish'"),
        ({"net_kw": np.ones(300)}, "start .* no times"),
        ({"net_kw": np.ma.masked_greater(np.arange(300.0), 30), "start": 23}, r"net_kw\[31\]"),
        ({"fleet": FLEET.set_axis(["a", "a", "b"])}, "id 'a' twice"),
        ({"fleet": FLEET.assign(peak_limit_kw=3)}, "fleet, as a table.*peak_limit_kw"),
        ({"fleet": FLEET.drop(columns="capacity_kwh")}, "capacity"),
        ({"limits": [{"household": "west", "from": 0, "to": 9, "max_charge_kw": 0}]}, "'west'"),
        ({"reference_kw": quarter_hours().iloc[170:]}, "reference_kw begins at"),
    ],
)
def test_errors_name_the_argument(keys, said):
    with pytest.raises(gridlasso.InputError, match=said):
        gridlasso.solve(problem_of(**keys))


def test_series_are_matched_by_their_labels_and_not_their_order():
    target = pd.Series(np.linspace(0, 1, 288), quarter_hours().index)
    limits = pd.DataFrame(
        {
            "household": ["south"],
            "from": pd.to_datetime(["2024-05-01 00:00"]),
            "to": ["2024-06-02 18:00"],
            "max_discharge_kw": 0,
            "max_charge_kw": 0,
        }
    )
    with gridlasso.Solver(problem_of(reference_kw=target, limits=limits)) as solver:
        solver.update(soc_kwh=pd.Series({"east": 0, "south": 9, "north": 1}))
        solution = solver.solve()
    assert (solution.reference_kw == target.iloc[160:184]).all()
    assert (solution.soc_kwh[1, :8] == 9).all() and solution.soc_kwh[1, -1] != 9


def test_a_frame_may_have_the_headers_that_a_file_may():
    typed = pd.DataFrame(
        {"id": IDS, "Capacity (kWh)": [13.5, 10, 5], "Power (kW)": 5, "Initial SoC (%)": 50}
    )
    fleet = problem_of(typed).fleet
    assert fleet.ids == IDS and list(fleet.soc_kwh) == [6.75, 5, 2.5]


def test_a_readers_advice_says_how_a_key_is_given_here():
    with pytest.raises(gridlasso.InputError, match=r'(?s)set demand\.unit.*unit="kW"'):
        gridlasso.read_demand(SUBURB / "demand.csv")


def test_the_readers_keep_ids_times_and_keys():
    fleet = gridlasso.read_fleet(SUBURB / "fleet.csv")
    frame = pd.read_csv(SUBURB / "fleet.csv", index_col="id")
    pd.testing.assert_frame_equal(fleet.table()[frame.columns], frame, check_dtype=False)
    assert gridlasso.read_fleet(SUBURB / "fleet.csv", households=3).ids == fleet.ids[:3]
    demand = gridlasso.read_demand(
        SUBURB / "demand.csv", unit="kW", columns=["T01"], sum_of=80, step_minutes=60
    )
    meters = pd.read_csv(SUBURB / "demand.csv", index_col="time", parse_dates=True)
    assert demand.series().to_dict() == pytest.approx(
        (meters.T01.resample("h").mean() / 80).to_dict()
    )
    assert gridlasso.Problem(fleet, demand).step_hours == 1
    assert gridlasso.load_scenario(SUBURB / "scenario.json", horizon=12).horizon == 12


def test_pandas_is_optional(tmp_path):
    script = f"""
import sys; sys.modules["pandas"] = None
import gridlasso
fleet = gridlasso.read_fleet("{SUBURB}/fleet.csv")
demand = gridlasso.read_demand("{SUBURB}/demand.csv", unit="kW", combine="sum", sum_of=800)
solution = gridlasso.solve(gridlasso.Problem(fleet, demand, 1e-6, start="2025-03-11 12:00"))
print("2025-03-11" in solution.report().html)
solution.schedule()
"""
    environment = os.environ | {"PYTHONPATH": str(ROOT / "python")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], env=environment, capture_output=True, text=True
    )
    assert done.stdout == "True\n" and "pip install pandas" in done.stderr


def test_everything_public_has_a_docstring_of_its_own():
    for name in gridlasso.__all__:
        thing = getattr(gridlasso, name)
        assert thing.__doc__ and not thing.__doc__.startswith(f"{name}("), name
        for method, function in vars(thing).items():
            assert method[0] == "_" or not inspect.isfunction(function) or function.__doc__, method
