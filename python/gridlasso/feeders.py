"""Feeders, between Python and C."""

import ctypes
from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library as c
from ._convert import Array, as_array, copied, pointer, real, whole
from ._labels import Ids, Labels, as_ids, by_id, columns_by_id, is_series


@dataclass(frozen=True)
class Feeders:
    """The transformers or lines that a fleet's `feeder` names.

    The limits are totals from 0 up, a value per feeder or one for all; None or NaN is no limit.
    A feeder is named by its place, or by its entry in `ids`. If that is None and a limit is a
    Series, its index gives the ids.

    `demand_kw` has a row of totals per feeder, or is a DataFrame with a column per id. It begins at
    step `first_step` of `net_kw`. Without it a feeder draws `net_kw` for each of its households.
    """

    max_import_kw: ArrayLike | None = None
    max_export_kw: ArrayLike | None = None
    demand_kw: ArrayLike | None = None
    _: KW_ONLY
    ids: Sequence[Hashable] | None = None
    overload_weight: float = 1000
    first_step: int = 0


def feeder_ids(feeders: Feeders, feeder: Any) -> Ids:
    """Return the ids in their order. `feeder` is the fleet's column."""
    limits = (feeders.max_import_kw, feeders.max_export_kw)
    demand: Any = feeders.demand_kw
    named = [feeders.ids, *(getattr(kw, "index", None) for kw in limits if is_series(kw))]
    given = next((ids for ids in named if ids is not None), None)
    if given is None and hasattr(demand, "columns"):
        given = demand.columns
    if given is None:
        counts = [np.shape(kw)[0] for kw in (*limits, demand) if kw is not None and np.ndim(kw) > 0]
        return as_ids(range(counts[0]) if counts else np.unique(np.asarray(feeder)).tolist())
    seen: set[Hashable] = set()
    for name in given:
        if name in seen:
            raise c.InputError(f"the feeder {name!r} is listed twice; give each its own id")
        seen.add(name)
    return as_ids(given, None if feeders.ids is given else given)


def _limit_pointer(name: str, values: Any, ids: Ids) -> Any:
    return pointer(name, by_id(name, values, ids, "feeder"), (len(ids),))


def demand_rows(name: str, values: Any, ids: Ids, steps: int | None = None) -> Array:
    if hasattr(values, "columns"):
        values = columns_by_id(name, values, ids, "feeder")
    if steps is None and np.ndim(values) != 2:
        raise c.InputError(f"{name} has {np.ndim(values)} dimensions; give a row for each feeder")
    return as_array(name, values, (len(ids), np.shape(values)[1] if steps is None else steps))


def _numbers(feeder: Any, ids: Ids, households: int) -> NDArray[np.uintp]:
    given = np.asarray(feeder)
    if given.shape not in ((), (households,)):
        raise c.InputError(f"feeder has shape {given.shape}; it must have {(households,)}")
    places: dict[Any, int] = {str(name): place for place, name in enumerate(ids)}
    places |= {name: place for place, name in enumerate(ids)}
    names = np.broadcast_to(given, households).tolist()
    try:
        return np.fromiter(map(places.__getitem__, names), np.uintp, households)
    except KeyError as unknown:
        raise c.InputError(
            f"feeder[{names.index(unknown.args[0])}] is {unknown.args[0]!r}, which is not among "
            f"the {len(ids)} feeders; correct it, or give the feeders' ids"
        ) from None


def feeders_to_c(feeders: Feeders | None, feeder: Any, households: int, labels: Labels) -> Any:
    if feeders is None:
        return None
    if not isinstance(feeders, Feeders):
        raise c.InputError(f"feeders is a {type(feeders).__name__}; give a gridlasso.Feeders")
    if feeder is None:
        raise c.InputError("there are feeders, but the fleet has no feeder; give each household's")
    ids, weight = feeder_ids(feeders, feeder), real("overload_weight", feeders.overload_weight)
    if weight == 0:  # in C, 0 selects the default
        raise c.InputError("overload_weight is 0; it must be from 1e-6 to 1e9")
    first_step = whole("first_step", feeders.first_step)
    given = labels.from_step("demand_kw", feeders.demand_kw, first_step)
    demand = None if given is None else demand_rows("demand_kw", given, ids)
    return ctypes.pointer(
        c.Feeders(
            count=len(ids),
            feeder=_numbers(feeder, ids, households).ctypes.data_as(c.Sizes),
            max_import_kw=_limit_pointer("max_import_kw", feeders.max_import_kw, ids),
            max_export_kw=_limit_pointer("max_export_kw", feeders.max_export_kw, ids),
            demand_kw=None if demand is None else demand.ctypes.data_as(c.Doubles),
            first_step=first_step,
            steps=0 if demand is None else demand.shape[1],
            overload_weight=weight,
        )
    )


def feeders_from_c(given: Any, households: int) -> tuple[Feeders | None, Any]:
    """Return the feeders and the fleet's column."""
    if not given:
        return None, None
    read = given.contents
    shape = read.count, read.steps
    feeders = Feeders(
        copied(read.max_import_kw, read.count),
        copied(read.max_export_kw, read.count),
        copied(read.demand_kw, read.count * read.steps).reshape(shape) if read.demand_kw else None,
        overload_weight=read.overload_weight or Feeders.overload_weight,
        first_step=read.first_step,
    )
    return feeders, np.ctypeslib.as_array(read.feeder, (households,)).astype(np.intp)


def overloads(posed: Any, loads_kw: Array) -> tuple[Array, Array]:
    """Return by how much each feeder of a C problem is overloaded, and its highest loading."""
    feeders, homes = posed.feeders.contents, posed.fleet.contents.households
    members = np.ctypeslib.as_array(feeders.feeder, (homes,)).astype(np.intp)
    sizes = np.bincount(members, minlength=feeders.count)
    found, loading = np.empty((2, feeders.count)), ctypes.c_double()
    for f, row in enumerate(loads_kw):
        limits = (kw[f] if kw else np.nan for kw in (feeders.max_import_kw, feeders.max_export_kw))
        found[0, f] = c.library.gridlasso_overload_kw(
            pointer("loads", row),
            ctypes.c_size_t(len(row)),
            *map(ctypes.c_double, limits),
            ctypes.c_size_t(int(sizes[f])),
            ctypes.byref(loading),
        )
        found[1, f] = loading.value
    return found[0], found[1]
