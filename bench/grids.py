"""SimBench's grids: whether a schedule holds in pandapower's power flow, and how fast it is."""

import copy
import functools
import time
import warnings
from collections.abc import Iterator
from typing import Any

import gridlasso
import numpy as np
from measure import Bench, solve

LOW_VOLTAGE = ("rural1", "rural2", "rural3", "semiurb4", "semiurb5", "urban6")
LARGE = "1-MVLV-rural-all-2-sw"
DAY, ORDINARY_DAY = 96, 100
AIM: dict[str, Any] = {
    "horizon": DAY,
    "reference": "flat",
    "norm": 1,
    "kappa_times_households": 1e-4,
}
OVERLOAD = 1.15  # of what binds, at its worst
TOLERANCE = {"line": 0.5, "trafo": 0.5, "bus": 0.001}  # percent and pu
AMPLE = 1000  # a loading in percent that nothing reaches
Profiles = dict[tuple[str, str], Any]


@functools.cache
def load(code: str) -> tuple[Any, dict[str, Profiles]]:
    """Return the net, and its profiles on the days of most export, most import and neither."""
    import simbench

    with warnings.catch_warnings(action="ignore"):
        net = simbench.get_simbench_net(code)
        year = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    drawn = year["load", "p_mw"].sum(axis=1) - year["sgen", "p_mw"].sum(axis=1)
    days = {
        "summer": drawn.idxmin() // DAY,
        "winter": drawn.idxmax() // DAY,
        "ordinary": ORDINARY_DAY,
    }
    net.pop("profiles")
    return net, {
        name: {key: frame.iloc[DAY * day :][:DAY].copy() for key, frame in year.items()}
        for name, day in days.items()
    }


def replay(net: Any, profiles: Profiles, storage_p_mw: Any) -> dict[str, Any]:
    """Return how far each limit is exceeded, in percent and pu, by fresh power flows."""
    import pandapower

    net, rows = copy.deepcopy(net), []
    for step in storage_p_mw.index:
        for (element, name), frame in (profiles | {("storage", "p_mw"): storage_p_mw}).items():
            net[element].loc[frame.columns, name] = frame.loc[step]
        pandapower.runpp(net)
        vm_pu, bus = net.res_bus["vm_pu"], net.bus
        loadings = (
            net[f"res_{e}"]["loading_percent"] - net[e]["max_loading_percent"]
            for e in ("line", "trafo")
        )
        rows.append((*loadings, np.maximum(vm_pu - bus["max_vm_pu"], bus["min_vm_pu"] - vm_pu)))
    return dict(zip(("line", "trafo", "bus"), map(np.array, zip(*rows, strict=True)), strict=True))


def stressed(code: str, day: str, binding: str) -> tuple[Any, Profiles]:
    """Raise the solar or the load until one kind of limit is exceeded. The others are lifted."""
    net, days = load(code)
    net, raised = copy.deepcopy(net), "sgen" if day == "summer" else "load"
    net.storage["soc_percent"] = 50
    for element in {"line", "trafo"} - {binding}:
        net[element]["max_loading_percent"] = AMPLE
    low, high = (0.96, 1.06) if binding == "bus" else (0.5, 1.5)
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = low, high
    drawn = days[day]["load", "p_mw"].sum(axis=1) - days[day]["sgen", "p_mw"].sum(axis=1)
    idle = (
        0
        * days[day]["storage", "p_mw"].loc[[drawn.idxmin() if day == "summer" else drawn.idxmax()]]
    )
    enough, factor = 0.005 if binding == "bus" else 100 * (OVERLOAD - 1), 0.2
    while True:
        profiles = {
            key: frame * (factor if key[0] == raised else 1) for key, frame in days[day].items()
        }
        if np.nanmax(replay(net, profiles, idle)[binding]) > enough:
            return net, profiles
        factor *= 1.05


def cases() -> Iterator[tuple[str, Any, Profiles]]:
    for name in LOW_VOLTAGE:
        for day in ("summer", "winter"):
            for binding in ("line", "bus", "trafo"):
                yield f"{name}, {day}, {binding}", *stressed(f"1-LV-{name}--2-sw", day, binding)
    net, days = load(LARGE)
    yield from ((f"{LARGE}, {day}", net, profiles) for day, profiles in days.items())


def simbench_in_ac(bench: Bench) -> None:
    new, worse = [], []
    for name, net, profiles in cases():
        started = time.perf_counter()
        plan = gridlasso.from_pandapower(net, profiles, step_hours=0.25).solve(**AIM, one_way=True)
        seconds = time.perf_counter() - started
        before, after = (replay(net, profiles, share * plan.storage_p_mw) for share in (0, 1))
        new.append(
            max(np.max(after[e], where=before[e] <= 0, initial=0) / TOLERANCE[e] for e in after)
        )
        worse.append(len(plan.worsened))
        worst = ", ".join(
            f"{e} {np.nanmax(before[e]):+.3g} to {np.nanmax(after[e]):+.3g}"
            for e in after
            if np.nanmax(before[e]) > 0
        )
        print(
            f"{name}: {worst}; {len(plan.not_held)} not held, {new[-1]:.2f} new, "
            f"{plan.power_flows} power flows, {seconds:.0f} s",
            flush=True,
        )
    bench.report("largest new excess in a step, over 0.5% or 0.001 pu", 1, new, "at most 1")
    bench.report("limits that are made worse, by case", 1, worse, "0")


def linear_problems() -> Iterator[tuple[str, gridlasso.Problem]]:
    """Yield for each day the problem that is solved last, after all corrections."""
    net, days = load(LARGE)
    for day, profiles in days.items():
        grid = gridlasso.from_pandapower(net, profiles, step_hours=0.25)
        yield day, grid.solve(**AIM, ties="any").problem


def simbench_speed(bench: Bench) -> None:
    runs = [solve(problem) for _, problem in linear_problems()]
    bench.report(
        f"seconds for the linear problem of {LARGE}",
        1,
        (run.solve_seconds for run in runs),
        "at most 2",
    )
    bench.report("  passes", 1, (run.passes for run in runs))
