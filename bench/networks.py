"""What feeders cost, and whether every network reaches its gap."""

import csv
import dataclasses
import itertools
import json
import tempfile
from pathlib import Path

import gridlasso
import inputs
import numpy as np
from few import FLEETS, fleet_of
from measure import NORMS, Bench, run_command, solve
from random_networks import SHAPES, random_network

RANDOM_NETWORKS, RANDOM_FLEETS = 5000, 400
EVERY_FOURTH = (0, None, 4)  # of the twelve inputs: one at each penalty


def on_three_levels(bench: Bench, fleet: gridlasso.Fleet, norm: int) -> list[gridlasso.Problem]:
    problems = itertools.islice(inputs.problems(bench.ausgrid, fleet, norm, 96), *EVERY_FOURTH)
    return [dataclasses.replace(inputs.three_levels(p), ties="any") for _, p in problems]


def feeders(bench: Bench) -> None:
    for kind, norm in itertools.product(FLEETS, NORMS):
        pairs = [
            (solve(dataclasses.replace(problem, feeders=None)), solve(problem, repeats=1))
            for problem in on_three_levels(bench, fleet_of(kind, 100_000), norm)
        ]
        times = (fed.solve_seconds / plain.solve_seconds for plain, fed in pairs)
        bench.report(f"time on three levels over without, {kind}", norm, times, "at most 8")
        bench.report("  passes with", norm, (fed.passes for _, fed in pairs))
        bench.report("  passes without", norm, (plain.passes for plain, _ in pairs))
        bench.report("  seconds with", norm, (fed.solve_seconds for _, fed in pairs))


def write_scenario(problem: gridlasso.Problem, folder: Path) -> Path:
    assert problem.feeders
    fleet = {name: values for name, values in vars(problem.fleet).items() if np.any(values)}
    kw = np.asarray(problem.feeders.demand_kw)
    limits = {"id": np.arange(len(kw))} | {
        name: getattr(problem.feeders, name)
        for name in ("parent", "max_import_kw", "max_export_kw")
    }
    times = {"timestamp": 1_700_001_000 + round(3600 * problem.step_hours) * np.arange(kw.shape[1])}
    demand = times | {str(f): row for f, row in enumerate(kw)}
    for name, table in {"fleet": fleet, "feeders": limits, "demand": demand}.items():
        rows = zip(*np.broadcast_arrays(*table.values()), strict=True)
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(itertools.chain([table], rows))
    keys = {name: {"file": f"{name}.csv"} for name in ("fleet", "feeders", "demand")}
    keys["demand"] |= {"unit": "kW", "per": "feeder"}
    path = folder / "scenario.json"
    plain = {
        name: getattr(problem, name) for name in ("horizon", "step_hours", "norm", "kappa", "ties")
    }
    path.write_text(json.dumps(keys | plain))
    return path


def feeders_by_size(bench: Bench) -> None:
    for norm, homes in itertools.product(NORMS, (10_000, 100_000, 1_000_000)):
        problem = on_three_levels(bench, inputs.products(homes), norm)[1]
        with tempfile.TemporaryDirectory() as folder:
            path = write_scenario(problem, Path(folder))
            summary, _, peak = run_command(bench.command, "solve", path, "--threads", "1")
        print(
            f"{homes:>9,} homes on feeders, norm {norm}: {summary['status']}, "
            f"{1e6 * summary['solve_seconds'] / homes:.0f} us and {peak / homes:.0f} bytes a home, "
            f"{summary['passes']:.1f} passes",
            flush=True,
        )


def random_networks(bench: Bench) -> None:
    passes, missed = np.zeros(RANDOM_NETWORKS), 0
    for seed in range(RANDOM_NETWORKS):
        problem = random_network(seed, bench.ausgrid, bench.meters)
        run = gridlasso.solve(problem, backend="cpu", threads=1)
        passes[seed], missed = run.passes, missed + (run.status != "optimal")
    for first, shape in enumerate(SHAPES):
        bench.report(f"passes on {shape}", 0, passes[first :: len(SHAPES)], "at most 300")
    bench.report(f"of {RANDOM_NETWORKS} networks, missed their gap", 0, [missed], "0")


def fleet_to_choose_from(bench: Bench, seed: int) -> gridlasso.Problem:
    """Up to 20 feeders of up to 40 homes, of whose batteries 5% to 60% may work."""
    random, net = np.random.default_rng(seed), inputs.demand(bench.ausgrid)
    sizes = (40 ** random.random(int(random.integers(2, 20)))).astype(np.int64) + 1
    homes, share = int(sizes.sum()), random.choice([0, 0.3, 1])
    problem = gridlasso.Problem(
        inputs.products(homes, share, seed) if share else gridlasso.generate_fleet(homes, seed),
        net,
        10 ** random.uniform(-4, -2) / homes,
        NORMS[seed % 2],
        start=int(random.integers(48, len(net) - 48)),
        reference="flat",
        ties="any",
    )
    problem = inputs.network(problem, sizes, random.uniform(0.2, 1), seed)
    allowed = np.count_nonzero(problem.fleet.capacity_kwh) * random.uniform(0.05, 0.6)
    return dataclasses.replace(problem, max_active=max(1, int(allowed)))


def with_the_busiest(problem: gridlasso.Problem) -> float:
    """Return the objective of the shortcut: solve with all, keep the busiest, and solve again."""
    fleet, free = problem.fleet, dataclasses.replace(problem, max_active=None)
    everyone, kept = gridlasso.solve(free, backend="cpu"), np.zeros(len(fleet))
    throughput = (everyone.charge_kw + everyone.discharge_kw).sum(axis=1)
    kept[np.argsort(-throughput)[: problem.max_active]] = 1
    busiest = dataclasses.replace(
        fleet,
        max_charge_kw=kept * np.asarray(fleet.max_charge_kw),
        max_discharge_kw=kept * np.asarray(fleet.max_discharge_kw),
    )
    return gridlasso.solve(dataclasses.replace(free, fleet=busiest), backend="cpu").objective


def sets_on_networks(bench: Bench) -> None:
    loose, beaten = 0, 0
    for seed in range(RANDOM_FLEETS):
        problem = fleet_to_choose_from(bench, seed)
        run = gridlasso.solve(problem, backend="cpu", threads=1)
        loose += run.gap > 0.01
        beaten += run.objective > (1 + 1e-5) * with_the_busiest(problem)
    bench.report(f"of {RANDOM_FLEETS} fleets with max_active, a gap above 1%", 0, [loose])
    bench.report("  worse than the busiest batteries", 0, [beaten], "0")
