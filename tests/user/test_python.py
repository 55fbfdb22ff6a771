"""The Python package, against the command."""

import ctypes
import dataclasses
import gc
import os
import re
import signal
import subprocess
import threading
import time

import gridlasso
import numpy as np
import pytest
from conftest import ROOT, summary
from gridlasso import _library

PAPER = ROOT / "scenarios/paper-l1.json"


@pytest.fixture
def problem():
    return gridlasso.load_scenario(PAPER)


def assert_same_figures(result, printed):
    shared = vars(result).keys() & printed.keys() - {"solve_seconds"}
    assert len(shared) > 15 and {key: getattr(result, key) for key in shared} == {
        key: printed[key] for key in shared
    }


def test_every_struct_matches_the_header(tmp_path):
    checks = []
    for name, struct in vars(_library).items():
        if (
            isinstance(struct, type)
            and issubclass(struct, ctypes.Structure)
            and hasattr(struct, "_fields_")
        ):
            c_name = "gridlasso_" + re.sub(r"(?<=.)([A-Z])", r"_\1", name).lower()
            checks.append(f"sizeof({c_name}) == {ctypes.sizeof(struct)}")
            checks += [
                f"offsetof({c_name}, {field}) == {getattr(struct, field).offset}"
                for field, _ in struct._fields_
            ]
    assert len(checks) > 100
    (tmp_path / "layout.c").write_text(
        '#include "gridlasso.h"\n' + "".join(f'_Static_assert({check}, "");\n' for check in checks)
    )
    subprocess.run(
        [
            "cc",
            "-std=c11",
            "-pedantic-errors",
            "-fsyntax-only",
            "-I",
            ROOT / "include",
            tmp_path / "layout.c",
        ],
        check=True,
    )


def test_each_call_gives_the_commands_figures(problem):
    solution = gridlasso.solve(problem)
    assert_same_figures(solution, summary("solve", PAPER))
    assert (
        solution.charge_kw.shape == (50, 24) and solution.demand_kw.max() == solution.peak_after_kw
    )
    loop = gridlasso.simulate(problem, 20, weights="random", forecast_noise_kw=0.05)
    assert_same_figures(
        loop, summary("simulate", PAPER, "--steps=20", "--weights=random", "--forecast-noise=0.05")
    )
    assert 0.5 * (loop.charge_kw + loop.discharge_kw).sum() == pytest.approx(loop.throughput_kwh)
    assert_same_figures(gridlasso.tune(problem, 0.9), summary("tune", PAPER, "--keep=0.9"))
    cases = gridlasso.sweep(problem, kappa=[1e-4, 1e-3], households=[10, 70], seeds=2)
    printed = summary("sweep", PAPER, "--kappa=1e-4,1e-3", "--households=10,70", "--seeds=2")[
        "rows"
    ]
    assert [(case.seed, case.objective, case.deviation.max()) for case in cases] == [
        (row["seed"], row["objective"], row["deviation"]) for row in printed
    ]


def test_a_solver_is_reusable_and_owns_its_data(problem):
    solver = gridlasso.Solver(dataclasses.replace(problem, net_kw=list(problem.net_kw)))
    gc.collect()
    first = solver.solve()
    solver.update(kappa=2e-3, soc_kwh=np.linspace(0, 1, 100, dtype=np.float32)[::2], weight=1)
    fleet = dataclasses.replace(
        problem.fleet, soc_kwh=np.linspace(0, 1, 100, dtype=np.float32)[::2], weight=1
    )
    solver.warm_start(first.charge_kw, np.asfortranarray(first.discharge_kw))
    fresh = gridlasso.solve(dataclasses.replace(problem, fleet=fleet, kappa=2e-3))
    assert solver.solve().objective == pytest.approx(fresh.objective, rel=1e-6)
    solver.close()
    with pytest.raises(gridlasso.InputError, match="closed"):
        solver.solve()


def test_a_controller_repeats_the_simulation(problem):
    loop = gridlasso.simulate(problem, 10, weights="wear")
    with gridlasso.Controller(problem, weights="wear") as controller:
        controls = [controller.step(problem.net_kw[72 + k : 96 + k]) for k in range(10)]
    assert np.array_equal(np.transpose([control.charge_kw for control in controls]), loop.charge_kw)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"kappa": -1}, "kappa is -1"),
        ({"norm": 2**32 + 1}, "norm is"),
        ({"start": 3}, "history"),
        ({"terminal": "x"}, "bounded, free"),
        ({"net_kw": [[1, 2]]}, "shape"),
        ({"net_kw": []}, "empty"),
        ({"reference_kw": [1, 2]}, "2 values"),
        ({"fleet": gridlasso.Fleet([1, 2], [1], 1)}, "max_charge_kw has shape"),
        ({"fleet": gridlasso.Fleet([1, np.nan], 1, 1)}, r"capacity_kwh\[1\]"),
    ],
)
def test_errors_become_exceptions(problem, change, words):
    with pytest.raises(ValueError, match=words):
        gridlasso.solve(dataclasses.replace(problem, **change))


def test_a_missing_backend_and_a_wrong_setting(problem):
    with pytest.raises(gridlasso.BackendError):
        gridlasso.solve(problem, backend="cuda", device=999)
    with pytest.raises(TypeError, match="tolerance"):
        gridlasso.solve(problem, tolerance=1)


def test_a_callback_cancels_or_raises(problem):
    assert gridlasso.solve(problem, progress=lambda progress: progress.passes >= 3).passes == 3
    with pytest.raises(ZeroDivisionError):
        gridlasso.sweep(problem, progress=lambda _: 1 / 0)


def test_ctrl_c_stops_a_solve_and_leaves_the_solver_usable(problem):
    passes = []

    def progress(seen):
        passes.append(seen.passes)
        if len(passes) == 5:
            os.kill(os.getpid(), signal.SIGINT)

    solver = gridlasso.Solver(
        problem, method="admm", tol=1e-15, max_passes=10**6, progress=progress
    )
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    solver.update(kappa=1e3)
    assert solver.solve().status == "optimal"


def interrupting(after):
    """Return a progress callback that presses Ctrl-C once, and waits for it to be noticed."""
    calls = []

    def progress(_):
        calls.append(None)
        if len(calls) == after:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(0.3)

    return progress


def test_ctrl_c_leaves_the_best_schedule_within_reach(problem):
    large = dataclasses.replace(problem, fleet=gridlasso.generate_fleet(3000), kappa=1e-6)
    with pytest.raises(KeyboardInterrupt) as caught:
        gridlasso.solve(large, progress=interrupting(1))
    best = caught.value.result
    assert best.status == "interrupted" and best.objective < 0.7 * best.tracking_before
    assert best.charge_kw.shape == (3000, 24) and best.charge_kw.any()

    solver = gridlasso.Solver(large, progress=interrupting(1))
    with pytest.raises(gridlasso.Interrupted):
        solver.solve()
    assert np.array_equal(solver.solution().charge_kw, best.charge_kw)
    solver.update(kappa=1)
    with pytest.raises(gridlasso.InputError, match="solve first"):
        solver.solution()


@pytest.mark.parametrize(
    ("study", "size"),
    [
        (lambda p, **k: gridlasso.simulate(p, 200, **k), lambda result: result.steps),
        (lambda p, **k: gridlasso.sweep(p, kappa=np.geomspace(1e-4, 1e-2, 200), **k), len),
        (gridlasso.tune, lambda result: len(result.cases)),
    ],
)
def test_ctrl_c_leaves_what_a_study_has_finished(problem, study, size):
    with pytest.raises(gridlasso.Interrupted) as caught:
        study(problem, progress=interrupting(150), threads=1)  # others would work on meanwhile
    assert caught.value.result.status == "interrupted" and 0 < size(caught.value.result) < 100


def test_ctrl_c_does_not_move_a_controller_on(problem):
    forecast = problem.net_kw[72:96]
    controller = gridlasso.Controller(problem, progress=interrupting(3))
    with pytest.raises(gridlasso.Interrupted) as caught:
        controller.step(forecast)
    assert caught.value.result.plan.status == "interrupted"
    again, fresh = controller.step(forecast), gridlasso.Controller(problem).step(forecast)
    assert again.step == 0 and np.array_equal(again.soc_kwh, fresh.soc_kwh)


def test_a_sweep_that_is_cut_short_says_so(problem):
    kappas = np.geomspace(1e-4, 1e-2, 20)
    whole = gridlasso.sweep(problem, kappa=kappas)
    assert isinstance(whole, list) and (whole.status, whole.total, len(whole)) == (
        "optimal",
        20,
        20,
    )
    with pytest.warns(RuntimeWarning, match="0 of 20 cases"):
        assert gridlasso.sweep(problem, kappa=kappas, time_limit=1e-9).status == "time_limit"
    with pytest.warns(RuntimeWarning, match="4 of 20 cases"):
        cut = gridlasso.sweep(problem, kappa=kappas, progress=lambda seen: seen.done >= 4)
    assert cut.status == "interrupted"
    assert gridlasso.sweep(problem, kappa=kappas, max_passes=2).status == "pass_limit"


@pytest.mark.parametrize("reference", [0.3, np.linspace(0.3, 0.5, 40)])
def test_a_controller_keeps_to_a_reference_that_outlasts_the_problems_demand(problem, reference):
    live = gridlasso.Problem(problem.fleet, problem.net_kw[:6], 1e-3, 2, 6, reference_kw=reference)
    with gridlasso.Controller(live) as controller:
        followed = [controller.step(problem.net_kw[k : k + 6]).reference_kw for k in range(20)]
    assert followed == list(np.broadcast_to(reference, 40)[:20])


def test_the_gil_is_released_within_a_pass(problem):
    """With the GIL held, this thread could count only between the passes."""
    counts, count = [], [0]
    slow = dataclasses.replace(problem, fleet=gridlasso.generate_fleet(140), norm=2, kappa=1e-5)
    settings = {
        "backend": "reference",
        "max_passes": 4,
        "progress": lambda _: counts.append(count[0]),
    }
    worker = threading.Thread(target=gridlasso.solve, args=(slow,), kwargs=settings)
    worker.start()
    while worker.is_alive():
        count[0] += 1
        worker.join(0.001)
    assert max(np.diff(counts)) > 3
