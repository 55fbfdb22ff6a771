"""The ids of a problem's households and the times of its steps, beside the numbers that C takes."""

import datetime
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._library import InputError

HOUR = np.timedelta64(1, "h")
SAME_STEP = 1e-6  # relative


def pandas(purpose: str) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError(f"{purpose} needs pandas; install it with: pip install pandas") from None
    return pandas


def is_series(values: Any) -> bool:
    return hasattr(values, "iloc") and np.ndim(values) == 1


def is_time(value: Any) -> bool:
    return isinstance(value, str | datetime.date | np.datetime64)


def has_own_labels(values: Any) -> bool:
    """Whether it is a pandas object whose index is more than 0, 1, 2 and so on."""
    if not hasattr(values, "iloc"):
        return False
    return not (
        values.index.dtype.kind in "iu" and np.array_equal(values.index, range(len(values)))
    )


def time_index(values: Any) -> Any:
    """Return the DatetimeIndex of a Series or DataFrame, or None."""
    if not hasattr(values, "iloc"):
        return None
    index = values.index.to_timestamp() if hasattr(values.index, "to_timestamp") else values.index
    return index if index.dtype.kind == "M" else None


def spacing_hours(name: str, index: Any) -> float | None:
    """Return the one spacing of an index, or None if it has a single time."""
    gaps = np.asarray((index[1:] - index[:-1]) / HOUR)
    if len(gaps) == 0:
        return None
    usual = float(np.median(gaps))
    for at in np.flatnonzero(~(np.abs(gaps - usual) <= SAME_STEP * usual) | (gaps <= 0)):
        raise InputError(
            f"{name} goes from {index[at]} to {index[at + 1]}, where its other times are "
            f"{60 * usual:g} minutes apart; sort it and fill its gaps with resample(), and across "
            "a clock change give it a zone with tz_localize()"
        )
    return usual


def disagreement(name: str, values: Any, step_hours: float) -> str | None:
    """Say how a time index does not fit the step, if it does not."""
    index = time_index(values)
    try:
        own = None if index is None else spacing_hours(name, index)
    except InputError as error:
        return str(error)
    if own is None or abs(own - step_hours) <= SAME_STEP * step_hours:
        return None
    return (
        f"{name} has a value every {60 * own:g} minutes, but a step has {60 * step_hours:g}; "
        f"resample it with .resample('{60 * step_hours:g}min').mean()"
    )


def warn_of_disagreement(name: str, values: Any, step_hours: float) -> None:
    if said := disagreement(name, values, step_hours):
        warnings.warn(f"{said}. Each value is taken as one step", RuntimeWarning, stacklevel=4)


def require_step(name: str, values: Any, step_hours: float) -> None:
    if said := disagreement(name, values, step_hours):
        raise InputError(said)


@dataclass(frozen=True)
class Labels:
    """`times` is a DatetimeIndex, or NumPy's times on a wall clock, from step 0 on."""

    ids: Sequence[Hashable] | None
    times: Any
    step_hours: float

    def _time(self, name: str, value: Any) -> Any:
        try:
            if isinstance(self.times, np.ndarray):
                if getattr(value, "tzinfo", None):
                    value = value.replace(tzinfo=None)
                return np.datetime64(value)
            time, zone = pandas(name).Timestamp(value), self.times.tz
            return time.tz_localize(zone, ambiguous=True) if time.tz is None and zone else time
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} is {value!r}, which is no time: {error}") from None

    def step_at(self, name: str, value: Any) -> Any:
        """Return the step that begins at a time, perhaps negative. A number is left as it is."""
        if not is_time(value) or (isinstance(value, str) and value.isdigit()):
            return value
        if self.times is None:
            raise InputError(
                f"{name} is {value!r}, but the demand has no times; give a step's number"
            )
        time = self._time(name, value)
        try:
            steps = float((time - self.times[0]) / HOUR) / self.step_hours
        except TypeError:
            raise InputError(
                f"{name} is {value}, with a zone that the demand's times lack"
            ) from None
        for found in np.flatnonzero(self.times == time):
            return int(found)
        if self.times[0] < time < self.times[-1] or not abs(steps - np.round(steps)) < SAME_STEP:
            raise InputError(
                f"{name} is {value}, where no step begins; the first begins at {self.times[0]}, "
                f"and each has {60 * self.step_hours:g} minutes"
            )
        return round(steps)

    def start_at(self, name: str, value: Any) -> Any:
        step = self.step_at(name, value)
        if step is not value and not 0 <= step < len(self.times):
            raise InputError(
                f"{name} is {value}, but the demand runs from {self.times[0]} to {self.times[-1]}"
            )
        return step

    def from_step(self, name: str, values: Any, first: int) -> Any:
        """Return a Series or DataFrame with times from that step on. Anything else begins there."""
        index = time_index(values)
        require_step(name, values, self.step_hours)
        if index is None or self.times is None or len(index) == 0:
            return values
        skipped = first - self.step_at(f"the first time of {name}", index[0])
        if skipped < 0:
            raise InputError(f"{name} begins at {index[0]}, after {self.times[first]}; lengthen it")
        return values.iloc[skipped:]

    def by_household(self, name: str, values: Any) -> Any:
        """Return a Series in the order of the fleet's ids. Anything else is in that order."""
        if self.ids is None or not is_series(values):
            return values
        given = set(values.index)
        missing = [own for own in self.ids if own not in given]
        if missing and not has_own_labels(values):
            return values
        if missing or len(values) != len(self.ids):
            odd = missing or sorted(given - set(self.ids), key=str) or ["a repeated id"]
            raise InputError(f"{name} and the fleet differ in {odd[0]!r}; give a value for each id")
        return values.loc[list(self.ids)]

    def households(self, count: int) -> Any:
        if self.ids is None:
            return np.char.add("h", np.arange(count).astype(str)).astype(object)
        return pandas("a table").Index(self.ids)

    def steps(self, start: int, count: int) -> Any:
        """Return their times or, as in the CSV files, the hours elapsed."""
        if self.times is None:
            return self.step_hours * np.arange(start, start + count)
        return self.times[start : start + count]

    def seconds(self, step: int) -> int | None:
        """Return a step's time on its wall clock, from 1970."""
        if self.times is None:
            return None
        time = self.times[step]
        wall = time if isinstance(time, np.datetime64) else time.tz_localize(None).to_datetime64()
        return int(wall.astype("datetime64[s]").astype(np.int64))
