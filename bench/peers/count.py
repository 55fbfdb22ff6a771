"""Give max_active to SCIP under a time cap, beside gridlasso, on one thread.

SCIP gets the perspective form: a household's whole polytope is scaled by its binary variable, with
the state measured from that of an idle battery.
"""

import dataclasses
import time
from typing import Any

import gridlasso
import inputs
import numpy as np
from compare import instance_of
from instance import Instance, replay
from pyscipopt import Model, quicksum

SHARE = 0.05  # of the batteries that may work
KAPPA_TIMES_HOUSEHOLDS = 0.0005


def add_household(model: Any, instance: Instance, i: int) -> tuple[Any, list[Any], Any]:
    """Return its binary variable, its flow by step, and its norm."""
    works, idle, lead = model.addVar(vtype="B"), instance.soc[i], 0
    powers, flows = [], []
    for _ in instance.target:
        c, d, state = model.addVar(), model.addVar(), model.addVar(lb=None)
        idle *= instance.retention[i]
        stored = instance.step_hours * (instance.charge_efficiency[i] * c - d)
        model.addCons(state == instance.retention[i] * lead + stored)
        model.addCons(c / instance.max_charge[i] + d / instance.max_discharge[i] <= works)
        model.addCons(state >= -idle * works)
        model.addCons(state <= (instance.capacity[i] - idle) * works)
        lead = state
        powers += [c, d]
        flows.append(c - instance.discharge_efficiency[i] * d)
    if instance.norm == 1:
        return works, flows, quicksum(powers)
    length = model.addVar()
    model.addCons(quicksum(power * power for power in powers) <= length * length)
    return works, flows, length


def scip(instance: Instance, count: int, cap: float) -> tuple[float, float, float]:
    """Return the objective, the bound and the seconds, which leave out building the model."""
    homes, steps = len(instance.weight), len(instance.target)
    model = Model()
    model.hideOutput()
    model.setParam("limits/time", cap)
    model.setParam("limits/gap", 1e-4)
    works, flows, norms = zip(
        *(add_household(model, instance, i) for i in range(homes)), strict=True
    )
    model.addCons(quicksum(works) <= count)
    squares = []
    for n, target in enumerate(instance.target):
        residual, square = model.addVar(lb=None), model.addVar()
        model.addCons(homes * residual == quicksum(flow[n] for flow in flows) - homes * target)
        model.addCons(residual * residual <= square)
        squares.append(square)
    penalty = quicksum(
        instance.kappa * w * norm for w, norm in zip(instance.weight, norms, strict=True)
    )
    model.setObjective(homes * (quicksum(squares) + steps * penalty))
    started = time.perf_counter()
    model.optimize()
    seconds, scale = time.perf_counter() - started, homes * steps
    objective = model.getPrimalbound() / scale if model.getNSols() else np.inf
    return objective, max(0, model.getDualbound() / scale), seconds


def main() -> None:
    parser = inputs.arguments(__doc__)
    parser.add_argument("--households", type=int, nargs="+", default=[100, 2000])
    parser.add_argument("--norm", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--cap", type=float, default=60, help="seconds for SCIP")
    options = parser.parse_args()
    print(inputs.hardware())
    for households in options.households:
        for norm in options.norm:
            kappa, count = KAPPA_TIMES_HOUSEHOLDS / households, round(SHARE * households)
            net, start = inputs.demand(options.ausgrid), inputs.DAYS["winter noon"]
            problem = gridlasso.Problem(inputs.products(households), net, kappa, norm, start=start)
            instance = instance_of(problem)
            ours = gridlasso.solve(dataclasses.replace(problem, max_active=count), threads=1)
            replayed, violation = replay(instance, ours.charge_kw, ours.discharge_kw)
            objective, bound, seconds = scip(instance, count, options.cap)
            if violation > 1e-9 or objective < ours.lower_bound * (1 - 1e-3):
                raise SystemExit("gridlasso's answer fails the replay, or SCIP beats its bound")
            print(
                f"I = {households}, K = {count}, norm {norm}: gridlasso gap {ours.gap:.0e} in "
                f"{1e3 * ours.solve_seconds:.0f} ms; SCIP after {seconds:.0f} s: objective "
                f"{objective / replayed:.5f} and bound {bound / replayed:.5f} times ours",
                flush=True,
            )


if __name__ == "__main__":
    main()
