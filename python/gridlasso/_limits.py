"""A table of owners' limits, between Python and C."""

import ctypes
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _library as c
from ._convert import as_array, copied, pointer, refuse_unknown

Limits: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]]
Sizes = NDArray[np.uintp]

_KEYS = ("household", "from", "to")
_COLUMNS = (*_KEYS, *c.LIMIT_COLUMNS.split())
_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "reason")
_LARGEST_WHOLE = 2**53


def _columns(limits: Any) -> dict[str, Any]:
    """Take a DataFrame, a dict of columns or a list of rows."""
    if hasattr(limits, "keys"):
        return {key: limits[key] for key in list(limits.keys())}
    if not isinstance(limits, list | tuple) or not all(isinstance(r, Mapping) for r in limits):
        raise c.InputError(
            f"limits is a {type(limits).__name__}; give a DataFrame, a dict of columns or a list "
            "with a dict for each row"
        )
    names = {name for row in limits for name in row} | set(_KEYS)
    return {name: [row.get(name) for row in limits] for name in names}


def _whole_numbers(name: str, values: Any, rows: int) -> Sizes:
    if np.asarray(values).dtype.kind in "mM":
        raise c.InputError(f"limits.{name} holds times; give steps, counted as start is")
    numbers = as_array(f"limits.{name}", values, (rows,))
    sound = (numbers >= 0) & (numbers <= _LARGEST_WHOLE) & (numbers == np.floor(numbers))
    for row in np.flatnonzero(~sound):
        raise c.InputError(
            f"limits.{name}[{row}] is {numbers[row]}; it must be a whole number from 0"
        )
    return numbers.astype(np.uintp)


def _households(values: Any, rows: int) -> Sizes:
    if np.asarray(values).dtype.kind in "iuf":
        return _whole_numbers("household", values, rows)
    names = np.asarray(values, dtype=object)
    names = np.full(rows, names) if names.ndim == 0 else names
    every = np.array([isinstance(name, str) and name == "*" for name in names], dtype=bool)
    numbers = [
        0 if common else _number_of(row, name)
        for row, (name, common) in enumerate(zip(names, every, strict=True))
    ]
    households = _whole_numbers("household", numbers, rows)
    households[every] = c.EVERY_HOUSEHOLD
    return households


def _number_of(row: int, name: Any) -> Any:
    if not isinstance(name, str):
        return name
    if not re.fullmatch(r"h[0-9]+", name):
        raise c.InputError(
            f"limits.household[{row}] is {name!r}; give its place in the fleet, as 3 or 'h3', "
            "or '*' for every household"
        )
    return int(name[1:])


def _sizes(values: Sizes) -> Any:
    return values.ctypes.data_as(c.Sizes)


def limits_to_c(limits: Limits | None) -> Any:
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
    fields = {"household": _sizes(_households(columns.pop("household"), rows))}
    fields |= {name: _sizes(_whole_numbers(name, columns.pop(name), rows)) for name in _KEYS[1:]}
    fields |= {name: pointer(f"limits.{name}", values, (rows,)) for name, values in columns.items()}
    return ctypes.pointer(c.Limits(rows=rows, **fields))


def limits_from_c(limits: Any) -> Limits | None:
    if not limits or limits.contents.rows == 0:
        return None
    table, rows = limits.contents, limits.contents.rows
    keys = {name: np.ctypeslib.as_array(getattr(table, name), (rows,)) for name in _KEYS}
    columns: dict[str, Any] = {name: values.astype(np.int64) for name, values in keys.items()}
    every = keys["household"] == c.EVERY_HOUSEHOLD
    if every.any():
        columns["household"] = np.where(every, "*", columns["household"].astype(object))
    return columns | {name: copied(getattr(table, name), rows) for name in c.LIMIT_COLUMNS.split()}
