"""Compute the optima in tests/cases and tests/wider again, with general solvers through CVXPY.

The library only reads each scenario. The model is written out here, from docs/method.md,
docs/dispatch.md and docs/feeders.md. An optimum needs two solvers that agree. Cases that are not
convex are left out. Needs: pip install cvxpy ecos piqp qoco
"""

import argparse
import itertools
import json
import sys
from pathlib import Path
from typing import Any

import cvxpy as cp
import gridlasso
import numpy as np
from gridlasso.feeders import feeder_ids
from numpy.typing import NDArray

Array = NDArray[np.float64]
AGREEMENT, NEGLIGIBLE = 1e-6, 1e-10
SOLVERS: dict[str, dict[str, float]] = {
    "qoco": {"abstol": 1e-10, "reltol": 1e-10},
    "clarabel": {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-10, "tol_feas": 1e-10},
    "ecos": {"abstol": 1e-11, "reltol": 1e-10, "feastol": 1e-10},
    "piqp": {"eps_abs": 1e-10, "eps_duality_gap_abs": 1e-12},
}


def column(problem: gridlasso.Problem, name: str) -> Array:
    return np.asarray(getattr(problem.fleet, name), np.float64)[:, None]


def step_limits(problem: gridlasso.Problem) -> tuple[Array, Array, Array]:
    """Return the limits on charging and discharging, and the required states."""
    ones = np.ones(problem.horizon) * (column(problem, "capacity_kwh") > 0)
    charge, discharge = (column(problem, f"max_{way}_kw") * ones for way in ("charge", "discharge"))
    required = 0 * ones
    required[:, -1:] = column(problem, "final_soc_kwh")
    limits: Any = problem.limits or {"household": []}
    for k, household in enumerate(limits["household"]):
        first, end = (max(limits[key][k] - problem.start, 0) for key in ("from", "to"))
        at = np.s_[:, first:end] if household == "*" else np.s_[household, first:end]
        charge[at] = np.fmin(charge[at], limits["max_charge_kw"][k])
        discharge[at] = np.fmin(discharge[at], limits["max_discharge_kw"][k])
        required[at] = np.fmax(required[at], limits["min_soc_kwh"][k])
    return charge, discharge, required


def constraints(problem: gridlasso.Problem, c: Any, d: Any) -> list[Any]:
    max_c, max_d, required = step_limits(problem)
    names = ("capacity_kwh", "retention", "charge_efficiency", "soc_kwh", "reserve_kwh")
    capacity, alpha, beta, soc, reserve = (column(problem, name)[:, 0] for name in names)
    inverse_c, inverse_d = (np.divide(1, kw, out=0 * kw, where=kw > 0) for kw in (max_c, max_d))
    rules = [c <= max_c, d <= max_d, cp.multiply(inverse_c, c) + cp.multiply(inverse_d, d) <= 1]
    x = cp.Variable(c.shape)
    before: Any = soc
    idle = most = soc
    for n in range(problem.horizon):
        last = n == problem.horizon - 1
        stored = problem.step_hours * (cp.multiply(beta, c[:, n]) - d[:, n])
        rules.append(x[:, n] == cp.multiply(alpha, before) + stored)
        before, idle = x[:, n], alpha * idle
        most = np.minimum(alpha * most + problem.step_hours * beta * max_c[:, n], capacity)
        floor = np.maximum(np.minimum(reserve, idle), np.minimum(required[:, n], most))
        if last and problem.terminal == "free":
            rules += [x[i, n] >= floor[i] for i in np.flatnonzero(reserve + required[:, n])]
        else:
            returns = last and problem.terminal == "return"
            rules += [
                x[:, n] >= (np.maximum(floor, idle) if returns else floor),
                x[:, n] <= capacity,
            ]
    return rules


def squared_excess(values: Any, low: Any, high: Any) -> Any:
    """Sides that are not finite never bind."""
    sides = (
        (values - np.nan_to_num(high, posinf=0), high),
        (np.nan_to_num(low, neginf=0) - values, low),
    )
    return sum(cp.sum_squares(cp.pos(cp.multiply(np.isfinite(side), over))) for over, side in sides)


def target(problem: gridlasso.Problem) -> tuple[Array, Array]:
    net, steps = np.asarray(problem.net_kw), range(problem.start, problem.start + problem.horizon)
    if problem.band:
        sides = (problem.band.get("min_kw", -np.inf), problem.band.get("max_kw", np.inf))
        low, high = (np.resize(np.asarray(side, np.float64), len(steps)) for side in sides)
        return low, high
    if problem.reference_kw is not None:
        reference = np.asarray(problem.reference_kw, np.float64)[: len(steps)]
    elif isinstance(problem.reference, str):
        reference = np.full(len(steps), net[steps].mean())
    else:
        reference = np.array([net[n - len(steps) + 1 : n + 1].mean() for n in steps])
    return reference, reference


def formulate(problem: gridlasso.Problem) -> Any:
    homes, steps = len(problem.fleet), problem.horizon
    c, d = (cp.Variable((homes, steps), nonneg=True) for _ in range(2))
    flow = c - cp.multiply(column(problem, "discharge_efficiency"), d)
    net = np.asarray(problem.net_kw)[problem.start :][:steps]
    cost = squared_excess(net + cp.sum(flow, axis=0) / homes, *target(problem)) / steps
    norms = cp.norm(cp.hstack([c, d]), problem.norm, axis=1)
    cost += (problem.kappa or 0) * column(problem, "weight")[:, 0] @ norms
    feeders: Any = problem.feeders
    for f, name in enumerate(feeder_ids(feeders, problem.fleet.feeder) if feeders else ()):
        members = np.flatnonzero(np.asarray(problem.fleet.feeder) == name)
        if len(members) == 0:
            continue
        own = (
            len(members) * net
            if feeders.demand_kw is None
            else feeders.demand_kw[f, problem.start - feeders.first_step :][:steps]
        )
        low, high = (
            np.full(steps, np.nan_to_num(kw[f], nan=np.inf, posinf=np.inf))
            for kw in (feeders.max_export_kw, feeders.max_import_kw)
        )
        excess = squared_excess(own + cp.sum(flow[members], axis=0), -low, high)
        cost += feeders.overload_weight * excess / (steps * homes * len(members))
    return cp.Problem(cp.Minimize(cost), constraints(problem, c, d))


def agree(a: float, b: float) -> bool:
    return abs(a - b) <= AGREEMENT * abs(b) + NEGLIGIBLE


def optimum(problem: gridlasso.Problem) -> dict[str, Any] | None:
    model, found = formulate(problem), {}
    for name, options in SOLVERS.items():
        try:
            found[name] = float(model.solve(name.upper(), **options))
        except cp.SolverError:
            continue
        for a, b in itertools.combinations(found.values(), 2):
            if agree(a, b):
                return {"objective": min(a, b), "by": found}
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", help="each with a scenario.json")
    parser.add_argument(
        "--write", action="store_true", help="make expected.json where it is missing"
    )
    options, failures = parser.parse_args(), 0
    for folder in options.folders:
        problem, path = gridlasso.load_scenario(folder / "scenario.json"), folder / "expected.json"
        if problem.one_way or problem.max_active is not None:
            continue
        found = optimum(problem)
        if found and options.write and not path.exists():
            path.write_text(json.dumps(found))
        same = bool(
            found
            and path.exists()
            and agree(found["objective"], json.loads(path.read_text())["objective"])
        )
        print("same   " if same else "DIFFERS", folder, found and found["objective"], flush=True)
        failures += not same
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
