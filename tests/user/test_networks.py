"""Nested feeders, timed limits and weighted constraints, from files and from Python."""

import dataclasses
import json
import shutil

import gridlasso
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, rows, run, shared, summary, usable

NETWORKS = ROOT / "tests/networks"
EVERYTHING = NETWORKS / "everything-l1"


@pytest.mark.parametrize("backend", ["cpu", "reference", "cuda-emulated", "cuda"])
@pytest.mark.parametrize("case", sorted(NETWORKS.iterdir()), ids=lambda case: case.name)
def test_the_optima_of_independent_solvers_are_met(case, backend):
    if backend.startswith("cuda") and not usable(backend):
        pytest.skip(f"{backend} cannot run here")
    known = json.loads((case / "expected.json").read_text())
    found = summary("solve", case / "scenario.json", "--backend", backend, "--set", "ties=any")
    assert found["status"] == "optimal" and found["passes"] <= 300
    assert found["lower_bound"] <= known["objective"] + 1e-7 * known["scale"]
    assert -1e-7 <= (found["objective"] - known["objective"]) / known["scale"] <= 1.1e-6


def test_the_network_that_stalled_and_the_poor_set():
    stalled = summary("solve", shared("faults/feeder-stall/scenario.json"))
    assert stalled["status"] == "optimal" and stalled["objective"] == pytest.approx(0.850384, 2e-6)
    assert summary("solve", shared("faults/poor-set/scenario.json"))["objective"] <= 3.16e-5


@pytest.fixture
def case(tmp_path):
    return shutil.copytree(EVERYTHING, tmp_path / "case")


def test_the_files_have_the_sums_that_the_model_defines(tmp_path):
    found = summary("solve", EVERYTHING / "scenario.json", "--dense", "--out", tmp_path)
    schedule = pd.read_csv(tmp_path / "schedule.csv").pivot(
        index="step", columns="household", values="battery_kw"
    )
    meters = pd.read_csv(EVERYTHING / "demand.csv").drop(columns="time") + schedule
    parent = pd.read_csv(EVERYTHING / "feeders.csv", index_col="id")["parent"]
    own = meters.T.groupby(pd.read_csv(EVERYTHING / "fleet.csv", index_col="id")["feeder"]).sum()
    own = own.reindex(parent.index, fill_value=0.0)

    def load(feeder):
        return own.loc[feeder] + sum(load(child) for child in parent.index[parent == feeder])

    loads, values = (
        pd.read_csv(tmp_path / f"{name}.csv") for name in ("feeder_loads", "constraint_values")
    )
    for feeder, steps in loads.groupby("feeder"):
        assert steps["after_kw"].tolist() == pytest.approx(load(feeder).tolist(), abs=1e-6)
    for name, factors in pd.read_csv(EVERYTHING / "factors.csv").groupby("constraint"):
        value = factors.set_index("feeder")["factor"] @ own.loc[factors["feeder"]]
        assert values["after"][values["constraint"] == name].tolist() == pytest.approx(
            value.tolist(), abs=1e-6
        )
    page = (tmp_path / "report.html").read_text()
    assert found["constraints"] == 4 and "rise at F" in page
    assert all(words in page for words in (" MW", "Hours over after", "figures are linear"))


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        ("feeders.csv", "\nF0,,", "\nF0,F2,", "lead back"),
        ("feeders.csv", "F5,F4", "F5,F5", '"F5"'),
        ("feeders.csv", "F5,F4", "F5,F44", "F44"),
        ("constraints.csv", "-60.37,89.59", "90,89.59", "rise at F18"),
        ("constraints.csv", "rise at F14", "rise at F18", "repeats"),
        ("constraints.csv", "-60.37", "low", "low"),
        ("factors.csv", "rise at F18,F0", "fall,F0", "fall"),
        ("factors.csv", "rise at F18,F0", "rise at F18,F00", "F00"),
        ("factors.csv", "rise at F18,F0", "rise at F18,F2", "two factors"),
        ("factors.csv", "F0,-0.1696", "F0,", "line 2"),
        ("feeder-limits.csv", "F12,24,36", "G12,24,36", "G12"),
        ("feeder-limits.csv", "F12,24,36", "F12,36,24", "is not after"),
        ("feeder-limits.csv", "14.4", "-14.4", "-14.4"),
        ("scenario.json", ', "factors": "factors.csv"', "", "factors"),
    ],
)
def test_bad_input_is_named(case, file, old, new, named):
    text = (case / file).read_text()
    assert old in text
    (case / file).write_text(text.replace(old, new, 1))
    assert named in run("solve", case / "scenario.json", status=2).stderr


def test_timed_limits_that_cross_are_named(case):
    (case / "timed.csv").write_text(
        "constraint,from,to,min,max\nrise at F14,3,9,5,\nrise at F14,8,12,,4\n"
    )
    said = run(
        "solve",
        case / "scenario.json",
        "--set",
        f"feeders.constraint_limits={case}/timed.csv",
        status=2,
    )
    assert 'at step 8, "rise at F14"' in said.stderr


def test_too_deep_a_chain_is_refused(tmp_path, scenario):
    chain = "".join(f"f{k},f{k + 1}\n" for k in range(1000))
    (tmp_path / "feeders.csv").write_text(f"id,parent\n{chain}f1000,\n")
    fleet = "capacity_kwh,max_charge_kw,max_discharge_kw,feeder\n1,1,1,f0\n"
    path = scenario(fleet_text=fleet, feeders={"file": "feeders.csv"})
    assert "more than 1000 levels" in run("solve", path, status=2).stderr


def test_a_constraint_over_no_household_adds_nothing_and_is_reported(case):
    plain = summary("solve", case / "scenario.json")
    with open(case / "constraints.csv", "a") as file:
        file.write("nowhere,1,2\n")
    done = run("solve", case / "scenario.json", "--json")
    found = json.loads(done.stdout)
    assert found["objective"] == plain["objective"] and '"nowhere"' in done.stderr
    assert {"constraint": "nowhere", "excess": 1, "unholdable": True} in found[
        "violated_constraints"
    ]


@pytest.mark.parametrize(
    "command",
    [
        "sweep --kappa 1e-5,1e-3",
        "tune",
        "fewest --keep 0.9",
        "solve --set one_way=true --set max_active=9",
    ],
)
def test_every_study_takes_a_network(tmp_path, command):
    name, *options = command.split()
    found = summary(name, NETWORKS / "voltage-l1/scenario.json", *options, "--out", tmp_path)
    for result in found.get("rows", [found]):
        assert result["constraints"] == 4 and result["status"] in ("optimal", "best_found")
        assert result["constraints_violated_after"] <= result["constraints_violated_before"] > 0


def street(**feeders):
    """A station with two streets. The north one draws 12 kW in step 2, the south one in step 3."""
    fleet = gridlasso.Fleet(10, 3, 3, soc_kwh=np.full(8, 5), feeder=["north"] * 4 + ["south"] * 4)
    demand = pd.DataFrame({"north": [4, 4, 12, 4, 4, 4, 4, 4], "south": [4, 4, 4, 12, 4, 4, 4, 4]})
    given = {"parent": {"north": "station", "south": "station"}, "demand_kw": demand} | feeders
    network = gridlasso.Feeders(ids=["station", "north", "south"], **given)
    return gridlasso.Problem(fleet, None, 1e-6, 1, 4, 1.0, 0, band={"max_kw": 99}, feeders=network)


DIFFERENCE = {
    "constraints": pd.DataFrame({"min": [-3], "max": [3]}, pd.Index(["lead"], name="id")),
    "factors": {"constraint": "lead", "feeder": ["north", "south"], "factor": [1, -1]},
}


def test_python_holds_a_parent_a_timed_limit_and_a_constraint(tmp_path):
    limits = [{"feeder": "*", "from": 0, "to": 1, "max_import_kw": 2}]
    answer = gridlasso.solve(
        street(max_import_kw=[12, np.nan, np.nan], limits=limits, **DIFFERENCE)
    )
    station, north, south = answer.feeder_after_kw
    assert station == pytest.approx(north + south) and station.max() < 12.01 and station[0] < 2.01
    assert answer.constraint_values()["after"].tolist() == pytest.approx(north - south)
    table = answer.loadings()
    assert table.loc["lead", "hours_over_before"] == 2 and not table["hours_over_after"].any()
    assert table.loc["station", "direction"] == "import" and "lead" in answer.report().html


def test_python_and_the_command_agree_on_a_scenario(case):
    (case / "timed.csv").write_text("constraint,from,to,max\n*,3,9,20\n")
    keys = json.loads((case / "scenario.json").read_text())
    keys["feeders"]["constraint_limits"] = "timed.csv"
    (case / "scenario.json").write_text(json.dumps(keys))
    found, answer = (
        summary("solve", case / "scenario.json"),
        gridlasso.solve(gridlasso.load_scenario(case / "scenario.json")),
    )
    for key in (
        "objective",
        "constraints_violated_after",
        "constraints_unholdable",
        "feeders_unholdable",
    ):
        assert getattr(answer, key) == pytest.approx(found[key], rel=1e-6)
    assert answer.network["max"][-1, 3:9].max() <= 20


def test_a_live_controller_keeps_each_table_of_limits_until_it_is_replaced():
    problem = street(
        limits={"feeder": "north", "from": 2, "to": 3, "max_import_kw": 7}, **DIFFERENCE
    )
    demand, loads = problem.feeders.demand_kw, []
    with gridlasso.Controller(problem) as controller:
        for n in range(4):
            changes = [
                {"constraint_min": -20, "constraint_max": pd.Series({"lead": 20})},
                {"constraint_limits": {"constraint": "lead", "from": 3, "to": 4, "min": -1}},
                {},
                {},
            ][n]
            control = controller.step(feeder_kw=demand.iloc[n : n + 4], **changes)
            loads.append(control.network["after"])
    assert loads[2][1] == pytest.approx(7, abs=0.01) and loads[3][3] == pytest.approx(-1, abs=0.01)


def test_a_simulation_meets_each_limit_at_its_time():
    problem = street(limits={"feeder": "station", "from": 3, "to": 5, "max_import_kw": 6})
    run_ = gridlasso.simulate(problem, 5)
    assert run_.feeder_after_kw[0] == pytest.approx([8, 8, 16, 6, 6], abs=0.01)
    assert (run_.feeders_overloaded_before, run_.feeders_overloaded_after) == (1, 0)
    assert "station" in run_.report().html


@pytest.mark.parametrize(
    ("limits", "needed"), [([12, 11, 99], 2), ([99, 8, 8], 4), ([8.5, 99, 99], 3)]
)
def test_the_fewest_that_hold_a_nested_network(limits, needed):
    found = gridlasso.fewest(street(max_import_kw=limits), hold_feeders=True)
    assert (found.active_households, found.no_fewer_than) == (needed, needed)
    assert found.feeders_overloaded_after == 0


def test_the_fewest_that_hold_a_constraint_leave_out_one_beyond_help():
    problem = street(max_export_kw=None, max_import_kw=[99, 99, 99], **DIFFERENCE)
    assert gridlasso.fewest(problem, hold_feeders=True).active_households == 2
    hopeless = dataclasses.replace(problem.feeders, constraints={"id": "lead", "min": 90})
    found = gridlasso.fewest(dataclasses.replace(problem, feeders=hopeless), hold_feeders=True)
    assert (found.active_households, found.feeders_overloaded_all) == (0, 1)


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"parent": {"north": "south", "south": "north"}}, "lead back"),
        ({"parent": [None, "east", None]}, "east"),
        ({"limits": {"feeder": "east", "from": 0, "to": 1}}, "east"),
        ({"limits": {"feeder": "north", "from": 0, "to": 1, "max_kw": 1}}, "max_kw"),
        ({"constraints": DIFFERENCE["constraints"]}, "factors"),
        (DIFFERENCE | {"constraints": {"id": "lead", "min": 2, "max": 1}}, "'lead'"),
        (DIFFERENCE | {"constraints": {"id": "lag", "min": 2}}, "'lead'"),
    ],
)
def test_python_names_bad_input(given, named):
    with pytest.raises(gridlasso.InputError, match=named):
        gridlasso.solve(street(**given))


def test_a_sweep_resumes_only_on_the_same_network(case, tmp_path):
    command = "sweep", case / "scenario.json", "--kappa", "1e-5", "--out", tmp_path / "out"
    run(*command)
    first = rows(tmp_path / "out/sweep.csv")
    for file, old, new in ("factors.csv", "-0.1696", "-0.2"), ("feeder-limits.csv", "14.4", "9"):
        text = (case / file).read_text()
        (case / file).write_text(text.replace(old, new, 1))
        run(*command, status=2)
        (case / file).write_text(text)
    run(*command)
    assert rows(tmp_path / "out/sweep.csv") == first
