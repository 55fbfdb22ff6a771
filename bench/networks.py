"""What feeders cost, and whether every network reaches its gap."""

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

RANDOM_NETWORKS = 300
EVERY_FOURTH = (0, None, 4)  # of the twelve inputs: one at each penalty


def feeders(bench: Bench) -> None:
    for kind, norm in itertools.product(FLEETS, NORMS):
        problems = inputs.networks(bench.ausgrid, fleet_of(kind, 100_000), norm)
        pairs = [
            [
                solve(dataclasses.replace(problem, feeders=given, ties="any"), repeats=1)
                for given in (None, problem.feeders)
            ]
            for _, problem in itertools.islice(problems, *EVERY_FOURTH)
        ]
        times = (fed.solve_seconds / plain.solve_seconds for plain, fed in pairs)
        bench.report(f"time with feeders over without, {kind}", norm, times, "at most 8")
        bench.report("  passes with", norm, (fed.passes for _, fed in pairs))
        bench.report("  passes without", norm, (plain.passes for plain, _ in pairs))
        bench.report("  seconds with", norm, (fed.solve_seconds for _, fed in pairs))


def write_scenario(problem: gridlasso.Problem, folder: Path) -> Path:
    assert problem.feeders
    fleet = {name: values for name, values in vars(problem.fleet).items() if np.any(values)}
    kw, comma = np.asarray(problem.feeders.demand_kw), {"delimiter": ",", "comments": ""}
    limits = {"id": np.arange(len(kw))} | {
        name: getattr(problem.feeders, name) for name in ("max_import_kw", "max_export_kw")
    }
    times = {"timestamp": 1_700_001_000 + 1800 * np.arange(kw.shape[1])}
    demand = times | {str(f): row for f, row in enumerate(kw)}
    for name, table in {"fleet": fleet, "feeders": limits, "demand": demand}.items():
        columns = np.column_stack(list(table.values()))
        np.savetxt(folder / f"{name}.csv", columns, "%.10g", header=",".join(table), **comma)
    keys = {name: {"file": f"{name}.csv"} for name in ("fleet", "feeders", "demand")}
    keys["demand"] |= {"unit": "kW", "per": "feeder"}
    path = folder / "scenario.json"
    path.write_text(
        json.dumps(keys | {"horizon": 48, "norm": problem.norm, "kappa": problem.kappa})
    )
    return path


def feeders_by_size(bench: Bench) -> None:
    for norm, homes in itertools.product(NORMS, (10_000, 100_000, 1_000_000)):
        problems = inputs.networks(bench.ausgrid, gridlasso.generate_fleet(homes), norm)
        _, problem = next(itertools.islice(problems, 4, None))
        with tempfile.TemporaryDirectory() as folder:
            path = write_scenario(problem, Path(folder))
            summary, _, peak = run_command(bench.command, "solve", path, "--threads", "1")
        print(
            f"{homes:>9,} homes on feeders, norm {norm}: {summary['status']}, "
            f"{1e6 * summary['solve_seconds'] / homes:.0f} us and {peak / homes:.0f} bytes a home, "
            f"{summary['passes']:.1f} passes",
            flush=True,
        )


def random_network(bench: Bench, seed: int) -> gridlasso.Problem:
    """Up to 100 feeders of up to 200 homes. In three of ten, some are far beyond help."""
    random, net = np.random.default_rng(seed), inputs.demand(bench.ausgrid)
    sizes = (200 ** random.random(int(100 ** random.random()))).astype(np.int64)
    homes, horizon, target = int(sizes.sum()), int(random.choice([24, 48])), random.integers(3)
    share = random.choice([0, 0.3, 1])
    problem = gridlasso.Problem(
        inputs.products(homes, share, seed) if share else gridlasso.generate_fleet(homes, seed),
        net,
        0 if random.random() < 0.1 else 10 ** random.uniform(-4, -1) * 24 / horizon / homes,
        NORMS[seed % 2],
        horizon,
        start=int(random.integers(horizon, len(net) - horizon)),
        reference="flat" if target == 1 else None,
        band={"max_kw": random.uniform(0.3, 1.2)} if target == 2 else None,
    )
    problem = inputs.network(problem, sizes, random.uniform(0.2, 1), seed)
    assert problem.feeders
    cut = random.uniform(0.3, 1, len(sizes)) if random.random() < 0.3 else 1
    limits = np.asarray(problem.feeders.max_import_kw) * cut
    return dataclasses.replace(
        problem, feeders=dataclasses.replace(problem.feeders, max_import_kw=limits)
    )


def random_networks(bench: Bench) -> None:
    runs = [
        gridlasso.solve(random_network(bench, s), backend="cpu") for s in range(RANDOM_NETWORKS)
    ]
    for norm in NORMS:
        own = [run for run in runs if run.norm == norm]
        bench.report(f"passes on {len(own)} random networks", norm, (run.passes for run in own))
        bench.report("  missed their gap", norm, [sum(run.status != "optimal" for run in own)], "0")
