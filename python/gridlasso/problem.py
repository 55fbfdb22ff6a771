"""A problem: in Python's terms, to C and from a scenario file."""

import contextlib
import ctypes
import itertools
import os
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._band import Band, band_from_c, band_from_step, band_sides, band_to_c
from ._convert import (
    Array,
    as_array,
    choice,
    copied,
    count_pointer,
    flag,
    keys_to_c,
    pointer,
    real,
    warn,
    whole,
)
from ._homes import (
    ScenarioSeries,
    Tariffs,
    friction_to_c,
    home_rows,
    homes_to_c,
    is_by_home,
    series_from_c,
    tariffs_from_c,
    tariffs_to_c,
)
from ._labels import Labels, disagreement, in_time_order, spacing_hours, warn_of_disagreement
from ._limits import Limits, limits_from_c, limits_to_c
from ._tables import PLAIN_KEYS
from ._times import Times, file_times, pandas, times_in

# Release 0.1.0 had the fleet and the generators here.
from .demand import Demand
from .demand import generate_demand as generate_demand
from .feeders import Feeders, feeders_from_c, feeders_to_c
from .fleet import Fleet as Fleet
from .fleet import as_fleet, fleet_from_c, fleet_to_c, ids_of
from .fleet import generate_fleet as generate_fleet

Terminal = Literal["bounded", "free", "return"]
Reference = Literal["moving_average", "flat"]
Baseline = Literal["idle", "own_use"]
Ties = Literal["fewest", "any"]
_REFERENCES: tuple[Reference, ...] = get_args(Reference)


class _NotPassed(float):
    """A step that follows the demand's times, also through `dataclasses.replace`."""


class _UsualNorm(int):
    """A norm that gives way to tariffs."""


_HALF_HOUR = _NotPassed(0.5)
_USUAL_NORM = _UsualNorm(2)


@dataclass(frozen=True, repr=False)
class Problem:
    """A fleet, its demand, and what it is to achieve. The names are those of a scenario's keys.

    `fleet` is a Fleet, or a DataFrame whose column `id`, or else its index, gives the ids. `net_kw`
    is the mean net consumption per household: numbers, a Series or what `read_demand` returns. Its
    times give the step, unless `step_hours` is passed. It may be None if the `feeders` have a
    demand.

    `start` is a step or a time. What comes before is history for the moving average, and by default
    it is the first step with enough of that.

    The penalty is `kappa` or `kappa_times_households`. `tune` and `fewest` need neither.

    The target is one of `reference_kw`, which begins at `start`; `reference`, which is "flat" or
    those same values; and `band`, a dict of "min_kw" and "max_kw". Without any it is the moving
    average.

    `limits` has the columns of a limits file, as a DataFrame, a dict or a list of rows. It names a
    household by its id, its place in the fleet or "*", and a step by its number or its time.

    `times` are those of the steps of a `net_kw` that has none of its own.

    Each home's own demand is a DataFrame with a column per id, a dict by id or an array with a row
    for each. Give it as `net_kw`, or as `home_kw` if the mean is known apart, as for a longer
    history. `solar` has the same forms. `tariffs` is a dict by name of "import", "export" and
    "wear", and a price is a number, a list from `start` on or a Series with times.
    """

    fleet: Fleet | Any  # a DataFrame becomes a Fleet
    net_kw: ArrayLike | None = None
    kappa: float | None = None
    norm: int = _USUAL_NORM
    horizon: int = 24
    step_hours: float = _HALF_HOUR
    start: Any = None
    reference_kw: ArrayLike | None = None
    terminal: Terminal = "bounded"
    reference: Reference | ArrayLike | None = None
    band: Band | None = None
    limits: Limits | None = None
    one_way: bool = False
    max_active: int | None = None
    ties: Ties = "fewest"
    feeders: Feeders | None = None
    _: KW_ONLY
    kappa_times_households: float | None = None
    times: ArrayLike | None = None
    home_kw: Any = None
    solar: Any = None
    baseline: Baseline = "idle"
    tariffs: Tariffs | None = None
    friction_kw: float | Literal["auto"] = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "fleet", as_fleet(self.fleet))
        if isinstance(self.norm, _UsualNorm):
            object.__setattr__(self, "norm", _UsualNorm(1) if self.tariffs else _USUAL_NORM)
        name, demand = _timed_demand(self)
        own = getattr(demand, "step_hours", None)
        times = None if isinstance(demand, Demand) else in_time_order(name, demand)[1]
        if isinstance(self.step_hours, _NotPassed):
            own = own if times is None else spacing_hours(name, times)
            object.__setattr__(self, "step_hours", _NotPassed(own or self.step_hours))
        elif isinstance(demand, Demand) and not np.isclose(demand.step_hours, self.step_hours):
            raise c.InputError(
                f"step_hours is {self.step_hours}, but net_kw was read in steps of {own}; give "
                "step_hours to read_demand instead"
            )
        elif times is not None:
            warn_of_disagreement(name, times, real("step_hours", self.step_hours))
        _warn_of_rescaled_retention(self)

    def __repr__(self) -> str:
        usual = (
            "kappa",
            "kappa_times_households",
            "norm",
            "horizon",
            "step_hours",
            "start",
            "max_active",
        )
        shown = [
            f"{name}={value!r}" for name in usual if (value := getattr(self, name)) is not None
        ]
        parts = ("reference", "reference_kw", "band", "limits", "feeders", "solar", "tariffs")
        shown += [f"{name}=..." for name in parts if getattr(self, name) is not None]
        return f"Problem({self.fleet!r}, {', '.join(shown)})"


def _homes_demand(problem: Problem) -> tuple[str, Any]:
    if problem.net_kw is None or not is_by_home(problem.net_kw):
        return "home_kw", problem.home_kw
    if problem.home_kw is not None and not isinstance(problem.home_kw, ScenarioSeries):
        raise c.InputError(
            "both net_kw and home_kw go by household; give one, or as net_kw the mean"
        )
    return "net_kw", problem.net_kw


def _needs_homes(problem: Problem) -> bool:
    connection = (
        getattr(problem.fleet, name)
        for name in ("max_import_kw", "max_export_kw", *c.SWITCHES.split())
    )
    return (
        problem.tariffs is not None
        or problem.baseline != "idle"
        or any(column is not None for column in connection)
    )


def _demand_by_home(problem: Problem, labels: Labels) -> Array | None:
    """A scenario's series that bear on nothing give way to another fleet or mean in its place."""
    name, given = _homes_demand(problem)
    if given is None:
        return None
    if not isinstance(given, ScenarioSeries) or _needs_homes(problem):
        return home_rows(name, given, labels, 0)
    with contextlib.suppress(c.InputError):
        rows = home_rows(name, given, labels, 0)
        known = ~np.isnan(rows[0])
        own = (
            np.asarray(problem.net_kw, float)
            if np.shape(cast(Any, problem.net_kw)) == known.shape
            else None
        )
        start = labels.start_at("start", problem.start)
        covered = start is not None and known[start:].all()
        fed = problem.feeders is None or getattr(problem.feeders, "demand_kw", None) is not None
        if own is not None and covered and fed and np.allclose(own[known], rows[:, known].mean(0)):
            return rows
    return None


def _timed_demand(problem: Problem) -> tuple[str, Any]:
    name, homes = _homes_demand(problem)
    if homes is not None and (problem.net_kw is None or name == "net_kw"):
        return name, next(iter(homes.values()), None) if isinstance(homes, Mapping) else homes
    if problem.net_kw is None and isinstance(problem.feeders, Feeders):
        return "demand_kw", problem.feeders.demand_kw
    return "net_kw", problem.net_kw


def _given_times(problem: Problem) -> Times | None:
    given: Any = problem.times
    if given is None:
        return None
    given = pandas("times").Index(given) if hasattr(given, "iloc") else given
    return times_in("times", given) or times_in("times", np.asarray(given, "datetime64[s]"))


def _warn_of_rescaled_retention(problem: Problem) -> None:
    """`times` outlive a `dataclasses.replace` of the step, and so tell what that was."""
    times = _given_times(problem)
    if times is None or len(times) < 2:
        return
    first_two = replace(times, moments=times.moments[:2])
    changed = disagreement("times", first_two, real("step_hours", problem.step_hours))
    if changed and (as_array("retention", np.ravel(problem.fleet.retention)) < 1).any():
        warn(
            f"step_hours is {problem.step_hours:g}, which is not that of `times`. The fleet's "
            "retention is by step, so its daily loss changes too; give retention_per_day instead"
        )


def labels_of(problem: Problem) -> Labels:
    name, demand = _timed_demand(problem)
    times = in_time_order(name, demand)[1]
    by_home = name == _homes_demand(problem)[0] and np.ndim(demand) == 2
    if times is None and (np.ndim(demand) == 1 or by_home):
        times = _given_times(problem)
        steps = np.shape(demand)[0 if hasattr(demand, "columns") else -1]
        times = times if times and len(times) >= steps else None
    step_hours = real("step_hours", problem.step_hours)
    return Labels(ids_of(problem.fleet), len(problem.fleet), times, step_hours)


def series_of(problem: Problem) -> dict[str, Any]:
    """Return the arguments that go by step, under the names that they have as changes."""
    own = problem.feeders.demand_kw if isinstance(problem.feeders, Feeders) else None
    named = {"net_kw": problem.net_kw, "feeder_kw": own, "reference_kw": given_reference(problem)}
    if is_by_home(named["net_kw"]):
        named["home_kw"] = named.pop("net_kw")
    elif _needs_homes(problem):
        named["home_kw"] = problem.home_kw
    named["solar_kw"] = problem.solar
    for side in ("import", "export") if isinstance(problem.tariffs, Mapping) else ():
        prices = (t.get(side) for t in (problem.tariffs or {}).values() if isinstance(t, Mapping))
        named[f"{side}_price"] = next((p for p in prices if p is not None and np.ndim(p)), None)
    named |= {f"band.{name}": kw for name, kw in band_sides(problem.band).items()}
    return {name: values for name, values in named.items() if values is not None}


def _timed(labels: Labels, problem: Problem, start: int) -> Labels:
    """If the demand has no times, the first series that has any is what the others must fit."""
    for name, values in series_of(problem).items():
        if labels.times is None and name == "feeder_kw" and problem.feeders:
            labels = labels.timed_by(name, values, whole("first_step", problem.feeders.first_step))
        elif labels.times is None:
            labels = labels.timed_by(name, values, 0 if name in ("home_kw", "solar_kw") else start)
    return labels


def _kappa(problem: Problem, needed: bool) -> float:
    scaled = problem.kappa_times_households
    if scaled is not None and problem.kappa is not None:
        raise c.InputError("both kappa and kappa_times_households are given; set one to None")
    if scaled is not None:
        if not real("kappa_times_households", scaled) >= 0:
            raise c.InputError(f"kappa_times_households is {scaled}; it must be 0 or more")
        return real("kappa_times_households", scaled) / max(len(problem.fleet), 1)
    if problem.kappa is None and needed:
        raise c.InputError(
            "the problem has no kappa; give kappa or kappa_times_households, or call tune"
        )
    return 0 if problem.kappa is None else real("kappa", problem.kappa)


def given_reference(problem: Problem) -> ArrayLike | None:
    """Return the reference's values, under whichever name they came."""
    if problem.reference is not None and problem.reference_kw is not None:
        raise c.InputError("both reference and reference_kw are given; choose one")
    if problem.reference is None or isinstance(problem.reference, str):
        return problem.reference_kw
    return problem.reference


def _mean_demand(net_kw: ArrayLike | None, feeders: Any, households: int) -> Array:
    if net_kw is not None:
        return as_array("net_kw", in_time_order("net_kw", net_kw)[0])
    if not feeders or not feeders.contents.demand_kw or feeders.contents.first_step > 0:
        raise c.InputError("net_kw is None; give it, or the feeders' demand from step 0 on")
    shape = feeders.contents.count, feeders.contents.steps
    total: Array = np.ctypeslib.as_array(feeders.contents.demand_kw, shape).sum(axis=0)
    return total / max(households, 1)


def _plain_to_c(problem: Problem) -> dict[str, Any]:
    def checked(name: str, kind: type | tuple[str, ...], value: Any) -> Any:
        if isinstance(kind, tuple):
            return choice(name, value, kind)
        return flag(name, value) if kind is bool else whole(name, value)

    return {name: checked(name, kind, getattr(problem, name)) for name, kind in PLAIN_KEYS.items()}


def _plain_from_c(read: Any) -> dict[str, Any]:
    return {
        name: kind[getattr(read, name)] if isinstance(kind, tuple) else kind(getattr(read, name))
        for name, kind in PLAIN_KEYS.items()
    }


def to_c(problem: Problem, needs_kappa: bool = True) -> Any:
    """Return the C struct, which keeps the arrays it points to alive."""
    return pose(problem, needs_kappa)[0]


def pose(problem: Problem, needs_kappa: bool = True, live: bool = False) -> tuple[Any, Labels]:
    """Return the C struct and the labels that its arguments were matched by.

    In C a problem's series end together. A `live` controller reads the demand's first horizon
    alone, so there the demand is made to last as long as the reference.
    """
    if not isinstance(problem, Problem):
        raise c.InputError(f"problem is a {type(problem).__name__}; give a gridlasso.Problem")
    labels, horizon = labels_of(problem), whole("horizon", problem.horizon)
    fleet = fleet_to_c(problem.fleet, labels)
    values = given_reference(problem)
    rule = problem.reference if isinstance(problem.reference, str) else None
    if rule is not None and problem.band is not None:
        raise c.InputError("both reference and band are given; choose one target")
    averaged = values is None and problem.band is None and rule != "flat"
    history = max(horizon - 1, 0) if averaged else 0
    start = whole(
        "start", history if problem.start is None else labels.start_at("start", problem.start)
    )
    labels = _timed(labels, problem, start)
    feeder = labels.by_household("feeder", problem.fleet.feeder)
    feeders = feeders_to_c(problem.feeders, feeder, len(problem.fleet), labels)
    homes = _demand_by_home(problem, labels)
    solar = None if problem.solar is None else home_rows("solar", problem.solar, labels, 0)
    if homes is not None and (problem.net_kw is None or is_by_home(problem.net_kw)):
        net = homes.mean(axis=0)
    else:
        net = _mean_demand(problem.net_kw, feeders, len(problem.fleet))
    if len(net) == 0:
        raise c.InputError("net_kw is empty; give the mean demand per household")
    reference, steps = None, len(net)
    if values is not None:
        values = labels.from_step("reference_kw", values, start)
        reference = as_array("reference_kw", values, (steps,) if np.ndim(values) == 0 else None)
        if len(reference) < horizon:
            raise c.InputError(f"reference_kw has {len(reference)} values; give at least {horizon}")
        if live and np.ndim(values) > 0 and len(net) >= start + horizon:
            net = np.pad(net, (0, len(reference)))
        steps = min(len(net), start + len(reference))
    band = None if problem.band is None else band_from_step(problem.band, labels, start)
    posed = c.Problem(
        fleet=fleet,
        step_hours=real("step_hours", problem.step_hours),
        net_kw=pointer("net_kw", net),
        steps=steps,
        start=start,
        reference_kw=pointer("reference_kw", reference),
        kappa=_kappa(problem, needs_kappa),
        reference=0 if rule is None else choice("reference", rule, _REFERENCES),
        band=band_to_c(band),
        limits=limits_to_c(problem.limits, labels),
        max_active=count_pointer("max_active", problem.max_active),
        feeders=feeders,
        homes=homes_to_c(homes, solar),
        tariffs=tariffs_to_c(problem.tariffs, problem.fleet.tariff, labels, start, horizon),
        friction_kw=friction_to_c(problem.friction_kw),
        **_plain_to_c(problem),
    )
    return posed, labels


def _scenario_times(scenario: ctypes.c_void_p, steps: int) -> Any:
    wall, ahead, count = np.empty(steps, np.int64), np.empty(steps, np.intc), ctypes.c_size_t(steps)
    if not c.library.gridlasso_scenario_times(scenario, count, ctypes.c_void_p(wall.ctypes.data)):
        return None
    zoned = c.library.gridlasso_scenario_offsets(
        scenario, count, ctypes.c_void_p(ahead.ctypes.data)
    )
    return file_times(wall, ahead, bool(zoned))


def _names(name_of: Any, scenario: ctypes.c_void_p) -> Iterator[str]:
    names = (name_of(scenario, ctypes.c_size_t(k)) for k in itertools.count())
    return (name.decode(errors="replace") for name in itertools.takewhile(bool, names))


def load_scenario(path: str | os.PathLike[str], **keys: Any) -> Problem:
    """Read a scenario file, with its ids and times. The demand runs up to its first gap.

    Keywords replace its keys, as `--set` does: `load_scenario(path, horizon=96, step_minutes=15)`.
    """
    scenario = ctypes.c_void_p()
    arguments = os.fsencode(path), keys_to_c(keys), ctypes.c_size_t(0), ctypes.byref(scenario)
    c.checked("scenario_read_with", *arguments)
    try:
        for warning in _names(c.library.gridlasso_scenario_warning, scenario):
            warn(warning)
        read = c.library.gridlasso_scenario_problem(scenario).contents
        fleet, ahead = read.fleet.contents, read.steps - read.start
        feeders, feeder = feeders_from_c(
            read.feeders,
            fleet.households,
            list(_names(c.library.gridlasso_scenario_feeder, scenario)),
            list(_names(c.library.gridlasso_scenario_constraint, scenario)),
        )
        ids = list(_names(c.library.gridlasso_scenario_household, scenario)) or None
        names = list(_names(c.library.gridlasso_scenario_tariff, scenario))
        tariffs, tariff = tariffs_from_c(read.tariffs, names, fleet.households)
        return Problem(
            fleet=fleet_from_c(fleet, feeder=feeder, ids=ids, tariff=tariff),
            home_kw=series_from_c(read.homes, "demand_kw", ids, fleet.households),
            solar=series_from_c(read.homes, "solar_kw", ids, fleet.households),
            tariffs=tariffs,
            friction_kw="auto" if read.friction_kw == c.AUTO_FRICTION else read.friction_kw,
            times=_scenario_times(scenario, read.steps),
            net_kw=copied(read.net_kw, read.steps),
            kappa=read.kappa,
            step_hours=read.step_hours,
            start=read.start,
            reference_kw=copied(read.reference_kw, ahead) if read.reference_kw else None,
            reference=_REFERENCES[read.reference] if read.reference else None,
            band=band_from_c(read.band),
            limits=limits_from_c(read.limits, ids),
            max_active=read.max_active[0] if read.max_active else None,
            feeders=feeders,
            **_plain_from_c(read),
        )
    finally:
        c.library.gridlasso_scenario_free(scenario)
