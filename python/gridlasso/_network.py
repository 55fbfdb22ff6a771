"""What goes with the feeders, between Python and C: parents, constraints, timed limits."""

import ctypes
from typing import Any, NamedTuple

import numpy as np

from . import _library as c
from ._convert import Array, as_array, copied, pointer
from ._labels import Ids, Labels, as_ids, by_id
from ._rows import Sizes, Table, columns_of, sizes_from_c, sizes_to_c, steps_of

SERIES = tuple(c.NETWORK_SERIES.split())
VIOLATED = 1.005  # a loading above this
_EVERY = "*"


def numbers_of(name: str, values: Any, ids: Ids, rows: int, kind: str = "feeder") -> Sizes:
    """Return the places of some ids. A file's "7" is 7."""
    given = np.asarray(values)
    if given.shape not in ((), (rows,)):
        raise c.InputError(f"{name} has shape {given.shape}; it must have {(rows,)}")
    places: dict[Any, int] = {str(known): place for place, known in enumerate(ids)}
    places |= {known: place for place, known in enumerate(ids)}
    names = np.broadcast_to(given, rows).tolist()
    try:
        return np.fromiter(map(places.__getitem__, names), np.uintp, rows)
    except KeyError as unknown:
        raise c.InputError(
            f"{name}[{names.index(unknown.args[0])}] is {unknown.args[0]!r}, which is not among "
            f"the {len(ids)} {kind}s; correct it, or give the {kind}s' ids"
        ) from None


def refuse_repeats(ids: Any, kind: str) -> None:
    seen = set()
    for name in ids:
        if name in seen:
            raise c.InputError(f"the {kind} {name!r} is listed twice; give each its own id")
        seen.add(name)


def _is_missing(value: Any) -> bool:
    return value is None or str(value) in ("", "nan", "<NA>")


def parents_to_c(parent: Any, ids: Ids) -> Any:
    if parent is None:
        return None
    if isinstance(parent, dict):
        listed: list[Any] = [None] * len(ids)
        for place, above in zip(
            numbers_of("parent's key", np.array(list(parent), object), ids, len(parent)),
            parent.values(),
            strict=True,
        ):
            listed[int(place)] = above
    else:
        listed = list(np.ravel(np.asarray(by_id("parent", parent, ids, "feeder"), object)))
    top = np.array([_is_missing(above) for above in listed], bool)
    named = np.array(
        [ids[0] if is_top else above for above, is_top in zip(listed, top, strict=True)], object
    )
    numbers = numbers_of("parent", named, ids, len(ids))
    reached = np.append(np.where(top, len(ids), numbers.astype(np.intp)), len(ids))
    for _ in range(len(ids).bit_length()):  # each round doubles the climb
        reached = reached[reached]
    for circling in reached[reached < len(ids)]:
        raise c.InputError(
            f"the parents of the feeder {ids[circling]!r} lead back to it; a network has no cycle, "
            "so give one of them no parent"
        )
    numbers[top] = c.NO_PARENT
    return sizes_to_c(numbers)


def _constraint_columns(constraints: Table | None) -> tuple[dict[str, Any], int]:
    return columns_of(
        "constraints", {} if constraints is None else constraints, ["id"], ["min", "max"]
    )


def constraint_ids(constraints: Table | None) -> Ids:
    columns, rows = _constraint_columns(constraints)
    ids = as_ids(np.broadcast_to(np.asarray(columns["id"], object), rows).tolist())
    refuse_repeats(ids, "constraint")
    return ids


def _amounts(name: str, columns: dict[str, Any], column: str, rows: int) -> Array:
    return as_array(f"{name}.{column}", columns.get(column, np.nan), (rows,))


def _sides(name: str, columns: dict[str, Any], rows: int, owner: str) -> tuple[Array, Array]:
    low, high = (_amounts(name, columns, side, rows) for side in ("min", "max"))
    for row in np.flatnonzero(low > high):
        named = np.broadcast_to(np.asarray(columns[owner], object), rows)[row]
        raise c.InputError(
            f"{name} gives {named!r} a min of {low[row]:g} and a max of {high[row]:g}; swap or "
            "correct them"
        )
    return low, high


def constraints_to_c(constraints: Table | None, factors: Table | None, feeders: Ids) -> Any:
    if (constraints is None) != (factors is None):
        raise c.InputError("only one of constraints and factors is given; give both or neither")
    if constraints is None:
        return None
    ids = constraint_ids(constraints)
    low, high = _sides("constraints", *_constraint_columns(constraints), "id")
    columns, rows = columns_of("factors", factors, ["constraint", "feeder", "factor"], [])
    named = (("constraint", ids), ("feeder", feeders))
    keys = {
        kind: sizes_to_c(
            numbers_of(f"factors.{kind}", np.asarray(columns[kind], object), known, rows, kind)
        )
        for kind, known in named
    }
    return ctypes.pointer(
        c.Constraints(
            count=len(ids),
            min=pointer("constraints.min", low),
            max=pointer("constraints.max", high),
            rows=rows,
            factor=pointer("factors.factor", columns["factor"], (rows,)),
            **keys,
        )
    )


class Timed(NamedTuple):
    """Rows of gridlasso_network_limits."""

    of: Sizes
    first: Sizes
    end: Sizes
    low: Array
    high: Array


def _timed(
    name: str,
    kind: str,
    ids: Ids,
    columns: dict[str, Any],
    sides: tuple[Array, Array],
    labels: Labels,
) -> Timed:
    rows = len(sides[0])
    named = np.broadcast_to(np.asarray(columns[kind], object), rows)
    every = np.array([isinstance(one, str) and one == _EVERY for one in named], bool)
    numbers = numbers_of(
        f"{name}.{kind}",
        np.where(every, np.array(ids[:1] or [None], object), named),
        ids,
        rows,
        kind,
    )
    first, end = (steps_of(f"{name}.{key}", columns[key], rows, labels) for key in ("from", "to"))
    row = np.repeat(np.arange(rows), np.where(end == 0, 0, np.where(every, len(ids), 1)))
    copy = (np.arange(len(row)) - np.searchsorted(row, row)).astype(np.uintp)
    return Timed(numbers[row] + copy, first[row], end[row], sides[0][row], sides[1][row])


def feeder_rows(name: str, table: Table | None, feeders: Ids, labels: Labels) -> Timed:
    sides = ("max_export_kw", "max_import_kw")
    columns, rows = columns_of(
        name, {} if table is None else table, ["feeder", "from", "to"], sides
    )
    export_kw, import_kw = (_amounts(name, columns, side, rows) for side in sides)
    for side, kw in zip(sides, (export_kw, import_kw), strict=True):
        for row in np.flatnonzero(kw < 0):
            raise c.InputError(f"{name}.{side}[{row}] is {kw[row]:g}; it must be 0 or more, or NaN")
    return _timed(name, "feeder", feeders, columns, (0 - export_kw, import_kw), labels)


def constraint_rows(table: Table | None, feeders: Ids, constraints: Ids, labels: Labels) -> Timed:
    name, keys = "constraint_limits", ["constraint", "from", "to"]
    columns, rows = columns_of(name, {} if table is None else table, keys, ["min", "max"])
    timed = _timed(
        name, "constraint", constraints, columns, _sides(name, columns, rows, "constraint"), labels
    )
    return timed._replace(of=timed.of + np.uintp(len(feeders)))


def timed_to_c(*parts: Timed) -> Any:
    of, first, end, low, high = map(np.concatenate, zip(*parts, strict=True))
    keys = {"of": sizes_to_c(of), "from": sizes_to_c(first), "to": sizes_to_c(end)}
    return ctypes.pointer(
        c.NetworkLimits(rows=len(of), min=pointer("min", low), max=pointer("max", high), **keys)
    )


def network_from_c(read: Any, feeders: list[str], constraints: list[str]) -> dict[str, Any]:
    """Return those fields of a Feeders. They name feeders and constraints by their ids."""
    names, fields = np.array([*feeders, *constraints], object), dict[str, Any]()
    if read.parent:
        parents = sizes_from_c(read.parent, read.count).tolist()
        fields["parent"] = [None if p == c.NO_PARENT else feeders[p] for p in parents]
    if read.constraints:
        t = read.constraints.contents
        fields["constraints"] = {
            "id": constraints,
            "min": copied(t.min, t.count),
            "max": copied(t.max, t.count),
        }
        fields["factors"] = {
            "constraint": names[len(feeders) :][sizes_from_c(t.constraint, t.rows)],
            "feeder": names[sizes_from_c(t.feeder, t.rows)],
            "factor": copied(t.factor, t.rows),
        }
    if read.limits:
        t = read.limits.contents
        of, first, end = (sizes_from_c(getattr(t, key), t.rows) for key in ("of", "from", "to"))
        low, high, own = copied(t.min, t.rows), copied(t.max, t.rows), of < len(feeders)
        keys = {"from": first.astype(np.int64), "to": end.astype(np.int64)}
        both = (
            (
                "limits",
                own,
                {"feeder": names[of], **keys, "max_import_kw": high, "max_export_kw": 0 - low},
            ),
            ("constraint_limits", ~own, {"constraint": names[of], **keys, "min": low, "max": high}),
        )
        fields |= {
            name: {k: v[rows] for k, v in table.items()} for name, rows, table in both if rows.any()
        }
    return fields


def empty_series(rows: int, *steps: int) -> dict[str, Any]:
    return {name: np.empty((rows, *steps)) for name in SERIES} | {
        "unholdable": np.zeros(rows, bool)
    }


def series_to_c(series: dict[str, Any]) -> Any:
    """Contiguous arrays are passed as they are, so C can fill them."""
    if not series:
        return None
    places = {name: np.ascontiguousarray(series[name]).ctypes.data_as(c.Doubles) for name in SERIES}
    flags = series["unholdable"].ctypes.data_as(ctypes.POINTER(ctypes.c_ubyte))
    return ctypes.pointer(c.NetworkSeries(unholdable=flags, **places))


def step_from_c(series: Any, rows: int) -> dict[str, Any]:
    if not series:
        return empty_series(0)
    values = {name: copied(getattr(series.contents, name), rows) for name in SERIES}
    return values | {"unholdable": copied(series.contents.unholdable, rows) > 0}


def feeder_fields(series: dict[str, Any], feeders: int) -> dict[str, Any]:
    """Return a result's fields for the network."""
    own = {
        "feeder_before_kw": "before",
        "feeder_after_kw": "after",
        "feeder_price": "price",
        "unholdable": "unholdable",
    }
    return {field: series[name][:feeders] for field, name in own.items()} | {"network": series}


def loadings_of(series: dict[str, Any], step_hours: float) -> dict[str, Any]:
    """Return each limit's figures over the steps. `upper` tells which side is the more loaded."""
    columns: dict[str, Any] = {}
    for moment in ("before", "after"):
        loading, value = series[f"loading_{moment}"], series[moment]
        columns[f"loading_{moment}"] = loading.max(axis=1, initial=0)
        columns[f"hours_over_{moment}"] = step_hours * (loading > VIOLATED).sum(axis=1)
        excess = np.maximum(value - series["max"], series["min"] - value)
        columns[f"excess_{moment}"] = excess.max(axis=1, initial=0)
    left = (columns["hours_over_after"] > 0)[:, None]
    worst = np.where(left, series["loading_after"], series["loading_before"]).argmax(axis=1)[
        :, None
    ]
    value, low, high = (
        np.take_along_axis(rows, worst, axis=1)[:, 0]
        for rows in (
            np.where(left, series["after"], series["before"]),
            series["min"],
            series["max"],
        )
    )
    return columns | {
        "upper": (value > high) | ((value > 0) & ~(value < low)),
        "unholdable": series["unholdable"],
    }
