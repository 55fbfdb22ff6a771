"""Measure the speed and memory targets that need no peer. Each is a ratio within this run."""

import dataclasses
import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import dispatch
import few
import gridlasso
import inputs
import networks
import numpy as np
from gridlasso.control import Weights
from measure import NORMS, Bench, run_command, solve


def threads(bench: Bench) -> None:
    for norm in NORMS:
        runs = [(solve(p), solve(p, 2)) for p in bench.problems(100_000, norm)]
        times = (10 * one.solve_seconds for one, _ in runs)
        bench.report("us per household, I = 100,000, one thread", norm, times, "at most 20")
        bench.report("  share awake", norm, (one.active_households / 1e5 for one, _ in runs))
        bench.report("  passes", norm, (one.passes for one, _ in runs))
        gains = (one.solve_seconds / two.solve_seconds for one, two in runs)
        bench.report("two threads against one", norm, gains, "at least 1.8")


def size(bench: Bench) -> None:
    for norm in NORMS:
        pairs = zip(bench.problems(100_000, norm), bench.problems(1_000_000, norm), strict=True)
        ratios = (
            solve(large, repeats=1).solve_seconds / solve(small).solve_seconds / 10
            for small, large in pairs
        )
        bench.report("time per household, 1,000,000 over 100,000", norm, ratios, "at most 1")


def horizon(bench: Bench) -> None:
    for norm in NORMS:
        pairs = zip(bench.problems(10_000, norm), bench.problems(10_000, norm, 240), strict=True)
        growth = (
            solve(long, repeats=1).solve_seconds / solve(short).solve_seconds
            for short, long in pairs
        )
        bench.report("solve at N = 240 over N = 24, I = 10,000", norm, growth)
        options = (
            f"bench --json --backend cpu --threads 1 --method newton --horizon 24,240 --norm {norm}"
        )
        short, long = json.loads(subprocess.check_output([bench.command, *options.split()]))["rows"]
        bench.report(
            "  a pass without curvature (synthetic demand)",
            norm,
            [long["plain_pass_seconds"] / short["plain_pass_seconds"]],
            "at most 15",
        )


def odd_fleets(bench: Bench) -> None:
    columns = {
        name: np.asarray(values) for name, values in vars(gridlasso.generate_fleet(10_000)).items()
    }
    scale = 10 ** np.random.default_rng(1).uniform(-1, 1, 10_000)
    sized = {name: columns[name] * scale / scale.mean() for name in columns if "_kw" in name}
    fleets = {
        "sizes that differ 100-fold": gridlasso.Fleet(**(columns | sized)),
        "identical batteries": gridlasso.Fleet(
            *(np.full(10_000, values[0]) for values in columns.values())
        ),
    }
    for norm in NORMS:
        problems = bench.problems(10_000, norm)
        for name, fleet in fleets.items():
            ratios = (
                solve(dataclasses.replace(p, fleet=fleet), repeats=1).passes
                / solve(p, repeats=1).passes
                for p in problems
            )
            bench.report(f"passes over the usual, I = 10,000, {name}", norm, ratios, "at most 2")


def warm_step(problem: gridlasso.Problem) -> float:
    """Time a day of closed-loop steps against cold solves of the very same problems."""
    net, start, warm, cold = np.asarray(problem.net_kw), problem.start or 0, 0.0, 0.0
    with gridlasso.Controller(problem, backend="cpu", threads=1) as controller:
        soc = controller.step(net[start : start + problem.horizon]).soc_kwh
        for now in range(start + 1, start + 49):
            fleet = dataclasses.replace(problem.fleet, soc_kwh=soc)
            cold += solve(
                dataclasses.replace(problem, fleet=fleet, start=now), repeats=1
            ).solve_seconds
            control = controller.step(net[now : now + problem.horizon])
            warm, soc = warm + control.plan.solve_seconds, control.soc_kwh
    return warm / cold


def warm_path(problem: gridlasso.Problem) -> float:
    """Time a whole sweep, with its solve at kappa = 0, against cold solves of its 32 cases."""
    kappas = np.geomspace(5e-4, 5e-1, 32) / len(problem.fleet)
    started = time.perf_counter()
    gridlasso.sweep(problem, kappa=kappas, backend="cpu", threads=1)
    seconds = time.perf_counter() - started
    return seconds / sum(
        solve(dataclasses.replace(problem, kappa=k), repeats=1).solve_seconds for k in kappas
    )


def warm_starts(bench: Bench) -> None:
    for households in (50, 1000, 10_000):
        for norm in NORMS:
            problems = bench.problems(households, norm)
            bench.report(
                f"closed-loop step over cold solve, I = {households:,}",
                norm,
                map(warm_step, problems),
                "at most 0.5",
            )
            days = problems[:: len(inputs.PENALTIES)]
            bench.report(
                f"32-point path over 32 cold solves, I = {households:,}",
                norm,
                map(warm_path, days),
                "at most 0.5",
            )


def whole_command(bench: Bench) -> None:
    fleet = {k: v for k, v in vars(gridlasso.generate_fleet(1_000_000)).items() if v.any()}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table = np.column_stack([np.arange(1e6), *fleet.values()])
        np.savetxt(
            folder / "fleet.csv",
            table,
            ["h%d"] + ["%.6f"] * len(fleet),
            ",",
            header=",".join(["id", *fleet]),
            comments="",
        )
        for norm in NORMS:
            ratios, rates, memory = [], [], []
            for penalty, start in zip(
                (*inputs.PENALTIES, 0.005), inputs.DAYS.values(), strict=True
            ):
                keys = inputs.scenario(
                    bench.ausgrid,
                    fleet={"file": "fleet.csv"},
                    start=start,
                    norm=norm,
                    kappa_times_households=penalty,
                )
                (folder / "s.json").write_text(json.dumps(keys))
                summary, seconds, peak = run_command(
                    bench.command, "solve", folder / "s.json", "--out", folder / "out"
                )
                megabytes = sum(os.path.getsize(path) for path in folder.rglob("*.csv")) / 1e6
                ratios.append(seconds / summary["solve_seconds"])
                rates.append(megabytes / (seconds - summary["solve_seconds"]))
                memory.append(peak / 1e6)
                shutil.rmtree(folder / "out")
            bench.report(
                "whole command over its solve, I = 1,000,000, all threads",
                norm,
                ratios,
                "at most 3, or",
            )
            bench.report("  MB/s of CSV outside the solve", norm, rates, "at least 300")
            bench.report("  bytes per household, whole process", norm, memory, "at most 1500")


def random_days(bench: Bench) -> None:
    random, net = np.random.default_rng(1), inputs.demand(bench.ausgrid)
    for norm in NORMS:
        passes = []
        for seed in range(1000):
            households = round(10 ** random.uniform(1, 4))
            kappa, start = (
                10 ** random.uniform(-4, 0) / households,
                int(random.integers(23, len(net) - 24)),
            )
            problem = gridlasso.Problem(
                gridlasso.generate_fleet(households, seed), net, kappa, norm, start=start
            )
            passes.append(solve(problem, repeats=1).passes)
        bench.report("passes on 1,000 random days, none missing its gap", norm, passes)


def wear(bench: Bench) -> None:
    """Not a target: what each way of weighting does over January 2011."""
    fleet, net = gridlasso.generate_fleet(50), inputs.demand(bench.ausgrid)
    ways: tuple[Weights, ...] = ("fixed", "random", "wear")
    for norm in NORMS:
        problem = gridlasso.Problem(fleet, net, 1e-3, norm, start=184 * 48)
        for weights in ways:
            run = gridlasso.simulate(problem, 31 * 48, weights=weights)
            print(
                f"norm {norm}, {weights} weights: at most {run.cycles_max:.1f} cycles, "
                f"mean {run.cycles_mean:.1f}, deviation {run.cycles_std:.1f}; tracking error "
                f"{run.tracking_after**0.5:.4f} kW, idle {run.tracking_before**0.5:.4f} kW"
            )


def main() -> None:
    parts = {
        part.__name__: part
        for part in (
            threads,
            size,
            horizon,
            odd_fleets,
            warm_starts,
            whole_command,
            random_days,
            wear,
            dispatch.against_release,
            dispatch.limited_pass,
            dispatch.limits_file,
            dispatch.month,
            few.max_active,
            few.ties,
            few.fewest,
            few.fewest_of_a_million,
            networks.feeders,
            networks.feeders_by_size,
            networks.random_networks,
        )
    }
    parser = inputs.arguments(__doc__)
    parser.add_argument("--command", type=Path, required=True)
    parser.add_argument("--released", type=Path, help="a build folder of release 0.1.0")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options = parser.parse_args()
    bench = Bench(options.command, options.ausgrid, options.released)
    print(f"{inputs.hardware()}\nMedians, with the range over the inputs:")
    for name in options.only:
        parts[name](bench)
    if options.json:
        options.json.write_text(json.dumps(bench.rows, indent=1))


if __name__ == "__main__":
    main()
