"""A net's linear problem as a scenario's files."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from .._band import band_from_c
from .._convert import copied
from .._library import AUTO_FRICTION, InputError
from .._limits import limits_from_c
from .._tables import PLAIN_KEYS
from .._times import pandas
from ..problem import Problem, pose

_UNDATED_START = "2001-01-01"  # a demand file needs times


def _target(posed: Any) -> dict[str, Any]:
    if posed.band:
        sides = band_from_c(posed.band) or {}
        return {
            "band": {
                name: np.asarray(kw).tolist() for name, kw in dict(sides).items() if kw is not None
            }
        }
    if posed.reference_kw:
        return {"reference": copied(posed.reference_kw, posed.steps - posed.start).tolist()}
    return {"reference": "flat"} if posed.reference else {}


def _keys(problem: Problem, posed: Any) -> dict[str, Any]:
    keys = {"format": 1, "step_hours": posed.step_hours, "start": posed.start, "kappa": posed.kappa}
    keys |= {
        name: bool(getattr(problem, name)) if kind is bool else getattr(problem, name)
        for name, kind in PLAIN_KEYS.items()
    }
    keys |= {"max_active": posed.max_active[0]} if posed.max_active else {}
    keys["friction_kw"] = "auto" if posed.friction_kw == AUTO_FRICTION else posed.friction_kw
    return keys | _target(posed)


def save_scenario(problem: Problem, folder: str | os.PathLike[str]) -> Path:
    posed, labels = pose(problem, needs_kappa=False)
    pd, feeders, path = pandas("saving"), problem.feeders, Path(folder, "scenario.json")
    if feeders is None or posed.homes:
        raise InputError(
            "a scenario has its demand by feeder or by household, and this needs both; save a plan "
            "without tariffs and own use"
        )
    if path.parent.exists() and any(path.parent.iterdir()):
        raise InputError(f"{folder} is not empty; name a new folder")
    demand_kw = np.asarray(feeders.demand_kw).T
    step = pd.Timedelta(hours=posed.step_hours)
    times = (
        labels.times.shown
        if labels.times
        else pd.date_range(_UNDATED_START, periods=len(demand_kw), freq=step)
    )
    tables = {
        "fleet": problem.fleet.table().reset_index(),
        "demand": pd.DataFrame(demand_kw, times, feeders.ids).rename_axis("time").reset_index(),
        "feeders": {"id": feeders.ids, "parent": feeders.parent},
        "limits": limits_from_c(posed.limits, [str(name) for name in labels.ids or ()]),
    }
    network = {
        "limits": ("feeder_limits", feeders.limits),
        **{
            key: (key, getattr(feeders, key))
            for key in ("constraints", "factors", "constraint_limits")
        },
    }
    tables |= dict(network.values())
    path.parent.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        if table is not None:
            pd.DataFrame(table).to_csv(path.parent / f"{name}.csv", index=False)
    files: dict[str, Any] = {
        name: {"file": f"{name}.csv"}
        for name in ("fleet", "demand", "feeders", "limits")
        if tables[name] is not None
    }
    files["demand"] |= {"unit": "kW", "per": "feeder"}
    files["feeders"] |= {
        key: f"{name}.csv" for key, (name, table) in network.items() if table is not None
    }
    keys = _keys(problem, posed)
    if problem.kappa is None and problem.kappa_times_households is None:
        del keys["kappa"]
    path.write_text(json.dumps(keys | files, indent=2) + "\n", encoding="utf-8")
    return path
