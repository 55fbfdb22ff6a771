"""Between Python's values and C's. ctypes wraps a number that does not fit, so these check."""

import ctypes
import dataclasses
import json
import operator
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import ANY_NUMBER, Doubles, InputError

Array = NDArray[np.float64]
T = TypeVar("T")
_NOT_THE_USERS = (__package__, "dataclasses")


def warn(message: str) -> None:
    """Give a RuntimeWarning at the user's own line."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def real(name: str, value: ArrayLike) -> float:
    return float(as_array(name, value, (1,))[0])


def whole(name: str, value: Any, bits: int = 31) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        given = real(name, value)
        if not given.is_integer():
            raise InputError(f"{name} is {given}; it must be a whole number") from None
        number = int(given)
    if not 0 <= number < 2**bits:
        raise InputError(f"{name} is {number}; it must be from 0 to {2**bits - 1}")
    return number


def listed(name: str, values: ArrayLike | None) -> Array:
    """Return a list of a sweep, which may be one number."""
    return as_array(name, [] if values is None else values, (1,) if _is_scalar(values) else None)


def _is_scalar(values: ArrayLike | None) -> bool:
    return values is not None and np.ndim(values) == 0


def choice(name: str, value: str, choices: Sequence[str]) -> int:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; it must be one of {', '.join(choices)}")
    return choices.index(value)


def flag(name: str, value: Any) -> bool:
    if np.ndim(value) != 0 or isinstance(value, str) or value not in (False, True):
        raise InputError(f"{name} is {value!r}; it must be True or False")
    return bool(value)


def refuse_unknown(name: str, keys: Iterable[Any], known: Sequence[str]) -> None:
    """A key that is not understood may hold a limit, so it is never dropped."""
    for key in keys:
        if key not in known:
            raise InputError(f"{name} has {key!r}, which is not one of {', '.join(known)}")


def as_array(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    """Return contiguous doubles of that shape, filled from a scalar. Without one: any length."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("these are complex")
        # A masked value is a missing one, not the number that lies under the mask.
        masked = isinstance(values, np.ma.MaskedArray)
        array = (
            np.ma.filled(np.asanyarray(values, np.float64), np.nan)
            if masked
            else np.asarray(values, np.float64)
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from error
    if shape is not None and array.ndim == 0:
        return np.full(shape, array)
    if array.shape != (shape or (array.size,)):
        raise InputError(f"{name} has shape {array.shape}; it must have {shape or 'one dimension'}")
    return np.ascontiguousarray(array)


def pointer(name: str, values: ArrayLike | None, shape: tuple[int, ...] | None = None) -> Any:
    """Return a pointer that keeps its array alive, as does a Sized that holds it, or None."""
    return None if values is None else as_array(name, values, shape).ctypes.data_as(Doubles)


def sizes(name: str, values: ArrayLike | None) -> Any:
    """Return a C array of whole numbers. It has a length, and passes for a pointer."""
    numbers = [ANY_NUMBER if v == np.inf else whole(name, v) for v in listed(name, values)]
    return (ctypes.c_size_t * len(numbers))(*numbers)


def count_pointer(name: str, value: float | None) -> Any:
    return None if value is None else sizes(name, real(name, value))


def keys_to_c(keys: dict[str, Any]) -> Any:
    """Return a list of "key=value" that ends in NULL."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    texts = [f"{name}={json.dumps(value, default=plain)}".encode() for name, value in keys.items()]
    return (ctypes.c_char_p * (len(texts) + 1))(*texts, None)


def to_struct(kind: Any, source: Any, **given: Any) -> Any:
    """Fill a C struct from `given` and, for its other fields, the attributes of the same name."""
    names = [name for name, _ in kind._fields_ if name != "size" and name not in given]
    values = {name: getattr(source, name) for name in names if hasattr(source, name)} | given
    return kind(**{name: v.encode() if isinstance(v, str) else v for name, v in values.items()})


def copied(values: Any, count: int) -> Array:
    return np.array(np.ctypeslib.as_array(values, (count,)), dtype=np.float64)


def from_struct(kind: type[T], *structs: Any, **given: Any) -> T:
    """Build a dataclass from `given`, the structs' fields of the same name, and its defaults."""
    for field in dataclasses.fields(kind):  # type: ignore[arg-type]
        holder = next((s for s in structs if hasattr(s, field.name)), None)
        if field.name not in given and holder is not None:
            value = getattr(holder, field.name)
            given[field.name] = value.decode() if isinstance(value, bytes) else value
    return kind(**given)
