"""Reads times, however they are written, as a wall clock's and as moments. Needs no pandas."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import InputError

Moments = NDArray[np.datetime64]
_RESOLUTION = "datetime64[us]"
_SHORTEST_DATE = len("2025-03-10")


def pandas(purpose: str) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError(f"{purpose} needs pandas; install it with: pip install pandas") from None
    return pandas


class FileTimes(np.ndarray[Any, np.dtype[np.datetime64]]):
    """A file's times on its wall clock, which remember by how many seconds that is `ahead`.

    It is ahead of UTC if `zoned`, or else of a clock that never changes. A slice forgets both.
    """

    ahead: Any = None
    zoned = False

    def __reduce__(self) -> Any:
        return file_times, (np.asarray(self), self.ahead, self.zoned)

    def __deepcopy__(self, _memo: Any) -> Any:
        return file_times(np.array(self), self.ahead, self.zoned)


def file_times(wall: ArrayLike, ahead: ArrayLike | None, zoned: bool) -> FileTimes:
    times = np.asarray(wall).astype("datetime64[s]").view(FileTimes)
    times.ahead, times.zoned = ahead, zoned
    return times


@dataclass(frozen=True)
class Times:
    """`moments` are on a clock that never changes, which is UTC if `zoned`."""

    shown: Any  # as a table shows them
    wall: Moments
    moments: Moments
    zoned: bool
    zone: datetime.tzinfo | None = None  # if its rules are known

    def __len__(self) -> int:
        return len(self.wall)


def is_time(value: Any) -> bool:
    return isinstance(value, str | datetime.date | np.datetime64)


def _written(text: str) -> Any:
    try:
        return datetime.datetime.fromisoformat(text.strip())
    except ValueError:
        pass
    try:
        return pandas("a time that is not written as 2025-03-10 17:00").Timestamp(text)
    except ImportError:
        return np.datetime64(text)


def _of_each(values: list[Any]) -> Times:
    """Raises ValueError unless all are times, and all or none have an offset."""
    offsets = [v.utcoffset() if getattr(v, "tzinfo", None) else None for v in values]
    zoned = offsets[0] is not None
    if any((offset is not None) != zoned for offset in offsets):
        raise ValueError("some have a UTC offset and some have none")
    if any(v != v for v in values):  # NaT
        raise ValueError("it is missing")
    wall = np.array([v.replace(tzinfo=None) if zoned else v for v in values], _RESOLUTION)
    moments = wall - np.array(offsets, "timedelta64[us]") if zoned else wall
    return Times(wall.astype("datetime64[s]"), wall, moments, zoned)


def one_time(name: str, value: Any) -> Times:
    try:
        return _of_each([_written(value) if isinstance(value, str) else value])
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is {value!r}, which is no time: {error}") from None


def _as_objects(labels: Any) -> list[Any] | None:
    """Return dates, or text that is a date by ISO 8601, as objects. None if any is neither."""
    found = []
    for label in labels:
        if not is_time(label) or (isinstance(label, str) and len(label) < _SHORTEST_DATE):
            return None
        try:
            found.append(
                datetime.datetime.fromisoformat(label) if isinstance(label, str) else label
            )
        except ValueError:
            return None
    return found


def times_in(name: str, labels: Any) -> Times | None:
    """Read an index, array or list. None if it is empty or holds anything but times."""
    if len(labels) == 0:
        return None
    labels = labels.to_timestamp() if hasattr(labels, "to_timestamp") else labels
    if getattr(labels, "tz", None):
        wall = np.asarray(labels.tz_localize(None), _RESOLUTION)
        return Times(
            labels, wall, np.asarray(labels.tz_convert(None), _RESOLUTION), True, labels.tz
        )
    if hasattr(labels, "dtype") and labels.dtype.kind == "M":
        wall, ahead = np.asarray(labels, _RESOLUTION), getattr(labels, "ahead", None)
        shown = np.asarray(labels) if isinstance(labels, FileTimes) else labels
        if ahead is None:
            return Times(shown, wall, wall, False)
        return Times(shown, wall, wall - np.asarray(ahead).astype("timedelta64[s]"), labels.zoned)
    objects = _as_objects(labels)
    try:
        return None if objects is None else _of_each(objects)
    except ValueError as error:
        raise InputError(f"{name} has times that cannot be used: {error}") from None
