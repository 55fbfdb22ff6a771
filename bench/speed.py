"""Speed against a build of release 0.1.0, and the cost of size, threads and a time limit."""

import ctypes
import dataclasses
import json
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gridlasso
import inputs
import numpy as np
from gridlasso import _library as c
from gridlasso.problem import to_c
from measure import NORMS, Bench, run_command

HOMES = 10_000
WEEK = 7 * 48
# Each size is given about this many household steps' worth of repeats, and at least one.
REPEATED_WORK = 1e6
SWEEP_KAPPAS, SWEEP_SEEDS = np.geomspace(1e-5, 1e-2, 16), 50
WEIGHTS = ("fixed", "random", "wear")

Work = Callable[[ctypes.CDLL, Any, Any], int]  # given a library, the problem and the settings


def solving(library: ctypes.CDLL, posed: Any, settings: Any) -> int:
    solver, result = ctypes.c_void_p(), c.Result()
    failed = library.gridlasso_create(posed, settings, ctypes.byref(solver), None)
    failed = failed or library.gridlasso_solve(solver, ctypes.byref(result), None)
    library.gridlasso_free(solver)
    return int(failed or result.status)


def looping(weights: str, steps: int) -> Work:
    def work(library: ctypes.CDLL, posed: Any, settings: Any) -> int:
        loop, result = c.Loop(weights=WEIGHTS.index(weights), steps=steps), c.Result()
        failed = library.gridlasso_simulate(
            posed, ctypes.byref(loop), settings, ctypes.byref(result), None, None
        )
        return int(failed or result.status)

    return work


def sweeping(library: ctypes.CDLL, posed: Any, settings: Any) -> int:
    grid, status = c.Grid(first_seed=1, seeds=SWEEP_SEEDS), ctypes.c_int()
    grid.kappas, grid.kappa_count = SWEEP_KAPPAS.ctypes.data_as(c.Doubles), len(SWEEP_KAPPAS)
    grid.norms, grid.norm_count = (ctypes.c_int * len(NORMS))(*NORMS), len(NORMS)
    failed = library.gridlasso_sweep(
        posed, ctypes.byref(grid), settings, ctypes.byref(status), None
    )
    return int(failed or status.value)


def seconds(
    work: Work, library: ctypes.CDLL, problem: gridlasso.Problem, threads: int = 1
) -> float:
    """The release has no choice of ties, and takes the first optimum that it finds."""
    posed = to_c(dataclasses.replace(problem, ties="any" if library is c.library else "fewest"))
    settings, started = c.Settings(backend=b"cpu", threads=threads), time.perf_counter()
    if work(library, ctypes.byref(posed), ctypes.byref(settings)):
        raise SystemExit("a solve failed or missed its gap")
    return time.perf_counter() - started


def gain(
    bench: Bench, work: Work, problem: gridlasso.Problem, repeats: int = 1
) -> tuple[float, float]:
    """Return the gain over the release, and our seconds. They take turns, as the machine drifts."""

    def ours() -> float:
        return seconds(work, c.library, problem)

    if bench.released is None:
        return np.nan, min(ours() for _ in range(repeats))
    earlier = ctypes.CDLL(str(bench.released / "libgridlasso.so"))
    pairs = [(seconds(work, earlier, problem), ours()) for _ in range(repeats)]
    return statistics.median(old / new for old, new in pairs), min(new for _, new in pairs)


def conclude(name: str, gains: list[float], target: str) -> None:
    mean = statistics.geometric_mean(gains) if np.isfinite(gains).all() else np.nan
    print(f"{name}: {mean:.2f} times the release's speed, at least {min(gains):.2f}; {target}")


def one_a_day(named: Iterator[tuple[str, gridlasso.Problem]]) -> list[gridlasso.Problem]:
    """Each day at one of the penalties in turn, for the sizes at which the release is slow."""
    problems, count = [problem for _, problem in named], len(inputs.PENALTIES)
    return [problems[day * count + day % count] for day in range(len(inputs.DAYS))]


def horizons(bench: Bench) -> None:
    for horizon, target in ((24, 1.5), (96, 2.5), (288, 4)):
        gains: list[float] = []
        repeats = max(1, int(REPEATED_WORK / HOMES / horizon))
        for name, fleet in inputs.fleets(HOMES).items():
            for norm in NORMS:
                named = inputs.problems(bench.ausgrid, fleet, norm, horizon)
                problems = [p for _, p in named] if horizon < 288 else one_a_day(named)
                runs = [gain(bench, solving, problem, repeats) for problem in problems]
                bench.report(f"ms at N = {horizon}, {name}", norm, (1e3 * t for _, t in runs))
                bench.report("  over the release's speed", norm, (g for g, _ in runs))
                gains += [g for g, _ in runs]
        conclude(f"N = {horizon}", gains, f"target {target}, and none below 1")


def closed_loop(bench: Bench) -> None:
    """A week for 1,000 homes and a day for 10,000, from noon of a summer and of a winter day."""
    gains = []
    for homes, steps in ((1000, WEEK), (HOMES, 48)):
        for name, fleet in inputs.fleets(homes).items():
            for norm in NORMS:
                problems = dict(inputs.problems(bench.ausgrid, fleet, norm, 48))
                problem = problems[f"{'summer' if norm == 1 else 'winter'} noon, 0.005"]
                runs = [gain(bench, looping(weights, steps), problem) for weights in WEIGHTS]
                times = (1e3 * t / steps for _, t in runs)
                bench.report(f"ms a closed-loop step, {homes:,} homes, {name}", norm, times)
                print(
                    "  over the release's speed:",
                    *(f"{w} {g:.2f}" for w, (g, _) in zip(WEIGHTS, runs, strict=True)),
                )
                gains += [g for g, _ in runs]
    conclude("The closed loop", gains, "target 2")


def small_sweep(bench: Bench) -> None:
    problems = one_a_day(inputs.problems(bench.ausgrid, gridlasso.generate_fleet(50), 1))
    runs = [gain(bench, sweeping, problem) for problem in problems]
    bench.report("seconds for 1,600 cases of 50 homes, both norms", 0, (t for _, t in runs))
    conclude("The sweep", [g for g, _ in runs], "target 1.5")
    gains = (seconds(sweeping, c.library, p) / seconds(sweeping, c.library, p, 2) for p in problems)
    bench.report("  two threads against one", 0, gains, "at least 1.8")


def two_threads(bench: Bench) -> None:
    for norm in NORMS:
        problems = one_a_day(
            inputs.problems(bench.ausgrid, gridlasso.generate_fleet(100_000), norm, 48)
        )
        gains = (
            seconds(solving, c.library, p) / seconds(solving, c.library, p, 2) for p in problems
        )
        bench.report("two threads against one, 100,000 homes, N = 48", norm, gains, "at least 1.8")


def write_fleet(path: Path, fleet: gridlasso.Fleet) -> None:
    columns = {name: values for name, values in vars(fleet).items() if np.any(values)}
    table = np.column_stack([np.arange(len(fleet)), *columns.values()])
    header = ",".join(["id", *columns])
    np.savetxt(path, table, ["h%d"] + ["%.6f"] * len(columns), ",", header=header, comments="")


def a_million(bench: Bench) -> None:
    """The whole command on all threads, at a penalty so small that every battery works."""
    homes = 1_000_000
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_fleet(folder / "fleet.csv", gridlasso.generate_fleet(homes))
        for norm in NORMS:
            keys = {"fleet": {"file": "fleet.csv"}, "horizon": 96, "step_hours": 0.25, "norm": norm}
            start, penalty = 2 * inputs.DAYS["winter noon"], inputs.PENALTIES[0] / 4
            scenario = inputs.scenario(
                bench.ausgrid, start=start, kappa_times_households=penalty, **keys
            )
            (folder / "s.json").write_text(json.dumps(scenario))
            summary, taken, peak = run_command(
                bench.command, "solve", folder / "s.json", "--out", folder / "out"
            )
            solved, written = summary["solve_seconds"], (folder / "out/schedule.csv").stat().st_size
            shutil.rmtree(folder / "out")
            bench.report("seconds to solve 1,000,000 homes, N = 96", norm, [solved])
            bench.report("  share that works", norm, [summary["active_households"] / homes])
            bench.report("  bytes a home, whole process", norm, [peak / homes], "at most 3000")
            bench.report("  GB of schedule.csv", norm, [written / 1e9])
            bench.report(
                "  reading and writing over solving", norm, [taken / solved - 1], "at most 1"
            )


def time_limit(bench: Bench) -> None:
    for norm in NORMS:
        taken = []
        for homes, horizon in ((2, 4096), (200, 4096), (2, 2048), (2000, 1024)):
            keys = {"fleet": {"households": homes}, "horizon": horizon, "norm": norm, "kappa": 1e-6}
            with tempfile.NamedTemporaryFile("w", suffix=".json") as file:
                json.dump(inputs.scenario(bench.ausgrid, **keys), file)
                file.flush()
                started = time.perf_counter()
                command = [str(bench.command), "solve", file.name, "--time-limit", "1"]
                if subprocess.run(command, capture_output=True).returncode > 1:
                    raise SystemExit("a solve failed")
                taken.append(time.perf_counter() - started)
        bench.report("seconds with --time-limit 1, N up to 4,096", norm, taken, "a few")
