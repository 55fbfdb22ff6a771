"""Studies that count the feeders: tune, sweeps, and the fewest batteries that hold them."""

import dataclasses
import itertools
import re

import gridlasso
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, run, shared, summary

TOWN = ROOT / "scenarios/transformers/scenario.json"
HORIZON, MARGIN = 6, 0.005


def village(seed):
    """Three feeders of four homes, with owners' limits, some of which oblige a battery."""
    rng = np.random.default_rng(seed)
    capacity = rng.uniform(2, 10, 12) * (rng.random(12) > 0.15)
    fleet = gridlasso.Fleet(
        capacity,
        *rng.uniform(0.5, 3, (2, 12)),
        charge_efficiency=0.95,
        discharge_efficiency=0.95,
        soc_kwh=capacity * rng.uniform(0.2, 0.8, 12),
        reserve_kwh=0.1 * capacity,
        final_soc_kwh=0.85 * capacity * (rng.random(12) < 0.1),
        weight=rng.uniform(0.5, 2, 12),
        feeder=rng.permutation(np.arange(12) % 3),
    )
    demand = rng.uniform(-5, 9, (3, HORIZON + 2))
    feeders = gridlasso.Feeders(rng.uniform(3, 9, 3), rng.choice([0, 3, np.nan], 3), demand)
    limits = [{"household": rng.integers(12), "from": 1, "to": 5, "max_discharge_kw": 0}]
    return gridlasso.Problem(
        fleet,
        kappa=10.0 ** rng.integers(-5, 1),
        norm=1 + seed % 2,
        horizon=HORIZON,
        step_hours=1,
        start=2,
        reference="flat",
        limits=limits,
        feeders=feeders,
    )


def overloaded(problem, plan):
    feeders = problem.feeders
    limits = np.array([feeders.max_import_kw, feeders.max_export_kw])[:, :, None]
    allowed = limits + MARGIN * np.where(limits == 0, 4, limits)
    loads = plan.feeder_after_kw
    return ((loads > allowed[0]) | (-loads > allowed[1])).any(axis=1)


def fewest_by_trying_every_set(problem):
    """Each solve tries one set on all three feeders. Infinite for one that none holds."""
    homes = [np.flatnonzero(problem.fleet.feeder == f) for f in range(3)]
    alone = dataclasses.replace(problem, kappa=0, reference=None, band={"max_kw": 1e3})
    obliged = gridlasso.solve(dataclasses.replace(alone, kappa=1e9), threads=1)
    must = obliged.charge_kw.sum(axis=1) > 0
    least = np.full(3, np.inf)
    for taken in itertools.product([False, True], repeat=4):
        idle = [i for own in homes for i in own[~np.array(taken)] if not must[i]]
        stop = {"from": 0, "to": 99, "max_charge_kw": 0, "max_discharge_kw": 0}
        rows = problem.limits + [{"household": i} | stop for i in idle]
        plan = gridlasso.solve(dataclasses.replace(alone, limits=rows), threads=1)
        counts = [np.sum(taken | must[own]) for own in homes]
        least = np.where(overloaded(problem, plan), least, np.minimum(least, counts))
    return least, np.array([must[own].sum() for own in homes])


def test_the_fewest_that_hold_agree_with_trying_every_set():
    exact = beyond = raised = 0
    for seed in range(300):
        problem = village(seed)
        least, obliged = fewest_by_trying_every_set(problem)
        true_count = np.where(np.isinf(least), obliged, least).sum()
        found = gridlasso.fewest(problem, hold_feeders=True, threads=1)
        assert (overloaded(problem, found) <= np.isinf(least)).all(), seed
        assert found.no_fewer_than <= true_count <= found.active_households + 0.5, seed
        assert found.feeders_overloaded_all == np.isinf(least).sum(), seed
        assert (found.unholdable <= np.isinf(least)).all(), seed
        assert found.status != "optimal" or found.active_households == found.no_fewer_than
        exact += found.active_households == true_count
        beyond += found.feeders_unholdable > 0
        raised += found.overload_weight > 1000
    assert exact >= 270 and beyond > 30 and raised > 10


def test_tune_overloads_no_feeder_that_kappa_0_holds():
    capped = 0
    for seed in range(300):
        problem = village(seed)
        tuned = gridlasso.tune(problem, 0.5, threads=1)
        free = gridlasso.solve(dataclasses.replace(problem, kappa=0), tol=1e-8, threads=1)
        assert (overloaded(problem, tuned) <= overloaded(problem, free)).all(), seed
        assert tuned.kept == min(tuned.kept_tracking, tuned.kept_overload) >= 0.5 or (
            tuned.feeders_overloaded_after == 0 and tuned.kept == tuned.kept_tracking >= 0.5
        )
        capped += tuned.kept > 0.6
    assert capped > 30


@pytest.fixture
def street(scenario, tmp_path):
    """The target is met long after the feeder is lost."""
    (tmp_path / "feeders.csv").write_text("id,max_import_kw\nT,4\n")
    return scenario(
        fleet_text="id,capacity_kwh,power_kw,soc_kwh,feeder\na,10,5,5,T\nb,0,0,0,T\n",
        feeders={"file": "feeders.csv"},
        demand={"values": [1, 1, 3, 1]},
        band={"max_kw": 2.9},
        **{"horizon": 4, "step_hours": 1, "start": 0, "reference": None},
    )


def test_tune_says_that_a_feeder_is_what_limits_kappa(street, tmp_path):
    said = run("tune", street, "--out", tmp_path / "out").stdout
    assert "and holds every feeder" in said and "A larger kappa overloads a feeder" in said
    found = summary("tune", street)
    assert found["feeders_overloaded_after"] == 0 and found["kappa"] > 0
    page = (tmp_path / "out/report.html").read_text()
    ringed = re.search(r'<tr class="chosen"><td>\d<td>\d<td>([^<]*)', page)[1]
    assert float(ringed) == pytest.approx(found["kappa"], rel=1e-3)


def test_the_reported_tuning_holds_its_feeder():
    found = summary("tune", shared("faults/tune-ignores-feeders/scenario.json"))
    assert found["feeders_overloaded_after"] == 0


def test_what_a_sweep_keeps_counts_the_feeders(street, tmp_path):
    run("sweep", street, "--kappa", "0,30,200", "--out", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/sweep.csv")
    assert (table.kept_tracking > 0.999).all() and table.kept_overload[2] < 0.5
    assert table.kept_overload[2] == pytest.approx(1 - (table.overload_after_kw[2] / 2) ** 2)
    assert table.kept.tolist() == pytest.approx(table.kept_overload.tolist())
    assert "That leaves 1 feeder overloaded" in (tmp_path / "out/report.html").read_text()


def test_fewest_states_both_parts_of_the_benefit():
    said, found = run("fewest", TOWN).stdout, summary("fewest", TOWN)
    assert found["kept_tracking"] < 0.5 < 0.9 < found["kept_overload"] < 1
    assert f"That is {found['kept_tracking']:.0%} of the tracking improvement" in said
    assert f"{found['feeders_overloaded_after']} left overloaded where all batteries leave" in said
    assert "--hold-feeders" in said


def test_the_town_is_held_by_few(tmp_path):
    said = run("fewest", TOWN, "--hold-feeders", "--out", tmp_path).stdout
    used, proven = map(int, re.match(r"(\d+) of 1,089 .* no fewer than (\d+)", said).groups())
    assert proven <= used <= 14 and used - proven <= 1 and "and none with this schedule" in said
    assert pd.read_csv(tmp_path / "schedule.csv").household.nunique() == used
    assert said.splitlines()[0] in (tmp_path / "report.html").read_text()


def test_holding_needs_feeders_and_excludes_a_share(scenario):
    assert "has none" in run("fewest", scenario(), "--hold-feeders", status=2).stderr
    assert "choose one" in run("fewest", TOWN, "--hold-feeders", "--keep", 0.9, status=2).stderr
    with pytest.raises(gridlasso.InputError, match="choose one"):
        gridlasso.fewest(village(1), 0.9, hold_feeders=True)


@pytest.mark.parametrize("calls", [1, 5, 20, 40, 60])
def test_a_search_for_holders_that_is_cancelled_says_so(calls):
    heard = itertools.count(1)
    problem = gridlasso.load_scenario(TOWN)
    found = gridlasso.fewest(problem, hold_feeders=True, progress=lambda _: next(heard) > calls)
    assert found.status == "interrupted" and found.no_fewer_than <= 14
    assert "cut short" in found.report().html
