"""Whatever carries ids or times is matched by them, or refused."""

import copy
import dataclasses
import pickle
import subprocess
import sys

import gridlasso
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, shared

pytestmark = pytest.mark.filterwarnings("error")

HOMES, HORIZON, STEPS, START = 6, 6, 20, 7
ZONES = ["UTC", "Australia/Sydney", "America/St_Johns", "Europe/Berlin", "Asia/Kathmandu"]
ID_KINDS = {
    "text": lambda rng, n: [f"id{k}" for k in rng.permutation(n)],
    "from 1": lambda rng, n: list(range(1, n + 1)),
    "like rows": lambda rng, n: rng.permutation(n).tolist(),
    "large": lambda rng, n: (1000 + rng.permutation(n)).tolist(),
}


class Street:
    """A problem and its changes as bare numbers, which `Labelled` dresses in many ways."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        kind = list(ID_KINDS.values())[seed % len(ID_KINDS)]
        self.ids, self.feeder_ids = kind(rng, HOMES), kind(rng, 3)
        first = str(rng.choice(["2025-03-29 17:00", "2025-10-25 16:00", "2025-06-01 00:00"]))
        self.times = pd.date_range(first, periods=STEPS, freq="h", tz="Europe/Berlin")
        self.capacity, self.feeder = rng.uniform(4, 14, HOMES), np.arange(HOMES) % 3
        self.soc, self.later_soc = rng.uniform(0, 1, (2, HOMES)) * self.capacity
        self.demand = rng.uniform(-3, 7, (3, STEPS))
        self.ratings, self.later_ratings = rng.uniform(2, 6, (2, 3))
        self.low, self.high = rng.uniform(0, 0.5, STEPS), rng.uniform(0.5, 1, STEPS)
        self.out, self.begin = rng.permutation(HOMES)[:3], START + rng.integers(0, 4, 3)
        self.most = rng.uniform(0, 0.3, 3)
        self.weight = rng.permutation(np.geomspace(0.5, 2, HOMES))
        self.banded = seed % 3 == 0

    def problem(self, fleet, net_kw, feeders, limits, start, series):
        sides = {"min_kw": series(self.low), "max_kw": series(self.high)}
        target = {"band": sides} if self.banded else {"reference_kw": sides["min_kw"]}
        keys = {"horizon": HORIZON, "step_hours": 1, "feeders": feeders, "limits": limits}
        return gridlasso.Problem(fleet, net_kw, 1e-2, start=start, **keys, **target)

    def limits(self, households, begin, end):
        most = {"max_charge_kw": self.most, "max_discharge_kw": self.most}
        return {"household": households, "from": begin, "to": end} | most


class Bare:
    def __init__(self, street):
        s = self.street = street
        self.problem = s.problem(
            gridlasso.Fleet(s.capacity, 3, 3, soc_kwh=s.soc, weight=s.weight, feeder=s.feeder),
            s.demand.sum(axis=0) / HOMES,
            gridlasso.Feeders(s.ratings, demand_kw=s.demand),
            s.limits(s.out, s.begin, s.begin + 3),
            START,
            lambda values: values[START:],
        )
        self.changes = {"soc_kwh": s.later_soc, "max_import_kw": s.later_ratings}

    def forecast(self, step):
        return self.street.demand[:, step : step + HORIZON]

    def by_id(self, values):
        return values


class Labelled:
    """Every argument is shuffled by itself, cut to what is needed or not, and in any zone."""

    def __init__(self, street):
        s, rng = self.street, self.rng = street, street.rng
        table = pd.DataFrame(
            {"capacity_kwh": s.capacity, "max_charge_kw": 3, "max_discharge_kw": 3, "id": s.ids}
        ).assign(soc_kwh=s.soc, weight=s.weight, feeder=np.array(s.feeder_ids)[s.feeder])
        spare = table.iloc[:1].assign(id=9999 if s.ids[0] != str(s.ids[0]) else "spare")
        filtered = pd.concat([spare, table], ignore_index=True).iloc[1:]
        columns = {name: self.shuffled(column) for name, column in table.set_index("id").items()}
        fleet = self.any_of(
            self.shuffled(table),
            self.shuffled(filtered).rename(columns={"id": "ID"}),
            self.shuffled(table).reset_index(drop=True),
            self.shuffled(table.set_index("id")),
            gridlasso.Fleet(**columns, ids=s.ids),
        )
        ratings = self.shuffled(pd.DataFrame({"id": s.feeder_ids, "kw": s.ratings}))
        ratings = self.any_of(ratings, ratings.reset_index(drop=True))
        by_id, demand = self.shuffled(ratings.set_index("id").kw), self.frame(0, STEPS)
        feeders = self.any_of(
            gridlasso.Feeders(ratings.kw, demand_kw=demand, ids=ratings.id),
            gridlasso.Feeders(by_id, demand_kw=demand, ids=s.feeder_ids),
            gridlasso.Feeders(by_id, demand_kw=demand),
        )
        begin, end = ([self.moment(step) for step in s.begin + later] for later in (0, 3))
        rows = pd.DataFrame(s.limits([s.ids[k] for k in s.out], begin, end))
        limits = self.any_of(
            self.shuffled(rows),
            self.shuffled(rows).to_dict("records"),
            {name: self.shuffled(column) for name, column in rows.items()},
        )
        net_kw = self.any_of(None, self.dressed(pd.Series(s.demand.sum(axis=0) / HOMES, s.times)))

        def series(values):
            return self.dressed(pd.Series(values, s.times).iloc[rng.integers(START + 1) :])

        self.problem = s.problem(fleet, net_kw, feeders, limits, self.moment(START), series)
        self.changes = {
            "soc_kwh": self.shuffled(pd.Series(s.later_soc, pd.Index(s.ids, name="id"))),
            "max_import_kw": self.shuffled(
                pd.Series(s.later_ratings, pd.Index(s.feeder_ids, name="id"))
            ),
        }

    def any_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def shuffled(self, values):
        return values.sample(frac=1, random_state=self.rng)

    def dressed(self, values):
        values = self.shuffled(values.tz_convert(self.any_of(*ZONES)))
        return self.any_of(
            values, values, values.set_axis(values.index.map(pd.Timestamp.isoformat))
        )

    def moment(self, step):
        time = self.street.times[step].tz_convert(self.any_of(*ZONES))
        return self.any_of(time, time.isoformat(), time.to_pydatetime(), str(time))

    def frame(self, first, end):
        s = self.street
        frame = pd.DataFrame(s.demand.T, s.times, s.feeder_ids).iloc[first:end]
        return self.dressed(self.shuffled(frame.T).T)

    def forecast(self, step):
        return self.frame(step, step + HORIZON)

    def by_id(self, values):
        return pd.DataFrame(values, list(self.problem.fleet.ids)).loc[self.street.ids].to_numpy()


def answers(given):
    """A solve, one after an update, and a controller's steps with a call missed."""
    found = []
    with gridlasso.Solver(given.problem, tol=1e-11, threads=1) as solver:
        found.append(solver.solve().battery_kw)
        solver.update(feeder_kw=given.forecast(START), **given.changes)
        found.append(solver.solve().battery_kw)
    with gridlasso.Controller(given.problem, tol=1e-11, threads=1) as controller:
        for step, changes in (START, {}), (START + 2, given.changes), (START + 3, {}):
            if isinstance(given, Bare) and step == START + 2:
                controller.skip()
            found.append(controller.step(feeder_kw=given.forecast(step), **changes).battery_kw)
    return given.by_id(np.column_stack(found))


@pytest.mark.parametrize("first_seed", range(0, 600, 100))
def test_order_filtering_and_zone_never_change_the_answer(first_seed):
    for seed in range(first_seed, first_seed + 100):
        street = Street(seed)
        expected = answers(Bare(street))
        assert np.abs(expected).max() > 0.1
        assert answers(Labelled(street)) == pytest.approx(expected, abs=5e-3), seed


HOURS = pd.date_range("2025-03-10 12:00", periods=12, freq="h")
NET = pd.Series(np.linspace(2, 3, 12), HOURS)
OUT = [{"household": 0, "from": HOURS[2], "to": HOURS[3], "max_discharge_kw": 0}]


def home(**keys):
    usual = {"net_kw": NET, "horizon": 4, "start": 0, "reference_kw": 0, "limits": OUT}
    return gridlasso.Problem(gridlasso.Fleet([40], 5, 5, soc_kwh=40), kappa=1e-4, **(usual | keys))


def test_a_missed_call_leaves_an_opt_out_at_its_time():
    with gridlasso.Controller(home()) as controller:
        controls = [controller.step(NET.iloc[k : k + 4]) for k in (0, 2, 3)]
        assert [control.step for control in controls] == [0, 2, 3]
        assert [control.discharge_kw[0] > 1 for control in controls] == [True, False, True]
        with pytest.raises(gridlasso.InputError, match="next step begins at 2025-03-10 16:00"):
            controller.step(NET.iloc[3:7])
        assert controller.step(NET.iloc[4:8]).step == 4


def test_the_first_forecast_gives_a_problem_without_times_its_clock():
    limits = [{"household": 0, "from": 2, "to": 3, "max_discharge_kw": 0}]
    with gridlasso.Controller(home(net_kw=NET.to_numpy(), step_hours=1, limits=limits)) as live:
        assert [live.step(NET.iloc[k : k + 4]).discharge_kw[0] > 1 for k in (5, 7)] == [True, False]


@pytest.mark.parametrize("missed", [1, 2, 3, 5])
def test_skipped_steps_pass_as_idle_ones_with_the_last_forecast(missed):
    fleet = gridlasso.Fleet([10], 5, 5, soc_kwh=8, retention=0.9)
    net = np.arange(16.0) ** 2
    problem = gridlasso.Problem(fleet, net, 1e9, horizon=4, start=3)
    with gridlasso.Controller(problem) as controller:
        controller.step(net[3:7])
        for _ in range(missed):
            controller.skip()
        now = 4 + missed
        control = controller.step(net[now : now + 4])
    assert control.soc_kwh[0] == pytest.approx(8 * 0.9 ** (missed + 2))
    known = net[now - 3 : now + 1] if missed <= 3 else net[now]
    assert control.reference_kw == pytest.approx(np.mean(known))


def test_weights_change_although_their_hour_was_missed():
    problem = gridlasso.Problem(gridlasso.generate_fleet(20), NET / 9, 1e-3, horizon=4, start=3)

    def objective(calls):
        with gridlasso.Controller(problem, weights="random", tol=1e-10) as controller:
            steps = [controller.step(NET.iloc[k : k + 4] / 9, soc_kwh=0.3) for k in calls]
        return steps[-1].plan.objective

    assert objective([3, 4, 7]) == pytest.approx(objective(range(3, 8)), rel=1e-7)


def test_an_update_for_other_times_moves_the_horizon_or_is_refused():
    with gridlasso.Solver(home()) as solver:
        with pytest.raises(gridlasso.InputError, match="solver's limits are for"):
            solver.update(net_kw=NET.iloc[1:5])
        with pytest.raises(gridlasso.InputError, match="solver's limits and net_kw are for"):
            solver.update(reference_kw=NET.iloc[1:5])
        solver.update(net_kw=NET.iloc[1:5], limits=OUT)
        plan = solver.solve().schedule()
        assert plan.time.tolist() == HOURS[1:5].tolist()
        assert plan.time[plan.discharge_kw == 0].tolist() == [HOURS[2]]
        solver.update(net_kw=2 * NET)
        assert solver.solve().net_kw.tolist() == (2 * NET).iloc[1:5].tolist()


def test_two_sides_of_a_band_are_matched_without_the_demands_times():
    band = {"min_kw": NET.iloc[2:], "max_kw": NET}
    problem = home(net_kw=np.zeros(12), step_hours=1, reference_kw=None, limits=None, band=band)
    assert gridlasso.solve(problem).reference_kw.tolist() == NET.iloc[2:6].tolist()


def test_a_warm_start_is_matched_by_id_and_time():
    fleet = gridlasso.Fleet([10, 20], [1, 5], [1, 5], soc_kwh=[10, 20], ids=["a", "b"])
    problem = dataclasses.replace(home(limits=None), fleet=fleet)
    plan = gridlasso.solve(problem, method="admm")
    wide = plan.schedule().pivot(index="household", columns="time").iloc[::-1, ::-1]
    found = []
    for start in (plan.charge_kw, plan.discharge_kw), (wide.charge_kw, wide.discharge_kw):
        with gridlasso.Solver(problem, method="admm", max_passes=1) as solver:
            solver.warm_start(*start)
            found.append(solver.solve().objective)
    assert found[0] == found[1]


@pytest.fixture
def sydney(scenario, tmp_path):
    """A scenario whose meter file has UTC offsets, across the end of summer time."""
    times = pd.date_range("2025-04-05 12:00", periods=30, freq="h", tz="Australia/Sydney")
    values = pd.Series(np.arange(30) / 10, times.map(pd.Timestamp.isoformat), name="kW")
    values.rename_axis("time").to_csv(tmp_path / "meter.csv")
    (tmp_path / "limits.csv").write_text("household,from,to,max_charge_kw\n2,0,30,0\n")
    path = scenario(
        fleet_text="id,capacity_kwh,power_kw\n1,5,5\n2,10,5\n3,15,5\n",
        demand={"file": "meter.csv", "unit": "kW", "counter": False},
        limits={"file": "limits.csv"},
        **{"step_hours": 1, "horizon": 4, "start": 0, "reference": "flat", "kappa": 1e-6},
    )
    return gridlasso.load_scenario(path), times, tmp_path / "meter.csv"


def test_a_files_offsets_make_a_time_a_moment(sydney):
    loaded, times, meter = sydney
    read = dataclasses.replace(loaded, net_kw=gridlasso.read_demand(meter, counter=False))
    indexed = dataclasses.replace(loaded, times=times)
    for problem in loaded, read, indexed, pickle.loads(pickle.dumps(loaded)), copy.deepcopy(read):
        for step in 3, 14, 15, 20:  # 14 and 15 are both 02:00
            for start in times[step].isoformat(), times[step].tz_convert("UTC"):
                plan = gridlasso.solve(dataclasses.replace(problem, start=start))
                assert plan.net_kw[0] == pytest.approx(step / 10)
        wall = gridlasso.solve(dataclasses.replace(problem, start="2025-04-06 07:00"))
        assert wall.net_kw[0] == pytest.approx(2)


def test_a_scenarios_limits_follow_their_homes_into_another_order(sydney):
    problem = sydney[0]
    table = problem.fleet.table().iloc[[1, 2, 0]]
    plan = gridlasso.solve(dataclasses.replace(problem, fleet=table)).schedule()
    charged = plan.groupby("household").charge_kw.sum()
    assert charged["2"] == 0 and charged.sum() > 0.1


def test_a_number_that_may_be_an_id_or_a_place_is_refused(sydney):
    def charged(household):
        limits = [{"household": household, "from": 0, "to": 9, "max_charge_kw": 0}]
        return gridlasso.solve(dataclasses.replace(sydney[0], limits=limits)).charge_kw.sum(axis=1)

    with pytest.raises(gridlasso.InputError, match="a place in the fleet or the id '1'"):
        charged(1)
    assert charged("1")[0] == 0 and charged(3)[2] == 0


def states_after(fleet, soc_kwh):
    problem = gridlasso.Problem(fleet, [1, 1], 1e3, horizon=2, reference="flat")
    with gridlasso.Solver(problem) as solver:
        solver.update(soc_kwh=soc_kwh)
        return solver.solve().soc_kwh[:, 0].tolist()


TABLE = pd.DataFrame({"capacity_kwh": [10.0] * 3, "max_charge_kw": 5, "max_discharge_kw": 5})


def test_without_ids_a_series_is_matched_by_place():
    assert states_after(TABLE, pd.Series({2: 9, 1: 5, 0: 1})) == [1, 5, 9]
    assert states_after(TABLE, pd.Series({"h2": 9, "h0": 1, "h1": 5})) == [1, 5, 9]
    for labels in [5, 7, 9], ["a", "b", "c"], [0, 1, 1]:
        with pytest.raises(gridlasso.InputError, match="soc_kwh has"):
            states_after(TABLE, pd.Series([1, 5, 9], labels))


def test_an_index_that_may_be_ids_or_rows_is_refused():
    table = TABLE.assign(id=[2, 0, 1], soc_kwh=[1, 5, 9])
    assert states_after(table, table.soc_kwh) == [1, 5, 9]
    assert states_after(table, pd.Series({1: 9, 2: 1, 0: 5})) == [1, 5, 9]
    for unclear in table.soc_kwh.iloc[[1, 0, 2]], pd.Series([1, 5, 9]):
        with pytest.raises(gridlasso.InputError, match="ids or the numbers of their rows"):
            states_after(table, unclear)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"start": "2025-03-10T13:00+01:00"}, "a zone that the demand's times lack"),
        ({"reference_kw": NET.tz_localize("UTC")}, "a zone that the demand's times lack"),
        ({"reference_kw": NET.shift(10, "min")}, "where no step begins"),
        ({"reference_kw": NET.drop(HOURS[2])}, "reference_kw goes from"),
        ({"reference_kw": NET.shift(-12, "h")}, "is needed from 2025-03-10 12:00"),
        ({"start": pd.NaT}, "start"),
        (
            {"limits": {"household": pd.Series([0]), "from": pd.Series([1], [7]), "to": 3}},
            "different labels",
        ),
    ],
)
def test_what_cannot_be_matched_is_refused(keys, said):
    with pytest.raises(gridlasso.InputError, match=said):
        gridlasso.solve(home(**keys))


def test_times_without_a_zone_cannot_cross_a_clock_change():
    net = NET.set_axis(pd.date_range("2025-03-30", periods=12, freq="h", tz="Europe/Berlin"))
    naive = NET.set_axis(pd.date_range("2025-03-30", periods=12, freq="h"))
    with pytest.raises(gridlasso.InputError, match="across a clock change"):
        gridlasso.solve(home(net_kw=net, reference_kw=naive, limits=None))


def test_a_step_that_is_replaced_under_a_retention_is_warned_of(sydney):
    fleet = dataclasses.replace(sydney[0].fleet, retention=0.999)
    leaky = dataclasses.replace(sydney[0], fleet=fleet)
    with pytest.warns(RuntimeWarning, match="retention_per_day"):
        dataclasses.replace(leaky, step_hours=0.25, net_kw=np.ones(120))


def test_the_reported_scripts_give_the_right_answers():
    folder = shared("faults/python-labels")

    def said(script):
        setup = f"import sys; sys.path.insert(0, {str(ROOT / 'python')!r})"
        code = f"{setup}; exec(open({script!r}).read())"
        command = [sys.executable, "-B", "-c", code]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
        return done.stdout.splitlines()

    assert said("series_by_position.py") == ["[ 0.  5. 10.] right: 0 5 10", "0 right: 0"]
    assert all("1: 0.0" in line for line in said("id_column_dropped.py"))
    assert said("controller_times.py")[1] == "2025-03-10 14:00:00 [0.]"
    lines = said("offset_times.py")
    assert len({line.split()[-1] for line in lines[:3]}) == 1 and "[[0. 0. 0. 0.]" in lines[3]
