"""What changes between solves or steps: put in order by its labels, and handed to C."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal, NamedTuple, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._band import Band, band_from_step, band_sides, band_to_c
from ._convert import count_pointer, pointer
from ._homes import friction_to_c, home_rows, is_by_home, price_rows
from ._labels import Ids, Labels, by_id
from ._limits import Limits, limits_to_c
from ._network import Timed, constraint_ids, constraint_rows, feeder_rows, timed_to_c
from ._rows import Table, sizes_from_c
from .feeders import demand_rows, feeder_ids, junctions_of
from .problem import Problem

FEEDER_LIMITS = ("max_import_kw", "max_export_kw")
CONSTRAINT_LIMITS = ("constraint_min", "constraint_max")
TIMED_LIMITS = ("feeder_limits", "constraint_limits")
_BY_HOUSEHOLD = ("soc_kwh", "weight", "reserve_kwh", "final_soc_kwh")
_BY_STEP = ("net_kw", "feeder_kw", "reference_kw")
_BY_HOME = ("home_kw", "solar_kw")
_PRICES = ("import_price", "export_price")


class Changes(TypedDict, total=False):
    """What can change between solves or steps, beside the demand. None leaves a part as it is."""

    reference_kw: ArrayLike | None
    soc_kwh: ArrayLike | None
    weight: ArrayLike | None
    kappa: float | None
    band: Band | None
    limits: Limits | None
    reserve_kwh: ArrayLike | None
    final_soc_kwh: ArrayLike | None
    max_active: float | None  # math.inf for any number
    feeder_kw: ArrayLike | None  # a row per feeder; without net_kw, that follows their sum
    max_import_kw: ArrayLike | None
    max_export_kw: ArrayLike | None
    home_kw: Any  # as in Problem; net_kw and the feeders' demand follow it
    solar_kw: Any
    import_price: Any  # a dict by tariff, or the prices of the only one
    export_price: Any
    friction_kw: float | Literal["auto"] | None
    feeder_limits: Table | None  # these two replace all rows of their table
    constraint_limits: Table | None
    constraint_min: ArrayLike | None
    constraint_max: ArrayLike | None


class Network(NamedTuple):
    """What a handle knows of its network. C takes both tables of timed limits at once."""

    feeders: Ids
    constraints: Ids
    junctions: list[Hashable]
    timed: dict[str, Timed]

    def after(self, ordered: dict[str, Any]) -> "Network":
        return self._replace(
            timed={name: ordered.get(name, rows) for name, rows in self.timed.items()}
        )


def network_of(problem: Problem, posed: Any, labels: Labels) -> Network:
    if not (given := problem.feeders):
        return Network(Ids(), Ids(), [], {})
    feeders, constraints = (
        feeder_ids(given, problem.fleet.feeder),
        constraint_ids(given.constraints),
    )
    numbers = sizes_from_c(posed.feeders.contents.feeder, len(problem.fleet))
    timed = {
        "feeder_limits": feeder_rows("feeders.limits", given.limits, feeders, labels),
        "constraint_limits": constraint_rows(given.constraint_limits, feeders, constraints, labels),
    }
    return Network(feeders, constraints, junctions_of(given, feeders, numbers), timed)


def given_changes(net_kw: ArrayLike | None, changes: Changes) -> dict[str, Any]:
    for name in changes.keys() - Changes.__annotations__.keys():
        raise TypeError(f"{name!r} is not one of net_kw, {', '.join(Changes.__annotations__)}")
    demand = "home_kw" if changes.get("home_kw") is None and is_by_home(net_kw) else "net_kw"
    return {name: v for name, v in {**changes, demand: net_kw}.items() if v is not None}


def series_in(given: dict[str, Any]) -> dict[str, Any]:
    """Return the changes that go by step, the demand first."""
    sides = band_sides(given.get("band"))
    named = {name: given[name] for name in _BY_STEP if name in given}
    for name in (name for name in (*_BY_HOME, *_PRICES) if name in given):
        values = given[name]
        parts = list(values.values()) if isinstance(values, Mapping) else [values]
        named[name] = max(parts, key=np.ndim, default=None)
    return named | {f"band.{name}": kw for name, kw in sides.items()}


def in_order(
    given: dict[str, Any],
    labels: Labels,
    network: Network,
    tariffs: list[Hashable],
    now: int,
    horizon: int,
) -> dict[str, Any]:
    """Return the changes without labels, for the horizon that begins at step `now`."""
    ordered, feeders = dict(given), network.feeders
    for name in given.keys() & {*FEEDER_LIMITS, *CONSTRAINT_LIMITS, *TIMED_LIMITS, "feeder_kw"}:
        if not feeders:
            raise c.InputError(f"{name} is given, but the problem has no feeders")
    for name, values in given.items():
        if name in _BY_HOUSEHOLD:
            ordered[name] = labels.by_household(name, values)
        elif name in FEEDER_LIMITS:
            ordered[name] = np.array(by_id(name, values, feeders, "feeder"))
        elif name in CONSTRAINT_LIMITS:
            ordered[name] = np.array(by_id(name, values, network.constraints, "constraint"))
        elif name == "feeder_limits":
            ordered[name] = feeder_rows(name, values, feeders, labels)
        elif name == "constraint_limits":
            ordered[name] = constraint_rows(values, feeders, network.constraints, labels)
        elif name in _BY_STEP:
            ordered[name] = labels.from_step(name, values, now, horizon)
        elif name in _BY_HOME:
            ordered[name] = home_rows(name, values, labels, now, horizon)
        elif name in _PRICES:
            ordered[name] = price_rows(name, values, tariffs, labels, now, horizon)
        elif name == "friction_kw":
            ordered[name] = friction_to_c(values)
    if "feeder_kw" in given:
        ordered["feeder_kw"] = demand_rows(
            "feeder_kw", ordered["feeder_kw"], feeders, network.junctions, horizon
        )
    if "band" in given:
        ordered["band"] = band_from_step(given["band"], labels, now)
    return ordered


def changes_to_c(ordered: dict[str, Any], labels: Labels, network: Network, horizon: int) -> Any:
    feeders, timed = len(network.feeders), ordered.keys() & set(TIMED_LIMITS)
    shapes: dict[str, tuple[int, ...]] = {
        "net_kw": (horizon,),
        "reference_kw": (horizon,),
        "kappa": (1,),
        "friction_kw": (1,),
        **{name: np.shape(ordered.get(name, ())) for name in (*_BY_HOME, *_PRICES)},
        "feeder_kw": (feeders, horizon),
        **dict.fromkeys(_BY_HOUSEHOLD, (labels.count,)),
        **dict.fromkeys(FEEDER_LIMITS, (feeders,)),
        **dict.fromkeys(CONSTRAINT_LIMITS, (len(network.constraints),)),
    }
    return c.Changes(
        band=band_to_c(ordered.get("band")),
        limits=limits_to_c(ordered.get("limits"), labels),
        network_limits=timed_to_c(*network.after(ordered).timed.values()) if timed else None,
        max_active=count_pointer("max_active", ordered.get("max_active")),
        **{name: pointer(name, ordered.get(name), shape) for name, shape in shapes.items()},
    )
