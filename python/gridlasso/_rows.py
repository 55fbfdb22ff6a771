"""Tables with known columns, as a DataFrame, a dict of columns or a list of rows."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _library as c
from ._convert import as_array, refuse_unknown
from ._labels import Labels, by_row
from ._times import is_time

Table: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]]
Sizes = NDArray[np.uintp]

_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "reason")
_LARGEST_WHOLE = 2**53


def _given_columns(name: str, table: Any, keys: Sequence[str]) -> dict[str, Any]:
    if hasattr(table, "keys"):
        columns = by_row(name, {key: table[key] for key in list(table.keys())})
        index = getattr(table, "index", None)
        return {keys[0]: index} | columns if getattr(index, "name", None) == keys[0] else columns
    if not isinstance(table, list | tuple) or not all(isinstance(r, Mapping) for r in table):
        raise c.InputError(
            f"{name} is a {type(table).__name__}; give a DataFrame, a dict of columns or a list "
            "with a dict for each row"
        )
    names = {column for row in table for column in row} | set(keys)
    return {column: [row.get(column) for row in table] for column in names}


def columns_of(
    name: str, table: Any, keys: Sequence[str], others: Sequence[str]
) -> tuple[dict[str, Any], int]:
    """Return the columns and the number of rows. A single value stands for a whole column."""
    columns = {k: v for k, v in _given_columns(name, table, keys).items() if k not in _NOTES}
    refuse_unknown(name, columns, (*keys, *others))
    if not columns:
        return {key: [] for key in keys}, 0
    for key in keys:
        if key not in columns:
            raise c.InputError(f"{name} has no column {key}; add it")
    return columns, next((len(values) for values in columns.values() if np.ndim(values) > 0), 1)


def whole_numbers(name: str, values: Any, rows: int) -> Sizes:
    if np.asarray(values).dtype.kind == "m":
        raise c.InputError(f"{name} holds durations; give times, or steps as start counts")
    numbers = as_array(name, values, (rows,))
    sound = (numbers >= 0) & (numbers <= _LARGEST_WHOLE) & (numbers == np.floor(numbers))
    for row in np.flatnonzero(~sound):
        raise c.InputError(f"{name}[{row}] is {numbers[row]}; it must be a whole number from 0")
    return numbers.astype(np.uintp)


def steps_of(name: str, values: Any, rows: int, labels: Labels) -> Sizes:
    """A limit may have begun before the demand does."""
    if np.asarray(values).dtype.kind in "MOU":
        listed = [values] * rows if np.ndim(values) == 0 else list(values)
        steps = {v: labels.step_at(name, v) for v in dict.fromkeys(listed) if is_time(v)}
        values = [max(int(steps[v]), 0) if is_time(v) else v for v in listed]
    return whole_numbers(name, values, rows)


def sizes_to_c(values: Sizes) -> Any:
    return np.ascontiguousarray(values, np.uintp).ctypes.data_as(c.Sizes)


def sizes_from_c(values: Any, count: int) -> Sizes:
    return np.ctypeslib.as_array(values, (count,)).copy() if count else np.empty(0, np.uintp)
