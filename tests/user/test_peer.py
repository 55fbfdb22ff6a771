"""A tiny cross-check against a general solver, through the benchmark's formulation and judge."""

import sys

import gridlasso
import numpy as np
import pytest
from conftest import ROOT

sys.path[:0] = [str(ROOT / "bench"), str(ROOT / "bench/peers")]


@pytest.mark.parametrize("feeders", [None, [25, 14, 1]])
@pytest.mark.parametrize("norm", [1, 2])
def test_clarabel_finds_the_same_optimum(norm, feeders):
    from compare import instance_of
    from formulation import formulate
    from inputs import network
    from instance import replay
    from solvers import clarabel

    problem = gridlasso.Problem(
        gridlasso.generate_fleet(40), gridlasso.generate_demand(3), 5e-4, norm, start=72
    )
    if feeders:
        problem = network(problem, np.array(feeders), overloaded=0.7)
    ours, instance = gridlasso.solve(problem), instance_of(problem)
    theirs = replay(
        instance, *clarabel(formulate(instance), 1e-10)()[: 2 * 40 * 24].reshape(2, 40, 24)
    )
    assert theirs[1] < 1e-8 and ours.lower_bound <= theirs[0] == pytest.approx(
        ours.objective, rel=1e-6
    )
    assert replay(instance, ours.charge_kw, ours.discharge_kw) == pytest.approx(
        (ours.objective, 0), abs=1e-9
    )
    assert replay(instance, 1.01 * ours.charge_kw, ours.discharge_kw)[1] > 1e-3
