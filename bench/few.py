"""How well and how quickly the number of batteries is solved for."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import gridlasso
import inputs
import numpy as np
from measure import NORMS, Bench

RANDOM_PROBLEMS = 500
KEEP = 0.95
KAPPA_TIMES_HOUSEHOLDS = 0.0005
FLEETS = ("real products", "the paper's fleet")


def fleet_of(kind: str, households: int, seed: int = 1) -> gridlasso.Fleet:
    if kind == FLEETS[0]:
        return inputs.products(households, seed=seed)
    return gridlasso.generate_fleet(households, seed)


def solve(problem: gridlasso.Problem) -> gridlasso.Result:
    return gridlasso.solve(problem, backend="cpu")


def days(bench: Bench, kind: str, households: int, norm: int) -> Iterator[gridlasso.Problem]:
    fleet, kappa = fleet_of(kind, households), KAPPA_TIMES_HOUSEHOLDS / households
    for start in inputs.DAYS.values():
        yield gridlasso.Problem(
            fleet, inputs.demand(bench.ausgrid), kappa, norm, start=start, reference="flat"
        )


def random_problem(bench: Bench, seed: int) -> gridlasso.Problem:
    """The size's logarithm is drawn with a falling density, from 2,000 to 1,000,000."""
    random, net = np.random.default_rng(seed), inputs.demand(bench.ausgrid)
    households = round(2000 * 500 ** (random.random() ** 12))
    kind = FLEETS[seed // 2 % 2]
    # Of real batteries a tenth is plenty, of the paper's small ones most are needed.
    share = 10 ** (random.uniform(-2, -0.7) if kind == FLEETS[0] else random.uniform(-1.3, -0.1))
    return gridlasso.Problem(
        fleet_of(kind, households, seed),
        net,
        0 if random.random() < 0.1 else 10 ** random.uniform(-4, -2) / households,
        NORMS[seed % 2],
        start=int(random.integers(23, len(net) - 24)),
        reference="flat" if random.random() < 0.5 else None,
        max_active=round(share * households),
        ties="any",
    )


def max_active(bench: Bench) -> None:
    gaps: dict[int, list[float]] = {norm: [] for norm in NORMS}
    times: dict[int, list[float]] = {norm: [] for norm in NORMS}
    sizes = []
    for seed in range(RANDOM_PROBLEMS):
        problem = random_problem(bench, seed)
        plain, few = solve(dataclasses.replace(problem, max_active=None)), solve(problem)
        gaps[problem.norm].append(few.gap)
        times[problem.norm].append(few.solve_seconds / plain.solve_seconds)
        sizes.append(few.households)
    print(
        f"{len(sizes)} problems, {sum(n > 100_000 for n in sizes)} above 100,000 homes, "
        f"the largest {max(sizes):,}"
    )
    for norm in NORMS:
        close, quick = np.less_equal(gaps[norm], 1e-4), np.less_equal(times[norm], 6)
        bench.report("gap with max_active", norm, gaps[norm])
        bench.report("  share at most 1e-4", norm, [float(close.mean())], "at least 0.99")
        bench.report("  time over a plain solve", norm, times[norm], "at most 6")
        bench.report("  share within that", norm, [float(quick.mean())])


def ties(bench: Bench) -> None:
    for households in (2000, 50_000):
        for norm in NORMS:
            problems = [
                p for _, p in inputs.problems(bench.ausgrid, inputs.products(households), norm)
            ]
            pairs = [(solve(dataclasses.replace(p, ties="any")), solve(p)) for p in problems]
            times = (few.solve_seconds / first.solve_seconds for first, few in pairs)
            shares = (
                few.active_households / max(first.active_households, 1) for first, few in pairs
            )
            bench.report(
                f"ties to the fewest over any, real products, I = {households:,}",
                norm,
                times,
                "at most 4",
            )
            bench.report("  batteries used, over those of any", norm, shares)


def count_by_kappa(problem: gridlasso.Problem, goal: float) -> float:
    """Return the fewest batteries that a larger kappa leaves and that can meet the goal.

    Those batteries are solved for again at the problem's own kappa, which favours this way.
    """
    assert problem.kappa is not None
    fewest, low = math.inf, problem.kappa
    with gridlasso.Solver(dataclasses.replace(problem, ties="any")) as solver:
        high = solver.idle_kappa()
        while high > 1.01 * low:
            kappa = math.sqrt(low * high)
            solver.update(kappa=kappa)
            found = solver.solve()
            used = (found.charge_kw + found.discharge_kw).any(axis=1)
            powers: dict[str, Any] = {
                name: used * np.asarray(getattr(problem.fleet, name))
                for name in ("max_charge_kw", "max_discharge_kw")
            }
            part = dataclasses.replace(
                problem, fleet=dataclasses.replace(problem.fleet, **powers), ties="any"
            )
            if solve(part).objective <= goal:
                fewest, low = min(fewest, found.active_households), kappa
            else:
                high = kappa
    return min(fewest, solve(dataclasses.replace(problem, ties="any")).active_households)


def fewest(bench: Bench) -> None:
    for kind in FLEETS:
        for norm in NORMS:
            problems = list(days(bench, kind, 2000, norm))
            small = [gridlasso.fewest(p, KEEP) for p in problems]
            goals = (KEEP * f.objective_all + (1 - KEEP) * f.objective_none for f in small)
            bench.report(
                f"fewest of 2,000 for 95%, {kind}", norm, (f.active_households for f in small)
            )
            bench.report(
                "  above the proven count",
                norm,
                (f.active_households - f.no_fewer_than for f in small),
                "1% or 1",
            )
            bench.report("  by the paper's norm", norm, map(count_by_kappa, problems, goals))


def fewest_of_a_million(bench: Bench) -> None:
    for kind in FLEETS:
        for norm in NORMS:
            found = gridlasso.fewest(next(days(bench, kind, 1_000_000, norm)), KEEP)
            print(
                f"{kind}, norm {norm}: {found.active_households:,} of 1,000,000, "
                f"no fewer than {found.no_fewer_than:,}, in {found.solve_seconds:.0f} s",
                flush=True,
            )
