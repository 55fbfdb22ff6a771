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
BASE_LOAD_KW = 0.3
DAILY_PEAKS = ((7.5, 0.4), (19, 0.9))  # the hour, and kW
TARIFFS = ("flat", "timed", "spot")
TYPICAL_PRICE = 0.2  # of a kWh


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "ausgrid",
        type=Path,
        nargs="?",
        help="CSV of time and the sum over 300 homes, in kW; without it the demand is synthetic",
    )
    parser.add_argument(
        "--meters",
        type=Path,
        help="CSV of time and a column per home, in kW by the hour from 1 July; else synthetic",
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


def limits_of(
    kw: NDArray[np.float64], overloaded: float, random: np.random.Generator
) -> NDArray[np.float64]:
    """Return the import and export limits for rows of loads, of which that share exceeds them."""
    count = len(kw)
    tight = random.permutation(count) < round(overloaded * count)
    share = np.where(tight, random.uniform(0.7, 0.95, count), random.uniform(1.05, 1.5, count))
    peak = np.abs(kw).max(axis=1)
    return np.array([share * peak, share * np.maximum(-kw.min(axis=1), peak / 2)])


def network(
    problem: gridlasso.Problem, sizes: NDArray[np.int64], overloaded: float = 1 / 3, seed: int = 1
) -> gridlasso.Problem:
    """Hang the fleet on feeders of those sizes, of which that share is overloaded when idle.

    Each feeder draws the demand of another day within a fortnight, at its own scale. An overloaded
    one has limits of 70% to 95% of its idle peaks, another of 105% to 150%.
    """
    random, count, steps = np.random.default_rng(seed), len(sizes), 2 * problem.horizon - 1
    net = np.asarray(problem.net_kw)
    first = (
        (problem.start or 0)
        + round(24 / problem.step_hours) * random.integers(-14, 15, count)
        - (problem.horizon - 1)
    )
    windows = np.clip(first, 0, len(net) - steps)[:, None] + np.arange(steps)
    kw = net[windows] * (sizes * random.uniform(0.7, 1.3, count))[:, None]
    max_import, max_export = limits_of(kw[:, problem.horizon - 1 :], overloaded, random)
    feeders = gridlasso.Feeders(max_import, max_export, kw)
    feeder = random.permutation(np.repeat(np.arange(count), sizes))
    return dataclasses.replace(
        problem,
        fleet=dataclasses.replace(problem.fleet, feeder=feeder),
        net_kw=kw.sum(axis=0) / sizes.sum(),
        start=problem.horizon - 1,
        feeders=feeders,
    )


def three_levels(problem: gridlasso.Problem, seed: int = 1) -> gridlasso.Problem:
    """Hang the fleet on feeders of 100 homes, ten of those on a line, and ten lines on a station.

    A third of each level is overloaded when idle.
    """
    count = len(problem.fleet) // 100
    problem, random = network(problem, np.full(count, 100), seed=seed), np.random.default_rng(seed)
    assert problem.feeders
    own = np.asarray(problem.feeders.demand_kw)
    limits = [np.array([problem.feeders.max_import_kw, problem.feeders.max_export_kw])]
    kw = own[:, problem.horizon - 1 :]
    parent: list[int | None] = []
    for _ in range(2):
        parent += (len(parent) + len(kw) + np.arange(len(kw)) // 10).tolist()
        kw = np.add.reduceat(kw, np.arange(0, len(kw), 10))
        limits.append(limits_of(kw, 1 / 3, random))
    parent += [None] * len(kw)
    demand = np.vstack([own, np.zeros((len(parent) - count, own.shape[1]))])
    max_import, max_export = np.hstack(limits)
    feeders = gridlasso.Feeders(max_import, max_export, demand, parent=parent)
    return dataclasses.replace(problem, feeders=feeders)


@functools.cache
def metered(meters: Path) -> NDArray[np.float64]:
    """Return the hourly loads of a table with a column per home, as homes by hours. Gaps are 0."""
    table: NDArray[np.float64] = np.genfromtxt(meters, delimiter=",", skip_header=1)
    return np.nan_to_num(table[:, 1:].T)


def own_demand(
    problem: gridlasso.Problem, meters: Path | None, seed: int = 1
) -> NDArray[np.float64]:
    """Return each home's net demand over the problem's horizon.

    A load is that of a metered home on a day within a fortnight or, without meters, a daily shape
    times noise. Four homes in five have 2 to 8 kW of panels, under a sky that is partly their own.
    """
    random, homes, steps = np.random.default_rng(seed), len(problem.fleet), problem.horizon
    hours = ((problem.start or 0) + np.arange(steps) + 0.5) * problem.step_hours
    if meters:
        table = metered(meters)
        own = hours.astype(np.int64) + 24 * random.integers(-14, 15, (homes, 1))
        load = table[random.integers(len(table), size=(homes, 1)), own % table.shape[1]]
    else:
        peaks = (size * np.exp(-(((hours % 24 - at) / 2.5) ** 2)) for at, size in DAILY_PEAKS)
        load = (BASE_LOAD_KW + sum(peaks)) * random.lognormal(0, 0.4, (homes, 1))
    load = load * random.lognormal(0, 0.25 if meters else 0.6, (homes, steps))
    winter = np.cos(2 * np.pi * hours / (24 * SYNTHETIC_DAYS))  # the files begin in it
    sun = np.maximum(np.cos(np.pi * (hours % 24 - 12) / 12) - 0.25 * winter, 0) / 1.5
    panels = random.uniform(2, 8, (homes, 1)) * (random.random((homes, 1)) < 0.8)
    sky = random.uniform(0.6, 1, (homes, steps))
    return np.asarray(load - panels * sun * sky, dtype=np.float64)


def tariff(kind: str, problem: gridlasso.Problem, seed: int = 1) -> dict[str, Any]:
    """Return a flat tariff, one by time of day, or spot prices that are negative around noon."""
    hours = ((problem.start or 0) + np.arange(problem.horizon)) * problem.step_hours % 24
    if kind == "flat":
        return {"import": 0.35, "export": 0.08}
    if kind == "timed":
        return {"import": np.where((hours >= 7) & (hours < 23), 0.35, 0.18), "export": 0.08}
    noise = np.random.default_rng(seed).normal(0, 0.02, 24)[hours.astype(np.int64)]
    spot = 0.1 + noise - 0.14 * np.exp(-(((hours - 13) / 2.5) ** 2))
    return {"import": spot + 0.2, "export": spot, "wear": 0.02}


def with_homes(
    problem: gridlasso.Problem, meters: Path | None, kind: str, seed: int = 1
) -> gridlasso.Problem:
    """Give the homes their own demand and a tariff, with own use and a flat target.

    Kappa is scaled so that a kWh at a typical price weighs what it did under norm 1.
    """
    return dataclasses.replace(
        problem,
        net_kw=own_demand(problem, meters, seed),
        start=0,
        kappa=(problem.kappa or 0) / (TYPICAL_PRICE * problem.step_hours),
        norm=1,
        reference="flat",
        baseline="own_use",
        tariffs={kind: tariff(kind, problem, seed)},
    )


def without_homes(problem: gridlasso.Problem) -> gridlasso.Problem:
    """Return the same batteries and mean demand under norm 1."""
    return dataclasses.replace(
        problem,
        net_kw=np.mean(np.asarray(problem.net_kw), axis=0),
        kappa=(problem.kappa or 0) * TYPICAL_PRICE * problem.step_hours,
        baseline="idle",
        tariffs=None,
    )


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()}; {gridlasso.devices()[0].description}"
