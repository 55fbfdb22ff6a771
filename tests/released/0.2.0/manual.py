"""The Python in the manual of this release."""

import gridlasso

fleet = gridlasso.Fleet(10, 5, 5, soc_kwh=5, feeder=["north", "south", "south"])
demand_kw = [[2, 2, 9, 2], [3, 3, 3, 3]]  # a row per feeder, or a DataFrame with a column each
feeders = gridlasso.Feeders([6, 8], demand_kw=demand_kw, ids=["north", "south"])
town = gridlasso.Problem(fleet, None, 1e-4, horizon=4, reference="flat", feeders=feeders)
print(gridlasso.solve(town).feeder_after_kw.sum(axis=0).round(2))  # each one's is not unique

import gridlasso

problem = gridlasso.Problem(
    fleet=gridlasso.generate_fleet(200),  # or Fleet(capacity_kwh=[...], max_charge_kw=5, ...)
    net_kw=gridlasso.generate_demand(days=4),
    start=72,
    kappa_times_households=0.04,  # or kappa=2e-4
    norm=2,
)
solution = gridlasso.solve(problem, tol=1e-6)
print(solution.status, solution.active_households, solution.charge_kw.shape)

import pandas as pd

fleet = pd.read_csv("suburb/fleet.csv", index_col="id")
meters = pd.read_csv("suburb/demand.csv", index_col="time", parse_dates=True)
evening = gridlasso.Problem(
    fleet,
    meters.sum(axis="columns") / len(fleet),
    start="2025-03-10 17:00",
    reference="flat",
    kappa_times_households=0.001,
)
plan = gridlasso.solve(evening)
released = ["household", "step", "time", "charge_kw", "discharge_kw", "soc_kwh"]
print(plan.aggregate().head(), plan.schedule(dense=False)[released].head())
plan.report("report.html")  # without a path, a notebook shows it

suburb = gridlasso.load_scenario("suburb/scenario.json", horizon=96, step_minutes=15)
batteries = gridlasso.read_fleet("suburb/fleet.csv", households=100)
demand = gridlasso.read_demand("suburb/demand.csv", unit="kW", combine="sum", sum_of=800)
print(demand.understood, gridlasso.Problem(batteries, demand, kappa=1e-4))

street = gridlasso.Problem(
    gridlasso.Fleet([13.5, 10, 5], 5, 5, soc_kwh=4, reserve_kwh=2),
    net_kw=problem.net_kw,
    start=72,
    kappa=1e-4,
    band={"max_kw": 0.7},  # or reference="flat"
    limits=[{"household": 2, "from": 80, "to": 90, "max_discharge_kw": 0}],
    terminal="return",
    one_way=True,
)
print(gridlasso.solve(street).peak_after_kw)

with gridlasso.Solver(problem) as solver:
    for kappa in (1e-4, 2e-4, 4e-4):
        solver.update(kappa=kappa)  # or net_kw, soc_kwh, weight, a target, limits, max_active, ...
        print(solver.solve().peak_after_kw)

loop = gridlasso.simulate(problem, steps=48, weights="wear")
cases = gridlasso.sweep(problem, kappa=[1e-4, 1e-3], households=[50, 200], norm=[1, 2])
tuned = gridlasso.tune(problem, keep=0.95)
print(loop.cycles.max(), [case.kept for case in cases], tuned.kappa)

few = gridlasso.fewest(problem, keep=0.95)
print(few.active_households, few.no_fewer_than)

with gridlasso.Controller(problem) as controller:  # a step at a time, for a live fleet
    control = controller.step(problem.net_kw[72:96], soc_kwh=0.5)
    print(control.charge_kw - control.discharge_kw)
