"""A benchmark problem, and the independent replay that judges every solver's answer to it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Network:
    """`low` and `high` have a row per feeder: the mean flows that put its load on its limits."""

    feeder: NDArray[np.intp]
    low: Array
    high: Array
    weight: float


@dataclass(frozen=True)
class Instance:
    """The fleet's arrays have one value per household, `target` (zeta - w-bar) one per step."""

    capacity: Array
    max_charge: Array
    max_discharge: Array
    retention: Array
    charge_efficiency: Array
    discharge_efficiency: Array
    soc: Array
    weight: Array
    target: Array
    step_hours: float
    kappa: float
    norm: int
    network: Network | None = None


def replay(instance: Instance, charge: Array, discharge: Array) -> tuple[float, float]:
    """Return the objective and the worst violation of any constraint, from the powers alone."""
    share = charge / instance.max_charge[:, None] + discharge / instance.max_discharge[:, None]
    violations = [-charge.min(), -discharge.min(), share.max() - 1]
    state = instance.soc
    for n in range(len(instance.target)):
        stored = instance.charge_efficiency * charge[:, n] - discharge[:, n]
        state = instance.retention * state + instance.step_hours * stored
        violations += [-state.min(), (state - instance.capacity).max()]
    flows = charge - instance.discharge_efficiency[:, None] * discharge
    flow = flows.mean(axis=0)
    norms = np.linalg.norm(np.hstack([charge, discharge]), ord=instance.norm, axis=1)
    objective = np.mean((flow - instance.target) ** 2) + instance.kappa * instance.weight @ norms
    if network := instance.network:
        sizes, means = np.bincount(network.feeder)[:, None], np.zeros_like(network.low)
        np.add.at(means, network.feeder, flows / sizes[network.feeder])
        excess = means - np.clip(means, network.low, network.high)
        objective += network.weight * (sizes * excess**2).sum() / flows.size
    return float(objective), float(np.max(violations))
