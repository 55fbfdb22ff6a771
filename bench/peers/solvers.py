"""The peers. Each takes a program and a tolerance and returns the call that is timed."""

from collections.abc import Callable

import numpy as np
from formulation import Matrix, Program
from instance import Array
from scipy import sparse

Timed = Callable[[], Array]
MANY_ITERATIONS = 10**7  # the time cap stops the first-order solvers


def _stacked(program: Program) -> tuple[Matrix, Array, int]:
    rows, h, linear = program.inequalities()
    return sparse.vstack([program.A, rows], format="csc"), np.concatenate([program.b, h]), linear


def piqp(program: Program, tol: float) -> Timed:
    import piqp

    def run() -> Array:
        solver = piqp.SparseSolver()
        solver.settings.eps_abs = min(tol, 1e-7)
        solver.settings.eps_rel = 1e-3 * tol
        solver.settings.eps_duality_gap_abs = solver.settings.eps_duality_gap_rel = tol
        p = program
        solver.setup(p.P, p.q, p.A, p.b, p.G, None, p.h, p.lower, p.upper)
        solver.solve()
        return np.array(solver.result.x)

    return run


def clarabel(program: Program, tol: float) -> Timed:
    import clarabel

    rows, b, linear = _stacked(program)
    cones = [clarabel.ZeroConeT(len(program.b)), clarabel.NonnegativeConeT(linear)]
    cones += [clarabel.SecondOrderConeT(size) for size in program.cones]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tol
    return lambda: np.array(
        clarabel.DefaultSolver(program.P, program.q, rows, b, cones, settings).solve().x
    )


def ecos(program: Program, tol: float) -> Timed:
    """ECOS has no quadratic term: each r(n)^2 is bounded by a new variable through a small cone."""
    import ecos

    rows, h, linear = program.inequalities()
    squared = np.flatnonzero(program.P.diagonal())
    size, steps = len(program.q), len(squared)
    bounds = sparse.lil_matrix((3 * steps, size + steps))
    for n, variable in enumerate(squared):
        bounds[3 * n, size + n] = bounds[3 * n + 1, size + n] = -1
        bounds[3 * n + 2, variable] = -2
    rows.resize(rows.shape[0], size + steps)
    rows = sparse.vstack([rows, bounds], format="csc")
    h = np.concatenate([h, np.tile([1.0, -1.0, 0.0], steps)])
    equalities = program.A.copy()
    equalities.resize(equalities.shape[0], size + steps)
    q = np.concatenate([program.q, program.P.diagonal()[squared] / 2])
    dims = {"l": linear, "q": program.cones + [3] * steps}
    options = {"verbose": False, "abstol": tol, "reltol": tol, "feastol": tol, "max_iters": 500}
    return lambda: np.array(ecos.solve(q, rows, h, dims, equalities, program.b, **options)["x"])


def qoco(program: Program, tol: float) -> Timed:
    import qoco

    rows, h, linear = program.inequalities()

    def run() -> Array:
        p, solver = program, qoco.QOCO()
        sizes = len(p.q), len(h), len(p.b)
        cones = linear, len(p.cones), p.cones
        solver.setup(*sizes, p.P, p.q, p.A, p.b, rows, h, *cones, abstol=tol, reltol=tol, verbose=0)
        return np.array(solver.solve().x)

    return run


def osqp(program: Program, tol: float) -> Timed:
    import osqp

    p, bounded = program, np.isfinite(program.lower)
    rows = sparse.vstack([p.A, p.G, sparse.identity(len(p.q), format="csr")[bounded]], format="csc")
    lower = np.concatenate([p.b, np.full(len(p.h), -np.inf), p.lower[bounded]])
    upper = np.concatenate([p.b, p.h, p.upper[bounded]])

    def run() -> Array:
        solver = osqp.OSQP()
        options = {"eps_abs": tol, "eps_rel": tol, "max_iter": MANY_ITERATIONS, "polishing": True}
        solver.setup(p.P, p.q, rows, lower, upper, verbose=False, **options)
        return np.array(solver.solve(raise_error=False).x)

    return run


def scs(program: Program, tol: float) -> Timed:
    import scs

    rows, b, linear = _stacked(program)
    data = {"P": program.P, "A": rows, "b": b, "c": program.q}
    cones = {"z": len(program.b), "l": linear, "q": program.cones}
    options = {"eps_abs": tol, "eps_rel": tol, "max_iters": MANY_ITERATIONS, "verbose": False}
    return lambda: np.array(scs.SCS(data, cones, **options).solve()["x"])


def moreau(program: Program, tol: float) -> Timed:
    import moreau

    rows, b, linear = _stacked(program)
    rows, quadratic = rows.tocsr(), program.P.tocsr()
    cones = moreau.Cones(
        num_zero_cones=len(program.b), num_nonneg_cones=linear, so_cone_dims=program.cones
    )
    accuracy = moreau.IPMSettings(tol_gap_abs=tol, tol_gap_rel=tol, tol_feas=tol)
    settings = moreau.Settings(device="cpu", ipm_settings=accuracy)
    return lambda: np.array(moreau.Solver(quadratic, program.q, rows, b, cones, settings).solve().x)


# Likely winners first, since the fastest so far caps the rest. PIQP and OSQP take no cones.
PEERS: dict[int, list[Callable[[Program, float], Timed]]] = {
    1: [piqp, qoco, clarabel, ecos, moreau, scs, osqp],
    2: [clarabel, ecos, qoco, moreau, scs],
}
