"""A net's profiles, and its storage as a fleet."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._convert import Array, real, warn
from .._labels import disagreement, spacing_hours
from .._library import InputError
from .._times import pandas, times_in
from ..fleet import Fleet
from .radial import NOWHERE, Numbers, Tree, column, label

KW_PER_MW = 1000
POWERS = (
    ("load", "p_mw"),
    ("load", "q_mvar"),
    ("sgen", "p_mw"),
    ("sgen", "q_mvar"),
    ("storage", "q_mvar"),
)
_OTHERS = (("ext_grid", "vm_pu"), ("trafo", "tap_pos"))
_SCHEDULED = ("storage", "p_mw")
_SIMBENCH_HOURS = 0.25


@dataclass(frozen=True)
class Profiles:
    """Frames that share an index, with the rows of the net that their columns are for."""

    index: Any
    step_hours: float
    frames: dict[tuple[str, str], tuple[Any, Numbers]]

    def values(self, net: Any, key: tuple[str, str], steps: range) -> Array:
        """Return a row for each step. An element without a profile keeps the net's value."""
        values = np.tile(net[key[0]][key[1]].to_numpy(float), (len(steps), 1))
        if key in self.frames:
            frame, rows = self.frames[key]
            given = values[:, rows] = frame.iloc[steps.start : steps.stop].to_numpy(float)
            for step, place in np.argwhere(~np.isfinite(given)):
                raise InputError(
                    f"profiles[{key}] has {given[step, place]} for "
                    f"{label(net, key[0], frame.columns[place])} "
                    f"at {self.index[steps[step]]}; fill the gap"
                )
        return values


def _step_hours(net: Any, index: Any, given: float | None) -> float:
    times = times_in("profiles", index)
    if given is not None:
        if times and (said := disagreement("profiles", times, real("step_hours", given))):
            raise InputError(said)
        return real("step_hours", given)
    if times and (own := spacing_hours("profiles", times)):
        return own
    if not net.get("profiles"):  # SimBench keeps its quarter hours there
        warn("the profiles have no times, so a row is taken as 15 minutes; give step_hours")
    return _SIMBENCH_HOURS


def profiles_of(net: Any, given: Any, step_hours: float | None) -> Profiles:
    if not isinstance(given, Mapping):
        raise InputError(
            f'profiles is a {type(given).__name__}; give a dict such as {{("load", "p_mw"): frame}}'
        )
    frames = {}
    for key, frame in given.items():
        if not isinstance(frame, pandas("profiles").DataFrame):
            raise InputError(
                f"profiles[{key!r}] is a {type(frame).__name__}; give a DataFrame of time by "
                "element"
            )
        if frame.shape[1] == 0 or key == _SCHEDULED:
            continue
        if key not in (*POWERS, *_OTHERS):
            raise InputError(
                f"profiles has {key!r}, which cannot be modelled; the keys are "
                f"{(*POWERS, *_OTHERS)}"
            )
        rows = net[key[0]].index.get_indexer(frame.columns)
        for name in frame.columns[(rows < 0) | frame.columns.duplicated()]:
            raise InputError(
                f"profiles[{key}] has the column {name!r}, which is twice there or not in "
                f"net.{key[0]}.index; give each element one column, under its index"
            )
        frames[key] = frame, rows
    if not frames:
        raise InputError("profiles has no load or generation; give a DataFrame of time by element")
    first, (leading, _) = next(iter(frames.items()))
    for key in (key for key, (frame, _) in frames.items() if not frame.index.equals(leading.index)):
        raise InputError(
            f"profiles[{key}] and profiles[{first}] have different rows; give all one index"
        )
    return Profiles(leading.index, _step_hours(net, leading.index, step_hours), frames)


def nodes_of(net: Any, tree: Tree, element: str) -> Numbers:
    """Return the node of each, or NOWHERE if it draws nothing."""
    table = net[element]
    live = table["in_service"].to_numpy(bool) & (column(table, "scaling", 1) != 0)
    return np.where(live, tree.node_of_bus[net.bus.index.get_indexer(table["bus"])], NOWHERE)


def demand_kw(net: Any, tree: Tree, profiles: Profiles, steps: range) -> Array:
    """Return what each node's loads draw less what its generators give, by node and step."""
    demand = np.zeros((len(tree.parent), len(steps)))
    for element, sign in ("load", 1), ("sgen", -1):
        nodes, mw = nodes_of(net, tree, element), profiles.values(net, (element, "p_mw"), steps)
        kw = sign * KW_PER_MW * column(net[element], "scaling", 1) * mw
        np.add.at(demand, nodes[nodes != NOWHERE], kw.T[nodes != NOWHERE])
    return demand


def _first_positive(*choices: Array) -> Array:
    return np.select([values > 0 for values in choices], choices, np.nan)


def fleet_of(net: Any, rows: Numbers) -> Fleet:
    """Return those rows of net.storage. A rating that is missing or 0 gives way to `sn_mva`."""
    table = net.storage.iloc[rows]
    if len(table) == 0:
        raise InputError("the net has no storage that is in service and supplied; add some")
    rated, most, least = (column(table, name, 0) for name in ("sn_mva", "max_p_mw", "min_p_mw"))
    charge, discharge = _first_positive(most, rated, -least), _first_positive(-least, rated, most)
    capacity, reserve = (KW_PER_MW * column(table, name, 0) for name in ("max_e_mwh", "min_e_mwh"))
    for index in table.index[np.isnan(charge)]:
        raise InputError(
            f"{label(net, 'storage', index)} has no power; give it sn_mva, or max_p_mw and min_p_mw"
        )
    efficiency = column(table, "efficiency_percent", 1)
    efficiency = np.where(efficiency > 1, efficiency / 100, efficiency)  # SimBench's is a share
    share = column(table, "soc_percent", np.nan) / 100
    return Fleet(
        capacity_kwh=capacity,
        max_charge_kw=KW_PER_MW * charge,
        max_discharge_kw=KW_PER_MW * discharge / efficiency,
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
        soc_kwh=np.where(np.isnan(share), reserve, share * capacity),
        reserve_kwh=reserve,
        retention_per_day=1 - column(table, "self-discharge_percent_per_day", 0) / 100,
        ids=table.index.tolist(),
    )
