"""A schedule for a net, with what the AC power flow shows before and after."""

import dataclasses
import os
from typing import Any, NamedTuple

import numpy as np

from .._convert import Array
from .._network import VIOLATED
from .._times import pandas
from ..feeders import Feeders
from ..problem import Problem
from ..report import Destination, Report
from ..results import Solution, remember
from .linear import allowance_of
from .power_flow import Flows, as_set_points, ratings_kva
from .radial import Tree, branch_names, label
from .saving import save_scenario

_TOLERANCES = 0.5, 0.001  # percent and pu, within which a limit counts as held


class PowerFlow(NamedTuple):
    """DataFrames of time by the net's index."""

    line_loading_percent: Any
    trafo_loading_percent: Any
    vm_pu: Any


class Plan:
    """The attributes of the `solution` are the plan's too. They are linear; those here are AC.

    `storage_p_mw` is a DataFrame of time by storage, positive for charging. `before` and `after`
    are the power flows under the baseline and with it. `problem` is the linear one that was solved
    last, after `power_flows` runs with a schedule.
    """

    def __init__(
        self,
        net: Any,
        tree: Tree,
        index: Any,
        problem: Problem,
        solution: Solution,
        storage_kw: Array,
        flows: tuple[Flows, Flows],
        power_flows: int,
    ) -> None:
        self._net, self._tree, self._flows = net, tree, flows
        self.problem, self.solution, self.power_flows = problem, solution, power_flows

        def frame(values: Array, element: str) -> Any:
            return pandas("a plan").DataFrame(values.T, index=index, columns=net[element].index)

        self.storage_p_mw = frame(as_set_points(net, storage_kw).T, "storage")
        lines = len(net.line)
        self.before, self.after = (
            PowerFlow(
                frame(f.loading[:lines], "line"),
                frame(f.loading[lines:], "trafo"),
                frame(f.vm_pu, "bus"),
            )
            for f in flows
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "solution":
            raise AttributeError(name)
        return getattr(self.solution, name)

    def __repr__(self) -> str:
        before, after = (int(self._beyond(flows).any(axis=1).sum()) for flows in self._flows)
        return (
            f"Plan({self.solution.status}, limits violated in AC: {before} before, {after} after)"
        )

    def _elements(self) -> list[tuple[str, Any]]:
        return [*branch_names(self._net), *(("bus", index) for index in self._net.bus.index)]

    def _beyond(self, flows: Flows, baseline: Flows | None = None) -> Any:
        """Return flags by element and step. With a baseline, only for what is worse than that."""
        allowed = allowance_of(self._net)
        excess = (allowed.widened_to(baseline) if baseline else allowed).excess(flows)
        return np.concatenate(
            [values > most for values, most in zip(excess, _TOLERANCES, strict=True)]
        )

    def _named(self, flags: Any) -> list[str]:
        elements = self._elements()
        return [label(self._net, *elements[k]) for k in np.flatnonzero(flags.any(axis=1))]

    @property
    def not_held(self) -> list[str]:
        """The lines, transformers and buses that are left beyond a limit."""
        return self._named(self._beyond(self._flows[1]))

    @property
    def worsened(self) -> list[str]:
        """Those of them that, in some step, are also worse than under the baseline."""
        return self._named(self._beyond(self._flows[1], self._flows[0]))

    def violations(self) -> Any:
        """Return a DataFrame of what is beyond a limit before or after, in percent or pu."""
        middle = allowance_of(self._net).vm_pu.mean(axis=0)
        columns: dict[str, Any] = {
            "name": [label(self._net, *element) for element in self._elements()]
        }
        for moment, flows in zip(("before", "after"), self._flows, strict=True):
            furthest = np.nan_to_num(np.abs(flows.vm_pu - middle)).argmax(axis=1)[:, None]
            vm_pu = np.take_along_axis(flows.vm_pu, furthest, axis=1)[:, 0]
            columns[f"worst_{moment}"] = np.concatenate([flows.loading.max(axis=1), vm_pu])
            columns[f"hours_over_{moment}"] = self.problem.step_hours * self._beyond(flows).sum(
                axis=1
            )
        index = pandas("a table").MultiIndex.from_tuples(
            self._elements(), names=["element", "index"]
        )
        table = pandas("a table").DataFrame(columns, index=index)
        return table[table["hours_over_before"] + table["hours_over_after"] > 0]

    def _series(self) -> dict[str, Any]:
        """Return a Solution's `network`: branches in kVA, voltages from their band's middle."""
        allowed, steps = allowance_of(self._net), self._flows[0].loading.shape[1]
        rated = ratings_kva(self._net, self._tree, np.ones((len(self._net.bus), 1)))[1] / 100
        middle = allowed.vm_pu.mean(axis=0)
        most = np.concatenate([rated * allowed.loading, allowed.vm_pu[1] - middle]).repeat(
            steps, axis=1
        )
        series = {
            "min": -most,
            "max": most,
            "price": np.zeros_like(most),
            "unholdable": np.zeros(len(most), bool),
        }
        for moment, flows in zip(("before", "after"), self._flows, strict=True):
            kva = np.copysign(rated * flows.loading, self._tree.downward[:, None] * flows.p_kw[0])
            series[moment] = np.nan_to_num(np.concatenate([kva, flows.vm_pu - middle]))
            series[f"loading_{moment}"] = np.nan_to_num(np.abs(series[moment]) / most)
        return series

    def report(self, path: Destination = None) -> Report:
        """Return the solution's report, with the AC loadings of all branches and buses."""
        series, names = self._series(), [label(self._net, *element) for element in self._elements()]
        branches = len(names) - len(self._net.bus)
        figures: dict[str, Any] = {
            "feeders": branches,
            "constraints": len(self._net.bus),
            "network": series,
        }
        for moment in ("before", "after"):
            over = (series[f"loading_{moment}"] > VIOLATED).any(axis=1)
            figures[f"feeders_overloaded_{moment}"] = int(over[:branches].sum())
            figures[f"constraints_violated_{moment}"] = int(over[branches:].sum())
        shown = dataclasses.replace(self.solution, **figures)
        vars(shown).update({k: v for k, v in vars(self.solution).items() if k.startswith("_")})
        problem = dataclasses.replace(
            self.problem,
            fleet=dataclasses.replace(self.problem.fleet, feeder=names[0]),
            feeders=Feeders(ids=names[:branches], constraints={"id": names[branches:]}, factors={}),
        )
        return remember(shown, problem=problem, from_power_flow=True).report(path)

    def save(self, folder: str | os.PathLike[str]) -> os.PathLike[str]:
        """Write `problem` into a new folder as a scenario for the command, and return its path."""
        return save_scenario(self.problem, folder)
