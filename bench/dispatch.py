"""What owners' limits and one-way steps cost."""

import dataclasses
import json
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

import gridlasso
import inputs
import numpy as np
import speed
from gridlasso import _library as c
from measure import NORMS, Bench, run_command

PAIRS = 9
RESERVE = 0.2  # of the capacity


def ratio(first: Callable[[], float], second: Callable[[], float]) -> float:
    """Return the median of second over first, by turns, since the machine's speed drifts."""
    return statistics.median(1 / first() * second() for _ in range(PAIRS))


def with_limits(problem: gridlasso.Problem, required: bool) -> gridlasso.Problem:
    """Give each battery a reserve and three windows: a pause, half power, and no discharge.

    With `required`, the last also asks for a state, which wakes batteries that would have slept.
    """
    fleet, random = problem.fleet, np.random.default_rng(1)
    homes, capacity, blank = len(fleet), np.asarray(fleet.capacity_kwh), np.full(len(fleet), np.nan)
    begins = (problem.start or 0) + random.integers(problem.horizon, size=3 * homes)
    limits = {
        "household": np.tile(np.arange(homes), 3),
        "from": begins,
        "to": begins + random.integers(1, 5, size=3 * homes),
        "max_charge_kw": np.concatenate(
            [np.zeros(homes), 0.5 * np.asarray(fleet.max_charge_kw), blank]
        ),
        "max_discharge_kw": np.concatenate([np.zeros(homes), blank, np.zeros(homes)]),
        "min_soc_kwh": np.concatenate([blank, blank, 0.3 * capacity if required else blank]),
    }
    return dataclasses.replace(
        problem, fleet=dataclasses.replace(fleet, reserve_kwh=RESERVE * capacity), limits=limits
    )


def per_pass(problem: gridlasso.Problem) -> Callable[[], float]:
    passes = gridlasso.solve(dataclasses.replace(problem, ties="any"), backend="cpu").passes
    return lambda: speed.seconds(speed.solving, c.library, problem) / passes


def limited_pass(bench: Bench) -> None:
    for name, fleet in (
        ("the paper's fleet", gridlasso.generate_fleet(5000)),
        ("real products", inputs.products(5000)),
    ):
        for norm in NORMS:
            problems = [p for _, p in inputs.problems(bench.ausgrid, fleet, norm)]
            for required, target in ((False, "at most 1.5"), (True, "")):
                ratios = (ratio(per_pass(p), per_pass(with_limits(p, required))) for p in problems)
                label = (
                    "  and required states"
                    if required
                    else f"a pass with reserves and windows, {name}"
                )
                bench.report(label, norm, ratios, target)


def limits_file(bench: Bench) -> None:
    """Load three shuffled rows a household. With every battery opted out, little else is left."""
    figures = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for homes in (100_000, 1_000_000):
            order = np.random.default_rng(1).permutation(3 * homes)
            rows = "".join(f"home-{k // 3},{k % 3},{k % 3 + 1},0,0,\n" for k in order)
            (folder / "l.csv").write_text(
                "household,from,to,max_charge_kw,max_discharge_kw,min_soc_kwh\n" + rows
            )
            rows = "".join(f"home-{k},10,5,5\n" for k in range(homes))
            (folder / "f.csv").write_text("id,capacity_kwh,max_charge_kw,max_discharge_kw\n" + rows)
            keys = {
                "fleet": {"file": "f.csv"},
                "limits": {"file": "l.csv"},
                "horizon": 2,
                "kappa": 1,
            }
            (folder / "s.json").write_text(json.dumps(inputs.scenario(bench.ausgrid, **keys)))
            runs = [run_command(bench.command, "solve", folder / "s.json") for _ in range(3)]
            figures.append((min(run[1] for run in runs), max(run[2] for run in runs)))
    (small_seconds, small_bytes), (seconds, held) = figures
    bench.report("seconds to load 3,000,000 rows of limits and solve", 2, [seconds])
    bench.report(
        "  time per row over that of 300,000", 2, [seconds / small_seconds / 10], "about 1"
    )
    bench.report("  memory per row over that of 300,000", 2, [held / small_bytes / 10], "about 1")


def month(bench: Bench) -> None:
    """Not a target: January 2011 with a reserve, with and without one-way steps."""
    fleet = inputs.products(300, 0.3)
    fleet = dataclasses.replace(fleet, reserve_kwh=RESERVE * np.asarray(fleet.capacity_kwh))
    for norm in NORMS:
        for rule in (False, True):
            problem = gridlasso.Problem(
                fleet,
                inputs.demand(bench.ausgrid),
                0.0005 / 300,
                norm,
                48,
                start=184 * 48,
                reference="flat",
                one_way=rule,
            )
            run = gridlasso.simulate(problem, 31 * 48)
            print(
                f"norm {norm}, one_way {rule}: {run.status}, largest gap {run.gap:.1e}; "
                f"{run.two_way_kwh:.0f} of {run.throughput_kwh:.0f} kWh both ways; floors missed "
                f"by {max(0, (run.floor_kwh - run.soc_kwh).max()):.1e} kWh; peak "
                f"{run.peak_before_kw:.2f} to {run.peak_after_kw:.2f} kW; {run.solve_seconds:.1f} s"
            )
