"""Feeders, between Python and C."""

import ctypes
from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._convert import Array, as_array, copied, pointer, real, whole
from ._labels import Ids, Labels, as_ids, by_id, columns_by_id, is_series
from ._network import (
    constraint_ids,
    constraint_rows,
    constraints_to_c,
    feeder_rows,
    network_from_c,
    numbers_of,
    parents_to_c,
    refuse_repeats,
    timed_to_c,
)
from ._rows import Sizes, Table, sizes_to_c


@dataclass(frozen=True)
class Feeders:
    """The transformers or lines that a fleet's `feeder` names.

    The limits are totals from 0 up, a value per feeder or one for all; None or NaN is no limit.
    A feeder is named by its place, or by its entry in `ids`. If that is None and a limit is a
    Series, its index gives the ids.

    `demand_kw` has a row of totals per feeder, or is a DataFrame with a column per id. It begins at
    step `first_step` of `net_kw`. Without it a feeder draws `net_kw` for each of its households.

    `parent` has the feeder that each lies within, or None; it may be a dict. A feeder's demand is
    that of its own households, and its limits hold for that and all within it. `limits`,
    `constraints`, `factors` and `constraint_limits` have the columns of those files, each as a
    DataFrame, a dict or a list of rows.
    """

    max_import_kw: ArrayLike | None = None
    max_export_kw: ArrayLike | None = None
    demand_kw: ArrayLike | None = None
    _: KW_ONLY
    ids: Sequence[Hashable] | None = None
    overload_weight: float = 1000
    first_step: int = 0
    parent: Any = None
    limits: Table | None = None
    constraints: Table | None = None
    factors: Table | None = None
    constraint_limits: Table | None = None


def feeder_ids(feeders: Feeders, feeder: Any) -> Ids:
    """Return the ids in their order. `feeder` is the fleet's column."""
    limits = (feeders.max_import_kw, feeders.max_export_kw, feeders.parent)
    demand: Any = feeders.demand_kw
    named = [feeders.ids, *(getattr(kw, "index", None) for kw in limits if is_series(kw))]
    given = next((ids for ids in named if ids is not None), None)
    if given is None and hasattr(demand, "columns"):
        given = demand.columns
    if given is None:
        counts = [np.shape(kw)[0] for kw in (*limits, demand) if kw is not None and np.ndim(kw) > 0]
        return as_ids(range(counts[0]) if counts else np.unique(np.asarray(feeder)).tolist())
    refuse_repeats(given, "feeder")
    return as_ids(given, None if feeders.ids is given else given)


def _limit_pointer(name: str, values: Any, ids: Ids) -> Any:
    return pointer(name, by_id(name, values, ids, "feeder"), (len(ids),))


def demand_rows(
    name: str, values: Any, ids: Ids, junctions: list[Hashable], steps: int | None = None
) -> Array:
    """A DataFrame needs no column for one of the `junctions`."""
    if hasattr(values, "columns"):
        given = set(map(str, values.columns))
        absent = [f for f in junctions if str(f) not in given]
        values = (
            values.reindex(columns=[*values.columns, *absent], fill_value=0.0) if absent else values
        )
        values = columns_by_id(name, values, ids, "feeder")
    if steps is None and np.ndim(values) != 2:
        raise c.InputError(f"{name} has {np.ndim(values)} dimensions; give a row for each feeder")
    return as_array(name, values, (len(ids), np.shape(values)[1] if steps is None else steps))


def junctions_of(feeders: Feeders, ids: Ids, numbers: Sizes) -> list[Hashable]:
    """Return the feeders of a nested network that have no homes of their own."""
    sizes = np.bincount(numbers.astype(np.intp), minlength=len(ids))
    return [] if feeders.parent is None else [ids[f] for f in np.flatnonzero(sizes == 0)]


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
    numbers = numbers_of("feeder", feeder, ids, households)
    demand = (
        None
        if given is None
        else demand_rows("demand_kw", given, ids, junctions_of(feeders, ids, numbers))
    )
    timed = (
        feeder_rows("feeders.limits", feeders.limits, ids, labels),
        constraint_rows(
            feeders.constraint_limits, ids, constraint_ids(feeders.constraints), labels
        ),
    )
    return ctypes.pointer(
        c.Feeders(
            count=len(ids),
            feeder=sizes_to_c(numbers),
            max_import_kw=_limit_pointer("max_import_kw", feeders.max_import_kw, ids),
            max_export_kw=_limit_pointer("max_export_kw", feeders.max_export_kw, ids),
            demand_kw=None if demand is None else demand.ctypes.data_as(c.Doubles),
            first_step=first_step,
            steps=0 if demand is None else demand.shape[1],
            overload_weight=weight,
            parent=parents_to_c(feeders.parent, ids),
            constraints=constraints_to_c(feeders.constraints, feeders.factors, ids),
            limits=timed_to_c(*timed) if any(len(rows.of) for rows in timed) else None,
        )
    )


def feeders_from_c(
    given: Any, households: int, ids: list[str], constraints: list[str]
) -> tuple[Feeders | None, Any]:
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
        ids=ids,
        **network_from_c(read, ids, constraints),
    )
    return feeders, np.array(ids)[np.ctypeslib.as_array(read.feeder, (households,))]
