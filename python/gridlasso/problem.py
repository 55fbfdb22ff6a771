"""Fleets, demand and problems."""

import ctypes
import os
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._convert import Array, as_array, choice, copied, pointer, real, whole

_TERMINALS: tuple[Literal["bounded"], Literal["free"]] = ("bounded", "free")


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

    def __len__(self) -> int:
        for name, values in vars(self).items():
            if np.ndim(values) > 0:
                return len(as_array(name, values))
        raise c.InputError("capacity_kwh is a single number; give one value per household")


@dataclass(frozen=True)
class Problem:
    """`net_kw` is the mean net consumption per household, of which `start` steps are history.

    Without `reference_kw`, which begins at `start`, the reference is the moving average. `start`
    defaults to the first step with enough history.
    """

    fleet: Fleet
    net_kw: ArrayLike
    kappa: float
    norm: int = 2
    horizon: int = 24
    step_hours: float = 0.5
    start: int | None = None
    reference_kw: ArrayLike | None = None
    terminal: Literal["bounded", "free"] = "bounded"


def to_c(problem: Problem) -> Any:
    """Return the C struct, which keeps the arrays it points to alive."""
    households, horizon = len(problem.fleet), whole("horizon", problem.horizon)
    columns = {
        name: pointer(name, getattr(problem.fleet, name), (households,))
        for name in c.FLEET_COLUMNS.split()
    }
    net = as_array("net_kw", problem.net_kw)
    history = max(horizon - 1, 0) if problem.reference_kw is None else 0
    start = history if problem.start is None else whole("start", problem.start)
    if len(net) == 0:
        raise c.InputError("net_kw is empty; give the mean demand per household")
    reference, steps = None, len(net)
    if problem.reference_kw is not None:
        shape = (steps,) if np.ndim(problem.reference_kw) == 0 else None
        reference = as_array("reference_kw", problem.reference_kw, shape)
        if len(reference) < horizon:
            raise c.InputError(f"reference_kw has {len(reference)} values; give at least {horizon}")
        steps = min(steps, start + len(reference))
    return c.Problem(
        fleet=ctypes.pointer(c.Fleet(households=households, **columns)),
        horizon=horizon,
        step_hours=real("step_hours", problem.step_hours),
        net_kw=pointer("net_kw", net),
        steps=steps,
        start=start,
        reference_kw=pointer("reference_kw", reference),
        kappa=real("kappa", problem.kappa),
        norm=whole("norm", problem.norm),
        terminal=choice("terminal", problem.terminal, _TERMINALS),
    )


def generate_fleet(households: int, seed: int = 1) -> Fleet:
    """Draw from the paper's Table 1. A smaller fleet is a prefix of a larger one."""
    columns = np.empty((len(c.FLEET_COLUMNS.split()), whole("households", households)))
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
        return Problem(
            fleet=Fleet(
                *(
                    copied(getattr(fleet, name), fleet.households)
                    for name in c.FLEET_COLUMNS.split()
                )
            ),
            net_kw=copied(read.net_kw, read.steps),
            kappa=read.kappa,
            norm=read.norm,
            horizon=read.horizon,
            step_hours=read.step_hours,
            start=read.start,
            reference_kw=copied(read.reference_kw, ahead) if read.reference_kw else None,
            terminal=_TERMINALS[read.terminal],
        )
    finally:
        c.library.gridlasso_scenario_free(scenario)
