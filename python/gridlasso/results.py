"""What a solve returns: its figures, its arrays, and those as tables and as a report."""

import ctypes
import dataclasses
import functools
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _library as c
from ._convert import Array, copied, pointer
from ._homes import figures_to_c
from ._network import constraint_ids, loadings_of, series_to_c
from ._tables import BESIDE_RESULT, Figures
from ._times import pandas
from .feeders import feeder_ids
from .problem import Problem, labels_of, to_c
from .report import Destination, Report, make_report, result_to_c, texts_to_c

T = TypeVar("T")
_NAMED = 10


def remember(result: T, **things: Any) -> T:
    """Give a result what its tables and report need, outside the fields that `asdict` sees."""
    vars(result).update({f"_{name}": thing for name, thing in things.items()})
    return result


def remember_problem(result: T, problem: Problem, posed: Any, **things: Any) -> T:
    """`posed` is the problem as C had it."""
    fleet = posed.fleet.contents
    efficiency = np.ones(fleet.households)
    if fleet.discharge_efficiency:
        efficiency = copied(fleet.discharge_efficiency, fleet.households)
    things = {"labels": labels_of(problem)} | things
    return remember(
        result, problem=problem, start=posed.start, discharge_efficiency=efficiency, **things
    )


def recall(result: Any, name: str) -> Any:
    if f"_{name}" not in vars(result):
        raise c.InputError(
            "this result does not know its problem; use the one that a call returned"
        )
    return vars(result)[f"_{name}"]


@dataclass(frozen=True, repr=False)
class Result(Figures):
    """The figures of summary.json. Whatever the status, they describe a feasible schedule."""

    _DERIVED: ClassVar[tuple[str, ...]] = ()

    _: KW_ONLY
    method: str = "newton"
    horizon: int = 0
    max_active: int | None = None

    @property
    def kappa_times_households(self) -> float:
        """The penalty on the scale that suits any size of fleet."""
        return self.kappa * self.households

    def summary(self) -> dict[str, Any]:
        """Return the single figures by name."""
        names = *(f.name for f in dataclasses.fields(self)), *BESIDE_RESULT, *self._DERIVED
        values = {name: getattr(self, name) for name in names if hasattr(self, name)}
        return {k: v for k, v in values.items() if v is None or isinstance(v, str | int | float)}

    def _highlights(self) -> str:
        return ""

    def __repr__(self) -> str:
        peak = f"peak {self.peak_before_kw:.3g} to {self.peak_after_kw:.3g}"
        if self.export_peak_before_kw > max(self.peak_before_kw, 0):
            peak = (
                f"export peak {self.export_peak_before_kw:.3g} to {self.export_peak_after_kw:.3g}"
            )
        return (
            f"{type(self).__name__}({self._highlights()}{self.status}, gap {self.gap:.1e}, "
            f"{self.active_households} of {self.batteries} in use, {peak} kW)"
        )


def no_values() -> NDArray[Any]:
    """The default of an array that a later release added, for the sake of earlier calls."""
    return np.empty(0)


@dataclass(frozen=True, repr=False)
class Solution(Result):
    """A row per household and a column per step; `soc_kwh` is the state after the step.

    `floor_kwh` is the floor of that state, and `shortfalls_kwh` has each household's shortfall.
    The feeders' loads and own prices have a row per feeder. `unholdable` flags the overloaded ones
    that no schedule of all their batteries can hold.

    `network` has a row for each feeder and then each constraint, under the names `before`, `after`,
    `price`, `min`, `max`, `loading_before` and `loading_after`, and their flags as `unholdable`.
    """

    charge_kw: Array
    discharge_kw: Array
    soc_kwh: Array
    net_kw: Array
    reference_kw: Array
    demand_kw: Array
    _: KW_ONLY
    price: Array = field(default_factory=no_values)
    floor_kwh: Array = field(default_factory=no_values)
    shortfalls_kwh: Array = field(default_factory=no_values)
    feeder_before_kw: Array = field(default_factory=no_values)
    feeder_after_kw: Array = field(default_factory=no_values)
    feeder_price: Array = field(default_factory=no_values)
    unholdable: NDArray[np.bool_] = field(default_factory=no_values)
    idle_kappa: float | None = None  # from `solve`, if the penalty is why no battery acts
    baseline_kw: Array = field(default_factory=no_values)  # the mean demand under the baseline
    home_figures: dict[str, Array] = field(default_factory=dict)  # by name; see `homes`
    network: dict[str, Any] = field(default_factory=dict)

    @property
    def feeders_unholdable(self) -> int:
        """The number of overloaded feeders that no schedule can hold."""
        return int(self.unholdable.sum())

    @property
    def constraints_unholdable(self) -> int:
        """The number of violated constraints that no schedule can hold."""
        return int(np.sum(self.network.get("unholdable", [])[self.feeders :]))

    @property
    def largest_shortfalls(self) -> list[dict[str, Any]]:
        """The ten households that fall shortest of a required state."""
        ids, kwh = recall(self, "labels").ids, self.shortfalls_kwh
        return [
            {"household": f"h{i}" if ids is None else ids[i], "shortfall_kwh": float(kwh[i])}
            for i in np.argsort(-kwh, kind="stable")[:_NAMED]
            if kwh[i] > 0
        ]

    def _worst(self, kind: str, excess: str, first: int, ids: list[Any]) -> list[dict[str, Any]]:
        figures = loadings_of(self.network, 1)
        return [
            {
                kind: ids[k],
                excess: float(figures["excess_after"][first + k]),
                "unholdable": bool(figures["unholdable"][first + k]),
            }
            for k in np.argsort(-figures["loading_after"][first:][: len(ids)], kind="stable")[
                :_NAMED
            ]
            if figures["hours_over_after"][first + k] > 0
        ]

    @property
    def overloaded_feeders(self) -> list[dict[str, Any]]:
        """The ten feeders that are left the most overloaded."""
        if not self.feeders_overloaded_after:
            return []
        return self._worst("feeder", "overload_kw", 0, self._feeder_ids())

    @property
    def violated_constraints(self) -> list[dict[str, Any]]:
        """The ten constraints that are left the most violated."""
        if not self.constraints_violated_after:
            return []
        return self._worst("constraint", "excess", self.feeders, self._constraint_ids())

    @functools.cached_property
    def battery_kw(self) -> Array:
        """The set-points: what each battery draws from its home, losses included."""
        efficiency: Array = recall(self, "discharge_efficiency")
        return self.charge_kw - efficiency[: len(self.charge_kw), None] * self.discharge_kw

    def _frame(self, name: str, ids: Any, **arrays: Array) -> Any:
        """Return a row for each step, and for each id if there is a `name` for them."""
        steps = len(self.net_kw)
        labels, step = recall(self, "labels"), np.tile(np.arange(steps), len(ids))
        columns = {"step": step, "time": labels.steps(recall(self, "start"), steps)[step]}
        columns |= {column: values.ravel() for column, values in arrays.items()}
        return pandas("a table").DataFrame(({name: ids.repeat(steps)} if name else {}) | columns)

    def _by_household(self) -> dict[str, Array]:
        if len(self.charge_kw) < self.households:
            raise c.InputError("the schedule was not kept; simulate with keep_schedule=True")
        return {
            "charge_kw": self.charge_kw,
            "discharge_kw": self.discharge_kw,
            "soc_kwh": self.soc_kwh,
        }

    def _feeder_ids(self) -> list[Any]:
        problem: Problem = recall(self, "problem")
        return feeder_ids(problem.feeders, problem.fleet.feeder) if problem.feeders else []

    def _constraint_ids(self) -> list[Any]:
        feeders = recall(self, "problem").feeders
        return constraint_ids(feeders.constraints) if feeders else []

    def schedule(self, dense: bool = True) -> Any:
        """Return a DataFrame with schedule.csv's columns and `time`.

        It has a row for each household and step or, unless `dense`, only where a battery acts.
        """
        ids = recall(self, "labels").households()
        frame = self._frame("household", ids, **self._by_household(), battery_kw=self.battery_kw)
        acts = (self.charge_kw + self.discharge_kw > 0).ravel()
        return frame if dense else frame[acts].reset_index(drop=True)

    def aggregate(self) -> Any:
        """Return a DataFrame with aggregate.csv's columns. Without dates, `time` is in hours."""
        names: tuple[str, ...] = ("net_kw", "reference_kw", "demand_kw", "price")
        names += ("baseline_kw",) if recall(self, "problem").baseline == "own_use" else ()
        return self._frame("", [None], **{name: getattr(self, name) for name in names})

    def homes(self) -> Any:
        """Return a DataFrame with homes.csv's columns, by id. It needs the homes' own demand."""
        return homes_table(self.home_figures, recall(self, "labels").households(), self.tariffs > 0)

    def feeder_loads(self) -> Any:
        """Return a DataFrame with feeder_loads.csv's columns."""
        loads = {
            name: getattr(self, f"feeder_{name}") for name in ("before_kw", "after_kw", "price")
        }
        return self._frame("feeder", pandas("a table").Index(self._feeder_ids()), **loads)

    def constraint_values(self) -> Any:
        """Return a DataFrame with constraint_values.csv's columns."""
        names = ("before", "after", "price", "min", "max")
        rows = {name: self.network[name][self.feeders :] for name in names}
        return self._frame("constraint", pandas("a table").Index(self._constraint_ids()), **rows)

    def loadings(self) -> Any:
        """Return the report's table of the feeders and constraints, with all of them, by id."""
        figures = loadings_of(self.network, recall(self, "labels").step_hours)
        upper, is_feeder = (
            figures.pop("upper"),
            np.arange(self.feeders + self.constraints) < self.feeders,
        )
        sides = np.array([["lower limit", "upper limit"], ["export", "import"]])
        columns = {"direction": sides[is_feeder.astype(int), upper.astype(int)]} | figures
        ids = [*self._feeder_ids(), *self._constraint_ids()]
        return pandas("a table").DataFrame(columns, index=ids).rename_axis("limit")

    def _study(self) -> dict[str, Any]:
        """Return what a study adds to the report."""
        return {}

    def report(self, path: Destination = None) -> Report:
        """Return the command's report, which a notebook shows. With a path, also save it there."""
        problem: Problem = recall(self, "problem")
        labels, seconds = recall(self, "labels"), None
        arrays = self._by_household() | {"shortfall_kwh": self.shortfalls_kwh}
        for name in ("net_kw", "reference_kw", "demand_kw", "floor_kwh", "baseline_kw"):
            arrays[name] = getattr(self, name)
        if labels.times is not None:
            seconds = ctypes.pointer(ctypes.c_int64(labels.seconds(recall(self, "start")) or 0))
        return make_report(
            path,
            problem=ctypes.pointer(to_c(problem, needs_kappa=False)),
            result=result_to_c(self),
            network=series_to_c(self.network),
            constraint_ids=texts_to_c(self._constraint_ids()),
            from_power_flow=vars(self).get("_from_power_flow", False),
            household_ids=texts_to_c(labels.ids),
            feeder_ids=texts_to_c(self._feeder_ids()),
            start_time=seconds,
            homes=figures_to_c(self.home_figures),
            **{name: pointer(name, values.ravel()) for name, values in arrays.items()},
            **self._study(),
        )


def homes_table(figures: dict[str, Array], ids: Any, priced: bool) -> Any:
    if not figures:
        raise c.InputError("the problem has only the homes' mean demand; give it by household")
    bills = {
        name: figures[name] + (0 if priced else np.nan) for name in ("bill_before", "bill_after")
    }
    columns = {"called": figures["called_steps"] > 0, **bills}
    columns["extra_cost"] = bills["bill_after"] - bills["bill_before"]
    columns |= {name: kw for name, kw in figures.items() if name.endswith("_kw")}
    return pandas("a table").DataFrame(columns, index=ids).rename_axis("household")


def table_of(results: Iterable[Result]) -> Any:
    """Return a DataFrame with a row of figures for each."""
    return pandas("a table").DataFrame([result.summary() for result in results])
