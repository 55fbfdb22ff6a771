"""Time gridlasso beside general solvers, on one thread, with every answer judged by one replay.

An answer counts if it is feasible to 1e-6 and its objective is within 1e-6 of the optimum. A peer
is timed at the loosest of its tolerances that gives such an answer, in a process of its own, and
is stopped at the cap, or once it is slower than the fastest so far. Beyond 1,000 households only
the peer that last won on a smaller fleet runs, so that it all takes under half an hour.
"""

import dataclasses
import importlib.util
import itertools
import json
import multiprocessing
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import gridlasso
import grids
import inputs
import numpy as np
from formulation import Program, formulate
from instance import Array, Bills, Instance, Network, own_use, owners_cost, replay
from solvers import PEERS, Timed

TOLERANCES = (1e-6, 1e-7, 1e-8, 1e-9)
ACCURACY = 1e-6
BATTERY = (
    *("capacity_kwh", "max_charge_kw", "max_discharge_kw", "retention"),
    *("charge_efficiency", "discharge_efficiency", "soc_kwh", "weight"),
)
SMALL_FLEET = 100  # up to here, times are the best of a few runs
LARGE_FLEET = 1000
PENALTY = 0.001  # kappa times households
CAP = 1.1  # times the fastest peer so far, plus SLACK_SECONDS
SLACK_SECONDS = 0.2


Peer = Callable[[Program, float], Timed]


def _narrow(low: Array, high: Array, rows: Any, numbers: Any, sides: Any, start: int) -> None:
    for row, first, end, least, most in zip(numbers, rows["from"], rows["to"], *sides, strict=True):
        span = row, slice(max(first - start, 0), max(end - start, 0))
        low[span], high[span] = np.fmax(low[span], least), np.fmin(high[span], most)


def network_of(problem: gridlasso.Problem) -> Network | None:
    """For feeders as `inputs.network` and `from_pandapower` make them."""
    feeders: Any = problem.feeders
    if not feeders:
        return None
    kw = np.asarray(feeders.demand_kw)[:, problem.start :][:, : problem.horizon]
    count, start = len(kw), problem.start or 0
    ids = [*(feeders.ids or range(count)), *(feeders.constraints or {"id": ()})["id"]]
    number = np.vectorize(({None: -1} | {name: k for k, name in enumerate(ids)}).__getitem__)
    parent = number(feeders.parent or [None] * count)
    factors, above = np.zeros((len(ids), count)), np.arange(count)
    while (inside := above >= 0).any():
        factors[above[inside], inside.nonzero()[0]] = 1
        above = np.where(inside, parent[above], -1)
    low, high = (np.full((len(ids), problem.horizon), side) for side in (-np.inf, np.inf))
    if rows := feeders.limits:
        sides = -rows["max_export_kw"], rows["max_import_kw"]
        _narrow(low, high, rows, number(rows["feeder"]), sides, start)
    else:
        low[:count], high[:count] = -feeders.max_export_kw[:, None], feeders.max_import_kw[:, None]
    if given := feeders.factors:
        factors[number(given["constraint"]), number(given["feeder"])] = given["factor"]
        rows = feeders.constraint_limits
        _narrow(low, high, rows, number(rows["constraint"]), (rows["min"], rows["max"]), start)
    feeder = number(problem.fleet.feeder)
    kept, idle = factors[:, feeder].any(axis=1), factors @ kw
    limits = (low - idle)[kept], (high - idle)[kept]
    return Network(feeder, parent, factors[kept], *limits, feeders.overload_weight)


def with_bills(instance: Instance, problem: gridlasso.Problem) -> Instance:
    """For homes as `inputs.with_homes` makes them."""
    demand, (tariff,) = np.asarray(problem.net_kw), (problem.tariffs or {}).values()
    prices = (np.broadcast_to(tariff[side], problem.horizon) for side in ("import", "export"))
    bills = Bills(demand, *prices, tariff.get("wear", 0))  # type: ignore[call-arg, arg-type]
    charge, discharge = own_use(instance, demand)
    before = demand + charge - instance.discharge_efficiency[:, None] * discharge
    bills = dataclasses.replace(bills, baseline=owners_cost(instance, bills, charge, discharge))
    return dataclasses.replace(instance, target=before.mean() - demand.mean(axis=0), bills=bills)


def instance_of(problem: gridlasso.Problem) -> Instance:
    """Form the target here, so that the judge owes nothing to the library."""
    net, start, steps = np.asarray(problem.net_kw), problem.start or 0, problem.horizon
    ahead = () if problem.tariffs else range(start, start + steps)
    first = {n: start if problem.reference == "flat" else n - steps + 1 for n in ahead}
    target = [net[first[n] :][:steps].mean() - net[n] for n in ahead]
    fleet, homes = problem.fleet, len(problem.fleet)
    if fleet.retention_per_day is not None:
        retention = np.asarray(fleet.retention_per_day) ** (problem.step_hours / 24)
        fleet = dataclasses.replace(fleet, retention=retention, retention_per_day=None)
    fields = [getattr(fleet, name) for name in BATTERY]
    kappa = problem.kappa or (problem.kappa_times_households or 0) / homes
    columns = [np.broadcast_to(column, homes) for column in fields] + [np.array(target)]
    rest = problem.step_hours, kappa, problem.norm, network_of(problem)
    instance = Instance(*columns, *rest)  # type: ignore[call-arg, arg-type]
    return with_bills(instance, problem) if problem.tariffs else instance


@dataclasses.dataclass(frozen=True)
class Optimum:
    """`scale` is what a gap is relative to: with tariffs, also the fall from the baseline."""

    objective: float
    scale: float

    def is_met(self, verdict: tuple[float, float]) -> bool:
        objective, violation = verdict
        return violation <= ACCURACY and abs(objective - self.objective) <= ACCURACY * self.scale


def run_peer(peer: Peer, instance: Instance, tol: float, repeats: int, pipe: Connection) -> None:
    solve = peer(formulate(instance), tol)
    homes, steps = len(instance.weight), len(instance.target)
    for _ in range(repeats):
        pipe.send(None)
        started = time.perf_counter()
        x = solve()
        seconds = time.perf_counter() - started
        pipe.send((seconds, replay(instance, *x[: 2 * homes * steps].reshape(2, homes, steps))))


def time_peer(
    peer: Peer, instance: Instance, tol: float, cap: float
) -> tuple[float, tuple[float, float]] | str:
    """Return the seconds and the replay's verdict, or why there are none."""
    repeats = 3 if len(instance.weight) <= SMALL_FLEET else 1
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.get_context("fork").Process(
        target=run_peer, args=(peer, instance, tol, repeats, theirs)
    )
    process.start()
    theirs.close()
    runs = []
    try:
        for _ in range(repeats):
            ours.recv()
            if not ours.poll(cap):
                return "capped"
            runs.append(ours.recv())
    except EOFError:
        return "failed"
    finally:
        process.kill()
        process.join()
    best: tuple[float, tuple[float, float]] = min(runs)
    return best


def best_time(peer: Peer, instance: Instance, optimum: Optimum, cap: float) -> float | str:
    for tol in TOLERANCES:
        outcome = time_peer(peer, instance, tol, cap)
        if isinstance(outcome, str):
            return outcome
        if optimum.is_met(outcome[1]):
            return outcome[0]
    return "inaccurate"


def compare(problem: gridlasso.Problem, peers: list[Peer], cap: float) -> dict[str, Any]:
    instance = instance_of(problem)
    tight = gridlasso.solve(problem, backend="cpu", threads=1, tol=1e-9)
    bound = tight.lower_bound  # proven, so a peer that undercuts it by much would fail loudly
    optimum = Optimum(
        bound, max(abs(bound), tight.tracking_before - bound if instance.bills else 0)
    )
    runs = [gridlasso.solve(problem, backend="cpu", threads=1) for _ in range(3)]
    ours = min(runs, key=lambda run: run.solve_seconds)
    if tight.status != "optimal" or not optimum.is_met(
        replay(instance, ours.charge_kw, ours.discharge_kw)
    ):
        sys.exit("gridlasso's own answer fails the replay")
    times: dict[str, float | str] = {}
    fastest = np.inf
    for peer in peers:
        seconds = times[peer.__name__] = best_time(
            peer, instance, optimum, min(cap, CAP * fastest + SLACK_SECONDS)
        )
        fastest = fastest if isinstance(seconds, str) else min(fastest, seconds)
    winner = next((name for name, seconds in times.items() if seconds == fastest), None)
    if winner is None and "capped" not in times.values():
        sys.exit(f"no peer met gridlasso's optimum: {times}")
    return {
        "seconds": ours.solve_seconds,
        "passes": ours.passes,
        "peers": times,
        "fastest": winner,
        "ratio": min(fastest, cap) / ours.solve_seconds,
    }


def describe(row: dict[str, Any], cap: float) -> str:
    name, ratio = row["fastest"], row["ratio"]
    peer = (
        f"{name}, {row['peers'][name]:.3g} s"
        if name
        else f"{', '.join(row['peers'])}, over {cap:g} s"
    )
    cells = (
        f"{row['households']:,}",
        row["horizon"],
        row["fleet"],
        row["norm"],
        f"{1e3 * row['seconds']:.3g} ms",
        peer,
        f"{'' if name else 'over '}{ratio:,.0f}",
    )
    return "| " + " | ".join(map(str, cells)) + " |"


def pose(options: Any, fleet: gridlasso.Fleet, norm: int, horizon: int) -> gridlasso.Problem:
    """Like the peers, gridlasso may return any optimum."""
    named = dict(inputs.problems(options.ausgrid, fleet, norm, horizon))
    problem = named[f"{options.day}, {inputs.PENALTIES[0]}"]
    problem = dataclasses.replace(problem, kappa=PENALTY / len(fleet), ties="any")
    if options.tariff:
        return inputs.with_homes(problem, options.meters, options.tariff)
    return inputs.network(problem, np.full(len(fleet) // 100, 100)) if options.feeders else problem


def installed(norm: int, wanted: list[str] | None) -> list[Peer]:
    named = (peer for peer in PEERS[norm] if wanted is None or peer.__name__ in wanted)
    return [peer for peer in named if importlib.util.find_spec(peer.__name__)]


def compare_on_simbench(options: Any) -> None:
    for day, problem in grids.linear_problems():
        row = {
            "households": len(problem.fleet),
            "horizon": problem.horizon,
            "fleet": day,
            "norm": 1,
        }
        print(
            describe(row | compare(problem, installed(1, options.peers), options.cap), options.cap),
            flush=True,
        )


def main() -> None:
    parser = inputs.arguments(__doc__)
    parser.add_argument("--households", type=int, nargs="+", default=[50, 300, 10_000])
    parser.add_argument("--horizon", type=int, nargs="+", default=[24, 96])
    parser.add_argument("--norm", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--cap", type=float, default=150, help="seconds for a peer")
    parser.add_argument("--day", choices=inputs.DAYS, default="winter noon")
    parser.add_argument("--peers", nargs="+", help="use only these")
    parser.add_argument("--feeders", action="store_true", help="100 homes a feeder")
    parser.add_argument("--tariff", choices=inputs.TARIFFS, help="homes on own use, under norm 1")
    parser.add_argument("--simbench", action="store_true", help=f"{grids.LARGE} alone")
    options = parser.parse_args()
    print(
        f"{inputs.hardware()}\n| Households | N | Fleet | Norm | gridlasso | Fastest peer | Ratio |"
    )
    if options.simbench:
        compare_on_simbench(options)
        return
    rows: list[dict[str, Any]] = []
    winners: dict[tuple[int, int, str], str] = {}
    for households, norm, horizon in itertools.product(
        sorted(options.households), [1] if options.tariff else options.norm, options.horizon
    ):
        for name, fleet in inputs.fleets(households).items():
            winner = winners.get((norm, horizon, name)) if households > LARGE_FLEET else None
            peers = installed(norm, [winner] if winner else options.peers)
            row = {"households": households, "horizon": horizon, "fleet": name, "norm": norm}
            rows.append(row | compare(pose(options, fleet, norm, horizon), peers, options.cap))
            if rows[-1]["fastest"]:
                winners[norm, horizon, name] = rows[-1]["fastest"]
            print(describe(rows[-1], options.cap), flush=True)
            if options.json:
                options.json.write_text(json.dumps(rows, indent=1))


if __name__ == "__main__":
    main()
