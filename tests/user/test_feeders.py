"""Feeders, from their files to the results, by the command and in Python."""

import dataclasses
import json
import shutil

import gridlasso
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, rows, run, summary

TOWN = ROOT / "scenarios/transformers/scenario.json"
CASES = ROOT / "tests/wider/feeders"


@pytest.fixture
def case(tmp_path):
    """Copy a bundled case, with some keys or the text of a file changed."""

    def copy(name="per-feeder-l2", edits=(), **keys):
        folder = shutil.copytree(CASES / name, tmp_path / "case", dirs_exist_ok=True)
        for file, old, new in edits:
            text = (folder / file).read_text()
            assert old in text
            (folder / file).write_text(text.replace(old, new, 1))
        merged = json.loads((folder / "scenario.json").read_text()) | keys
        (folder / "scenario.json").write_text(json.dumps({k: v for k, v in merged.items() if v}))
        return folder / "scenario.json"

    return copy


def loads_from_schedule(path, folder, steps):
    """Return each feeder's load by step, from the input files and schedule.csv alone."""
    fleet = pd.read_csv(path.parent / "fleet.csv")
    fleet.index = fleet.get("id", "h" + fleet.index.astype(str))
    start = gridlasso.load_scenario(path).start
    loads = pd.read_csv(path.parent / "demand.csv", index_col=0).iloc[start : start + steps]
    loads = loads.reset_index(drop=True)
    if "h0" in loads:
        loads = loads.T.groupby(fleet.feeder).sum().T
    schedule = pd.read_csv(folder / "schedule.csv").join(
        fleet[["feeder", "discharge_efficiency"]], on="household"
    )
    schedule["kw"] = schedule.charge_kw - schedule.discharge_efficiency * schedule.discharge_kw
    return loads, loads.add(
        schedule.groupby(["step", "feeder"]).kw.sum().unstack().fillna(0), fill_value=0
    )


def overloaded(path, loads):
    limits = pd.read_csv(path.parent / "feeders.csv", index_col="id").reindex(loads.columns)
    over = (loads > 1.005 * limits.max_import_kw) | (-loads > 1.005 * limits.max_export_kw)
    return list(loads.columns[over.any()])


@pytest.mark.parametrize("name", ["per-feeder-l2", "per-household-l1", "hopeless-l2"])
@pytest.mark.parametrize("command", ["solve", "tune", "fewest"])
def test_the_loads_written_are_those_of_the_schedule(tmp_path, name, command):
    path = CASES / name / "scenario.json"
    found = summary(command, path, "--out", tmp_path)
    before, after = loads_from_schedule(path, tmp_path, 24)
    written = pd.read_csv(tmp_path / "feeder_loads.csv")
    assert list(written) == ["feeder", "step", "time", "before_kw", "after_kw", "price"]
    for column, loads in (("before_kw", before), ("after_kw", after)):
        table = written.pivot(index="step", columns="feeder", values=column)
        np.testing.assert_allclose(table, loads[table.columns], atol=1e-9)
    assert found["feeders_overloaded_before"] == len(overloaded(path, before)) > 0
    assert {entry["feeder"] for entry in found.get("overloaded_feeders", [])} == set(
        overloaded(path, after)
    )
    assert list(written.time[:24]) == [row["time"] for row in rows(tmp_path / "aggregate.csv")]


def test_a_feeders_price_is_the_weight_times_its_excess_per_household(tmp_path):
    path = CASES / "soft-l2/scenario.json"
    run("solve", path, "--out", tmp_path, "--tol", 1e-9)
    loads = pd.read_csv(tmp_path / "feeder_loads.csv").join(
        pd.read_csv(path.parent / "feeders.csv", index_col="id"), on="feeder"
    )
    homes = loads.feeder.map(pd.read_csv(path.parent / "fleet.csv").feeder.value_counts())
    excess = loads.after_kw - loads.after_kw.clip(-loads.max_export_kw, loads.max_import_kw)
    assert excess.abs().max() > 0.1
    np.testing.assert_allclose(loads.price, 5 * excess / homes, atol=1e-3)


def test_the_answer_is_a_sentence_that_names_the_worst_and_the_hopeless():
    path = CASES / "hopeless-l1/scenario.json"
    found, text = summary("solve", path), run("solve", path).stdout
    worst = max(found["overloaded_feeders"], key=lambda entry: entry["overload_kw"])
    assert worst["unholdable"] and worst["overload_kw"] == found["overload_after_kw"]
    assert f"{found['feeders_overloaded_before']} of 5 feeders are overloaded with idle" in text
    assert f"with this schedule (the worst, {worst['feeder']}, by" in text
    assert "Even all its batteries cannot hold " in text
    assert "feeders" not in summary("solve", ROOT / "scenarios/paper-l1.json")


def test_the_town_is_overloaded_without_its_feeders_and_held_for_a_week_with_them(tmp_path):
    problem = gridlasso.load_scenario(TOWN)
    blind = gridlasso.solve(dataclasses.replace(problem, feeders=None))
    loads = problem.feeders.demand_kw[:, : problem.horizon].copy()
    feeder = pd.Index(problem.feeders.ids).get_indexer(problem.fleet.feeder)
    np.add.at(loads, feeder, blind.charge_kw - 0.95 * blind.discharge_kw)
    assert (
        len(overloaded(TOWN, pd.DataFrame(loads.T, columns=[f"T{f:02}" for f in range(1, 37)])))
        >= 3
    )
    assert summary("solve", TOWN)["feeders_overloaded_after"] == 0

    week = shutil.copytree(TOWN.parent, tmp_path / "town") / TOWN.name
    week.write_text(json.dumps(json.loads(TOWN.read_text()) | {"ties": "any"}))
    found = summary("simulate", week, "--steps", 336, "--out", tmp_path)
    before, after = loads_from_schedule(week, tmp_path, 336)
    assert found["feeders_overloaded_before"] == len(overloaded(TOWN, before)) >= 8
    assert found["feeders_overloaded_after"] == 0 == len(overloaded(TOWN, after))
    assert found["status"] == "optimal" and found["simultaneous_steps"] == 0


def test_fewest_finds_how_few_batteries_hold_the_transformers():
    problem = dataclasses.replace(gridlasso.load_scenario(TOWN), band={"max_kw": 1000})
    few = gridlasso.fewest(problem, keep=0.9999)
    assert few.feeders_overloaded_before == 8 and few.feeders_overloaded_after == 0
    assert 8 <= few.no_fewer_than <= few.active_households <= 16
    needy = np.flatnonzero(np.abs(few.feeder_after_kw - few.feeder_before_kw).max(axis=1) > 0)
    assert len(needy) == 8 and not few.unholdable.any()


@pytest.mark.parametrize(
    ("name", "edits", "keys", "words"),
    [
        (
            "per-feeder-l2",
            [("fleet.csv", ",T3\n", ",T33\n")],
            {},
            ["fleet.csv, line", '"T33" is not a feeder'],
        ),
        ("per-feeder-l2", [("fleet.csv", ",T3\n", ",\n")], {}, ["fleet.csv, line", "(feeder)"]),
        ("per-feeder-l2", [("fleet.csv", ",feeder", ",note")], {}, ["no column feeder"]),
        (
            "per-feeder-l2",
            [("feeders.csv", "T4,", "T2,")],
            {},
            ["feeders.csv, line 6", '"T2" repeats'],
        ),
        (
            "per-feeder-l2",
            [("feeders.csv", "\nT1,", "\nT1,-")],
            {},
            ["line 3, column 2", "from 0 to"],
        ),
        (
            "per-feeder-l2",
            [("feeders.csv", "\nT1,", "\nT9,many,\nT1,")],
            {},
            ["line 3, column 2", "many"],
        ),
        (
            "per-feeder-l2",
            [("feeders.csv", "export_kw", "export_kva")],
            {},
            ["did you mean max_export_kw"],
        ),
        (
            "per-feeder-l2",
            [("feeders.csv", "\nT1,", "\nspare,5,\nT1,")],
            {},
            ['feeder "spare" has no series'],
        ),
        ("per-feeder-l2", [("demand.csv", "T5", "T55")], {}, ['"T55" is not a feeder']),
        ("per-feeder-l2", [("demand.csv", "T5", "T1")], {}, ['"T1"']),
        ("per-feeder-l2", [], {"feeders": None}, ['no "feeders"']),
        ("per-feeder-l2", [], {"fleet": {"households": 5}}, ["generated fleet"]),
        (
            "per-feeder-l2",
            [],
            {"feeders": {"file": "feeders.csv", "overload_weight": 0}},
            ["overload_weight"],
        ),
        ("per-household-l1", [("demand.csv", "h7,", "h77,")], {}, ['"h77" is not a household']),
        (
            "per-household-l1",
            [("fleet.csv", "\nh1,", "\nnew,1,1,1,1,1,1,0,1,T1\nh1,")],
            {},
            ['household "new" has no series'],
        ),
    ],
)
def test_bad_input_exits_2_and_is_named(case, name, edits, keys, words):
    said = run("solve", case(name, edits, **keys), status=2).stderr
    assert all(word in said for word in words), said


def test_demand_per_feeder_may_be_long_and_carry_units(case):
    path = case()
    expected = summary("solve", path)["objective"]
    wide = pd.read_csv(path.parent / "demand.csv", index_col=0)
    wide.rename(columns=lambda name: f"{name} (kW)").to_csv(path.parent / "demand.csv")
    assert summary("solve", path)["objective"] == expected
    wide.rename_axis(columns="feeder").stack().rename("kW").to_csv(path.parent / "demand.csv")
    assert summary("solve", path)["objective"] == expected


def test_demand_per_household_needs_no_feeders(case):
    path = case("per-household-l1", feeders=None)
    mean = pd.read_csv(path.parent / "demand.csv", index_col=0).mean(axis=1)
    np.testing.assert_allclose(gridlasso.load_scenario(path).net_kw, mean)


def test_a_sweep_reads_each_starts_demand_and_knows_its_feeders(case, tmp_path):
    options = ("--kappa", "1e-5,1e-3", "--starts", "3,24", "--out", tmp_path / "out")
    swept = summary("sweep", case(), *options)["rows"]
    for row in swept:
        alone = summary("solve", case(start=row["start"], kappa=row["kappa"]))
        assert row["objective"] == pytest.approx(alone["objective"], rel=2e-6)
        assert row["overload_before_kw"] == alone["overload_before_kw"]
    assert summary("sweep", case(), *options)["cases_resumed"] == 4
    other = case(edits=[("feeders.csv", "\nT1,", "\nT1,1")])
    assert "another" in run("sweep", other, *options, status=2).stderr


def street():
    kw = pd.DataFrame({"b": [1, 1, 9, 1, 1, 1], "a": [2, 2, 2, 2, -9, 2]})
    limits = pd.DataFrame({"up": [6, 7], "down": [5, None]}, index=["a", "b"])
    fleet = gridlasso.Fleet(10, 5, 5, soc_kwh=5, feeder=["a", "b", "b"])
    feeders = gridlasso.Feeders(limits.up, limits.down, kw)
    return gridlasso.Problem(fleet, None, 1e-4, horizon=5, band={"max_kw": 99}, feeders=feeders), kw


def test_python_takes_feeders_by_their_ids():
    problem, kw = street()
    solution = gridlasso.solve(problem)
    np.testing.assert_allclose(solution.net_kw, kw.sum(axis=1)[:5] / 3)
    np.testing.assert_allclose(
        solution.feeder_after_kw, [[2, 2, 2, 2, -5], [1, 1, 7, 1, 1]], atol=0.01
    )
    assert (solution.feeders_overloaded_before, solution.overload_before_kw) == (2, 4)
    assert np.sign(solution.feeder_price).tolist() == [[0, 0, 0, 0, -1], [0, 0, 1, 0, 0]]
    with gridlasso.Solver(problem) as solver:
        solver.update(feeder_kw=3 * kw[:5], max_export_kw=pd.Series({"b": 1, "a": 26}))
        assert solver.solve().unholdable.tolist() == [False, True]


def test_a_python_controller_and_simulation_hold_the_feeders():
    problem, kw = street()
    problem = dataclasses.replace(problem, horizon=2)
    simulated = gridlasso.simulate(problem, 5)
    with gridlasso.Controller(problem) as controller:
        live = [controller.step(feeder_kw=kw[k : k + 2]).feeder_after_kw for k in range(5)]
        with pytest.raises(gridlasso.InputError, match="feeder_kw"):
            controller.step([1, 1])
    np.testing.assert_allclose(np.transpose(live), simulated.feeder_after_kw, atol=1e-6)
    assert simulated.feeders_overloaded_before == 2 and simulated.overload_after_kw < 0.01


@pytest.mark.parametrize(
    ("feeder", "feeders", "words"),
    [
        (["a", "c"], gridlasso.Feeders([1, 2], ids=["a", "b"]), r"feeder\[1\] is 'c'"),
        ([0, 1], gridlasso.Feeders([1, 2], ids=[0, 0]), "listed twice"),
        ([0, 2], gridlasso.Feeders([1, 2]), r"feeder\[1\] is 2"),
        (None, gridlasso.Feeders(1), "no feeder"),
        ([0, 1], gridlasso.Feeders([1, 2], [1, 2, 3]), "max_export_kw has shape"),
        ([0, 1], gridlasso.Feeders(1, 1, pd.DataFrame({0: [1], 7: [1]}), ids=[0, 1]), "has 7"),
        ([0, 1], gridlasso.Feeders([1, 2], demand_kw=[[1], [1]]), "steps 0 to 1"),
    ],
)
def test_python_names_what_is_wrong(feeder, feeders, words):
    fleet = gridlasso.Fleet([1, 1], 1, 1, feeder=feeder)
    with pytest.raises(gridlasso.InputError, match=words):
        gridlasso.solve(
            gridlasso.Problem(fleet, [1, 2], 0, horizon=2, reference="flat", feeders=feeders)
        )
