"""A net with its profiles, and the turns between the linear solve and the power flow."""

import copy
import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._call import Settings
from .._convert import Array, warn, whole
from .._labels import Labels
from .._library import InputError
from .._times import times_in
from ..control import simulate
from ..feeders import Feeders
from ..problem import Problem
from ..results import Solution
from ..solver import solve
from ..studies import fewest
from . import power_flow
from .elements import demand_kw, fleet_of, nodes_of, profiles_of
from .linear import SIGNS, Model, allowance_of
from .plan import Plan
from .radial import NOWHERE, tree_of

# A limit is aimed at from inside, by so many percent and pu, so that the rest is within it.
_MARGIN = 0.2, 0.0003
_MOST_POWER_FLOWS = 6
_THRIFTY_POWER_FLOWS = 2  # after so many, a limit may be held with room to spare
_SPARE = 3  # times half the margin
_MOST_EASINGS = 8
_OVERSHOOT = 1.5  # of an excess, when a limit that cannot be held is eased
_WEIGHT_FACTOR, _MOST_WEIGHT = 30, 5e5
_LOOP_KEYWORDS = ("weights", "reweight_hours", "threshold_kw", "forecast_noise_kw", "seed")
_TARGETS = ("reference", "reference_kw", "band")
Study = Callable[[Problem], Solution]


def _take(keywords: dict[str, Any], *names: str) -> dict[str, Any]:
    """Move the settings and those others out of a Problem's keywords."""
    return {
        name: keywords.pop(name) for name in (*Settings.__annotations__, *names) if name in keywords
    }


class Grid:
    """What `from_pandapower` returns. Its `fleet` has a household for each storage.

    The methods take a Problem's keywords. The target is flat unless one is given, and `start` is a
    row of the profiles or its time.
    """

    def __init__(self, net: Any, profiles: Any, step_hours: float | None) -> None:
        if not isinstance(net, power_flow.pandapower().pandapowerNet):
            raise InputError(f"net is a {type(net).__name__}; give a pandapower net")
        self.profiles = profiles_of(net, profiles, step_hours)
        self.net = copy.copy(net)
        self.net.pop("profiles", None)
        self.net = copy.deepcopy(self.net)
        self.tree = tree_of(self.net)
        nodes = nodes_of(self.net, self.tree, "storage")
        self.storage_rows = np.flatnonzero(nodes != NOWHERE)
        self.storage_nodes = nodes[self.storage_rows]
        self.fleet = fleet_of(self.net, self.storage_rows)

    def __repr__(self) -> str:
        steps = len(self.profiles.index)
        return f"Grid({len(self.net.bus)} buses, {len(self.fleet)} batteries, {steps} steps)"

    def solve(self, **keywords: Any) -> Plan:
        """Schedule the storage so that the limits hold in AC. It also takes the settings."""
        settings = _take(keywords)
        return _Run(self, 1, keywords).correct(lambda problem: solve(problem, **settings))

    def fewest(self, **keywords: Any) -> Plan:
        """The same with `gridlasso.fewest`, and its keywords. The count's proof is a linear one."""
        given = _take(keywords, "keep", "curve_points", "hold_feeders")
        return _Run(self, 1, keywords).correct(lambda problem: fewest(problem, **given))

    def simulate(self, steps: int, **keywords: Any) -> Plan:
        """The same with `gridlasso.simulate`, which is run again after each correction."""
        given = _take(keywords, *_LOOP_KEYWORDS)
        return _Run(self, steps, keywords).correct(
            lambda problem: simulate(problem, steps, **given)
        )


def from_pandapower(net: Any, profiles: Any, *, step_hours: float | None = None) -> Grid:
    """Take a radial net, and DataFrames of time by element under keys like ("load", "p_mw").

    The step is that of their times. Without times it is `step_hours`, by default a quarter hour.
    """
    return Grid(net, profiles, step_hours)


class _Run:
    """One span of the profiles, with its limits as they stand."""

    def __init__(self, grid: Grid, steps: int, keywords: dict[str, Any]) -> None:
        for name in keywords.keys() & {"net_kw", "feeders", "step_hours", "times"}:
            raise TypeError(f"{name} comes from the net and its profiles; leave it out")
        self.grid, self.keywords = grid, {"fleet": grid.fleet} | keywords
        if not keywords.keys() & set(_TARGETS):
            self.keywords["reference"] = "flat"
        self.steps, history = self._span(max(whole("steps", steps), 1))
        self.span = range(self.steps.start - history, self.steps.stop)
        self.demand_kw = demand_kw(grid.net, grid.tree, grid.profiles, self.span)
        fleet = Problem(self.keywords["fleet"]).fleet
        if list(fleet.ids or ()) != grid.fleet.ids:
            raise InputError(
                "fleet does not have the ids of grid.fleet in their order; derive it from that"
            )
        self.keywords["fleet"] = fleet
        power_kw = np.maximum(np.asarray(fleet.max_charge_kw), np.asarray(fleet.max_discharge_kw))
        self.model = Model(
            grid.net, grid.tree, grid.storage_nodes, np.broadcast_to(power_kw, len(fleet))
        )
        self.baseline_kw = self._baseline()
        self.before = self._power_flow(self.baseline_kw)
        self.limits = allowance_of(grid.net)
        self.aim = self.limits.narrowed_by(*_MARGIN)
        self.bearable = self.aim.widened_to(self.before)
        self._linearise(self.before, self.baseline_kw)
        self.weight = Feeders.overload_weight
        self.eased = np.zeros_like(self.wanted)
        self.slight = 0.5 * self.model.in_own_units(*_MARGIN)

    def _span(self, steps: int) -> tuple[range, int]:
        """Return the rows that are planned for, and how many before them the target needs."""
        profiles, horizon = (
            self.grid.profiles,
            whole("horizon", self.keywords.get("horizon", Problem.horizon)),
        )
        labels = Labels(None, 0, times_in("profiles", profiles.index), profiles.step_hours)
        start = whole("start", labels.start_at("start", self.keywords.pop("start", None) or 0))
        if start + steps - 1 + horizon > len(profiles.index):
            raise InputError(
                f"the profiles have {len(profiles.index)} rows, but {steps - 1 + horizon} are "
                "needed from "
                f"row {start} on; give more, or shorten the run"
            )
        averaged = (
            isinstance(rule := self.keywords.get("reference"), str) and rule == "moving_average"
        )
        self.labels = labels
        return range(start, start + steps - 1 + horizon), min(start, horizon - 1) if averaged else 0

    def _pose(self, **keywords: Any) -> Problem:
        """A storage's home, where one is needed, is its share of its node."""
        nodes, given = self.grid.storage_nodes, self.keywords | keywords
        if given.get("tariffs") or given.get("baseline", "idle") != "idle":
            given.setdefault("home_kw", self.demand_kw[nodes] / np.bincount(nodes)[nodes, None])
        times = (
            self.grid.profiles.index[self.span.start : self.span.stop]
            if self.labels.times
            else None
        )
        return Problem(
            net_kw=self.demand_kw.sum(axis=0) / len(nodes),
            step_hours=self.grid.profiles.step_hours,
            start=self.steps.start - self.span.start,
            times=times,
            **given,
        )

    def _baseline(self) -> Array:
        if self.keywords.get("baseline", "idle") == "idle":
            return np.zeros((len(self.grid.fleet), len(self.steps)))
        alone = dict.fromkeys(("kappa_times_households", "tariffs", "band", "reference_kw"))
        whole_span = self._pose(
            **alone, horizon=len(self.steps), kappa=0, max_active=0, reference="flat", friction_kw=0
        )
        return solve(whole_span).battery_kw

    def _power_flow(self, storage_kw: Array) -> power_flow.Flows:
        steps = self.steps[: storage_kw.shape[1]]
        return power_flow.run(self.grid.net, self.grid.profiles, steps, self._by_row(storage_kw))

    def _by_row(self, storage_kw: Array) -> Array:
        by_row = np.zeros((len(self.grid.net.storage), storage_kw.shape[1]))
        by_row[self.grid.storage_rows] = storage_kw
        return by_row

    def _linearise(self, flows: power_flow.Flows, storage_kw: Array) -> None:
        """The baseline is bearable by definition, whatever a power flow elsewhere suggests."""
        self.wanted = self.model.room(flows, storage_kw, self.aim, self.bearable)
        self.utmost = np.maximum(
            self.model.room(flows, storage_kw, self.bearable, self.bearable),
            SIGNS * self.model.effects(self.baseline_kw)[:, None],
        )

    def _room(self) -> Array:
        """Where two sides leave no room between them, neither can be wanted."""
        room = np.minimum(self.wanted + self.eased, self.utmost)
        return np.where(room.sum(axis=1, keepdims=True) < 0, self.utmost, room)

    def _whole(self, storage_kw: Array) -> Array:
        """A closed loop applies only its first steps. The baseline stands for the rest."""
        return np.concatenate([storage_kw, self.baseline_kw[:, storage_kw.shape[1] :]], axis=1)

    def _largest_pull(self, solution: Solution) -> Array:
        """A household goes beyond a limit by at most the swing of the price over the weight."""
        swing_kw = 2 * np.abs(solution.price).max() / self.weight
        return np.abs(self.model.effects(np.full((len(self.grid.fleet), 1), swing_kw)))[:, None]

    def _solve_bearably(self, study: Study) -> tuple[Problem, Solution]:
        """Limits are costs, so one that cannot be held pushes others beyond theirs.

        While it does, it is eased to a little more than it reached. So are all that are exceeded,
        if something is still worse than under the baseline. None is eased beyond that.
        An excess that the target's pull explains has the limits' weight raised instead.
        """
        easings = 0
        while easings <= _MOST_EASINGS:
            room = self._room()
            feeders, feeder, rows = self.model.feeders(
                room, self.demand_kw, self.steps.start - self.span.start
            )
            problem = self._pose(
                feeders=dataclasses.replace(feeders, overload_weight=self.weight),
                fleet=dataclasses.replace(self.keywords["fleet"], feeder=feeder),
            )
            solution = study(problem)
            used = SIGNS * self.model.effects(self._whole(solution.battery_kw))[:, None]
            hopeless = np.zeros(room.shape, bool)
            for kind, node in rows[:, solution.network["unholdable"]].T:
                hopeless[kind, :, node] = True
            exceeded, may_ease = used > room + self.slight, room < self.utmost - self.slight / 10
            worse = (used > self.utmost + self.slight).any()
            pulled = exceeded & ~hopeless & (used - room < self._largest_pull(solution))
            if self.weight < _MOST_WEIGHT and (
                pulled.any() or (worse and not (exceeded & may_ease).any())
            ):
                self.weight *= _WEIGHT_FACTOR
                continue
            if (worse or (exceeded & ~hopeless).any()) and (exceeded & hopeless & may_ease).any():
                may_ease &= hopeless
            elif not (worse and (exceeded & may_ease).any()):
                break
            more = np.inf if easings >= _MOST_EASINGS - 1 else _OVERSHOOT * (used - room)
            self.eased += np.where(may_ease & (used > room), more, 0)
            easings += 1
        return problem, solution

    def _is_settled(self, after: power_flow.Flows, storage_kw: Array, thrifty: bool) -> bool:
        """Whether the limits that the schedule met, or missed, were the power flow's."""
        posed, used = self._room(), SIGNS * self.model.effects(storage_kw)[:, None]
        self._linearise(after, storage_kw)
        beyond, foreseen = (np.maximum(used - room, 0) for room in (self._room(), posed))
        wasted = (used > posed - self.slight) & (used < self._room() - _SPARE * self.slight)
        return bool(
            (np.abs(beyond - foreseen) <= self.slight).all() and not (thrifty and wasted.any())
        )

    def correct(self, study: Study) -> Plan:
        power_flows, settled = 0, False
        while not settled and power_flows < _MOST_POWER_FLOWS:
            problem, solution = self._solve_bearably(study)
            after = self._power_flow(solution.battery_kw)
            power_flows += 1
            settled = self._is_settled(
                after.followed_by(self.before),
                self._whole(solution.battery_kw),
                power_flows <= _THRIFTY_POWER_FLOWS,
            )
        steps = self.steps[: after.loading.shape[-1]]
        plan = Plan(
            self.grid.net,
            self.grid.tree,
            self.grid.profiles.index[steps.start : steps.stop],
            problem,
            solution,
            self._by_row(solution.battery_kw),
            (self.before.first(len(steps)), after),
            power_flows,
        )
        for name in plan.worsened[:1]:
            warn(
                f"the power flow shows {len(plan.worsened)} limits worse than under the baseline, "
                f"such as {name}"
            )
        return plan
