"""Time gridlasso beside general solvers, on one thread, with every answer judged by one replay.

An answer counts if it is feasible to 1e-6 and its objective is within 1e-6 of the optimum. A peer
is timed at the loosest of its tolerances that gives such an answer, in a process of its own, and
is stopped once it has taken longer than the cap.
"""

import importlib.util
import itertools
import json
import multiprocessing
import statistics
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import gridlasso
import inputs
import numpy as np
from formulation import Program, formulate
from instance import Instance, Network, replay
from solvers import PEERS, Timed

TOLERANCES = (1e-6, 1e-7, 1e-8, 1e-9)
ACCURACY = 1e-6
OPTIONAL = ("reserve_kwh", "final_soc_kwh", "feeder")  # of a fleet
SMALL_FLEET = 1000  # up to here, times are the best of a few runs and a capped peer is tried again
CAP = 1.1  # times the fastest peer so far, plus a second


Peer = Callable[[Program, float], Timed]


def network_of(problem: gridlasso.Problem) -> Network | None:
    """For feeders as `inputs.network` makes them."""
    if not (feeders := problem.feeders):
        return None
    feeder = np.asarray(problem.fleet.feeder)
    kw = np.asarray(feeders.demand_kw)[:, problem.start :][:, : problem.horizon]
    sizes = np.bincount(feeder)[:, None]
    low = (-np.asarray(feeders.max_export_kw)[:, None] - kw) / sizes
    high = (np.asarray(feeders.max_import_kw)[:, None] - kw) / sizes
    return Network(feeder, low, high, feeders.overload_weight)


def instance_of(problem: gridlasso.Problem) -> Instance:
    """Form the target here, so that the judge owes nothing to the library."""
    net, start, steps = np.asarray(problem.net_kw), problem.start or 0, problem.horizon
    target = [net[n - steps + 1 : n + 1].mean() - net[n] for n in range(start, start + steps)]
    fields = [v for name, v in vars(problem.fleet).items() if name not in OPTIONAL]
    homes = len(problem.fleet)
    columns = [np.broadcast_to(column, homes) for column in fields] + [np.array(target)]
    rest = problem.step_hours, problem.kappa, problem.norm, network_of(problem)
    return Instance(*columns, *rest)  # type: ignore[call-arg, arg-type]


def counts(verdict: tuple[float, float], optimum: float) -> bool:
    objective, violation = verdict
    return violation <= ACCURACY and abs(objective - optimum) <= ACCURACY * optimum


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


def best_time(peer: Peer, instance: Instance, optimum: float, cap: float) -> float | str:
    for tol in TOLERANCES:
        outcome = time_peer(peer, instance, tol, cap)
        if isinstance(outcome, str):
            return outcome
        if counts(outcome[1], optimum):
            return outcome[0]
    return "inaccurate"


def compare(
    problem: gridlasso.Problem, peers: list[Peer], capped: set[str], first_cap: float
) -> dict[str, Any]:
    instance = instance_of(problem)
    tight = gridlasso.solve(problem, backend="cpu", threads=1, tol=1e-9)
    optimum = tight.lower_bound  # proven, so a peer that undercuts it by much would fail loudly
    runs = [gridlasso.solve(problem, backend="cpu", threads=1) for _ in range(3)]
    ours = min(runs, key=lambda run: run.solve_seconds)
    if tight.status != "optimal" or not counts(
        replay(instance, ours.charge_kw, ours.discharge_kw), optimum
    ):
        sys.exit("gridlasso's own answer fails the replay")
    times: dict[str, float | str] = {}
    fastest = first_cap
    for peer in peers:
        name = peer.__name__
        dropped = name in capped and ours.households > SMALL_FLEET
        seconds = times[name] = (
            "dropped" if dropped else best_time(peer, instance, optimum, CAP * fastest + 1)
        )
        if seconds == "capped":
            capped.add(name)
        fastest = fastest if isinstance(seconds, str) else min(fastest, seconds)
    if all(isinstance(seconds, str) for seconds in times.values()):
        sys.exit(f"no peer met gridlasso's optimum: {times}")
    return {
        "seconds": ours.solve_seconds,
        "passes": ours.passes,
        "awake": ours.active_households / ours.households,
        "peers": times,
        "ratio": fastest / ours.solve_seconds,
    }


def summarise(rows: list[dict[str, Any]]) -> str:
    def median(key: str) -> float:
        return float(statistics.median(row[key] for row in rows))

    peers = []
    for name in rows[0]["peers"]:
        times = [t for row in rows if not isinstance(t := row["peers"][name], str)]
        peers.append(
            f"{name} {statistics.median(times):.3g} s ({len(times)} of {len(rows)})"
            if times
            else f"{name} none"
        )
    return (
        f"I = {rows[0]['households']}, norm {rows[0]['norm']}: "
        f"{median('ratio'):.0f} times the fastest peer "
        f"(worst {min(row['ratio'] for row in rows):.0f}); "
        f"gridlasso {1e3 * median('seconds'):.3g} ms "
        f"(worst {1e3 * max(row['seconds'] for row in rows):.3g}), {median('awake'):.0%} awake\n  "
        + ", ".join(peers)
    )


def main() -> None:
    parser = inputs.arguments(__doc__)
    parser.add_argument("--households", type=int, nargs="+", default=[50, 10_000])
    parser.add_argument("--norm", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--cap", type=float, default=300, help="seconds for the first peer")
    parser.add_argument("--days", type=int, default=len(inputs.DAYS), help="use only the first few")
    parser.add_argument("--peers", nargs="+", help="use only these")
    parser.add_argument("--feeders", action="store_true", help="N = 48, and 100 homes a feeder")
    options = parser.parse_args()
    print(inputs.hardware())
    everything: list[dict[str, Any]] = []
    for households in options.households:
        for norm in options.norm:
            peers = [peer for peer in PEERS[norm] if importlib.util.find_spec(peer.__name__)]
            peers = [peer for peer in peers if peer.__name__ in (options.peers or [peer.__name__])]
            capped: set[str] = set()
            rows = []
            make = inputs.networks if options.feeders else inputs.problems
            problems = make(options.ausgrid, gridlasso.generate_fleet(households), norm)
            for name, problem in itertools.islice(problems, options.days * len(inputs.PENALTIES)):
                rows.append(
                    {"households": households, "norm": norm, "input": name}
                    | compare(problem, peers, capped, options.cap)
                )
                print(json.dumps(rows[-1]), file=sys.stderr, flush=True)
            print(summarise(rows), flush=True)
            everything += rows
            if options.json:
                options.json.write_text(json.dumps(everything, indent=1))


if __name__ == "__main__":
    main()
