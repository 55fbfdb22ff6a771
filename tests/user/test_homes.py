"""Connections, own use, tariffs and friction, judged by the model's own formulas."""

import dataclasses
import json
import shutil

import gridlasso
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, rows, run, summary, usable
from scipy.optimize import linprog

CASES = sorted((ROOT / "tests/homes").iterdir())
EVERYTHING = ROOT / "tests/homes/everything"
OWN_USE = ROOT / "tests/homes/own-use/scenario.json"
HOURS, STEPS, ROUNDING = 0.5, 12, 1e-9


def village(seed, steps=STEPS, **changes):
    """A few homes with every kind of connection, on two tariffs whose prices may be negative."""
    draw = np.random.default_rng(seed)
    homes = int(draw.integers(2, 12))

    def some(low, high):
        return np.where(draw.random(homes) < 0.5, draw.uniform(low, high, homes), np.nan)

    capacity = draw.uniform(0, 10, homes) * (draw.random(homes) < 0.9)
    solar = draw.uniform(0, 5, (homes, 1)) * np.sin(np.arange(steps) * np.pi / STEPS) ** 2
    spot = draw.uniform(-0.1, 0.5, steps)
    fleet = gridlasso.Fleet(
        capacity_kwh=capacity,
        max_charge_kw=draw.uniform(0, 4, homes),
        max_discharge_kw=draw.uniform(0, 4, homes),
        retention=draw.uniform(0.99, 1, homes),
        charge_efficiency=draw.uniform(0.85, 1, homes),
        discharge_efficiency=draw.uniform(0.85, 1, homes),
        soc_kwh=capacity * draw.random(homes),
        weight=draw.uniform(0.2, 2, homes),
        max_soc_kwh=some(0.5, 1) * capacity,
        max_import_kw=some(0, 4),
        max_export_kw=some(0, 4),
        shared_inverter_kw=some(1, 5),
        battery_export=draw.random(homes) < 0.7,
        grid_charging=draw.random(homes) < 0.7,
        tariff=draw.choice(["flat", "spot"], homes),
    )
    given = {
        "net_kw": draw.uniform(0.1, 3, (homes, steps)) - solar,
        "solar": solar,
        "step_hours": HOURS,
        "horizon": STEPS,
        "reference": "flat",
        "baseline": ["idle", "own_use"][seed % 2],
        "kappa": 10 ** draw.uniform(-3, 0.5) / homes,
        "friction_kw": [0, 0.02, 0][seed % 3],
        "tariffs": {
            "flat": {"import": 0.3, "export": 0.08, "wear": 0.02},
            "spot": {"import": spot, "export": spot - draw.uniform(0, 0.2)},
        },
    }
    return gridlasso.Problem(fleet=fleet, **given | changes)


def room(problem):
    """The most that each home may charge, discharge and hold in each step."""
    fleet, w = problem.fleet, problem.net_kw[:, :STEPS]

    def column(values):
        return np.where(np.isnan(values), np.inf, values)[:, None]

    imports = column(np.where(fleet.grid_charging, fleet.max_import_kw, 0))
    exports = column(np.where(fleet.battery_export, fleet.max_export_kw, 0))
    given = np.minimum(exports + w, column(fleet.shared_inverter_kw) - problem.solar[:, :STEPS])
    idle = column(fleet.soc_kwh) * column(fleet.retention) ** np.arange(1, STEPS + 1)
    there = column(fleet.capacity_kwh) > 0
    return (
        np.clip(imports - w, 0, there * column(fleet.max_charge_kw)),
        np.clip(
            given / column(fleet.discharge_efficiency), 0, there * column(fleet.max_discharge_kw)
        ),
        np.minimum(column(fleet.capacity_kwh), np.maximum(column(fleet.max_soc_kwh), idle)),
    )


def per(most):
    return np.divide(1, most, out=np.zeros_like(most), where=most > 0)


def prices(problem, home):
    tariff = problem.tariffs[problem.fleet.tariff[home]]
    return [np.resize(tariff.get(key, 0), STEPS) for key in ("import", "export", "wear")]


def bill(problem, home, charge, discharge):
    buy, sell, wear = prices(problem, home)
    meter = problem.net_kw[home] + charge - problem.fleet.discharge_efficiency[home] * discharge
    return HOURS * np.sum(np.where(meter > 0, buy, sell) * meter + wear * discharge)


def check(problem, answer):
    fleet, state = problem.fleet, problem.fleet.soc_kwh
    charge, discharge, ceiling = room(problem)
    for powers, most in (answer.charge_kw, charge), (answer.discharge_kw, discharge):
        assert (powers >= 0).all() and (powers <= most + ROUNDING).all()
    assert (answer.charge_kw * per(charge) + answer.discharge_kw * per(discharge) <= 1 + 1e-9).all()
    for n in range(STEPS):
        stored = fleet.charge_efficiency * answer.charge_kw[:, n] - answer.discharge_kw[:, n]
        state = fleet.retention * state + HOURS * stored
        assert (state >= -ROUNDING).all() and (state <= ceiling[:, n] + ROUNDING).all()
    homes = answer.homes()
    powers = zip(answer.charge_kw, answer.discharge_kw, strict=True)
    bills = [bill(problem, i, *own) for i, own in enumerate(powers)]
    assert homes.bill_after.tolist() == pytest.approx(bills, abs=ROUNDING)
    assert answer.owners_cost == pytest.approx(homes.extra_cost.sum(), abs=ROUNDING)
    assert homes.called.sum() == answer.active_households
    assert (homes.extra_cost[~homes.called] == 0).all()
    rubbed = 2 * answer.friction_kw * np.mean(answer.charge_kw + answer.discharge_kw)
    paid = problem.kappa * (fleet.weight * homes.extra_cost).sum()
    assert answer.objective == pytest.approx(answer.tracking_after + paid + rubbed, abs=1e-7)


def best_bill(problem, home):
    """A linear program in the charge, the discharge and the import."""
    fleet, w, one = problem.fleet, problem.net_kw[home], np.eye(STEPS)
    beta, gamma = fleet.charge_efficiency[home], fleet.discharge_efficiency[home]
    charge, discharge, ceiling = (most[home] for most in room(problem))
    buy, sell, wear = prices(problem, home)
    age = np.subtract.outer(np.arange(STEPS), np.arange(STEPS))
    kept = HOURS * np.tril(fleet.retention[home] ** age)
    idle = fleet.soc_kwh[home] * fleet.retention[home] ** np.arange(1, STEPS + 1)
    state = np.hstack([beta * kept, -kept, 0 * one])
    shares = [np.diag(per(most)) for most in (charge, discharge)]
    found = linprog(
        np.concatenate([sell, wear - gamma * sell, buy - sell]),
        np.vstack(
            [state, -state, np.hstack([one, -gamma * one, -one]), np.hstack([*shares, 0 * one])]
        ),
        np.concatenate([ceiling - idle, idle, -w, np.ones(STEPS)]),
        bounds=[(0, most) for most in (*charge, *discharge, *[None] * STEPS)],
    )
    return HOURS * (found.fun + sell @ w)


@pytest.mark.parametrize("backend", ["cpu", "reference", "cuda-emulated", "cuda"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_the_optima_of_independent_solvers_are_met(case, backend):
    if backend == "cuda" and not usable(backend):
        pytest.skip("there is no GPU")
    known = json.loads((case / "expected.json").read_text())
    found = summary("solve", case / "scenario.json", "--backend", backend)
    assert found["status"] == "optimal"
    assert found["lower_bound"] <= known["objective"] + 1e-8 * known["scale"]
    assert -1e-8 <= (found["objective"] - known["objective"]) / known["scale"] <= 2e-6


@pytest.mark.parametrize("first", range(0, 1000, 250))
def test_seeded_villages_are_feasible_and_agree_with_the_reference(first):
    for seed in range(first, first + 250):
        problem = village(seed)
        answers = [gridlasso.solve(problem, backend=name) for name in ("cpu", "reference")]
        for answer, other in answers, answers[::-1]:
            assert answer.status == "optimal", seed
            assert answer.lower_bound <= other.objective + ROUNDING, seed
            check(problem, answer)


@pytest.mark.parametrize("rule", [{"one_way": True}, {"max_active": 1}, {"friction_kw": "auto"}])
def test_homes_go_with_the_other_rules(rule):
    for seed in range(150):
        problem = village(seed, **rule)
        answer = gridlasso.solve(problem)
        check(problem, answer)
        assert answer.status in ("optimal", "best_found"), seed
        assert answer.active_households <= rule.get("max_active", len(problem.fleet))
        assert not (problem.one_way and answer.simultaneous_steps)


def test_homes_go_with_feeders_and_owners_limits():
    for seed in range(100):
        problem = village(seed)
        feeder = np.arange(len(problem.fleet)) % 2
        drawn = np.array([problem.net_kw[feeder == f].sum(axis=0) for f in range(2)])
        limit = 0.8 * np.abs(drawn).max(axis=1)
        problem = dataclasses.replace(
            problem,
            fleet=dataclasses.replace(problem.fleet, feeder=feeder),
            feeders=gridlasso.Feeders(limit, limit, overload_weight=10),
            limits=pd.DataFrame({"household": [0], "from": [2], "to": [5], "max_discharge_kw": 0}),
        )
        own, other = (gridlasso.solve(problem, backend=name) for name in ("cpu", "reference"))
        assert own.status == other.status == "optimal", seed
        assert max(own.lower_bound, other.lower_bound) <= min(own.objective, other.objective) + 1e-9
        assert not own.discharge_kw[0, 2:5].any()
        added = np.array([own.battery_kw[feeder == f].sum(axis=0) for f in range(2)])
        assert np.asarray(own.feeder_after_kw) == pytest.approx(drawn + added, abs=1e-9)


def test_a_large_fleet_of_homes_gives_the_same_bits_on_any_threads():
    draw, homes = np.random.default_rng(1), 3000
    problem = village(1)
    fleet = gridlasso.generate_fleet(homes)
    problem = dataclasses.replace(
        problem,
        fleet=dataclasses.replace(fleet, tariff=draw.choice(["flat", "spot"], homes)),
        net_kw=draw.uniform(-2, 3, (homes, STEPS)) + np.sin(np.arange(STEPS)),
        solar=None,
        kappa=0.1 / homes,
    )
    one, three = (gridlasso.solve(problem, backend="cpu", threads=n) for n in (1, 3))
    assert one.active_households > 0 and one.objective == three.objective
    assert np.array_equal(one.charge_kw, three.charge_kw)


def test_a_large_kappa_leaves_each_owner_their_best_bill():
    for seed in range(200):
        problem = village(seed, kappa=1e5, friction_kw=0)
        best = [best_bill(problem, home) for home in range(len(problem.fleet))]
        bills = gridlasso.solve(problem).homes().bill_after
        assert bills.tolist() == pytest.approx(best, abs=1e-4), seed


@pytest.mark.parametrize("norm", [1, 2])
def test_automatic_friction_ends_burning_and_is_certified(norm):
    problem = gridlasso.load_scenario(ROOT / f"tests/homes/friction-l{norm}/scenario.json")
    burning = gridlasso.solve(dataclasses.replace(problem, friction_kw=0, kappa=0))
    cured = gridlasso.solve(dataclasses.replace(problem, friction_kw="auto", kappa=0))
    assert burning.two_way_kwh > 0.02 * burning.throughput_kwh
    assert cured.status == "optimal" and cured.two_way_kwh <= 1e-4 * cured.throughput_kwh
    again = gridlasso.solve(dataclasses.replace(problem, friction_kw=cured.friction_kw, kappa=0))
    assert again.lower_bound <= cured.objective and cured.lower_bound <= again.objective


def test_a_frame_of_homes_is_matched_by_its_columns():
    problem = village(1)
    ids = [f"home {i}" for i in range(len(problem.fleet))]
    named = dataclasses.replace(
        problem,
        fleet=dataclasses.replace(problem.fleet, ids=ids),
        net_kw=pd.DataFrame(problem.net_kw.T, columns=ids)[ids[::-1]],
        solar=dict(reversed(list(zip(ids, problem.solar, strict=True)))),
    )
    answer = gridlasso.solve(named)
    assert answer.homes().index.tolist() == ids
    assert np.array_equal(answer.charge_kw, gridlasso.solve(problem).charge_kw)


def test_a_live_controller_takes_the_steps_of_a_simulation():
    for seed in range(6):
        problem = village(seed, steps=STEPS + 3)
        simulated = gridlasso.simulate(problem, 4, weights="fixed")
        with gridlasso.Controller(problem, weights="fixed") as controller:
            for n in range(4):
                ahead = slice(n, n + STEPS)
                control = controller.step(
                    problem.net_kw[:, ahead],
                    solar_kw=problem.solar[:, ahead],
                    **{
                        f"{side}_price": {
                            "flat": problem.tariffs["flat"][side],
                            "spot": problem.tariffs["spot"][side][ahead],
                        }
                        for side in ("import", "export")
                    },
                )
                assert control.demand_kw == pytest.approx(simulated.demand_kw[n], abs=1e-3)


def test_the_files_show_the_owners_side(tmp_path):
    found = summary("solve", OWN_USE, "--out", tmp_path)
    homes = rows(tmp_path / "homes.csv")
    extra = [float(home["extra_cost"]) for home in homes]
    called = {home["household"] for home in homes if home["called"] == "1"}
    assert len(homes) == found["households"] and len(called) == found["active_households"]
    assert sum(extra) == pytest.approx(found["owners_cost"])
    assert max(extra) == pytest.approx(found["largest_owner_cost"])
    assert homes[np.argmax(extra)]["household"] in (tmp_path / "report.html").read_text()
    drawn = np.zeros(found["horizon"])
    for row in rows(tmp_path / "schedule.csv"):
        drawn[int(row["step"])] += float(row["battery_kw"]) / len(homes)
    steps = rows(tmp_path / "aggregate.csv")
    assert drawn == pytest.approx([float(s["demand_kw"]) - float(s["net_kw"]) for s in steps])


def test_a_sweep_trades_the_grid_against_the_owners(tmp_path):
    run("sweep", OWN_USE, "--kappa", "1e-4,1e-2,1", "--out", tmp_path)
    cases = sorted(rows(tmp_path / "sweep.csv"), key=lambda case: float(case["kappa"]))
    tracking, cost = ([float(c[key]) for c in cases] for key in ("tracking_after", "owners_cost"))
    assert tracking[0] < tracking[1] < tracking[2] and cost[0] > cost[1] > cost[2]


def test_the_studies_keep_their_share_of_the_benefit():
    problem = gridlasso.load_scenario(OWN_USE)
    free = gridlasso.solve(dataclasses.replace(problem, kappa=0))
    tuned = summary("tune", OWN_USE, "--keep", 0.8)
    assert tuned["kept"] >= 0.8 and tuned["owners_cost"] < free.owners_cost
    fewest = summary("fewest", OWN_USE, "--keep", 0.5)
    assert fewest["kept"] >= 0.5 and 0 < fewest["active_households"] < free.active_households


@pytest.fixture
def edited(tmp_path):
    """Return the scenario that has everything, with one of its tariffs changed."""
    folder = shutil.copytree(EVERYTHING, tmp_path / "case")

    def edit(**flat):
        scenario = json.loads((EVERYTHING / "scenario.json").read_text())
        scenario["tariffs"]["flat"] |= flat
        (folder / "scenario.json").write_text(json.dumps(scenario))
        return folder / "scenario.json"

    return edit


@pytest.mark.parametrize(
    "header", ["time,price (EUR/MWh)", "time,price (per MWh)\n,€", "time,price\n,EUR/MWh"]
)
def test_every_form_of_a_price_gives_the_same_bills(edited, header):
    times = [row["time"] for row in rows(EVERYTHING / "demand.csv")]
    listed = [0.5 if "16:00" <= time[-5:] < "21:00" else 0.25 for time in times]
    lines = (f"{time},{1000 * price}\n" for time, price in zip(times, listed, strict=True))
    (edited().parent / "spot.csv").write_text(f"{header}\n{''.join(lines)}", "utf-8")
    costs = [
        summary("solve", edited(**{"import": form}))["owners_cost"]
        for form in (listed, {"16:00": 0.5, "21:00": 0.25}, {"file": "spot.csv"}, 0.25)
    ]
    assert costs[1:3] == pytest.approx(costs[:1] * 2) and costs[3] != pytest.approx(costs[0])


@pytest.mark.parametrize("prices", [{"import": [0.3] * 5}, {"export": 0.9}, {"wear": -1}])
def test_a_bad_tariff_is_named(edited, prices):
    assert "flat" in run("solve", edited(**prices), status=2).stderr


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [("fleet.csv", ",spot", ",night", "night"), ("demand.csv", ",h5,", ",other,", "other")],
)
def test_a_home_that_lacks_its_tariff_or_demand_is_named(edited, file, old, new, named):
    scenario = edited()
    (scenario.parent / file).write_text((EVERYTHING / file).read_text().replace(old, new, 1))
    assert named in run("solve", scenario, status=2).stderr


@pytest.mark.parametrize(("kappa", "price"), [(0, 0.3), (1e-3, 0)])
def test_a_target_that_is_met_is_optimal_where_bills_weigh_nothing(kappa, price):
    problem = gridlasso.Problem(
        gridlasso.Fleet([10, 5], 5, 5, soc_kwh=2),
        [[0.5, -1, 0.2, 0.4], [0.1, 0.3, -0.2, 0.6]],
        kappa,
        horizon=4,
        band={"max_kw": 9},
        baseline="own_use",
        tariffs={"flat": {"import": price, "export": 0}},
    )
    answer = gridlasso.solve(problem)
    assert (answer.status, answer.objective, answer.active_households) == ("optimal", 0, 0)
