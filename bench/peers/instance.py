"""A benchmark problem, and the independent replay that judges every solver's answer to it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Network:
    """A row of `factors` weighs the feeders' own flows. `low` and `high` limit that sum by step."""

    feeder: NDArray[np.intp]
    parent: NDArray[np.intp]  # -1 at the top
    factors: Array
    low: Array
    high: Array
    weight: float

    def sizes(self, power: int) -> Array:
        """Return for each row the sum of that power of its households' factors."""
        homes = np.bincount(self.feeder, minlength=len(self.parent))
        sizes: Array = np.abs(self.factors) ** power @ homes
        return sizes


@dataclass(frozen=True)
class Bills:
    """One tariff, with a price by step. `baseline` is the owners' weighted cost under own use."""

    demand: Array
    import_price: Array
    export_price: Array
    wear: float
    baseline: float = 0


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
    bills: Bills | None = None


def owners_cost(instance: Instance, bills: Bills, charge: Array, discharge: Array) -> float:
    meter = bills.demand + charge - instance.discharge_efficiency[:, None] * discharge
    paid = np.where(meter > 0, bills.import_price, bills.export_price) * meter
    return float(
        instance.step_hours * instance.weight @ (paid + bills.wear * discharge).sum(axis=1)
    )


def own_use(instance: Instance, demand: Array) -> tuple[Array, Array]:
    """Return the powers of batteries that store their home's surplus and cover its deficit."""
    charge, discharge, state = np.zeros_like(demand), np.zeros_like(demand), instance.soc
    hours, gain = instance.step_hours, instance.charge_efficiency
    for n, kw in enumerate(demand.T):
        state = instance.retention * state
        room = np.minimum(instance.max_charge, (instance.capacity - state) / (hours * gain))
        charge[:, n] = np.clip(-kw, 0, np.maximum(room, 0))
        stored = np.minimum(instance.max_discharge, np.maximum(state, 0) / hours)
        discharge[:, n] = np.clip(kw / instance.discharge_efficiency, 0, stored)
        state = state + hours * (gain * charge[:, n] - discharge[:, n])
    return charge, discharge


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
    bills = instance.bills
    penalty = (
        owners_cost(instance, bills, charge, discharge) - bills.baseline
        if bills
        else instance.weight @ norms
    )
    objective = np.mean((flow - instance.target) ** 2) + instance.kappa * penalty
    if network := instance.network:
        own = np.zeros((len(network.parent), len(flow)))
        np.add.at(own, network.feeder, flows)
        values = network.factors @ own
        excess = values - np.clip(values, network.low, network.high)
        objective += network.weight * (excess**2 / network.sizes(2)[:, None]).sum() / flows.size
    return float(objective), float(np.max(violations))
