"""Measure the speed and memory targets that need no peer. Each is a ratio within this run."""

import dataclasses
import json
from pathlib import Path

import dispatch
import few
import gridlasso
import grids
import homes
import inputs
import networks
import numpy as np
import speed
from gridlasso.control import Weights
from measure import NORMS, Bench, solve


def size(bench: Bench) -> None:
    for norm in NORMS:
        pairs = zip(bench.problems(100_000, norm), bench.problems(1_000_000, norm), strict=True)
        ratios = (
            solve(large, repeats=1).solve_seconds / solve(small).solve_seconds / 10
            for small, large in pairs
        )
        bench.report("time per household, 1,000,000 over 100,000", norm, ratios, "at most 1")


def odd_fleets(bench: Bench) -> None:
    columns = {
        name: np.asarray(values)
        for name, values in vars(gridlasso.generate_fleet(10_000)).items()
        if values is not None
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
            speed.horizons,
            speed.closed_loop,
            speed.small_sweep,
            speed.two_threads,
            speed.a_million,
            speed.time_limit,
            size,
            odd_fleets,
            random_days,
            wear,
            dispatch.limited_pass,
            dispatch.limits_file,
            dispatch.month,
            few.max_active,
            few.ties,
            few.fewest,
            few.fewest_of_a_million,
            homes.homes,
            homes.a_million_homes,
            homes.random_tariffs,
            homes.friction,
            networks.feeders,
            networks.feeders_by_size,
            networks.random_networks,
            networks.sets_on_networks,
            grids.simbench_in_ac,
            grids.simbench_speed,
        )
    }
    parser = inputs.arguments(__doc__)
    parser.add_argument("--command", type=Path, required=True)
    parser.add_argument("--released", type=Path, help="a build folder of release 0.1.0")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options = parser.parse_args()
    bench = Bench(options.command, options.ausgrid, options.meters, options.released)
    print(f"{inputs.hardware()}\nMedians, with the range over the inputs:")
    for name in options.only:
        parts[name](bench)
    if options.json:
        options.json.write_text(json.dumps(bench.rows, indent=1))


if __name__ == "__main__":
    main()
