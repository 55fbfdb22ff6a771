"""Search for the constants of src/methods/common/strategy.c that take the fewest passes.

The library must be built with -DGL_TUNABLE, as `make bench-tune` does. This is an evolution
strategy on the constants' logarithms. Each generation is judged on problems drawn afresh, so that
it cannot learn particular ones, and on passes, which repeat where times do not. The optimum is
flat, so take only the changes that last over many generations.
"""

import ctypes
import dataclasses
import math
import multiprocessing
import re
from pathlib import Path

import gridlasso
import inputs
import numpy as np
from gridlasso import _library as c
from numpy.typing import NDArray

Array = NDArray[np.float64]

SOURCE = Path(__file__).parents[1] / "src/methods/common/strategy.c"
# Households, horizon, and how many such problems judge a generation.
SIZES = ((50, 24, 40), (300, 48, 6), (1000, 24, 14), (2000, 96, 2), (10_000, 24, 8))
LOOP_STEPS = 2
MOST_PASSES = 100
PAIRS = 6  # of opposite mutations in a generation
SPREAD = 0.45  # of a mutation, in the logarithm
LEARNING_RATE = 0.3
SHARES = ("shrink", "memory", "enough", "harmless")  # constants that must stay below 1
BILLED = 0  # in place of a norm: homes with a tariff
STRATEGIES = {1: "norm_1_strategy", 2: "norm_2_strategy", BILLED: "billed_strategy"}


def names(norm: int) -> list[str]:
    """Return the constants in the order of their struct, which is how the source lists them."""
    body = SOURCE.read_text().split(f"{STRATEGIES[norm]} = {{")[1].split("}")[0]
    return re.findall(r"\.(\w+) =", body)


def constants(norm: int) -> Array:
    """Return the library's own, to be changed in place."""
    kind = ctypes.c_double * len(names(norm))
    return np.ctypeslib.as_array(kind.in_dll(c.library, STRATEGIES[norm]))


def draw(
    ausgrid: Path | None, norm: int, homes: int, horizon: int, random: np.random.Generator
) -> gridlasso.Problem:
    seed, step_hours = int(random.integers(1 << 30)), min(inputs.HALF_HOUR, 24 / horizon)
    share = (0, 0, 1, 0.3)[random.integers(4)]
    fleet = inputs.products(homes, share, seed) if share else gridlasso.generate_fleet(homes, seed)
    net = inputs.demand(ausgrid, step_hours)
    first = int(random.integers(len(net) - 3 * horizon))
    kappa = 10 ** random.uniform(-3.7, -1.3) * 24 / horizon / homes
    window = net[first : first + 3 * horizon]
    problem = gridlasso.Problem(fleet, window, kappa, 1, horizon, step_hours, horizon, ties="any")
    if norm != BILLED:
        return dataclasses.replace(problem, norm=norm)
    problem = dataclasses.replace(problem, start=first, net_kw=net)
    problem = inputs.with_homes(problem, None, str(random.choice(inputs.TARIFFS)), seed)
    return problem if random.random() < 0.7 else dataclasses.replace(problem, baseline="idle")


def cost(problem: gridlasso.Problem, looped: bool) -> float:
    settings = gridlasso.Settings(backend="cpu", threads=1, max_passes=MOST_PASSES)
    if looped:
        return gridlasso.simulate(problem, LOOP_STEPS, keep_schedule=False, **settings).passes
    return gridlasso.solve(problem, **settings).passes


def judge(task: tuple[Path | None, int, int, Array]) -> Array:
    """Return the logarithm of each problem's passes."""
    ausgrid, norm, generation, values = task
    constants(norm)[:] = values
    random, costs = np.random.default_rng(generation), []
    for homes, horizon, count in SIZES:
        for k in range(count):
            problem = draw(ausgrid, norm, homes, horizon, random)
            if k % 8 == 3:
                problem = dataclasses.replace(problem, reference="flat")
            costs.append(math.log(1 + cost(problem, looped=k % 5 == 4 and norm != BILLED)))
    return np.array(costs)


def tune(ausgrid: Path | None, norm: int, generations: range) -> None:
    start, listed = constants(norm).copy(), names(norm)
    most = np.array([0.9 if any(word in name for word in SHARES) else np.inf for name in listed])
    weights = np.concatenate([np.full(count, count**-0.5) for _, _, count in SIZES])
    best = start.copy()
    with multiprocessing.get_context("fork").Pool() as pool:
        for generation in generations:
            mutations = np.random.default_rng(generation).normal(0, SPREAD, (PAIRS, len(best)))
            tried = [np.minimum(best * np.exp(m), most) for m in (*mutations, *-mutations)]
            judged = pool.map(
                judge, [(ausgrid, norm, generation, v) for v in (best, start, *tried)]
            )
            own, first, *scores = np.array(judged) @ weights / weights.sum()
            gains = np.array(scores[PAIRS:]) - np.array(scores[:PAIRS])
            step = LEARNING_RATE * gains @ mutations / (PAIRS * np.sqrt(np.mean(gains**2)) + 1e-12)
            best = np.minimum(best * np.exp(step), most)
            shown = " ".join(f"{value:.2g}" for value in best)
            print(
                f"{STRATEGIES[norm]}, {math.exp(own - first):.3f} of the passes: {shown}",
                flush=True,
            )
    print(
        *(f"    .{name} = {value:.2g}," for name, value in zip(listed, best, strict=True)), sep="\n"
    )


def main() -> None:
    parser = inputs.arguments(__doc__)
    parser.add_argument("--generations", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--norm", type=int, nargs="+", default=list(STRATEGIES), help="0: tariffs")
    options = parser.parse_args()
    for _, horizon, _ in SIZES:  # read once, before the workers fork
        inputs.demand(options.ausgrid, min(inputs.HALF_HOUR, 24 / horizon))
    for norm in options.norm:
        tune(options.ausgrid, norm, range(options.seed, options.seed + options.generations))


if __name__ == "__main__":
    main()
