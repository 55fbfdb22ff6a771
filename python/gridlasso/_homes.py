"""The homes' own series and their tariffs, between Python and C."""

import ctypes
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._convert import Array, as_array, copied, pointer, real, refuse_unknown
from ._labels import Labels

Tariffs = Mapping[Hashable, Mapping[str, ArrayLike]]
FIGURES = c.HOME_FIGURES.split()


class ScenarioSeries(dict[Hashable, Array]):
    """A scenario's series by id, from step 0 on. Those before its start are NaN."""


def is_by_home(values: Any) -> bool:
    return isinstance(values, Mapping) or np.ndim(values) == 2


def _names(labels: Labels, keys: list[Any]) -> list[str]:
    """Without ids, household 3 goes by 3 or "h3"."""
    if labels.ids is not None:
        return [str(name) for name in labels.ids]
    prefix = "h" if any(isinstance(key, str) for key in keys) else ""
    return [f"{prefix}{i}" for i in range(labels.count)]


def _places(name: str, keys: list[Any], labels: Labels, partly: bool, more: bool) -> list[int]:
    """Return each household's place among the keys, or -1 if it may be missing and is."""
    places = {str(key): place for place, key in enumerate(keys)}
    if len(places) < len(keys):
        raise c.InputError(f"{name} has a household twice; give each id once")
    names = _names(labels, keys)
    for key in () if more else sorted(places.keys() - set(names)):
        raise c.InputError(f"{name} has {key!r}, which is no household; label it with their ids")
    for key in () if partly else (key for key in names if key not in places):
        raise c.InputError(f"{name} has nothing for the household {key!r}; give a series for each")
    return [places.get(key, -1) for key in names]


def home_rows(
    name: str, values: Any, labels: Labels, first: int, steps: int | None = None
) -> Array:
    """Return a row for each household, from that step on if the values have times.

    They are a DataFrame with a column per id, a dict by id, or such rows already. Of the solar, a
    household may be missing.
    """
    if isinstance(values, Mapping):
        keys = list(values)
        series = [labels.from_step(f"{name}[{key!r}]", values[key], first, steps) for key in keys]
        if len({np.shape(row) for row in series}) != 1 or np.ndim(series[0]) != 1:
            raise c.InputError(f"{name} must have series of one length; give each a value by step")
        rows = np.array([as_array(name, row) for row in series])
    elif hasattr(values, "columns"):
        keys, frame = list(values.columns), labels.from_step(name, values, first, steps)
        rows = as_array(name, frame, frame.shape).T
    elif np.ndim(values) == 2:
        return as_array(name, values, (labels.count, steps or np.shape(values)[1]))
    else:
        raise c.InputError(f"{name} must be a DataFrame with a column per home, or a row for each")
    places = _places(
        name, keys, labels, name.startswith("solar"), isinstance(values, ScenarioSeries)
    )
    rows = np.vstack((rows, np.zeros(rows.shape[1])))[places]
    return as_array(name, rows, (labels.count, steps or rows.shape[1]))


def homes_to_c(demand: Array | None, solar: Array | None) -> Any:
    """Both begin at step 0, and are cut to the shorter."""
    given = {k: v for k, v in (("demand_kw", demand), ("solar_kw", solar)) if v is not None}
    if not given:
        return None
    steps = min(rows.shape[1] for rows in given.values())
    rows = {k: pointer(k, v[:, :steps], (len(v), steps)) for k, v in given.items()}
    return ctypes.pointer(c.Homes(steps=steps, **rows))


def series_from_c(homes: Any, name: str, ids: list[str] | None, count: int) -> Any:
    values = getattr(homes.contents, name) if homes else None
    if not values:
        return None
    first, steps = homes.contents.first_step, homes.contents.steps
    rows = np.full((count, first + steps), np.nan)
    rows[:, first:] = np.ctypeslib.as_array(values, (count, steps))
    return ScenarioSeries(zip(ids or (f"h{i}" for i in range(count)), rows, strict=True))


def _tariff_numbers(names: list[Any], own: Any, households: int) -> Any:
    if own is None:
        return None
    places: dict[Any, int] = {str(name): place for place, name in enumerate(names)}
    places |= dict.fromkeys(("", "nan", "None") if len(names) == 1 else (), 0)
    if np.shape(own) not in ((), (households,)):
        raise c.InputError(f"tariff has shape {np.shape(own)}; it must have {(households,)}")
    given = np.broadcast_to(own, households).astype(str).tolist()
    for i, name in ((i, name) for i, name in enumerate(given) if name not in places):
        raise c.InputError(
            f"tariff[{i}] is {name!r}, which is not among {names}; correct it, or add it"
        )
    return np.array([places[name] for name in given], np.uintp).ctypes.data_as(c.Sizes)


def tariffs_to_c(
    tariffs: Tariffs | None, own: Any, labels: Labels, start: int, horizon: int
) -> Any:
    """`own` is the fleet's column. A price is a number, or a series from the start on."""
    if tariffs is None:
        return None
    if (
        not isinstance(tariffs, Mapping)
        or not tariffs
        or not all(isinstance(t, Mapping) for t in tariffs.values())
    ):
        raise c.InputError('tariffs must be like {"flat": {"import": 0.3, "export": 0.08}}')
    prices: dict[str, Any] = {}
    for name, tariff in tariffs.items():
        refuse_unknown(f"tariffs[{name!r}]", tariff, ("import", "export", "wear"))
        for side in ("import", "export"):
            key = f"tariffs[{name!r}][{side!r}]"
            if tariff.get(side) is None:
                raise c.InputError(f"{key} is missing; give a price per kWh, which may be 0")
            values = labels.from_step(key, tariff[side], start)
            prices[key] = as_array(key, values) if np.ndim(values) else real(key, values)
            if np.ndim(values) and len(values) < horizon:
                raise c.InputError(f"{key} has {len(values)} prices; give at least {horizon}")
    steps = min((len(values) for values in prices.values() if np.ndim(values)), default=1)
    rows = np.array([v[:steps] if np.ndim(v) else np.full(steps, v) for v in prices.values()])
    for t, n in np.argwhere(rows[1::2] > rows[::2])[:1]:
        raise c.InputError(
            f"tariffs[{list(tariffs)[t]!r}] pays {rows[2 * t + 1, n]:g} for export in step {n}, "
            f"above its import price of {rows[2 * t, n]:g}; lower it to that, since such a bill is "
            "not convex"
        )
    shape = len(tariffs), steps
    return ctypes.pointer(
        c.Tariffs(
            count=len(tariffs),
            tariff=_tariff_numbers(list(tariffs), labels.by_household("tariff", own), labels.count),
            steps=steps,
            import_price=pointer("import", rows[::2], shape),
            export_price=pointer("export", rows[1::2], shape),
            wear=pointer("wear", [real("wear", t.get("wear", 0)) for t in tariffs.values()]),
        )
    )


def tariffs_from_c(given: Any, names: list[str], households: int) -> tuple[Tariffs | None, Any]:
    """Return the tariffs and the fleet's column."""
    if not given:
        return None, None
    read = given.contents
    sides = {
        side: copied(getattr(read, f"{side}_price"), read.count * read.steps).reshape(
            read.count, -1
        )
        for side in ("import", "export")
    }
    tariffs: Tariffs = {
        name: {side: rows[t] if read.steps > 1 else rows[t, 0] for side, rows in sides.items()}
        | {"wear": read.wear[t]}
        for t, name in enumerate(names)
    }
    if not read.tariff:
        return tariffs, None
    return tariffs, np.array(names)[np.ctypeslib.as_array(read.tariff, (households,))]


def price_rows(
    name: str, values: Any, names: list[Hashable], labels: Labels, now: int, horizon: int
) -> Array:
    """Return a change's prices: a dict by tariff or, for a single one, its prices alone."""
    if not names:
        raise c.InputError(f"{name} is given, but the problem has no tariffs")
    if len(names) == 1 and not isinstance(values, Mapping):
        values = {names[0]: values}
    if not isinstance(values, Mapping) or set(values) != set(names):
        raise c.InputError(f"{name} must be a dict with the prices of each of {names}")
    rows = (labels.from_step(name, values[tariff], now, horizon) for tariff in names)
    return np.array([as_array(name, row, (horizon,)) for row in rows])


def friction_to_c(value: Any) -> float:
    if isinstance(value, str) and value == "auto":
        return c.AUTO_FRICTION
    if isinstance(value, str) or not real("friction_kw", value) >= 0:
        raise c.InputError(f'friction_kw is {value!r}; it must be a number from 0 up, or "auto"')
    return real("friction_kw", value)


def has_demand(posed: Any) -> bool:
    return bool(posed.homes and posed.homes.contents.demand_kw)


def figures_to_c(figures: dict[str, Array]) -> Any:
    arrays = {name: values.ctypes.data_as(c.Doubles) for name, values in figures.items()}
    return ctypes.pointer(c.HomeFigures(**arrays)) if figures else None


def figures_from_c(figures: Any, households: int) -> dict[str, Array]:
    return (
        {name: copied(getattr(figures.contents, name), households) for name in FIGURES}
        if figures
        else {}
    )
