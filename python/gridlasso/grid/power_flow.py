"""pandapower's AC power flow, a step at a time."""

import copy
import importlib.util
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._convert import Array
from .._library import InputError
from .elements import KW_PER_MW, POWERS, Profiles
from .radial import Tree, column

_SIDES = {"line": ("from", "to"), "trafo": ("hv", "lv")}
_SAME_NET = {"bus_pq": True, "trafo": False, "gen": False}


def pandapower() -> Any:
    try:
        import pandapower
    except ImportError:
        raise ImportError(
            "from_pandapower needs pandapower; install it with: pip install pandapower"
        ) from None
    return pandapower


@dataclass(frozen=True)
class Flows:
    """The last axis is the step. What is not supplied has NaN."""

    loading: Array  # by branch, in percent
    p_kw: Array  # by end and branch: what flows into it there
    q_kvar: Array
    vm_pu: Array  # by bus

    def first(self, steps: int) -> "Flows":
        return Flows(*(getattr(self, f.name)[..., :steps] for f in fields(self)))

    def followed_by(self, later: "Flows") -> "Flows":
        """Return these steps, and then the rest of the other's."""
        pairs = ((getattr(self, f.name), getattr(later, f.name)) for f in fields(self))
        return Flows(
            *(np.concatenate([own, other[..., own.shape[-1] :]], -1) for own, other in pairs)
        )


def ratings_kva(net: Any, tree: Tree, vm_pu: Array) -> Array:
    """Return the power at 100% loading, by end, branch and step. A rating is a current."""
    line, trafo = net.line, net.trafo
    kv = (net.bus["vn_kv"].to_numpy()[:, None] * vm_pu)[tree.ends]
    ka = np.sqrt(3) * (line["max_i_ka"] * line["df"] * line["parallel"]).to_numpy(float)
    mva = (trafo["sn_mva"] * trafo["df"] * trafo["parallel"]).to_numpy(float)
    per_kv = [
        np.concatenate([ka, mva / trafo[f"vn_{side}_kv"].to_numpy(float)])
        for side in _SIDES["trafo"]
    ]
    ratings: Array = KW_PER_MW * kv * np.array(per_kv)[:, :, None]
    if net.get("user_pf_options", {}).get("trafo_loading") == "power":
        ratings[:, len(line) :] = KW_PER_MW * mva[:, None]
    return ratings


def _results(net: Any) -> tuple[Array, ...]:
    def by_branch(name: str, end: int = 0) -> Array:
        parts = (
            net[f"res_{e}"][name.format(sides[end])].reindex(net[e].index)
            for e, sides in _SIDES.items()
        )
        return np.concatenate([part.to_numpy(float) for part in parts])

    p, q = (
        KW_PER_MW * np.array([by_branch(name, 0), by_branch(name, 1)])
        for name in ("p_{}_mw", "q_{}_mvar")
    )
    return (
        by_branch("loading_percent"),
        p,
        q,
        net.res_bus["vm_pu"].reindex(net.bus.index).to_numpy(float, copy=True),
    )


def as_set_points(net: Any, storage_kw: Array) -> Array:
    """Return `p_mw` by step and storage. pandapower multiplies it by `scaling`."""
    scaling = column(net.storage, "scaling", 1)
    mw: Array = storage_kw.T / KW_PER_MW / np.where(scaling == 0, 1, scaling)
    return mw


def run(net: Any, profiles: Profiles, steps: range, storage_kw: Array) -> Flows:
    """`storage_kw` has a row for each of net.storage. The net is left as it is."""
    module, net = pandapower(), copy.copy(net)
    settings = {key: profiles.values(net, key, steps) for key in profiles.frames}
    recycles = set(settings) <= set(POWERS)
    settings["storage", "p_mw"] = as_set_points(net, storage_kw)
    for name in [
        name for name in net if name.startswith("res_") or name in {e for e, _ in settings}
    ]:
        net[name] = net[name].copy()
    numba, results = importlib.util.find_spec("numba") is not None, []
    for n, step in enumerate(steps):
        for (element, name), values in settings.items():
            net[element][name] = values[n]
        try:
            module.runpp(net, numba=numba, recycle=_SAME_NET if n > 0 and recycles else None)
        except module.LoadflowNotConverged:
            raise InputError(
                f"the power flow does not converge at {profiles.index[step]}; check the profiles "
                "there, whose powers are in MW"
            ) from None
        results.append(_results(net))
    return Flows(*(np.stack(values, axis=-1) for values in zip(*results, strict=True)))
