"""The problem as general solvers like it best.

States are variables, the objective is multiplied by I * N, and the sum over households is split
into partial sums, which keeps the factorisation sparse. The variables are, in order: charge,
discharge and state (I x N each), the partial sums, the residual r, for p = 2 each norm and, with
feeders, the excess per household wherever there is a limit. The partial sums are then the feeders',
each with those within it, so that a voltage needs only those on its path. With bills, the last are
what each home imports in each step.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from instance import Array, Bills, Instance, Network
from scipy import sparse

Matrix = Any  # scipy.sparse carries no types
PARTIAL_SUM = 32
ROUNDING = 1e-12


@dataclass(frozen=True)
class Program:
    """minimise x'Px / 2 + q'x with Ax = b, Gx <= h, lower <= x <= upper and Kx in the cones."""

    P: Matrix
    q: Array
    A: Matrix
    b: Array
    G: Matrix
    h: Array
    lower: Array
    upper: Array
    K: Matrix
    cones: list[int]

    def inequalities(self) -> tuple[Matrix, Array, int]:
        """Return (G, h, l) for h - Gx in l half-lines and then the cones, bounds included."""
        identity = sparse.identity(len(self.q), format="csr")
        low, high = np.isfinite(self.lower), np.isfinite(self.upper)
        h = np.concatenate([self.h, -self.lower[low], self.upper[high]])
        rows = sparse.vstack([self.G, -identity[low], identity[high], -self.K], format="csc")
        return rows, np.concatenate([h, np.zeros(self.K.shape[0])]), len(h)


def _matrix(rows: int, columns: int, *entries: tuple[Any, Any, Any]) -> Matrix:
    """Build a sparse matrix from (row, column, value) triples of arrays that broadcast."""
    flat = [[part.ravel() for part in np.broadcast_arrays(*entry)] for entry in entries]
    row, column, value = (np.concatenate(parts) for parts in zip(*flat, strict=True))
    return sparse.csc_matrix((value, (row, column)), shape=(rows, columns), dtype=np.float64)


def _limited(network: Network) -> Any:
    return np.isfinite(network.low) | np.isfinite(network.high)


def _with_feeders(program: Program, network: Network, partial: Any, excess: Any) -> Program:
    size, reach, limited = len(program.q), network.sizes(1)[:, None], _limited(network)
    terms = network.factors - np.where(network.parent < 0, 0, network.factors[:, network.parent])
    terms[np.abs(terms) < ROUNDING * np.abs(terms).max(axis=1, keepdims=True)] = 0
    by_step = sparse.kron(sparse.csr_matrix(terms / reach), sparse.identity(partial.shape[1]))
    values = by_step.tocsr()[limited.ravel()].tocoo()
    held = _matrix(
        excess.size,
        size,
        (values.row, partial.ravel()[values.col], values.data),
        (np.arange(excess.size), excess, -1.0),
    ).tocsr()
    low, high = (network.low / reach)[limited], (network.high / reach)[limited]
    weights = (2 * network.weight * reach[:, 0] ** 2 / network.sizes(2))[np.nonzero(limited)[0]]
    return replace(
        program,
        P=program.P + _matrix(size, size, (excess, excess, weights)),
        G=sparse.vstack(
            [program.G, held[np.isfinite(high)], -held[np.isfinite(low)]], format="csc"
        ),
        h=np.concatenate([program.h, high[np.isfinite(high)], -low[np.isfinite(low)]]),
    )


def _with_bills(program: Program, instance: Instance, bills: Bills, bought: Any) -> Program:
    """The cost is export * m + (import - export) * bought, with bought >= max(m, 0)."""
    size, gamma = len(program.q), instance.discharge_efficiency[:, None]
    c = np.arange(bought.size).reshape(bought.shape)
    d, q, lower = c + c.size, program.q.copy(), program.lower.copy()
    weight = (instance.kappa * instance.step_hours * c.size * instance.weight)[:, None]
    q[c] = weight * bills.export_price
    q[d] = weight * (bills.wear - gamma * bills.export_price)
    q[bought] = weight * (bills.import_price - bills.export_price)
    lower[bought] = 0
    meter = _matrix(c.size, size, (c, c, 1.0), (c, d, -gamma), (c, bought, -1.0))
    return replace(
        program,
        q=q,
        lower=lower,
        G=sparse.vstack([program.G, meter], format="csc"),
        h=np.concatenate([program.h, -bills.demand.ravel()]),
    )


def formulate(instance: Instance) -> Program:
    """Write an instance as a quadratic program, with second-order cones for p = 2."""
    homes, steps = len(instance.weight), len(instance.target)
    network = instance.network
    group = network.feeder if network else np.arange(homes) // PARTIAL_SUM
    parent = network.parent if network else np.full(int(group.max()) + 1, -1)
    cells, groups, top = homes * steps, len(parent), parent < 0
    cell = np.arange(cells).reshape(homes, steps)
    c, d, x = cell, cell + cells, cell + 2 * cells
    partial = 3 * cells + np.arange(groups * steps).reshape(groups, steps)
    r = 3 * cells + groups * steps + np.arange(steps)
    norm = r[-1] + 1 + np.arange(homes if instance.norm == 2 else 0)
    excess = r[-1] + 1 + len(norm) + np.arange(_limited(network).sum() if network else 0)
    size = int(r[-1]) + 1 + len(norm) + excess.size + (cells if instance.bills else 0)

    # Equality rows: the dynamics, then one for each partial sum and each residual.
    shift = 2 * cells
    sum_row = partial[group] - shift
    equalities = _matrix(
        int(r[-1]) + 1 - shift,
        size,
        (cell, x, 1.0),
        (cell[:, 1:], x[:, :-1], -instance.retention[:, None]),
        (cell, c, -instance.step_hours * instance.charge_efficiency[:, None]),
        (cell, d, instance.step_hours),
        (sum_row, c, 1.0),
        (sum_row, d, -instance.discharge_efficiency[:, None]),
        (partial - shift, partial, -1.0),
        (partial[parent[~top]] - shift, partial[~top], 1.0),
        (r - shift, partial[top], 1.0 / homes),
        (r - shift, r, -1.0),
    )
    b = np.zeros(equalities.shape[0])
    b[cell[:, 0]] = instance.retention * instance.soc
    b[r - shift] = instance.target

    q, lower, upper = np.zeros(size), np.full(size, -np.inf), np.full(size, np.inf)
    lower[: 3 * cells] = 0
    upper[x] = instance.capacity[:, None]
    penalty = instance.kappa * instance.weight * cells
    if instance.norm == 1:
        q[c] = q[d] = penalty[:, None]
        members = np.zeros((0, 1), dtype=np.int64)
    else:
        q[norm] = penalty
        members = np.hstack([norm[:, None], c, d])
    program = Program(
        P=_matrix(size, size, (r, r, 2.0 * homes)),
        q=q,
        A=equalities,
        b=b,
        G=_matrix(
            cells,
            size,
            (cell, c, 1 / instance.max_charge[:, None]),
            (cell, d, 1 / instance.max_discharge[:, None]),
        ),
        h=np.ones(cells),
        lower=lower,
        upper=upper,
        K=_matrix(members.size, size, (np.arange(members.size), members.ravel(), 1.0)),
        cones=[members.shape[1]] * len(members),
    )
    if instance.bills:
        program = _with_bills(program, instance, instance.bills, size - cells + cell)
    return _with_feeders(program, network, partial, excess) if network else program
