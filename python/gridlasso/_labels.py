"""The one rule for labels: whatever carries ids or times is matched by them, or refused.

C takes bare numbers, by household, feeder and step. Every argument gets into that order here. One
without labels is taken to be in it already.
"""

import dataclasses
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._convert import warn
from ._library import InputError
from ._times import Times, is_time, one_time, pandas, times_in

HOUR = np.timedelta64(1, "h")
SAME_STEP = 1e-6  # relative
Places = NDArray[np.intp]


def is_labelled(values: Any) -> bool:
    return hasattr(values, "iloc")


def is_series(values: Any) -> bool:
    return is_labelled(values) and np.ndim(values) == 1


def counts_rows(index: Any) -> bool:
    """Whether an index is 0, 1, 2 and so on, as pandas makes it for what has no labels."""
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def is_id(name: Any) -> bool:
    return isinstance(name, str) and name.strip().lower() == "id"


# ---- Ids ----


class Ids(list[Hashable]):
    """Ids in their order. `rows` is the index of the table that they were a column of, if any."""

    rows: Any = None


def as_ids(given: Iterable[Hashable], rows: Any = None) -> Ids:
    if isinstance(given, Ids):
        return given
    ids = Ids(given)
    ids.rows = getattr(given, "index", None) if is_series(given) else rows
    return ids


def _places(labels: Any, wanted: Any) -> Places | None:
    """Return where each of `wanted` is, if the labels are just those. A file's "7" is 7."""
    if len(labels) != len(wanted) or not labels.is_unique:
        return None
    wanted = pandas("a Series").Index(wanted)
    places: Places = labels.get_indexer(wanted)
    if (places < 0).any() and (texts := labels.map(str)).is_unique:
        places = texts.get_indexer(wanted.map(str))
    return None if (places < 0).any() else places


def _refusal(name: str, labels: Any, ids: Iterable[Hashable], kind: str) -> InputError:
    given, known = set(map(str, labels)), set(map(str, ids))
    for label in (label for label in labels if str(label) not in known):
        return InputError(
            f"{name} has {label!r}, which is no {kind}; label it with the {kind}s' ids, or pass "
            ".to_numpy() if it is in their order"
        )
    for label in (label for label in ids if str(label) not in given):
        return InputError(f"{name} has nothing for the {kind} {label!r}; give a value for each id")
    return InputError(f"{name} has {labels[labels.duplicated()][0]!r} twice; give each id once")


def _places_of_rows(name: str, values: Any, ids: Ids, kind: str) -> Places:
    """An index may hold the ids, or number the rows of the table that has them in a column."""
    index, rows, in_order = values.index, ids.rows, np.arange(len(ids))
    if rows is not None and index.is_(rows):
        return in_order
    by_id = _places(index, ids)
    by_row = None if rows is None else _places(index, rows)
    if by_row is None and counts_rows(index) and len(index) == len(ids):
        by_row, rows = in_order, index if type(index).__name__ == "RangeIndex" else None
    if by_id is None:
        if by_row is None:
            raise _refusal(name, index, ids, kind)
        return by_row
    like_a_column = rows is not None and (getattr(values, "name", None) or index.equals(rows))
    if by_row is None or is_id(index.name) or not like_a_column or (by_id == by_row).all():
        return by_id
    raise InputError(
        f"the index of {name} may hold the {kind}s' ids or the numbers of their rows, and those "
        'differ; say .rename_axis("id") for the first, or pass .to_numpy() in the order of the rows'
    )


def by_id(name: str, values: Any, ids: Ids, kind: str) -> Any:
    """Return a Series' or DataFrame's rows in the order of the ids."""
    return values.iloc[_places_of_rows(name, values, ids, kind)] if is_labelled(values) else values


def columns_by_id(name: str, frame: Any, ids: Ids, kind: str) -> Any:
    """Return a DataFrame's columns as rows, in the order of the ids."""
    places = _places(frame.columns, ids)
    if places is None:
        raise _refusal(name, frame.columns, ids, kind)
    return frame.iloc[:, places].T


def by_row(name: str, columns: dict[str, Any]) -> dict[str, Any]:
    """Return the columns of a table with its Series in one order."""
    series = [key for key, values in columns.items() if is_series(values)]
    for key in series[1:]:
        rows, values = columns[series[0]].index, columns[key]
        if values.index.equals(rows):
            continue
        places = _places(values.index, rows)
        if places is None:
            raise InputError(
                f"{name}.{key} and {name}.{series[0]} have different labels; take both from one "
                "table, or pass .to_numpy() if their rows are in one order"
            )
        columns = columns | {key: values.iloc[places]}
    return columns


# ---- Times ----


def times_of(name: str, values: Any) -> Times | None:
    """Return the times of a Series, a DataFrame or what `read_demand` returns, as they stand."""
    labels = values.index if is_labelled(values) else getattr(values, "times", None)
    return None if labels is None else times_in(name, labels)


def in_time_order(name: str, values: Any) -> tuple[Any, Times | None]:
    """Return values and their times, sorted unless a time is there twice."""
    times = times_of(name, values)
    if times is None or not is_labelled(values) or (np.diff(times.moments) > 0 * HOUR).all():
        return values, times
    distinct, order = np.unique(times.moments, return_index=True)
    if len(distinct) < len(times):
        return values, times
    return values.iloc[order], times_of(name, values.iloc[order])


def spacing_hours(name: str, times: Times) -> float | None:
    """Return the one spacing of some times, or None for a single time."""
    gaps = np.diff(times.moments) / HOUR
    if len(gaps) == 0:
        return None
    usual = float(np.median(gaps))
    for at in np.flatnonzero(~(np.abs(gaps - usual) <= SAME_STEP * usual) | (gaps <= 0)):
        raise InputError(
            f"{name} goes from {times.shown[at]} to {times.shown[at + 1]}, where its other times "
            f"are {60 * usual:g} minutes apart; fill its gaps with resample(), and across a clock "
            "change give it a zone with tz_localize()"
        )
    return usual


def disagreement(name: str, times: Times, step_hours: float) -> str | None:
    """Say how some times do not fit the step, if they do not."""
    try:
        own = spacing_hours(name, times)
    except InputError as error:
        return str(error)
    if own is None or abs(own - step_hours) <= SAME_STEP * step_hours:
        return None
    return (
        f"{name} has a value every {60 * own:g} minutes, but a step has {60 * step_hours:g}; "
        f"resample it with .resample('{60 * step_hours:g}min').mean()"
    )


def warn_of_disagreement(name: str, times: Times, step_hours: float) -> None:
    if said := disagreement(name, times, step_hours):
        warn(f"{said}. Each value is taken as one step")


# ---- A problem's labels ----


@dataclass(frozen=True)
class Labels:
    """The ids of `count` households, and the times of the steps from `first_step` on."""

    ids: Ids | None
    count: int
    times: Times | None = None
    step_hours: float = 0
    first_step: int = 0

    def by_household(self, name: str, values: Any) -> Any:
        """Return values in the fleet's order. Without ids, household 3 goes by 3 or "h3"."""
        if not is_labelled(values):
            return values
        ids = self.ids
        if ids is None and len(values.drop_duplicates()) == 1:
            return values  # in any order
        if ids is None:
            numbered = values.index.dtype.kind in "iuf"
            ids = as_ids(range(self.count) if numbered else self.households())
        return by_id(name, values, ids, "household")

    def households(self) -> Any:
        if self.ids is None:
            return np.char.add("h", np.arange(self.count).astype(str)).astype(object)
        return pandas("a table").Index(self.ids)

    def timed_by(self, name: str, values: Any, step: int) -> "Labels":
        """Return labels on which `values`, if they have times, begin at that step."""
        times = in_time_order(name, values)[1]
        return self if times is None else dataclasses.replace(self, times=times, first_step=step)

    def _step_of(self, name: str, shown: Any, time: Times, clock: Times) -> int:
        """The first of `time` is a moment if it has an offset, and else read off the wall clock."""
        if time.zoned and not clock.zoned:
            raise InputError(
                f"{name} is {shown}, with a zone that the demand's times lack; give both a zone or "
                "neither"
            )
        wanted, known = (
            (time.moments[0], clock.moments) if time.zoned else (time.wall[0], clock.wall)
        )
        for found in np.flatnonzero(known == wanted):
            return self.first_step + int(found)
        within, end = known[0] < wanted < known[-1], 0 if wanted < known[0] else len(known) - 1
        if not (time.zoned or within or clock.zone is None):
            local = pandas(name).Timestamp(wanted).tz_localize(clock.zone, True, "shift_forward")
            wanted, known = local.tz_convert(None).to_datetime64(), clock.moments
        steps = float((wanted - known[end]) / HOUR) / self.step_hours
        if within or not abs(steps - round(steps)) < SAME_STEP:
            raise InputError(
                f"{name} is {shown}, where no step begins; the first begins at {clock.shown[0]}, "
                f"and each has {60 * self.step_hours:g} minutes"
            )
        return self.first_step + end + round(steps)

    def step_at(self, name: str, value: Any) -> Any:
        """Return the step that begins at a time, perhaps negative. A number is left as it is."""
        if not is_time(value) or (isinstance(value, str) and value.isdigit()):
            return value
        if self.times is None:
            raise InputError(
                f"{name} is {value!r}, but the demand has no times; give a step's number"
            )
        return self._step_of(name, value, one_time(name, value), self.times)

    def start_at(self, name: str, value: Any) -> Any:
        step = self.step_at(name, value)
        if self.times and step is not value and not 0 <= step < len(self.times):
            shown = self.times.shown
            raise InputError(
                f"{name} is {value}, but the demand runs from {shown[0]} to {shown[-1]}"
            )
        return step

    def first_step_of(self, name: str, values: Any) -> int | None:
        """Return the step at which values begin, or None unless they and the steps have times."""
        times, clock = in_time_order(name, values)[1], self.times
        if times and (said := disagreement(name, times, self.step_hours)):
            raise InputError(said)
        if times is None or clock is None:
            return None
        first = self._step_of(f"the first time of {name}", times.shown[0], times, clock)
        at = first - self.first_step
        theirs, ours = times.wall[max(-at, 0) :], clock.wall[max(at, 0) :]
        shared = 0 if times.zoned else min(len(theirs), len(ours))
        for n in np.flatnonzero(theirs[:shared] != ours[:shared]):
            raise InputError(
                f"{name} has {theirs[n].astype('datetime64[s]')} where the demand has "
                f"{ours[n].astype('datetime64[s]')}; across a clock change give it a zone with "
                "tz_localize()"
            )
        return first

    def from_step(self, name: str, values: Any, first: int, steps: int | None = None) -> Any:
        """Return values from that step on, and no more than `steps` of them if they have times."""
        begins = self.first_step_of(name, values)
        values, times = in_time_order(name, values)
        if begins is None or times is None:
            return values
        if begins > first or begins + len(times) < first + (steps or 1):
            length = f", for {steps} steps" if steps else ""
            raise InputError(
                f"{name} begins at {times.shown[0]} and ends at {times.shown[-1]}, but is needed "
                f"from {self.time_at(first)} on{length}; lengthen it"
            )
        span = slice(first - begins, None if steps is None else first - begins + steps)
        return values.iloc[span] if is_labelled(values) else np.asarray(values)[span]

    def time_at(self, step: int) -> Any:
        """Return when a step begins, for a message."""
        if self.times is None:
            return f"step {step}"
        known = min(max(step - self.first_step, 0), len(self.times) - 1)
        seconds = round(3600 * self.step_hours * (step - self.first_step - known))
        return self.times.shown[known] + np.timedelta64(seconds, "s")

    def steps(self, start: int, count: int) -> Any:
        """Return their times or, as in the CSV files, the hours elapsed."""
        if self.times is None:
            return self.step_hours * np.arange(start, start + count)
        return self.times.shown[start - self.first_step :][:count]

    def seconds(self, step: int) -> int | None:
        """Return a step's time on its wall clock, from 1970."""
        if self.times is None:
            return None
        return int(self.times.wall[step - self.first_step].astype("datetime64[s]").astype(np.int64))
