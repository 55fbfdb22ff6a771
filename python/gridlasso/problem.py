"""Fleets, demand and problems."""

import ctypes
import os
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._band import Band, band_from_c, band_to_c
from ._convert import Array, as_array, choice, copied, count_pointer, flag, pointer, real, whole
from ._limits import Limits, limits_from_c, limits_to_c
from .feeders import Feeders, feeders_from_c, feeders_to_c

Terminal = Literal["bounded", "free", "return"]
Reference = Literal["moving_average", "flat"]
Ties = Literal["fewest", "any"]
_TIES: tuple[Ties, ...] = get_args(Ties)
_TERMINALS: tuple[Terminal, ...] = get_args(Terminal)
_REFERENCES: tuple[Reference, ...] = get_args(Reference)


@dataclass(frozen=True)
class Fleet:
    """Each field has a value per household, or one number for all. One must have the former."""

    capacity_kwh: ArrayLike
    max_charge_kw: ArrayLike
    max_discharge_kw: ArrayLike
    retention: ArrayLike = 1.0
    charge_efficiency: ArrayLike = 1.0
    discharge_efficiency: ArrayLike = 1.0
    soc_kwh: ArrayLike = 0.0
    weight: ArrayLike = 1.0
    reserve_kwh: ArrayLike = 0.0
    final_soc_kwh: ArrayLike = 0.0
    feeder: ArrayLike | None = None

    def __len__(self) -> int:
        for name, values in vars(self).items():
            if np.ndim(values) > 0:
                return len(values if name == "feeder" else as_array(name, values))
        raise c.InputError("capacity_kwh is a single number; give one value per household")


@dataclass(frozen=True)
class Problem:
    """`net_kw` is the mean net consumption per household, of which `start` steps are history.

    The target is one of `reference_kw`, which begins at `start`; `reference`, which is "flat" or
    those same values; and `band`, a dict of "min_kw" and "max_kw". Without any it is the moving
    average. `start` defaults to the first step with enough history.

    `limits` has the columns of a limits file, as a DataFrame, a dict or a list of rows. It names a
    household by its place in the fleet or as "*", and counts steps as `start` does.

    `net_kw` may be None if the `feeders` have a demand, and is then their sum over the households.
    """

    fleet: Fleet
    net_kw: ArrayLike | None
    kappa: float
    norm: int = 2
    horizon: int = 24
    step_hours: float = 0.5
    start: int | None = None
    reference_kw: ArrayLike | None = None
    terminal: Terminal = "bounded"
    reference: Reference | ArrayLike | None = None
    band: Band | None = None
    limits: Limits | None = None
    one_way: bool = False
    max_active: int | None = None
    ties: Ties = "fewest"
    feeders: Feeders | None = None


def given_reference(problem: Problem) -> ArrayLike | None:
    """Return the reference's values, under whichever name they came."""
    if problem.reference is not None and problem.reference_kw is not None:
        raise c.InputError("both reference and reference_kw are given; choose one")
    if problem.reference is None or isinstance(problem.reference, str):
        return problem.reference_kw
    return problem.reference


def _fleet_to_c(fleet: Fleet) -> Any:
    """Floors that are all 0 are left out, and so cost nothing."""
    households = len(fleet)
    given = {name: getattr(fleet, name) for name in c.FLEET_COLUMNS.split()}
    for name in c.FLOOR_COLUMNS.split():
        shape = (households if np.ndim(given[name]) > 0 else 1,)
        if given[name] is None or not as_array(name, given[name], shape).any():
            del given[name]
    columns = {name: pointer(name, values, (households,)) for name, values in given.items()}
    return ctypes.pointer(c.Fleet(households=households, **columns))


def _mean_demand(net_kw: ArrayLike | None, feeders: Any, households: int) -> Array:
    if net_kw is not None:
        return as_array("net_kw", net_kw)
    if not feeders or not feeders.contents.demand_kw or feeders.contents.first_step > 0:
        raise c.InputError("net_kw is None; give it, or the feeders' demand from step 0 on")
    shape = feeders.contents.count, feeders.contents.steps
    total: Array = np.ctypeslib.as_array(feeders.contents.demand_kw, shape).sum(axis=0)
    return total / max(households, 1)


def to_c(problem: Problem) -> Any:
    """Return the C struct, which keeps the arrays it points to alive."""
    fleet, horizon = _fleet_to_c(problem.fleet), whole("horizon", problem.horizon)
    feeders = feeders_to_c(problem.feeders, problem.fleet.feeder, len(problem.fleet))
    net = _mean_demand(problem.net_kw, feeders, len(problem.fleet))
    values = given_reference(problem)
    rule = problem.reference if isinstance(problem.reference, str) else None
    if rule is not None and problem.band is not None:
        raise c.InputError("both reference and band are given; choose one target")
    averaged = values is None and problem.band is None and rule != "flat"
    history = max(horizon - 1, 0) if averaged else 0
    start = history if problem.start is None else whole("start", problem.start)
    if len(net) == 0:
        raise c.InputError("net_kw is empty; give the mean demand per household")
    reference, steps = None, len(net)
    if values is not None:
        reference = as_array("reference_kw", values, (steps,) if np.ndim(values) == 0 else None)
        if len(reference) < horizon:
            raise c.InputError(f"reference_kw has {len(reference)} values; give at least {horizon}")
        steps = min(steps, start + len(reference))
    return c.Problem(
        fleet=fleet,
        horizon=horizon,
        step_hours=real("step_hours", problem.step_hours),
        net_kw=pointer("net_kw", net),
        steps=steps,
        start=start,
        reference_kw=pointer("reference_kw", reference),
        kappa=real("kappa", problem.kappa),
        norm=whole("norm", problem.norm),
        terminal=choice("terminal", problem.terminal, _TERMINALS),
        reference=0 if rule is None else choice("reference", rule, _REFERENCES),
        band=band_to_c(problem.band),
        limits=limits_to_c(problem.limits),
        one_way=flag("one_way", problem.one_way),
        max_active=count_pointer("max_active", problem.max_active),
        ties=choice("ties", problem.ties, _TIES),
        feeders=feeders,
    )


def generate_fleet(households: int, seed: int = 1) -> Fleet:
    """Draw from the paper's Table 1. A smaller fleet is a prefix of a larger one."""
    columns = np.zeros((len(c.FLEET_COLUMNS.split()), whole("households", households)))
    c.library.gridlasso_generate_fleet(
        ctypes.c_uint64(whole("seed", seed, 64)),
        ctypes.c_size_t(0),
        ctypes.c_size_t(columns.shape[1]),
        columns.ctypes.data_as(c.Doubles),
    )
    return Fleet(*columns)


def generate_demand(days: float, seed: int = 1, step_hours: float = 0.5) -> Array:
    """Return a plausible mean net consumption of solar homes in kW, from midnight."""
    days, step_hours = real("days", days), real("step_hours", step_hours)
    if not (days >= 0 and 0 < step_hours <= 1e6):
        raise c.InputError(f"days is {days} and step_hours {step_hours}; both must be positive")
    net = np.empty(whole("the number of steps", int(days * 24 / step_hours + 1e-9)))
    c.library.gridlasso_generate_demand(
        ctypes.c_uint64(whole("seed", seed, 64)),
        ctypes.c_double(step_hours),
        ctypes.c_size_t(len(net)),
        net.ctypes.data_as(c.Doubles),
    )
    return net


def load_scenario(path: str | os.PathLike[str]) -> Problem:
    """Read a scenario file. The demand runs as far as it goes without a gap."""
    scenario = ctypes.c_void_p()
    c.checked("scenario_read", os.fsencode(path), ctypes.c_size_t(0), ctypes.byref(scenario))
    try:
        read = c.library.gridlasso_scenario_problem(scenario).contents
        fleet, ahead = read.fleet.contents, read.steps - read.start
        homes, columns = fleet.households, [getattr(fleet, k) for k in c.FLEET_COLUMNS.split()]
        feeders, feeder = feeders_from_c(read.feeders, homes)
        values = [copied(v, homes) if v else np.zeros(homes) for v in columns]
        return Problem(
            fleet=replace(Fleet(*values), feeder=feeder),
            net_kw=copied(read.net_kw, read.steps),
            kappa=read.kappa,
            norm=read.norm,
            horizon=read.horizon,
            step_hours=read.step_hours,
            start=read.start,
            reference_kw=copied(read.reference_kw, ahead) if read.reference_kw else None,
            terminal=_TERMINALS[read.terminal],
            reference=_REFERENCES[read.reference] if read.reference else None,
            band=band_from_c(read.band),
            limits=limits_from_c(read.limits),
            one_way=bool(read.one_way),
            max_active=read.max_active[0] if read.max_active else None,
            ties=_TIES[read.ties],
            feeders=feeders,
        )
    finally:
        c.library.gridlasso_scenario_free(scenario)
