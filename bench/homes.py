"""What homes cost: their own demand, own use and a tariff. And whether friction ends burning."""

import dataclasses
import itertools
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import gridlasso
import inputs
import numpy as np
from few import FLEETS, fleet_of
from measure import NORMS, Bench, run_command, solve

RANDOM_PROBLEMS = 500
FRICTION_DAYS = 100
DAY = 96  # steps
FILE_DAYS = 2  # in the demand file of the million, of which one is planned
ROWS_OF_DEMAND = 1000  # that differ; the million's file repeats them


def billed(bench: Bench, kind: str, households: int) -> Iterator[gridlasso.Problem]:
    """Yield the twelve inputs at N = 96, with the tariffs in turn. Each meets each penalty."""
    plain = inputs.problems(bench.ausgrid, fleet_of(kind, households), 1, DAY)
    for k, (_, problem) in enumerate(plain):
        tariff = inputs.TARIFFS[(k + k // len(inputs.PENALTIES)) % len(inputs.TARIFFS)]
        yield inputs.with_homes(dataclasses.replace(problem, ties="any"), bench.meters, tariff, k)


def homes(bench: Bench) -> None:
    for kind in FLEETS:
        pairs = [
            (solve(inputs.without_homes(problem), repeats=1), solve(problem, repeats=1))
            for problem in billed(bench, kind, 100_000)
        ]
        times = (own.solve_seconds / plain.solve_seconds for plain, own in pairs)
        bench.report(f"time with homes over without, {kind}", 1, times, "at most 3")
        bench.report("  passes with", 1, (own.passes for _, own in pairs))
        bench.report("  passes without", 1, (plain.passes for plain, _ in pairs))
        bench.report("  seconds with", 1, (own.solve_seconds for _, own in pairs))
        bench.report("  seconds without", 1, (plain.solve_seconds for plain, _ in pairs))


def write_scenario(bench: Bench, households: int, folder: Path) -> Path:
    """Write a demand file of one row for each home and day, as a utility exports it."""
    problem = dataclasses.replace(
        next(inputs.problems(bench.ausgrid, inputs.products(ROWS_OF_DEMAND), 1, DAY))[1],
        horizon=FILE_DAYS * DAY,
        start=0,
    )
    days = inputs.own_demand(problem, bench.meters).reshape(ROWS_OF_DEMAND, FILE_DAYS, DAY)
    rows = [[",".join(f"{kw:.2f}" for kw in day) for day in home] for home in days]
    with open(folder / "demand.csv", "w") as file:
        print(
            "household,date",
            *(f"{n // 4:02}:{n % 4 * 15:02}" for n in range(DAY)),
            sep=",",
            file=file,
        )
        for home, day in itertools.product(range(households), range(FILE_DAYS)):
            print(f"{home},2010-07-{day + 1:02},{rows[home % ROWS_OF_DEMAND][day]}", file=file)
    fleet = {name: v for name, v in vars(inputs.products(households)).items() if np.any(v)}
    table = np.column_stack([np.arange(households), *np.broadcast_arrays(*fleet.values())])
    header = ",".join(["id", *fleet])
    np.savetxt(folder / "fleet.csv", table, "%.7g", ",", header=header, comments="")
    keys = {
        "step_hours": problem.step_hours,
        "horizon": DAY,
        "start": 0,
        "fleet": {"file": "fleet.csv"},
        "demand": {"file": "demand.csv", "unit": "kW", "per": "household"},
        "reference": "flat",
        "baseline": "own_use",
        "tariffs": {"flat": inputs.tariff("flat", problem)},
        "kappa_times_households": 0.025,
        "ties": "any",
    }
    path = folder / "scenario.json"
    path.write_text(json.dumps(keys))
    return path


def a_million_homes(bench: Bench) -> None:
    households = 1_000_000
    with tempfile.TemporaryDirectory() as folder:
        path = write_scenario(bench, households, Path(folder))
        for wear in (0.02, 0):  # without it the batteries burn, and both powers must be stored
            setting = f"tariffs.flat.wear={wear}"
            summary, seconds, peak = run_command(bench.command, "solve", path, "--set", setting)
            print(
                f"{households:,} homes, wear {wear}: {summary['status']} in {summary['passes']:.1f}"
                f" passes and {summary['solve_seconds']:.0f} s; the command took {seconds:.0f} s",
                flush=True,
            )
            bench.report("  bytes a home", 1, [peak / households], "at most 5,000")


def random_homes(bench: Bench, seed: int) -> gridlasso.Problem:
    """Ten to 3,000 homes under any tariff. Some have limits at the meter, and some friction."""
    random, step_hours = np.random.default_rng(seed), 24 / DAY
    households, net = round(10 * 300 ** random.random()), inputs.demand(bench.ausgrid, step_hours)
    share = random.choice([0, 0.3, 1])
    fleet = inputs.products(households, share, seed) if share else fleet_of("", households, seed)
    if random.random() < 0.5:
        fleet = dataclasses.replace(
            fleet,
            max_export_kw=random.uniform(0, 5, households),
            grid_charging=random.random(households) < 0.7,
        )
    kappa, start = 10 ** random.uniform(-4.5, 0) / households, int(random.integers(len(net) - DAY))
    problem = gridlasso.Problem(fleet, net, kappa, 1, DAY, step_hours, start)
    return dataclasses.replace(
        inputs.with_homes(problem, bench.meters, str(random.choice(inputs.TARIFFS)), seed),
        baseline="own_use" if random.random() < 0.7 else "idle",
        friction_kw=random.choice([0, 0, 0.01]),
    )


def random_tariffs(bench: Bench) -> None:
    passes, missed = [], 0
    for seed in range(RANDOM_PROBLEMS):
        result = gridlasso.solve(random_homes(bench, seed), backend="cpu")
        passes.append(result.passes)
        missed += result.status != "optimal"
    bench.report(f"passes on {RANDOM_PROBLEMS} random problems with homes", 1, passes)
    bench.report("  missed their gap", 1, [missed], "0")


def friction(bench: Bench) -> None:
    """A hundred homes on a hundred days, at N = 48 and with a flat target."""
    net = inputs.demand(bench.ausgrid)
    starts = 48 * np.linspace(1, len(net) // 48 - 2, FRICTION_DAYS).astype(int)
    for kind, norm in itertools.product(FLEETS, NORMS):
        opposed, worse = [], []
        for start in starts:
            problem = gridlasso.Problem(
                fleet_of(kind, 100), net, 1e-5, norm, 48, start=int(start), reference="flat"
            )
            auto = solve(dataclasses.replace(problem, friction_kw="auto"), repeats=1)
            one_way = gridlasso.solve(dataclasses.replace(problem, one_way=True), backend="cpu")
            opposed.append(100 * auto.opposed_kwh / max(auto.throughput_kwh, 1e-9))
            worse.append(
                100 * (auto.tracking_after - one_way.tracking_after) / auto.tracking_before
            )
        bench.report(f"% of the throughput opposed under auto, {kind}", norm, opposed, "at most 2")
        bench.report("  days above 2%", norm, [sum(share > 2 for share in opposed)])
        bench.report("  tracking less one_way's, % of the idle cost", norm, worse, "at most 2")
        bench.report("  days above 2%", norm, [sum(share > 2 for share in worse)])
