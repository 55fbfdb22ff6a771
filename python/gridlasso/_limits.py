"""A table of owners' limits, between Python and C."""

import ctypes
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _library as c
from ._convert import as_array, copied, pointer, refuse_unknown
from ._labels import Labels, by_row
from ._times import is_time

Limits: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]]
Sizes = NDArray[np.uintp]

_KEYS = ("household", "from", "to")
_COLUMNS = (*_KEYS, *c.LIMIT_COLUMNS.split())
_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "reason")
_LARGEST_WHOLE = 2**53


def _columns(limits: Any) -> dict[str, Any]:
    """Take a DataFrame, a dict of columns or a list of rows."""
    if hasattr(limits, "keys"):
        return by_row("limits", {key: limits[key] for key in list(limits.keys())})
    if not isinstance(limits, list | tuple) or not all(isinstance(r, Mapping) for r in limits):
        raise c.InputError(
            f"limits is a {type(limits).__name__}; give a DataFrame, a dict of columns or a list "
            "with a dict for each row"
        )
    names = {name for row in limits for name in row} | set(_KEYS)
    return {name: [row.get(name) for row in limits] for name in names}


def _whole_numbers(name: str, values: Any, rows: int) -> Sizes:
    if np.asarray(values).dtype.kind == "m":
        raise c.InputError(f"limits.{name} holds durations; give times, or steps as start counts")
    numbers = as_array(f"limits.{name}", values, (rows,))
    sound = (numbers >= 0) & (numbers <= _LARGEST_WHOLE) & (numbers == np.floor(numbers))
    for row in np.flatnonzero(~sound):
        raise c.InputError(
            f"limits.{name}[{row}] is {numbers[row]}; it must be a whole number from 0"
        )
    return numbers.astype(np.uintp)


def _steps(name: str, values: Any, rows: int, labels: Labels) -> Sizes:
    """A limit may have begun before the demand does."""
    if np.asarray(values).dtype.kind in "MOU":
        listed = [values] * rows if np.ndim(values) == 0 else list(values)
        steps = {
            v: labels.step_at(f"limits.{name}", v) for v in dict.fromkeys(listed) if is_time(v)
        }
        values = [max(int(steps[v]), 0) if is_time(v) else v for v in listed]
    return _whole_numbers(name, values, rows)


def _spells_a_number(name: Any) -> bool:
    return isinstance(name, str) and re.fullmatch(r"0|[1-9][0-9]*", name) is not None


def _id_or_place(number: Any, place_of_id: int, households: int) -> int:
    if number < households and number != place_of_id:
        raise c.InputError(
            f"limits.household has {number}, which may be a place in the fleet or the id "
            f"'{int(number)}'; give ids as text, as with .astype(str)"
        )
    return place_of_id


def _households(values: Any, rows: int, labels: Labels) -> Sizes:
    """Where the ids are numbers, a number is an id and never a place. A file's "7" is 7."""
    ids = [] if labels.ids is None else labels.ids
    numbered = not all(isinstance(name, str) for name in ids)
    digits = {int(str(name)): place for place, name in enumerate(ids) if _spells_a_number(name)}
    if np.asarray(values).dtype.kind in "iuf" and not numbered and not digits:
        return _whole_numbers("household", values, rows)
    places: dict[Any, int] = {str(name): place for place, name in enumerate(ids)}
    places |= {name: place for place, name in enumerate(ids)}
    for name in np.ravel(np.asarray(values, dtype=object)) if digits else ():
        if name not in places and name in digits:
            places[name] = _id_or_place(name, digits[name], len(ids))
    names = np.asarray(values, dtype=object)
    names = np.full(rows, names) if names.ndim == 0 else names
    every = np.array([isinstance(name, str) and name == "*" for name in names], dtype=bool)
    numbers = [
        0 if common else places[name] if name in places else _place_of(row, name, labels, numbered)
        for row, (name, common) in enumerate(zip(names, every, strict=True))
    ]
    households = _whole_numbers("household", numbers, rows)
    households[every] = c.EVERY_HOUSEHOLD
    return households


def _place_of(row: int, name: Any, labels: Labels, numbered: bool) -> Any:
    if not isinstance(name, str) and not numbered:
        return name
    if labels.ids is None and re.fullmatch(r"h[0-9]+", name):
        return int(name[1:])
    cure = "its place in the fleet, as 3 or 'h3'" if labels.ids is None else "an id of the fleet"
    raise c.InputError(
        f"limits.household[{row}] is {name!r}; give {cure}, or '*' for every household"
    )


def _sizes(values: Sizes) -> Any:
    return values.ctypes.data_as(c.Sizes)


def limits_to_c(limits: Limits | None, labels: Labels) -> Any:
    """Return a pointer or None. A single value stands for a whole column."""
    if limits is None:
        return None
    columns = {name: values for name, values in _columns(limits).items() if name not in _NOTES}
    refuse_unknown("limits", columns, _COLUMNS)
    if not columns:
        return ctypes.pointer(c.Limits())
    for name in _KEYS:
        if name not in columns:
            raise c.InputError(f"limits has no column {name}; add it")
    rows = next((len(values) for values in columns.values() if np.ndim(values) > 0), 1)
    fields = {"household": _sizes(_households(columns.pop("household"), rows, labels))}
    fields |= {name: _sizes(_steps(name, columns.pop(name), rows, labels)) for name in _KEYS[1:]}
    fields |= {name: pointer(f"limits.{name}", values, (rows,)) for name, values in columns.items()}
    return ctypes.pointer(c.Limits(rows=rows, **fields))


def limits_from_c(limits: Any, ids: list[str] | None) -> Limits | None:
    """Households go by their ids, so that the rows hold for the fleet in any order."""
    if not limits or limits.contents.rows == 0:
        return None
    table, rows = limits.contents, limits.contents.rows
    keys = {name: np.ctypeslib.as_array(getattr(table, name), (rows,)) for name in _KEYS}
    columns: dict[str, Any] = {name: values.astype(np.int64) for name, values in keys.items()}
    names = [
        "*" if place == c.EVERY_HOUSEHOLD else ids[place] if ids else f"h{place}"
        for place in keys["household"].tolist()
    ]
    columns["household"] = np.array(names, dtype=object)
    return columns | {name: copied(getattr(table, name), rows) for name in c.LIMIT_COLUMNS.split()}
