"""A band, between Python and C."""

import ctypes
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._convert import as_array, copied, listed, pointer, refuse_unknown
from ._labels import Labels

Band: TypeAlias = Mapping[str, ArrayLike | None]
_SIDES = ("min_kw", "max_kw")


def band_sides(band: Band | None) -> dict[str, Any]:
    """Return the sides that are given."""
    if band is None:
        return {}
    if not hasattr(band, "keys"):
        raise c.InputError(f'band is {band!r}; give a dict with "min_kw", "max_kw" or both')
    refuse_unknown("band", band.keys(), _SIDES)
    return {name: kw for name in _SIDES if (kw := band.get(name)) is not None}


def band_from_step(band: Band, labels: Labels, first: int) -> Band:
    """Return a band without labels that begins at that step."""
    sides = {k: labels.from_step(f"band.{k}", kw, first) for k, kw in band_sides(band).items()}
    return {k: listed(f"band.{k}", kw) if np.ndim(kw) else kw for k, kw in sides.items()}


def band_to_c(band: Band | None) -> Any:
    """Return a pointer or None. Lists last as long as the shorter, and a number lasts for ever."""
    if band is None:
        return None
    sides = band_sides(band)
    lists = {name: listed(f"band.{name}", kw) for name, kw in sides.items() if np.ndim(kw) > 0}
    steps = min(map(len, lists.values()), default=1)
    if steps == 1 and any(len(values) > 1 for values in lists.values()):
        raise c.InputError("one side of band is a list of 1 value; give a number or a longer list")
    values = {
        name: lists[name][:steps] if name in lists else as_array(f"band.{name}", kw, (steps,))
        for name, kw in sides.items()
    }
    return ctypes.pointer(c.Band(steps=steps, **{k: pointer(k, v) for k, v in values.items()}))


def band_from_c(band: Any) -> Band | None:
    if not band:
        return None
    steps = band.contents.steps
    sides = {name: getattr(band.contents, name) for name in _SIDES}
    return {name: kw[0] if steps == 1 else copied(kw, steps) for name, kw in sides.items() if kw}
