"""The benchmarks' problems: days of four seasons, at three penalties.

The demand is Ausgrid's if its file is given, and otherwise synthetic.
"""

import argparse
import dataclasses
import functools
import json
import platform
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gridlasso
import numpy as np
from numpy.typing import NDArray

HALF_HOUR = 0.5
SYNTHETIC_DAYS = 365
PENALTIES = (0.0005, 0.005, 0.05)  # kappa times households, at a horizon of 24
# Half hours from the file's start, 2010-07-01 00:00.
DAYS = {
    "winter noon": 14 * 48 + 24,
    "spring morning": 106 * 48 + 12,
    "summer noon": 219 * 48 + 24,
    "autumn evening": 288 * 48 + 36,
}
# Capacity in kWh, and the power in kW of charging and discharging.
PRODUCTS = np.array(
    [[13.5, 5, 5], [10, 3.3, 3.3], [9.8, 5, 5], [5, 2.5, 2.5], [6.5, 3, 3.5], [16, 7, 7]]
)


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "ausgrid",
        type=Path,
        nargs="?",
        help="CSV of time and the sum over 300 homes, in kW; without it the demand is synthetic",
    )
    parser.add_argument("--json", type=Path, help="where to write every measurement")
    return parser


def scenario(ausgrid: Path | None, **keys: Any) -> dict[str, Any]:
    demand = (
        {"file": str(ausgrid.resolve()), "unit": "kW", "sum_of": 300}
        if ausgrid
        else {"synthetic": {"days": SYNTHETIC_DAYS}}
    )
    return {"format": 1, "step_hours": HALF_HOUR, "horizon": 24, "demand": demand} | keys


@functools.cache
def demand(ausgrid: Path | None, step_hours: float = HALF_HOUR) -> NDArray[np.float64]:
    keys = scenario(ausgrid, fleet={"households": 1}, kappa=0, step_hours=step_hours)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.json")
        path.write_text(json.dumps(keys))
        return np.asarray(gridlasso.load_scenario(path).net_kw, dtype=np.float64)


def problems(
    ausgrid: Path | None, fleet: gridlasso.Fleet, norm: int, horizon: int = 24
) -> Iterator[tuple[str, gridlasso.Problem]]:
    """Yield the twelve inputs with their names, at a fixed kappa * I * N.

    A horizon of more than 48 steps is a day in shorter steps.
    """
    step_hours = min(HALF_HOUR, 24 / horizon)
    base = gridlasso.Problem(fleet, demand(ausgrid, step_hours), 0, norm, horizon, step_hours)
    for day, half_hours in DAYS.items():
        for penalty in PENALTIES:
            start = round(half_hours * HALF_HOUR / step_hours)
            kappa = penalty * 24 / horizon / len(fleet)
            yield f"{day}, {penalty}", dataclasses.replace(base, start=start, kappa=kappa)


def fleets(households: int) -> dict[str, gridlasso.Fleet]:
    return {
        "the paper's fleet": gridlasso.generate_fleet(households),
        "real products": products(households),
    }


def products(households: int, share: float = 1, seed: int = 1) -> gridlasso.Fleet:
    """Return real sizes of battery in that share of the homes, with equal weights."""
    random = np.random.default_rng(seed)
    owned = random.random(households) < share
    capacity, charge, discharge = (
        PRODUCTS[random.integers(len(PRODUCTS), size=households)].T * owned
    )
    soc = capacity * random.uniform(0.1, 0.9, households)
    return gridlasso.Fleet(capacity, charge, discharge, 1, 0.95, 0.95, soc)


def network(
    problem: gridlasso.Problem, sizes: NDArray[np.int64], overloaded: float = 1 / 3, seed: int = 1
) -> gridlasso.Problem:
    """Hang the fleet on feeders of those sizes, of which that share is overloaded when idle.

    Each feeder draws the demand of another day within a fortnight, at its own scale. An overloaded
    one has limits of 70% to 95% of its idle peaks, another of 105% to 150%.
    """
    random, count, steps = np.random.default_rng(seed), len(sizes), 2 * problem.horizon - 1
    net = np.asarray(problem.net_kw)
    first = (problem.start or 0) + 48 * random.integers(-14, 15, count) - (problem.horizon - 1)
    windows = np.clip(first, 0, len(net) - steps)[:, None] + np.arange(steps)
    kw = net[windows] * (sizes * random.uniform(0.7, 1.3, count))[:, None]
    tight = random.permutation(count) < round(overloaded * count)
    share = np.where(tight, random.uniform(0.7, 0.95, count), random.uniform(1.05, 1.5, count))
    ahead = kw[:, problem.horizon - 1 :]
    peak = np.abs(ahead).max(axis=1)
    feeders = gridlasso.Feeders(share * peak, share * np.maximum(-ahead.min(axis=1), peak / 2), kw)
    feeder = random.permutation(np.repeat(np.arange(count), sizes))
    return dataclasses.replace(
        problem,
        fleet=dataclasses.replace(problem.fleet, feeder=feeder),
        net_kw=kw.sum(axis=0) / sizes.sum(),
        start=problem.horizon - 1,
        feeders=feeders,
    )


def networks(
    ausgrid: Path | None, fleet: gridlasso.Fleet, norm: int
) -> Iterator[tuple[str, gridlasso.Problem]]:
    """Yield the twelve inputs at a horizon of 48, with 100 homes a feeder."""
    for seed, (name, problem) in enumerate(problems(ausgrid, fleet, norm, 48)):
        yield name, network(problem, np.full(len(fleet) // 100, 100), seed=seed)


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()}; {gridlasso.devices()[0].description}"
