"""Seeded networks that are hard on purpose: few homes to a limit, and limits that pull apart."""

import dataclasses
from pathlib import Path
from typing import Any

import gridlasso
import inputs
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
SHAPES = ("one-home feeders", "a deep chain", "a tree", "a tree with voltages", "large feeders")
TOP = -1


def shape_of(seed: int) -> str:
    return SHAPES[seed % len(SHAPES)]


def layout(shape: str, random: np.random.Generator) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return each feeder's own households and its parent, which comes before it."""
    count = int(random.integers(4, 31))
    earlier = (random.random(count) * np.arange(count)).astype(np.int64)
    if shape == "one-home feeders":
        return np.ones(count, np.int64), np.full(count, TOP)
    if shape == "large feeders":
        return (100 ** random.random(count)).astype(np.int64), np.full(count, TOP)
    sizes = random.integers(0, int(random.choice([2, 4, 10])), count)
    sizes[-1] += 1
    if shape == "a deep chain":
        return sizes, np.arange(count) - 1
    return sizes, np.where((random.random(count) < 0.1) | (np.arange(count) == 0), TOP, earlier)


def within(parent: NDArray[np.int64]) -> Array:
    """Return a matrix with a 1 where the column's feeder lies within the row's, or is it."""
    matrix = np.eye(len(parent))
    for f in np.flatnonzero(parent != TOP)[::-1]:
        matrix[parent[f]] += matrix[f]
    return matrix


def limits_for(loads: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """Most are 70% to 130% of the idle peaks. In three networks of ten, some are beyond help."""
    least = 0.1 if random.random() < 0.3 else 0.7
    peaks = (np.maximum(side * loads, 0).max(axis=1) for side in (1, -1))
    highest, lowest = (kw * random.uniform(least, 1.3, len(kw)) for kw in peaks)
    return highest, np.where(random.random(len(loads)) < 0.3, np.nan, lowest)


def voltages(parent: NDArray[np.int64], kw: Array, random: np.random.Generator) -> dict[str, Any]:
    """A bus's voltage falls by the resistance that its path shares with each load's."""
    paths, buses = within(parent), random.choice(len(parent), int(random.integers(1, 5)), False)
    resistance = random.uniform(0.2, 1, len(parent)) * 10 ** random.uniform(-4, 0)
    factors = -(paths[:, buses].T * resistance) @ paths
    high, low = limits_for(factors @ kw, random)
    constraint, feeder = np.nonzero(factors)
    return {
        "constraints": {"id": np.arange(len(buses)), "min": -low, "max": high},
        "factors": {
            "constraint": constraint,
            "feeder": feeder,
            "factor": factors[constraint, feeder],
        },
    }


def random_network(
    seed: int, ausgrid: Path | None = None, meters: Path | None = None
) -> gridlasso.Problem:
    """Homes with their own demand, under either norm or a tariff, and any kind of target."""
    random, net = np.random.default_rng(seed), inputs.demand(ausgrid)
    sizes, parent = layout(shape_of(seed), random)
    homes, horizon, share = (
        int(sizes.sum()),
        int(random.choice([24, 48])),
        random.choice([0, 0.5, 1]),
    )
    fleet = inputs.products(homes, share, seed) if share else gridlasso.generate_fleet(homes, seed)
    feeder = random.permutation(np.repeat(np.arange(len(sizes)), sizes))
    kappa = 0 if random.random() < 0.1 else 10 ** random.uniform(-4, -1) * 24 / horizon / homes
    start = int(random.integers(len(net) - horizon))
    problem = gridlasso.Problem(
        dataclasses.replace(fleet, feeder=feeder), net, kappa, 1, horizon, start=start
    )
    problem = inputs.with_homes(problem, meters, str(random.choice(inputs.TARIFFS)), seed)
    if (norm := seed // len(SHAPES) % 3) > 0:
        problem = dataclasses.replace(
            problem, tariffs=None, baseline="idle", norm=norm, kappa=kappa
        )
    if random.random() < 0.3:
        problem = dataclasses.replace(
            problem, reference=None, band={"max_kw": random.uniform(0.3, 2)}
        )
    kw = np.zeros((len(sizes), horizon))
    np.add.at(kw, feeder, np.asarray(problem.net_kw))
    max_import, max_export = limits_for(within(parent) @ kw, random)
    cut = random.choice(len(sizes), int(random.integers(3)), False)
    first = random.integers(horizon, size=len(cut))
    feeders = gridlasso.Feeders(
        max_import,
        max_export,
        parent=[None if above == TOP else int(above) for above in parent],
        limits={
            "feeder": cut,
            "from": first,
            "to": first + 6,
            "max_import_kw": 0.5 * max_import[cut],
        },
        **(voltages(parent, kw, random) if shape_of(seed) == "a tree with voltages" else {}),
    )
    terminal: Any = "return" if random.random() < 0.3 else "bounded"
    return dataclasses.replace(problem, feeders=feeders, terminal=terminal, ties="any")
