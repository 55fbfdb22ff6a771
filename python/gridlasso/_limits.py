"""A table of owners' limits, between Python and C."""

import ctypes
import re
from typing import Any, TypeAlias

import numpy as np

from . import _library as c
from ._convert import copied, pointer
from ._labels import Labels
from ._rows import Sizes, Table, columns_of, sizes_to_c, steps_of, whole_numbers

Limits: TypeAlias = Table

_KEYS = ("household", "from", "to")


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
        return whole_numbers("limits.household", values, rows)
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
    households = whole_numbers("limits.household", numbers, rows)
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


def limits_to_c(limits: Limits | None, labels: Labels) -> Any:
    """Return a pointer or None."""
    if limits is None:
        return None
    columns, rows = columns_of("limits", limits, _KEYS, c.LIMIT_COLUMNS.split())
    fields = {"household": sizes_to_c(_households(columns.pop("household"), rows, labels))}
    for name in _KEYS[1:]:
        fields[name] = sizes_to_c(steps_of(f"limits.{name}", columns.pop(name), rows, labels))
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
